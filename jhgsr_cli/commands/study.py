"""`jhgsr study`."""

from pathlib import Path
from typing import Any

import click

from jhgsr_cli.commands import options


@click.command("study", short_help="Compare any methods on any sweep of simulated data.")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--out",
    type=click.Path(file_okay=False, writable=True, path_type=Path),
    help="Folder for the results.  [default: results/NAME, for NAME.toml]",
)
@options.trials("the file's")
@click.option(
    "--seed", type=click.IntRange(min=0), help="Seed of all random numbers.  [default: the file's]"
)
@options.timeout
@options.workers
@options.shard
@options.fresh
@options.data
def command(**given: Any) -> None:
    """Run the study in a TOML FILE, and write tidy tables, plots, a LaTeX table and a page.

    \b
        methods = ["jh-gsr", "kalofolias", "mine.py:shrunk"]
        metrics = ["f1", "nerr"]
        trials = 50
        tune = true
        [data]
        graph = "small-world"
        signals = "heat"
        samples = [100, 1000, 10000]   # a list is swept

    An unknown key or name lists the known ones.
    """
    from jhgsr_cli.commands.studying import run_study

    run_study(**given)
