"""`jhgsr tune`."""

from typing import Any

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
@click.option(
    "--add",
    metavar="METHOD",
    multiple=True,
    help="Tune this method instead of the figure's own; it is named as in synth.",
)
@options.changes
@options.timeout
@options.seed
@options.workers
@options.data
def command(**given: Any) -> None:
    """Search each method's weights against the truth.

    It uses random numbers that no figure uses, and prints the weights
    as --set options, with the error before and after.
    """
    from jhgsr_cli.commands.tuning import run_searches

    run_searches(**given)
