"""What the commands that run figures share: from their options to jobs, tables and plots."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.files import fit_seconds, write_table
from jhgsr_cli.bench.figures.jobs import figure_job, usual_trials, with_method
from jhgsr_cli.bench.figures.sheets import means_sheet, verdicts_sheet
from jhgsr_cli.bench.judging.paired import LEAST_TRIALS
from jhgsr_cli.bench.judging.settling import settle
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.protocol.contenders import (
    Contender,
    OwnMethod,
    as_key,
    check_distinct,
    contender_of,
)
from jhgsr_cli.bench.protocol.experiment import Experiment, name_parts
from jhgsr_cli.bench.protocol.settings import reject_unknown
from jhgsr_cli.bench.runs.backends import backend
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.runner import FAILURES, Run, Runner
from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.options import MOST_TRIALS, check_workers
from jhgsr_cli.commands.terminal import echo, log
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.outputs import writing_in
from jhgsr_cli.support.wording import count_of, duration

_WIDEST = 100  # characters of a printed table, beyond which it is turned if that makes it narrower


def _value_of(key: str, text: str) -> Any:
    """Read the value of a weight as a flag or a number if it is one, and else as text."""
    if (text := text.strip()).lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        number = float(text)
    except ValueError:
        return text
    if not np.isfinite(number):
        raise InputError(f"--set {key}: {text!r} is not a finite number")
    return int(text) if text.lstrip("+-").isdecimal() else number


def _keys_of(method: Contender) -> dict[str, str]:
    """Return an added method's keys for `--set`, with the weight that each stands for."""
    return {as_key(f"{method.name}.{option}"): option for option in method.options}


def _added_method(text: str, changes: Mapping[str, str], timeout: float | None) -> Contender:
    method = replace(contender_of(text), timeout=timeout)
    if isinstance(method, OwnMethod):  # in a figure, our methods all read the same covariances
        method = replace(method, reads_rows=False)
    keys = _keys_of(method)
    method = method.with_weights({keys[k]: _value_of(k, changes[k]) for k in keys if k in changes})
    if method.weights or not isinstance(method, OwnMethod):
        method.check()
    return method


@dataclass(frozen=True)
class RunOptions:
    trials: int | None
    seed: int
    changes: dict[str, str]
    out: Path = Path()
    added: tuple[Contender, ...] = ()
    solver: str = "fast"
    variants: tuple[str, ...] = ()
    jobs: int | None = None
    scheduler: str | None = None
    shard: tuple[int, int] | None = None
    fresh: bool = False
    data: Path | None = None
    until_settled: bool = False
    max_trials: int | None = None

    @classmethod
    def of(
        cls, add: Sequence[str], timeout: float | None, with_auto: bool = False, **given: Any
    ) -> "RunOptions":
        """Take the options of a command, and load the methods that they add."""
        texts = dict.fromkeys([*add, *["auto"] * with_auto])
        if timeout and not texts:
            raise InputError("--timeout limits the methods of --add, and none is given")
        added = tuple(_added_method(text, given["changes"], timeout) for text in texts)
        check_distinct(added)
        return cls(added=added, **given)

    def check(self, experiments: Sequence[Experiment]) -> None:
        """Refuse options that do not go together, or that these experiments do not have."""
        check_workers(self.jobs, self.scheduler)
        if self.until_settled and self.shard:
            raise InputError("--until-settled looks at all trials, so it does not go with --shard")
        if self.until_settled and not any(experiment.claims for experiment in experiments):
            raise InputError("--until-settled: this experiment has no claim of the paper to settle")
        if self.max_trials and not self.until_settled:
            raise InputError("--max-trials is the cap of --until-settled; a table's are --trials")
        reject_unknown(self.changes, *(e.settings for e in experiments), *map(_keys_of, self.added))
        known = dict.fromkeys(variant.name for e in experiments for variant in e.variants)
        for name in self.variants:
            if not known or name not in (*known, "all"):
                some = f"the known ones are {', '.join(known)}, all" if known else "there are none"
                raise InputError(f"--variant: no variant {name!r} of this experiment; {some}")

    def job(self, experiment: Experiment, variant: str = "") -> Job:
        with terminal.working(f"{experiment.table}: checking the settings"):
            given = self.changes, self.seed, self.solver, self.data
            return figure_job(experiment, *given, variant, log)

    def plan(self, experiments: Sequence[Experiment]) -> list[Job]:
        """Check everything, and make the jobs of the figures' own curves. The name of a variant
        applies wherever it exists."""
        self.check(experiments)
        pairs = ((e, variant.name) for e in experiments for variant in e.variants)
        varied = [pair for pair in pairs if {pair[1], "all"} & set(self.variants)]
        return [self.job(*pair) for pair in varied or ((e, "") for e in experiments)]


def _heading(job: Job) -> str:
    variant = name_parts(job.table).variant
    return catalogue.experiment(job.name).heading + f", variant {variant}" * bool(variant)


def _show_means(run: Run) -> None:
    table, added = run.table, name_parts(run.job.table).added
    sheet = means_sheet(catalogue.experiment(run.job.name), table, added)
    # A curve is a column, as in the CSV file, unless that is too wide.
    both = ([one.header, *one.texts(errors=False)] for one in (sheet.turned(), sheet))
    header, *rows = min(both, key=lambda rows: max(terminal.width_of(rows), _WIDEST))
    title = f"{sheet.caption}, averaged over {count_of(table.trials, 'trial', 'trials')}"
    terminal.print_table(f"{_heading(run.job)}\n{title}", header, rows)
    for kind, level in (("unconverged", "warning"), ("infeasible", "note")):
        counts = {series: table.counts(kind, series).sum() for series in table.methods()}
        if found := ", ".join(f"{count} in {series}" for series, count in counts.items() if count):
            log(f"{level}: {kind} fits: {found}")


def _show_verdicts(figure: Run, added: Sequence[Run]) -> None:
    """Say where each added method beats, ties with or loses to each other one, and its speed."""
    tables = {name_parts(run.job.table).added: run.table for run in (figure, *added)}
    for name, table in list(tables.items())[1:]:
        sheet = verdicts_sheet(catalogue.experiment(figure.job.name), tables, name)
        terminal.print_table(
            f"{_heading(figure.job)}\n{sheet.caption}", sheet.header, sheet.texts()
        )
        if seconds := fit_seconds(table):
            median, longest = map(duration, seconds.values())
            echo(f"One fit of {name} took {median} in the median, and {longest} at most.")
        if "failed at" in sheet.header:
            echo("Where a fit failed in any trial, there is neither a mean nor a verdict.")
        echo()
    trials = len(figure.outcomes)
    echo(
        f"The verdicts rest on paired 95 % intervals over {count_of(trials, 'trial', 'trials')}. "
        f"A tie is a difference that is shown to be below {MARGIN}."
        if trials >= LEAST_TRIALS
        else f"A verdict needs at least {LEAST_TRIALS} trials."
    )


def _finish(run: Run, options: RunOptions) -> bool:
    """Write a run's table and plots, unless it is a shard or a trial crashed. Returns whether all
    went well. A shard does even if an added method fails, so that the tables are still made."""
    job, count, path = run.job, len(run.outcomes), options.out / run.job.table
    if run.crashed:
        log(f"error: {len(run.crashed)} of {count} trials crashed, so {path}.csv was not written")
        return False
    failed = sum(len(outcome.failures) for outcome in run.outcomes)
    fits = count_of(failed, "fit", "fits")
    if options.shard:
        said = "{}: shard {}/{} has its {} trials".format(job.table, *options.shard, count)
        log(said + f", in which {fits} failed" * bool(failed))
        return True
    from jhgsr_cli.bench.figures import panels  # a shard never needs matplotlib

    with writing_in(options.out, log) as out:
        write_table(out, run, terminal.command_line())
        _show_means(run)
        panels.draw(out, [catalogue.experiment(job.name)], job.table)
    echo(f"wrote {path}.csv, .png and .pdf ({run.reused} trials were stored already)\n")
    if failed and job.added:
        log(f"error: {fits} of {job.added.name} failed; see {path}{FAILURES}")
    return not failed


def run_experiments(
    experiments: Sequence[Experiment],
    options: RunOptions,
    after: Callable[[Job, RunOptions], None] | None = None,
) -> None:
    """Run the trials, write the tables, and call `after` with the first job if it has its table.

    Exits with 1 if a trial crashed or an added method failed.
    """
    figures, succeeded = options.plan(experiments), []
    added = {job.table: [with_method(job, one) for one in options.added] for job in figures}
    planned = [*figures, *(job for own in added.values() for job in own)]
    with backend(options.jobs, options.scheduler, planned, log) as workers:
        if not options.scheduler:
            terminal.warn_of_compiling()
        runner = Runner(options.out, workers, terminal, options.fresh, options.shard)

        def run_of(job: Job, trials: int = 0) -> Run:
            return runner.run(job, range(1, 1 + (trials or options.trials or usual_trials(job))))

        runs = {job.table: run_of(job) for job in figures if options.until_settled}
        for claim in settle(runs, runner, options.max_trials or MOST_TRIALS):
            echo(
                f"{claim.name} is open after {claim.trials:,} trials; --max-trials raises that cap"
            )
        for job in figures:
            figure = runs[job.table] = runs.get(job.table) or run_of(job)
            succeeded.append(_finish(figure, options))
            whole = []
            for one in added[job.table]:  # which gets as many trials as its figure has
                run = run_of(one, len(figure.outcomes) * options.until_settled)
                succeeded.append(_finish(run, options))
                whole += [] if run.crashed else [run]
            if whole and not (figure.crashed or options.shard):
                _show_verdicts(figure, whole)
    if after and not (options.shard or runs[figures[0].table].crashed):
        after(figures[0], options)
    if not all(succeeded):
        raise click.exceptions.Exit(1)
