"""`jhgsr tune`."""

import math
import shlex
from dataclasses import replace
from typing import Any

import click

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo
from jhgsr_cli.support.errors import InputError


@click.command("tune", short_help="Search for the best weights of a method in an experiment.")
@click.argument("name", type=click.Choice(list(catalogue.TUNABLE)))
@click.option(
    "--trials",
    type=click.IntRange(min=1),
    metavar="N",
    default=12,
    help="The number of instances on which each set of weights is tried.",
)
@click.option(
    "--confirm",
    type=click.IntRange(min=2),
    metavar="N",
    help="Keep the starting weights unless this many further trials confirm the gain.",
)
@click.option(
    "--add",
    metavar="METHOD",
    multiple=True,
    help="Tune this method instead of the figure's own. Name it as in `jhgsr synth --add`.",
)
@options.changes
@options.timeout
@options.seed
@options.workers
@options.data
def command(name: str, trials: int, confirm: int | None, **given: Any) -> None:
    """Search for the weights with which each method of an experiment has the least error.

    The search knows the true graphs, and uses instances that no figure uses. It prints the weights
    as --set options, with the error before and after.

    \b
    Examples:
      jhgsr tune hidden-nodes
      jhgsr tune hidden-nodes --add mine.py:shrunk
    """
    from jhgsr_cli.bench.figures.jobs import tuners
    from jhgsr_cli.bench.runs.backends import backend
    from jhgsr_cli.bench.runs.runner import log_failures
    from jhgsr_cli.commands.running import RunOptions

    run, searches = RunOptions.of(trials=trials, **given), catalogue.searches(name)
    run.check([experiment := catalogue.experiment(searches[0].experiment)])
    jobs = [(s, replace(run, changes=s.fixed | run.changes).job(experiment)) for s in searches]
    if not (planned := list(tuners(jobs, run.added, run.changes))):
        raise InputError(f"{name} compares fixed weights, so only a method of --add can be tuned")
    status = 0
    with backend(run.jobs, run.scheduler, [one.job for one in planned], terminal.log) as workers:
        for tuner in planned:
            added, columns = tuner.job.added, ", ".join(tuner.job.columns.values())
            with terminal.working(f"tuning {columns}"):
                best, after, before = tuner.search(trials, workers, confirm=confirm or 0)
            if added and not math.isfinite(after):
                list(log_failures(tuner.outcomes({}, range(1, trials + 1), workers), terminal.log))
                terminal.log(
                    f"error: {added.name} failed or did not converge under all weights tried"
                )
                status = 1
                continue
            prefix, remark = (f"{added.name}.", f", for {columns}") if added else ("", "")
            texts = (
                f"{prefix}{k}={x:{'d' if isinstance(x, int) else 'g'}}" for k, x in best.items()
            )
            flags = " ".join(f"--set {shlex.quote(text)}" for text in texts)
            echo(f"{flags}  # error {before:.4f} -> {after:.4f}{remark}")
    raise click.exceptions.Exit(status)
