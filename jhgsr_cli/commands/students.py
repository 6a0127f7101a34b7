"""`jhgsr students`."""

from typing import Any

import click

from jhgsr_cli.commands import options


@click.command("students", short_help="Run Fig. 3a, on the students' networks.")
@options.runner
def command(**given: Any) -> None:
    """Run Figure 3a, on the students' networks."""
    from jhgsr_cli.bench.experiments.students import EXPERIMENT
    from jhgsr_cli.commands.run_options import RunOptions
    from jhgsr_cli.commands.running import run_experiments

    run_experiments([EXPERIMENT], RunOptions.of(**given))
