"""The work of `jhgsr fit`: read, fit, write, and say what happened."""

import os
import shlex
import sys
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from jhgsr_cli.commands import terminal
from jhgsr_cli.drawing.fonts import missing_font
from jhgsr_cli.fitting import summary
from jhgsr_cli.fitting.api import fit_moments, with_samples
from jhgsr_cli.fitting.files import file_names
from jhgsr_cli.fitting.result import Origin, input_record
from jhgsr_cli.methods.registry import method_named
from jhgsr_cli.observations.matching import aligned
from jhgsr_cli.reading.files import read_files
from jhgsr_cli.reading.options import ReadOptions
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


def run_fit(
    files: tuple[Path, ...],
    out: Path,
    method: str,
    solver: str,
    samples: Any,
    standardize: bool,
    common_nodes: bool,
    **given: Any,
) -> None:
    """`given` holds the options of reading and the method's weights."""
    given["missing"] = given["missing"] or ("estimate" if given["na"] else "error")
    reading = ReadOptions(**{field.name: given.pop(field.name) for field in fields(ReadOptions)})
    estimator = method_named(
        method, {name: value for name, value in given.items() if value is not None}
    )
    if samples is not None and not reading.covariance:
        raise InputError("--samples goes with --covariance; signals carry their own count")
    if reading.covariance and reading.group_by:
        raise InputError("--group-by splits samples, so it does not go with --covariance")
    if (reading.subject or reading.adjust) and (reading.covariance or not reading.center):
        raise InputError(
            "--subject and --adjust centre samples, so not --covariance or --no-center"
        )
    if reading.long and (reading.covariance or reading.transpose):
        raise InputError("--long reads a row for each value, not --covariance or --transpose")

    with terminal.working("reading"), machine.limited_threads():
        graphs = read_files(files, reading)
    inputs = with_samples([graph.moments for graph in graphs], samples)
    records = [
        input_record(data, graph.dropped_rows, graph.set_aside, graph.notes)
        for data, graph in zip(inputs, graphs, strict=True)
    ]
    inputs, left_out = aligned(inputs, common_nodes, "--common-nodes")
    names = [graph.name for graph in graphs]
    _check_outputs([out / name for name in file_names(names)], files)
    settings = asdict(reading) | {"drop_missing": reading.missing == "drop"}
    settings |= {"solver": solver, "standardize": standardize, "common_nodes": common_nodes}
    origin = Origin(records, settings, left_out, shlex.join(["jhgsr", *sys.argv[1:]]))
    click.echo("\n".join(summary.reading(origin, inputs[0].nodes)))

    terminal.warn_of_compiling()
    with terminal.working("fitting") as progress:
        result = fit_moments(
            dict(zip(names, inputs, strict=True)), estimator, solver, standardize, progress
        )
    if result.status == Status.INFEASIBLE or not np.isfinite(result.graphs).all():
        raise click.ClickException(
            f"{result.status}: {'; '.join(result.warnings)}; nothing was written"
        )
    with terminal.working("writing"):
        written = replace(result, _origin=origin).save(out)
    click.echo("\n".join(summary.outcome(result)))
    for message in filter(None, (*result.warnings, missing_font((*result.nodes, *names)))):
        terminal.log(f"warning: {message}")
    click.echo(f"wrote {len(written)} files to {out}; open {out / 'graphs.html'} to explore")
