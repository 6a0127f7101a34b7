"""`jhgsr paper`."""

from pathlib import Path

import click

from jhgsr_cli.commands import options
from jhgsr_cli.commands.streams import echo


@click.command("paper", short_help="Compile the paper's own plots against a results folder.")
@click.argument("tex", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@options.results_folder
def command(tex: Path, folder: Path) -> None:
    """Draw the paper's own plots from our tables, and say which curves leave its axes.

    TEX is your copy of the paper's LaTeX source. Its pgfplots code is compiled, unchanged, with the
    tables in DIR, which is `results` unless you name another. This needs pdflatex.

    \b
    Example:
      jhgsr paper main.tex results
    """
    from jhgsr_cli.bench.figures.paper_tex import compile_figures
    from jhgsr_cli.commands import terminal

    echo("\n".join(compile_figures(tex, folder, terminal.log)))
