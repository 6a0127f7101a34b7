"""The plots of a folder of results. They are drawn from its CSV tables, which a user may edit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.experiments.votes import canton_networks
from jhgsr_cli.bench.figures.files import (
    RECORD,
    SUMMARY,
    are_paired,
    point_key,
    read_record,
    stored_rows,
)
from jhgsr_cli.bench.protocol.contenders import ALL, METHOD_NAME
from jhgsr_cli.bench.protocol.experiment import Experiment, name_parts, table_name
from jhgsr_cli.bench.runs.job import Job, digest
from jhgsr_cli.bench.views.curves import Line, Panel
from jhgsr_cli.bench.views.plots import plot_files
from jhgsr_cli.drawing.layout import by_weight
from jhgsr_cli.drawing.networks import network_figure
from jhgsr_cli.drawing.style import renderings
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.outputs import Output, OutputFolder

CANTONS_PLOT = "votes_networks"


def _columns(path: Path, names: list[str], texts: list[str]) -> dict[str, list[str]]:
    """Read the named columns of one of our CSV files. All but the `texts` must hold numbers or
    nothing."""
    header, *body = [row.cells for row in stored_rows(path)] or [[]]
    rows = [dict(zip(header, cells, strict=False)) for cells in body]
    for name in names:
        if not rows or any(row.get(name) is None for row in rows):
            raise InputError(f"{path}: expected rows with the column {name!r}")
        for line, row in enumerate(rows if name not in texts else (), 2):
            try:
                float(row[name] or "nan")
            except ValueError:
                raise InputError(
                    f"{path}, line {line}, column {name!r}: {row[name]!r} is not a number"
                ) from None
    return {name: [row[name] for row in rows] for name in names}


def read_lines(
    folder: Path, experiment: Experiment, variant: str = "", added: str = ""
) -> list[Line]:
    """Read the curves of a table, or of the method that was `added` to it, or none if it is not
    there. Their standard errors and trials come from its summary file, if that exists."""
    table, x = table_name(experiment.table, variant, added), experiment.x_header
    if not (wide := folder / f"{table}.csv").is_file():
        return []
    curves = [curve for curve in experiment.curves_of(added) if curve.kind != "extra"]
    means = _columns(wide, [x, *(c.column for c in curves)], [x] * experiment.axes.named_points)
    errors, trials = dict[tuple[str, str | float], str](), None
    if (tidy := folder / (table + SUMMARY)).is_file():
        summary = _columns(tidy, ["series", "x", "se", "trials"], ["series", "x"])
        keys = zip(summary["series"], map(point_key, summary["x"]), strict=True)
        errors, count = dict(zip(keys, summary["se"], strict=True)), summary["trials"][0]
        trials = int(float(count)) if float(count or "nan").is_integer() else None
    lines = []
    for curve in curves:
        texts = means[curve.column], [errors.get((curve.column, point_key(p))) for p in means[x]]
        values, bands = np.array([[text or "nan" for text in own] for own in texts], dtype=float)
        lines.append(Line(curve, means[x], values, bands, trials))
    return lines


def panel_of(experiment: Experiment, lines: Sequence[Line], variant: str = "") -> Panel:
    title = experiment.heading + f",\nwith {experiment.variant(variant).title}" * bool(variant)
    # An added method may have had fewer trials than the figure.
    if counts := sorted({line.trials for line in lines if line.trials}):
        trials = " or ".join(f"{count:,}" for count in counts)
        title += f"\nMeans of {trials} trial" + "s" * (counts != [1])
    x_label = f"({experiment.figure[-1:]}) " * bool(experiment.figure) + experiment.axes.x_label
    return Panel(title, replace(experiment.axes, x_label=x_label), lines, experiment.published)


def added_names(table: str, names: Iterable[str]) -> list[str]:
    """Return the methods that were added to a table, given the names of the tables at hand."""
    parts = map(name_parts, sorted(names))
    own = (added for stem, variant, added in parts if table_name(stem, variant) == table)
    return [added for added in own if re.fullmatch(METHOD_NAME, added)]


def is_paired(folder: Path, table: str, added: str) -> bool:
    """Tell whether a table and a method that was added to it saw the same instances. One without a
    record is taken on trust."""
    tables = table, table_name(table, added=added)
    try:
        return are_paired(*(read_record(folder / (table + RECORD)) for table in tables))
    except (InputError, FileNotFoundError):
        return True


def _stems(folder: Path) -> list[str]:
    return [path.stem for path in folder.glob("*.csv") if "." not in path.stem]


def added_lines(folder: Path, experiment: Experiment, variant: str = "") -> dict[str, list[Line]]:
    """Return the curves of each method that was added to a table."""
    names = added_names(table_name(experiment.table, variant), _stems(folder))
    return {name: read_lines(folder, experiment, variant, name) for name in names}


def _panels(folder: Path, experiment: Experiment, variant: str) -> dict[str, Panel]:
    """Return one table's panel alone, with each added method, and with all of those if there are
    several. They are keyed by the name of the added method, which is "" for the first."""
    if not (lines := read_lines(folder, experiment, variant)):
        return {}
    table, extra = table_name(experiment.table, variant), added_lines(folder, experiment, variant)
    paired = [name for name in extra if is_paired(folder, table, name)]
    if len(paired) > 1:
        extra[ALL] = [line for name in paired for line in extra[name]]
    return {n: panel_of(experiment, lines + own, variant) for n, own in {"": [], **extra}.items()}


def _write(
    out: OutputFolder, name: str, files: Mapping[str, bytes], inputs: Mapping[str, Any]
) -> None:
    """Write the files of a plot. It needs no `inputs` if it shows the folder's tables."""
    out.write(Output(f"plot {name}", files, inputs, name=f"{name}-plot"))


def draw(out: OutputFolder, experiments: Iterable[Experiment], table: str = "") -> list[str]:
    """Draw the panels that have tables, and each of the paper's figures whose panels all have one.
    With the name of a `table`, draw only what shows it. Returns the names of the plots."""
    plots: dict[str, list[Panel]] = {}
    (_, only, added), numbers = name_parts(table), set()
    for experiment in experiments:
        for variant in [only] if table else ("", *experiment.variants_among(_stems(out.path))):
            for name, panel in _panels(out.path, experiment, variant).items():
                if not added or name in (added, ALL):
                    plots[table_name(experiment.table, variant, name)] = [panel]
        if experiment.figure and experiment.table in plots:
            numbers.add(experiment.figure[0])
    for number in sorted(numbers):
        parts = [(e, read_lines(out.path, e)) for e in catalogue.papers() if e.figure[0] == number]
        if all(lines for _, lines in parts):
            plots[f"figure{number}"] = [panel_of(*part) for part in parts]
    for name, panels in plots.items():
        _write(out, name, plot_files(name, panels), {})
    return list(plots)


def draw_cantons(out: OutputFolder, job: Job) -> None:
    """Draw the networks of the Swiss cantons in the two periods."""
    graphs, periods, nodes = canton_networks(job.data, job.settings)
    drawing = by_weight(graphs, strongest=2 * len(nodes))  # the graphs are too dense to draw whole
    inputs = {**job.settings, "the data": digest(job.identity["data"])}
    pictures = renderings(network_figure(drawing, periods, nodes))
    _write(out, CANTONS_PLOT, {f"{CANTONS_PLOT}.{kind}": x for kind, x in pictures.items()}, inputs)
