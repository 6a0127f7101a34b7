"""The work of `jhgsr fit`: read, fit, write, and say what happened."""

import shlex
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np

from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.streams import echo
from jhgsr_cli.drawing.renderer import Renderer
from jhgsr_cli.fitting import summary
from jhgsr_cli.fitting.files import RECORD, file_names, save
from jhgsr_cli.fitting.input_folders import files_of
from jhgsr_cli.fitting.settings import FitSettings
from jhgsr_cli.fitting.steps import match_nodes, run_method
from jhgsr_cli.reading.inputs import covariate_files, read_files
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support import machine
from jhgsr_cli.support.outputs import check_folder, listed_in


def run_fit(files: tuple[Path, ...], out: Path, renderer: Renderer, **options: Any) -> None:
    settings = FitSettings.from_command(options)
    covariates = covariate_files(settings.reading).values()
    tables = files_of(files, covariates, echo)
    with terminal.working("reading"), machine.limited_threads():
        graphs = read_files(tables, settings.reading)
    inputs = match_nodes(graphs, settings, shlex.join(["jhgsr", *sys.argv[1:]]))
    names = *file_names(inputs.names, settings.method.name), *listed_in(out / RECORD)
    check_folder(out, names, (*tables, *covariates))
    echo("\n".join(summary.reading(inputs.origin, inputs.nodes)))

    terminal.warn_of_compiling()
    with terminal.working("fitting") as progress:
        result = run_method(inputs, settings, progress)
    if result.status == Status.INFEASIBLE or not np.isfinite(result.graphs).all():
        raise click.ClickException(
            f"{result.status}: {'; '.join(result.warnings)}; nothing was written"
        )
    with terminal.working("writing"):
        written, warnings = save(result, out, renderer, terminal.log)
    echo("\n".join(summary.outcome(result)))
    for message in (*result.warnings, *warnings):
        terminal.log(f"warning: {message}")
    echo(f"wrote {len(written)} files to {out}; open {out / 'graphs.html'} to explore")
