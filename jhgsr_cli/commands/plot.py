"""`plot` and `paper`, which redraw the figures in our style and with the paper's own code."""

from pathlib import Path

import click

from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo
from jhgsr_cli.support.errors import InputError


@click.command("plot", short_help="Redraw the figures from a folder's CSV tables.")
@options.results_folder
def plot(folder: Path) -> None:
    """Redraw the figures from the CSV tables in DIR, which is `results` unless you name another.

    \b
    Example:
      jhgsr plot results
    """
    from jhgsr_cli.bench.experiments import catalogue
    from jhgsr_cli.bench.figures.panels import draw
    from jhgsr_cli.bench.figures.upgrade import FORMER_EXPERIMENTS
    from jhgsr_cli.support.outputs import writing_in

    with writing_in(folder, terminal.log) as out:
        names = draw(out, [*catalogue.experiments(), *FORMER_EXPERIMENTS])
    if not names:
        raise InputError(f"{folder} holds no table of an experiment; run one first")
    echo(f"wrote {', '.join(names)} to {folder}, as PNG and PDF")


@click.command("paper", short_help="Compile the paper's own plots against a results folder.")
@click.argument("tex", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@options.results_folder
def paper(tex: Path, folder: Path) -> None:
    """Draw the paper's own plots from our tables, and say which curves leave its axes.

    TEX is your copy of the paper's LaTeX source. Its pgfplots code is compiled, unchanged, with the
    tables in DIR, which is `results` unless you name another. This needs pdflatex.

    \b
    Example:
      jhgsr paper main.tex results
    """
    from jhgsr_cli.bench.figures.paper_tex import compile_figures

    echo("\n".join(compile_figures(tex, folder, terminal.log)))
