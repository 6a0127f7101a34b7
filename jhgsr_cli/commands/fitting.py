"""The work of `jhgsr fit`: read, fit, write, and say what happened."""

import os
import shlex
import sys
from pathlib import Path
from typing import Any

import click
import numpy as np

from jhgsr_cli.commands import terminal
from jhgsr_cli.drawing.renderer import Renderer
from jhgsr_cli.fitting import summary
from jhgsr_cli.fitting.files import file_names, save
from jhgsr_cli.fitting.settings import FitSettings
from jhgsr_cli.fitting.steps import match_nodes, run_method
from jhgsr_cli.reading.inputs import covariate_files, read_files
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support import machine
from jhgsr_cli.support.errors import InputError


def _check_outputs(targets: list[Path], inputs: tuple[Path, ...]) -> None:
    for target in targets:
        if target.is_dir():
            raise InputError(f"{target} is a folder, and an output has that name")
        if target.exists() and any(target.samefile(path) for path in inputs):
            raise InputError(f"{target} is an input and would be overwritten; choose another --out")
    nearest = next(folder for folder in targets[0].absolute().parents if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"--out: cannot write in {nearest}")


def run_fit(files: tuple[Path, ...], out: Path, renderer: Renderer, **options: Any) -> None:
    settings = FitSettings.from_command(options)
    with terminal.working("reading"), machine.limited_threads():
        graphs = read_files(files, settings.reading)
    inputs = match_nodes(graphs, settings, shlex.join(["jhgsr", *sys.argv[1:]]))
    read = (*files, *covariate_files(settings.reading).values())
    _check_outputs([out / name for name in file_names(inputs.names)], read)
    click.echo("\n".join(summary.reading(inputs.origin, inputs.nodes)))

    terminal.warn_of_compiling()
    with terminal.working("fitting") as progress:
        result = run_method(inputs, settings, progress)
    if result.status == Status.INFEASIBLE or not np.isfinite(result.graphs).all():
        raise click.ClickException(
            f"{result.status}: {'; '.join(result.warnings)}; nothing was written"
        )
    with terminal.working("writing"):
        written, font_warning = save(result, out, renderer)
    click.echo("\n".join(summary.outcome(result)))
    for message in filter(None, (*result.warnings, font_warning)):
        terminal.log(f"warning: {message}")
    click.echo(f"wrote {len(written)} files to {out}; open {out / 'graphs.html'} to explore")
