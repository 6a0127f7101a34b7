"""`jhgsr synth`."""

from typing import Any

import click

from jhgsr_cli.commands import options

NAMES = (
    "hidden-weight",
    "n-graphs",
    "hidden-nodes",
    "graph-similarity",
    "sparsity",
    "all",
    "auto",
    "auto-transfer",
)


@click.command("synth")
@click.option(
    "--exp",
    type=click.Choice(NAMES),
    required=True,
    help="Figs. 1a, 1b, 1c, 2a, 2b; those five; or this project's own two comparisons.",
)
@options.runner
def command(exp: str, **given: Any) -> None:
    """Run a synthetic experiment, and write its tables and plots."""
    from jhgsr_cli.commands.running import RunOptions, run_experiments
    from jhgsr_cli.experiments.catalogue import BY_NAME, SYNTHETIC

    run_experiments(SYNTHETIC if exp == "all" else [BY_NAME[exp]], RunOptions(**given))
