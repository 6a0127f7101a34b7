"""`jhgsr fit`."""

from pathlib import Path
from typing import Any

import click
import cloup

from jhgsr_cli.commands import fit_options, options, terminal
from jhgsr_cli.commands.terminal import echo
from jhgsr_cli.support.wording import printable


@cloup.command("fit", short_help="Learn graphs from your own signals or covariances.")
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@cloup.option_group("Output", options.output_folder("graphs"))
@fit_options.columns
@fit_options.layout
@fit_options.values
@fit_options.text
@fit_options.method
@fit_options.papers_weights
@fit_options.lassos_weights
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
    from jhgsr_cli.fitting.input_folders import files_of
    from jhgsr_cli.fitting.settings import FitSettings
    from jhgsr_cli.fitting.steps import match_nodes, run_method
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
