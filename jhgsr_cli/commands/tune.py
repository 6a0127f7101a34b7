"""`jhgsr tune`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.commands import options


@click.command("tune")
@click.argument("study", type=click.Choice(list(catalogue.STUDIES)))
@click.option(
    "--trials", type=click.IntRange(min=1), default=12, help="Trials behind each evaluation."
)
@click.option(
    "--confirm",
    type=click.IntRange(min=2),
    help="Keep the starting weights unless this many further trials confirm the gain.",
)
@options.seed
@options.workers
@options.data
def command(
    study: str,
    trials: int,
    confirm: int | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    data: Path | None,
) -> None:
    """Search each method's weights against the truth.

    It uses random numbers that no figure uses, and prints the weights
    as --set options, with the error before and after.
    """
    from jhgsr_cli.bench.runs.backends import backend
    from jhgsr_cli.bench.runs.tuning import compass_search, is_confirmed, mean_error
    from jhgsr_cli.commands import terminal
    from jhgsr_cli.commands.running import make_job

    planned = [
        (
            search,
            replace(
                make_job(catalogue.experiment(search.experiment), search.fixed, seed, "fast", data),
                tuning=search.columns,
            ),
        )
        for search in catalogue.searches(study)
    ]
    with backend(jobs, scheduler, [job for _, job in planned], terminal.log) as workers:
        for search, job in planned:
            start = {
                f"{search.prefix}.{name}".lstrip("."): value for name, value in search.start.items()
            }
            with terminal.working(f"tuning {', '.join(search.columns)}"):
                best, after, before = compass_search(
                    partial(mean_error, job, trials, workers), start
                )
                further = range(trials + 1, trials + 1 + (confirm or 0))
                if confirm and not is_confirmed(job, further, workers, best, start):
                    best, after = start, before
            flags = " ".join(f"--set {key}={value:g}" for key, value in best.items())
            click.echo(f"{flags}  # error {before:.4f} -> {after:.4f}")
