"""`--until-settled`, after the tables are written."""

from collections.abc import Sequence

from jhgsr_cli.bench.judging.settling import Settling, TrialsCrashedError
from jhgsr_cli.bench.runs.backends import Backend
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.results import RECORD, read_results
from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.options import MOST_TRIALS
from jhgsr_cli.commands.run_options import RunOptions
from jhgsr_cli.commands.streams import echo


def settle(jobs: Sequence[Job], options: RunOptions, workers: Backend) -> bool:
    """Add trials to the open claims, and tell whether none crashed. To reach the
    cap is no failure."""
    out, cap = options.out, options.max_trials or MOST_TRIALS
    done = [
        (job, read_results(out / (job.table + RECORD), terminal.log))
        for job in jobs
        if not job.added
    ]
    settling = Settling(done, out, cap, options.fresh, workers, terminal)
    try:
        settling.run()
    except TrialsCrashedError as error:
        terminal.log(f"error: {error}, so settling stops here")
        return False
    left, count = [p for p in settling.claims if p.waiting], len(settling.claims)
    echo(f"{count - len(left)} of {count} testable claims are settled; see jhgsr verify")
    for tracked in left:
        trials = max(tracked.evidence[index].trials for index in tracked.waiting)
        why = "the cap; --max-trials raises it" if trials >= cap else "its last look"
        echo(f"  {tracked.name} is open after {trials:,} trials, which is {why}")
    return True
