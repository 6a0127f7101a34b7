"""The work of `jhgsr study`: read the file, run it, write its results, and say how it came out."""

import shlex
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np

from jhgsr_cli.bench.judging.paired import BEFORE_A_RIVAL, VERDICTS
from jhgsr_cli.bench.runs.backends import backend
from jhgsr_cli.bench.runs.failures import FAILURES
from jhgsr_cli.bench.studies.design import read_study
from jhgsr_cli.bench.studies.files import write_study
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.results import StudyResults
from jhgsr_cli.bench.studies.running import StudyRun, jobs_of
from jhgsr_cli.bench.studies.scores import SECONDS
from jhgsr_cli.bench.studies.views import procedure, tables
from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.run_options import check_workers
from jhgsr_cli.commands.streams import echo
from jhgsr_cli.support.wording import duration

_COLUMNS = 5  # of means, that fit across a terminal


def _show_verdicts(results: StudyResults) -> None:
    """Print each method's verdicts by the first metric that ranks them, and its time."""
    study = results.study
    score = next((score for score in study.scores if score.sign), SECONDS)
    rows = {one.name: results.rivals_by_verdict(one.name, score) for one in study.contenders}
    kinds = [kind for kind in VERDICTS if any(row[kind] for row in rows.values())]

    def median_time(name: str) -> str:
        seconds = results.values(name, SECONDS, results.everywhere)
        return "" if np.isnan(seconds).all() else duration(float(np.nanmedian(seconds)))

    terminal.print_table(
        f"Paired verdicts by {score.name}" + ", averaged over all points" * (len(study.points) > 1),
        ["method", *(BEFORE_A_RIVAL[kind] for kind in kinds), "median fit"],
        [
            [name, *(", ".join(row[k]) for k in kinds), median_time(name)]
            for name, row in rows.items()
        ],
    )


def _show(results: StudyResults) -> None:
    echo(procedure(results.study) + "\n")
    for table in (part for whole in tables(results) for part in whole.parts(_COLUMNS)):
        rows = [
            [name, *(e.mean + f" ± {e.error}" * bool(e.error) for e in row)]
            for name, row in table.rows.items()
        ]
        terminal.print_table(table.caption, ["method", *table.header], rows)
        echo()
    _show_verdicts(results)
    for name, own in results.methods.items():
        if count := own.unconverged.sum():
            terminal.log(f"warning: unconverged fits of {name}: {count}")


def run_study(
    file: Path,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    shard: tuple[int, int] | None,
    fresh: bool,
    data: Path | None,
    **changes: Any,
) -> None:
    check_workers(jobs, scheduler)
    terminal.warn_of_compiling()
    with terminal.working("checking the study"):
        study = read_study(file, changes, Context(public_data=data, log=terminal.log))
    out = out or Path("results", study.name)
    with backend(jobs, scheduler, jobs_of(study), terminal.log) as workers:
        run = StudyRun(study, out, workers, terminal, fresh)
        if shard:
            numbers = range(shard[0], study.trials + 1, shard[1])
            crashed = [outcome for _, done in run.compute(shard) for outcome in done.failed]
            stored = len({*numbers} - {outcome.number for outcome in crashed})
            terminal.log(
                f"{study.name}: shard {shard[0]}/{shard[1]} has {stored} of {len(numbers)} trials"
            )
            raise click.exceptions.Exit(1 if crashed else 0)
        results, estimates = run.finish()
    with terminal.working("writing"):
        write_study(out, results, estimates, shlex.join(["jhgsr", *sys.argv[1:]]), terminal.log)
    _show(results)
    echo(f"\nwrote the tables and plots to {out}; open {out / study.name}.html for all verdicts")
    if failed := [name for name, own in results.methods.items() if own.failures]:
        terminal.log(
            f"error: there were failures in {', '.join(failed)}; see {out / study.name}{FAILURES}"
        )
        raise click.exceptions.Exit(1)
