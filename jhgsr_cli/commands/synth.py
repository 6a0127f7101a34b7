"""`jhgsr synth`."""

from typing import Any

import click

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.commands import options


@click.command("synth")
@click.option(
    "--exp",
    type=click.Choice(
        [*catalogue.names("synthetic"), "all", *catalogue.names("own"), *catalogue.FIGURES],
        case_sensitive=False,
    ),
    required=True,
    help="One of the paper's synthetic figures, in its order; all of them; a study of auto; "
    "or any figure by its number.",
)
@options.runner
def command(exp: str, **given: Any) -> None:
    """Run a synthetic experiment, and write its tables and plots."""
    from jhgsr_cli.commands.run_options import RunOptions
    from jhgsr_cli.commands.running import run_experiments

    name = catalogue.FIGURES.get(exp, exp)
    chosen = catalogue.experiments("synthetic") if exp == "all" else [catalogue.experiment(name)]
    run_experiments(chosen, RunOptions.of(**given))
