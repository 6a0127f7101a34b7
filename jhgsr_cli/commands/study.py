"""`jhgsr study`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo

_COLUMNS = 5  # of means, that fit across a terminal


@click.command("study", short_help="Compare any methods on simulated or measured data.")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--out",
    type=click.Path(file_okay=False, writable=True, path_type=Path),
    help="The folder for the results.  [default: results/NAME, for NAME.toml]",
)
@options.trials("the file's")
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    metavar="N",
    help="The seed of all random numbers.  [default: the file's]",
)
@options.timeout
@options.workers
@options.shard
@options.fresh
@options.data
def command(**given: Any) -> None:
    """Run the study that a TOML FILE describes: which methods to compare, on which data.

    It writes tables as CSV and LaTeX, plots, and a web page that says which method beats which. The
    data may be simulated, or your own tables. If you misspell a key or a name, the error lists the
    known ones.

    \b
    Example:
      jhgsr study sweep.toml

    \b
    where sweep.toml holds
      methods = ["jh-gsr", "kalofolias", "mine.py:shrunk"]
      metrics = ["f1", "nerr"]       # the F1 score and the normalised error
      tune = true                    # search every method's weights first
      [data]
      graph = "small-world"
      signals = "heat"
      samples = [100, 1000, 10000]   # each value of a list is a point of the plot
    """
    run_file(**given)


def run_file(
    file: Path,
    added: Sequence[str] = (),
    *,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    shard: tuple[int, int] | None,
    fresh: bool,
    data: Path | None,
    **changes: Any,
) -> None:
    """Run a study file with some `added` methods, write its results, and say how it came out."""
    from jhgsr_cli.bench.runs.backends import backend
    from jhgsr_cli.bench.runs.runner import FAILURES, Runner
    from jhgsr_cli.bench.studies import running
    from jhgsr_cli.bench.studies.design import read_study
    from jhgsr_cli.bench.studies.models import Context

    options.check_workers(jobs, scheduler)
    terminal.warn_of_compiling()
    with terminal.working("checking the study"):
        study = read_study(file, changes, Context(public_data=data, log=terminal.log), added)
    out = out or Path("results", study.name)
    with backend(jobs, scheduler, running.untuned_jobs(study), terminal.log) as workers:
        runner = Runner(out, workers, terminal, fresh, shard)
        if shard:
            runs = [run for run, _ in running.study_runs(study, runner)]
            count, crashed = len(runs[0].outcomes), {o.number for run in runs for o in run.crashed}
            said = f"shard {shard[0]}/{shard[1]} has {count - len(crashed)} of {count} trials"
            terminal.log(f"{study.name}: {said}")
            raise click.exceptions.Exit(1 if crashed else 0)
        results = running.run_study(study, runner)
    from jhgsr_cli.bench.studies import files, views  # a shard never needs matplotlib

    with terminal.working("writing"):
        found = files.write_study(out, results, terminal.command_line(), terminal.log)
    echo(views.procedure(found) + "\n")
    means = (part for sheet in views.means_sheets(found) for part in sheet.parts(_COLUMNS))
    for sheet in (*means, views.rivals_sheet(results)):
        terminal.print_table(sheet.caption, sheet.header, sheet.texts())
        echo()
    for name, count in found.unconverged.items():
        terminal.log(f"warning: unconverged fits of {name}: {count}")
    echo(f"wrote the tables and plots to {out}; open {out / study.name}.html for all verdicts")
    if failed := ", ".join(results.failures):
        terminal.log(f"error: there were failures in {failed}; see {out / study.name}{FAILURES}")
        raise click.exceptions.Exit(1)
