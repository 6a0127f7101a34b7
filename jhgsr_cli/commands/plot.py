"""`jhgsr plot`."""

from pathlib import Path

import click

from jhgsr_cli.commands import options
from jhgsr_cli.commands.streams import echo
from jhgsr_cli.support.errors import InputError


@click.command("plot", short_help="Redraw the figures from a folder's CSV tables.")
@options.results_folder
def command(folder: Path) -> None:
    """Redraw the figures from the CSV tables in DIR, which is `results` unless you name another.

    \b
    Example:
      jhgsr plot results
    """
    from jhgsr_cli.bench.experiments import catalogue
    from jhgsr_cli.bench.figures.plots import draw
    from jhgsr_cli.commands import terminal
    from jhgsr_cli.support.outputs import writing_in

    with writing_in(folder, terminal.log) as out:
        names = draw(out, catalogue.experiments())
    if not names:
        raise InputError(f"{folder} holds no table of an experiment; run one first")
    echo(f"wrote {', '.join(names)} to {folder}, as PNG and PDF")
