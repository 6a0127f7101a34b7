"""`jhgsr fit`."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from jhgsr_cli.commands import options
from jhgsr_cli.methods.names import DEGREES, FORMULATIONS, METHODS, MODELS, SHIFTS
from jhgsr_cli.observations.missing import MISSING

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def _numbers(
    ctx: click.Context, param: click.Parameter, text: str | None
) -> float | list[float] | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(
            f"{text!r} is not a number, or numbers separated by commas"
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _delimiter(ctx: click.Context, param: click.Parameter, text: str | None) -> str | None:
    delimiter = text and _DELIMITERS.get(text, text)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise click.BadParameter("give one character, or tab or space")
    return delimiter


def _encoding(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    try:
        "a".encode(name or "utf-8")
    except LookupError:
        raise click.BadParameter(f"{name!r} is not a text encoding") from None
    return name


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Imports make many lasting objects, and scanning them for garbage costs half a second."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _weight(name: str, text: str) -> options.Decorator:
    return click.option(f"--{name}", metavar="X", callback=_numbers, help=text)


@click.command("fit", short_help="Learn graphs from your own signals or covariances.")
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@options.output_folder("graphs")
@click.option("--group-by", metavar="COLUMN", help="Learn one graph for each value of this column.")
@click.option("--subject", metavar="COLUMN", help="Whose each row is; their means are taken off.")
@click.option(
    "--time",
    metavar="COLUMN",
    multiple=True,
    help="When each row was taken; repeat it for a day and a prompt.  [default: detected]",
)
@click.option(
    "--adjust",
    metavar="COLUMN|FILE",
    multiple=True,
    help="Take off a number, a category or a date; all columns that fit a pattern such as "
    "'trans_*'; or the columns of a file with the same rows.",
)
@click.option("--covariance", is_flag=True, help="The files hold covariance matrices.")
@click.option(
    "--samples", metavar="N[,N…]", callback=_numbers, help="Samples behind the covariances."
)
@click.option("--transpose", is_flag=True, help="Nodes are in rows.")
@click.option("--columns", metavar="A,B,…", multiple=True, help="Use only these as nodes.")
@click.option("--ignore", metavar="A,B,…", multiple=True, help="Leave these columns out.")
@click.option("--common-nodes", is_flag=True, help="Treat nodes that some file lacks as hidden.")
@click.option("--long", metavar="SAMPLE,NODE,VALUE", help="The table has a row for each value.")
@click.option(
    "--missing",
    type=click.Choice(MISSING),
    help="For empty cells: stop, drop their rows, or use all other cells.  [default: error; "
    "estimate with --na]",
)
@click.option("--na", metavar="VALUE", multiple=True, help="A code for a missing value.")
@click.option("--as-is", is_flag=True, help="Leave out no row, column or value on a guess.")
@click.option("--center/--no-center", default=True, help="Subtract each node's mean.")
@click.option("--standardize", is_flag=True, help="Scale each node to variance 1.")
@click.option(
    "--sheet",
    "--variable",
    "parts",
    metavar="NAME",
    multiple=True,
    help="Of an xlsx, npz, mat or R file; one graph each.",
)
@click.option(
    "--table", type=click.IntRange(min=1), metavar="N", help="Of several, one below the other."
)
@click.option("--encoding", callback=_encoding, help="Such as cp1251.  [default: detected]")
@click.option(
    "--delimiter", callback=_delimiter, help="A character, tab or space.  [default: detected]"
)
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="The decimal mark.  [default: detected]"
)
@click.option(
    "--header/--no-header",
    default=None,
    help="Whether the first row names the nodes.  [default: detected]",
)
@click.option("--skip-rows", type=click.IntRange(min=0), default=0, help="Rows to pass over first.")
@click.option(
    "--method",
    type=click.Choice(METHODS, case_sensitive=False),
    default="auto",
    help="auto takes none of the weights below.",
)
@click.option(
    "--model", type=click.Choice(MODELS), help="Force one in auto.  [default: the data choose]"
)
@click.option(
    "--lags",
    type=click.IntRange(min=0),
    help="Earlier rows that a row may depend on, in auto.  [default: the data choose]",
)
@_weight(
    "alpha",
    "Sparsity; one value or one per graph. In rlogspect and kalofolias, "
    "the weight of the log-degrees.  [default: 1]",
)
@_weight(
    "beta",
    "Likeness of the graphs; one value or one per pair.  [default: 10] In kalofolias, "
    "density.  [default: mean variance²]",
)
@_weight("gamma", "Column sparsity of the hidden term; one or per graph.  [default: 100]")
@_weight("eta", "The same across graphs; one or per pair.  [default: 10]")
@_weight("mu", "The commutator.  [default: 1e4]")
@click.option(
    "--rounds", type=click.IntRange(min=1), help="Most rounds of reweighting.  [default: 10]"
)
@click.option(
    "--degree", type=click.Choice(DEGREES), help="Which degrees are at least 1.  [default: all]"
)
@click.option("--formulation", type=click.Choice(FORMULATIONS), help="[default: penalised]")
@click.option(
    "--shift",
    type=click.Choice(SHIFTS),
    help="What commutes with the covariance, in the paper's methods.  [default: adjacency]",
)
@_weight(
    "epsilon",
    "The radius of printed.  [default: 1e-8] That of rlogspect.  [default: 0.01 × mean variance]",
)
@_weight("lam", "Gaussian methods: sparsity.  [default: 0.02 × mean variance; cgl: 0.001 ×]")
@_weight("lam2", "Gaussian methods: likeness.  [default: 0.02 × mean variance]")
@_weight("nu", "Gaussian methods: rank of the hidden term.  [default: 0.1 × mean variance]")
@_weight("nu2", "Gaussian methods: its likeness.  [default: 0.02 × mean variance]")
@options.solver
def command(**given: Any) -> None:
    """Learn graphs from your own FILES, packed or not.

    They may be CSV, TSV, xlsx, Parquet, or those of NumPy, MATLAB, SPSS, Stata, SAS and R.
    Each file is one graph, with a row for each sample and a column for each node.
    """
    from jhgsr_cli.drawing.renderer import early_renderer

    with early_renderer() as renderer:
        with _without_collecting():
            from jhgsr_cli.commands.fitting import run_fit
        run_fit(renderer=renderer, **given)
