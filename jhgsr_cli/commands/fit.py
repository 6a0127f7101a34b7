"""`jhgsr fit`, with its options in the groups that its help shows."""

from pathlib import Path
from typing import Any

import click
import cloup

from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.terminal import echo
from jhgsr_cli.methods import names
from jhgsr_cli.observations.missing import MISSING
from jhgsr_cli.support.wording import listed, printable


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
    from jhgsr_cli.reading.options import DELIMITERS

    delimiter = text and DELIMITERS.get(text, text)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise click.BadParameter("give one character, or tab or space")
    return delimiter


def _encoding(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    try:
        "a".encode(name or "utf-8")
    except LookupError:
        raise click.BadParameter(f"{name!r} is not a text encoding") from None
    return name


def _weight(name: str, text: str) -> options.Decorator:
    return click.option(f"--{name}", metavar="X", callback=_numbers, help=text)


columns = cloup.option_group(
    "What the columns are",
    click.option(
        "--group-by", metavar="COLUMN", help="Learn one graph for each value of this column."
    ),
    click.option(
        "--subject",
        metavar="COLUMN",
        help="The column that says which person or unit each row belongs to. Each subject's mean "
        "is subtracted.  [default: detected]",
    ),
    click.option(
        "--time",
        metavar="COLUMN",
        multiple=True,
        help="The column that says when each row was measured. Repeat the option from coarse to "
        "fine, as in --time day --time hour.  [default: detected]",
    ),
    click.option(
        "--time-format",
        metavar="FORMAT",
        help="How the dates are written, in the codes of strptime, such as %d/%m/%y.  [default: "
        "detected]",
    ),
    click.option(
        "--adjust",
        metavar="COLUMN|FILE",
        multiple=True,
        help="Remove the effect of a covariate, such as age, from every node. Name a column, a "
        "pattern such as 'motion_*', or a file of covariates that has the same rows.",
    ),
    click.option(
        "--columns", metavar="A,B,…", multiple=True, help="Use only these columns as nodes."
    ),
    click.option("--ignore", metavar="A,B,…", multiple=True, help="Leave these columns out."),
    click.option(
        "--common-nodes",
        is_flag=True,
        help="Use only the nodes that every file has, and treat the others as hidden.",
    ),
    click.option(
        "--all-nodes",
        is_flag=True,
        help="Use every node that some file has. It is hidden only in the graphs that lack it.",
    ),
    click.option(
        "--as-is",
        is_flag=True,
        help="Make no guesses: keep the rows and columns that look like totals, identifiers or "
        "times, and the numbers that look like codes for missing values.",
    ),
)

layout = cloup.option_group(
    "Other layouts than samples × nodes",
    click.option("--transpose", is_flag=True, help="The nodes are in the rows."),
    click.option(
        "--long",
        metavar="SAMPLE,NODE,VALUE",
        help="The table has one row for each value. Name its three columns.",
    ),
    click.option("--covariance", is_flag=True, help="The files hold covariance matrices."),
    click.option(
        "--samples",
        metavar="N[,N…]",
        callback=_numbers,
        help="The number of samples behind the covariances: one number, or one for each graph.",
    ),
    click.option(
        "--sheet",
        "--variable",
        "parts",
        metavar="NAME",
        multiple=True,
        help="The sheet or variable to read from an xlsx, npz, mat or R file. Repeat the option "
        "for several graphs.",
    ),
    click.option(
        "--table",
        type=click.IntRange(min=1),
        metavar="N",
        help="The table to read, if a file has several below each other.",
    ),
)

values = cloup.option_group(
    "Missing values and scaling",
    click.option(
        "--missing",
        type=click.Choice(MISSING),
        help="What to do about empty cells: stop with an error, drop their rows, or estimate the "
        "covariance from all other cells.  [default: error; with --na, estimate]",
    ),
    click.option(
        "--na", metavar="VALUE", multiple=True, help="A code for a missing value, such as -9999."
    ),
    click.option("--center/--no-center", default=True, help="Subtract each node's mean."),
    click.option("--standardize", is_flag=True, help="Scale each node to variance 1."),
)

text = cloup.option_group(
    "How a table is written",
    "These are detected. Give one only if the summary or an error shows that it is needed.",
    click.option("--encoding", callback=_encoding, help="The text encoding, such as cp1251."),
    click.option(
        "--delimiter",
        callback=_delimiter,
        help="The character between cells, or the word tab or space.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option(
        "--header/--no-header", default=None, help="Whether the first row names the nodes."
    ),
    click.option(
        "--skip-rows",
        type=click.IntRange(min=0),
        default=0,
        show_default=False,
        metavar="N",
        help="Skip this many rows at the top.",
    ),
)

method = cloup.option_group(
    "The method",
    click.option(
        "--method",
        type=click.Choice(names.METHODS, case_sensitive=False),
        default="auto",
        metavar="NAME",
        help="auto is our estimator, which has no weights to set. The paper's methods are "
        f"{listed(names.STATIONARY)}. The graphical lassos are {listed(names.GAUSSIAN)}. "
        f"Other published methods are {listed(names.SINGLE_GRAPH)}. Plain formulas are "
        f"{listed(names.CLOSED_FORMS)}.",
    ),
    click.option(
        "--model",
        type=click.Choice(names.MODELS),
        help="Make auto assume signals that the graph has filtered (stationary), only smooth or "
        "diffused ones (laplacian), or a sparse inverse covariance (precision).  [default: the "
        "one that fits best]",
    ),
    click.option(
        "--lags",
        type=click.IntRange(min=0),
        metavar="N",
        help="In a time series, let auto explain each row by this many earlier rows; 0 turns that "
        "off.  [default: found from the data]",
    ),
    options.solver,
)

papers_weights = cloup.option_group(
    "Weights of the paper's methods",
    "A larger weight favours its aim more. --alpha and --gamma also take a list with a value for "
    "each graph, and --beta and --eta one for each pair of graphs.",
    _weight(
        "alpha",
        "Favours sparse graphs. In rlogspect and kalofolias it favours large degrees instead.  "
        "[default: 1]",
    ),
    _weight(
        "beta",
        "Favours similar graphs. In kalofolias it favours dense graphs instead.  [default: 10; in "
        "kalofolias, the square of the mean variance]",
    ),
    _weight("gamma", "Favours few links to hidden nodes.  [default: 100]"),
    _weight("eta", "Favours the same links to hidden nodes in all graphs.  [default: 10]"),
    _weight("mu", "Favours graphs that commute with their covariance.  [default: 1e4]"),
    click.option(
        "--rounds",
        type=click.IntRange(min=1),
        metavar="N",
        help="The most rounds of reweighting, in which weak edges are penalised more.  [default: "
        "10]",
    ),
    click.option(
        "--degree",
        type=click.Choice(names.DEGREES),
        help="Whether every node or only the first must have degree 1 or more, which rules out "
        "the empty graph.  [default: all]",
    ),
    click.option(
        "--shift",
        type=click.Choice(names.SHIFTS),
        help="The matrix of the graph that should commute with the covariance. Choose laplacian "
        "for smooth signals.  [default: adjacency]",
    ),
    click.option(
        "--formulation",
        type=click.Choice(names.FORMULATIONS),
        help="Solve the problem behind the paper's figures (penalised), or problem (5) as the "
        "paper prints it.  [default: penalised]",
    ),
    _weight(
        "epsilon",
        "The bound on the commutator's error, in --formulation printed and in rlogspect.  "
        "[default: 1e-8; in rlogspect, 0.01 × the mean variance]",
    ),
)

lassos_weights = cloup.option_group(
    "Weights of the graphical lassos",
    "Each default is a multiple of the nodes' mean variance, v.",
    _weight("lam", "Favours sparse graphs, also in cgl.  [default: 0.02 v; in cgl, 0.001 v]"),
    _weight("lam2", "Favours similar graphs.  [default: 0.02 v]"),
    _weight("nu", "Favours few hidden nodes.  [default: 0.1 v]"),
    _weight("nu2", "Favours similar effects of the hidden nodes in all graphs.  [default: 0.02 v]"),
)


@cloup.command("fit", short_help="Learn graphs from your own signals or covariances.")
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@cloup.option_group("Output", options.output_folder("graphs"))
@columns
@layout
@values
@text
@method
@papers_weights
@lassos_weights
def command(files: tuple[Path, ...], out: Path, **given: Any) -> None:
    """Learn one graph from each of your FILES, or from each table in a folder.

    A table has a row for each sample and a column for each node. It may be CSV, TSV, xlsx or
    Parquet, or a file of NumPy, MATLAB, SPSS, Stata, SAS or R, and it may be compressed. Most
    tables need no option, and the number of hidden nodes is found from the data.

    \b
    Examples:
      jhgsr data example && jhgsr fit example
      jhgsr fit spring.csv summer.csv --out graphs
      jhgsr fit survey.csv --group-by sex --missing estimate
      jhgsr fit diary.csv --subject person --time day --adjust age
      jhgsr fit a.csv b.csv --method jh-gsr --beta 5
    """
    import numpy as np

    from jhgsr_cli.fitting import summary
    from jhgsr_cli.fitting.files import RECORD, file_names, save
    from jhgsr_cli.fitting.settings import FitSettings
    from jhgsr_cli.fitting.steps import match_nodes, run_method
    from jhgsr_cli.reading.folders import files_of
    from jhgsr_cli.reading.inputs import covariate_files, read_files
    from jhgsr_cli.solvers.problems import Status
    from jhgsr_cli.support import machine
    from jhgsr_cli.support.outputs import check_folder, listed_in

    settings = FitSettings.from_command(given)
    covariates = covariate_files(settings.reading).values()
    tables = files_of(files, covariates, echo)
    with terminal.working("reading"), machine.limited_threads():
        graphs = read_files(tables, settings.reading)
    inputs = match_nodes(graphs, settings, terminal.command_line())
    names = *file_names(inputs.names, settings.method.name), *listed_in(out / RECORD)
    check_folder(out, names, (*tables, *covariates))
    echo("\n".join(summary.reading(inputs.origin, inputs.nodes)))
    doubts = [printable(warning) for data in inputs.data for warning in data.warnings]
    for message in doubts:  # at once, since a table that was misread can take long to fit
        terminal.log(f"warning: {message}")

    terminal.warn_of_compiling()
    with terminal.working("fitting") as progress:
        result = run_method(inputs, settings, progress)
    if result.status == Status.INFEASIBLE or not np.isfinite(result.graphs).all():
        raise click.ClickException(
            f"{result.status}: {'; '.join(result.warnings)}; nothing was written"
        )
    with terminal.working("writing"):
        written, warnings = save(result, out, terminal.log)
    echo("\n".join(summary.outcome(result)))
    for message in (*result.warnings, *warnings):
        if message not in doubts:
            terminal.log(f"warning: {message}")
    echo(f"wrote {len(written)} files to {out}; open {out / 'graphs.html'} to explore")
