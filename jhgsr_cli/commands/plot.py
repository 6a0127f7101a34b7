"""`plot` and `paper`, which redraw results in our style and with the paper's own code."""

from pathlib import Path

import click

from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo
from jhgsr_cli.support.errors import InputError


@click.command("plot", short_help="Redraw the figures or a study from their CSV tables.")
@click.argument(
    "target", metavar="[DIR|FILE]", type=click.Path(exists=True, path_type=Path), default="results"
)
@click.option(
    "--out",
    type=options.FOLDER,
    help="The folder of the results of a study's FILE.  [default: results/NAME, for NAME.toml]",
)
def plot(target: Path, out: Path | None) -> None:
    """Redraw plots from their CSV tables, without fitting anything.

    DIR is `results` unless you name another. Its figures are redrawn, and so are the studies in it
    and in its subfolders. A study follows the table `plot` that its FILE has now, and its LaTeX
    tables and its page are written again too.

    \b
    Examples:
      jhgsr plot results
      jhgsr plot sweep.toml
    """
    from jhgsr_cli.bench.experiments import catalogue
    from jhgsr_cli.bench.figures.panels import draw
    from jhgsr_cli.bench.figures.upgrade import FORMER_EXPERIMENTS
    from jhgsr_cli.bench.studies.files import redraw_study
    from jhgsr_cli.bench.studies.findings import STUDY_RECORD
    from jhgsr_cli.support.outputs import writing_in

    file, names = target if target.is_file() else None, []
    if file:
        records = [(out or Path("results", file.stem)) / (file.stem + STUDY_RECORD)]
        if not records[0].is_file():
            raise InputError(f"there is no {records[0]}; run the study first, or give its --out")
    elif out:
        raise InputError("--out goes with a study's file; a folder is redrawn where it is")
    else:
        records = [
            path
            for depth in ("", "*/")
            for path in sorted(target.glob(f"{depth}[!.]*{STUDY_RECORD}"))
        ]
        with writing_in(target, terminal.log) as folder:
            if names := draw(folder, [*catalogue.experiments(), *FORMER_EXPERIMENTS]):
                echo(f"wrote {', '.join(names)} to {target}, as PNG, PDF and pgfplots")
    if not names and not records:
        raise InputError(f"{target} holds no table of an experiment or a study; run one first")
    for record in records:
        name = record.name.removesuffix(STUDY_RECORD)
        style = redraw_study(record.parent, name, file, terminal.log)
        echo(f"redrew the study {name} in {record.parent}, with {style}")


@click.command("paper", short_help="Compile the paper's own plots against a results folder.")
@click.argument("tex", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@options.results_folder
def paper(tex: Path, folder: Path) -> None:
    """Draw the paper's own plots from our tables, and say which curves leave its axes.

    TEX is your copy of the paper's LaTeX source. Its pgfplots code is compiled, unchanged, with the
    tables in DIR, which is `results` unless you name another. The curves of added methods are
    drawn in too. This needs pdflatex.

    \b
    Example:
      jhgsr paper main.tex results
    """
    from jhgsr_cli.bench.figures.paper_tex import compile_figures

    echo("\n".join(compile_figures(tex, folder, terminal.log)))
