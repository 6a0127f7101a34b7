"""The self-contained HTML report."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.curves import Line, added_names
from jhgsr_cli.bench.figures.plots import figure_of
from jhgsr_cli.bench.judging.answers import Assessment, title_of
from jhgsr_cli.bench.judging.earlier_looks import EXPLANATION, Look
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.protocol.trial import point_label
from jhgsr_cli.bench.runs.job import added_table, variant_table
from jhgsr_cli.bench.runs.results import Results, are_paired
from jhgsr_cli.drawing.style import rendered
from jhgsr_cli.drawing.templates import template

_PROVENANCE = (
    "command",
    "seed",
    "trials",
    "solver",
    "finished",
    "wall_seconds",
    "trial_seconds",
    "cpu",
    "commit",
    "versions",
    "code",
    "data",
)


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return ",".join(map(_plain, value))
    return "none" if value is None else str(value)


def _table(experiment: Experiment, results: Results) -> dict[str, Any]:
    labels, axes = experiment.labels, experiment.axes
    rows = {
        labels.get(series, series): [
            ("failed" if np.isnan(mean) else f"{mean:.3f}")
            + ("" if np.isnan(error) else f" ± {error:.3f}")
            for mean, error in zip(
                results.means(series), results.standard_errors(series), strict=True
            )
        ]
        for series in results.cells
    }
    for one in experiment.published:
        if (x := point_label(one.x)) in results.points:
            theirs = rows.setdefault(
                f"The authors' {labels[one.column]}", [""] * len(results.points)
            )
            theirs[results.points.index(x)] = f"{one.mean:.3f} ± {one.error:.3f}"
    header = [axes.x_name or axes.x_label, *results.points]
    body = [[label, *cells] for label, cells in rows.items()]
    if len(results.points) > 9:
        header, *body = map(list, zip(header, *body, strict=True))
    return {
        "name": results.record["table"],
        "added": results.record.get("added", {}).get("name"),
        "trials": results.record["trials"],
        "header": header,
        "rows": body,
        "settings": results.record["settings"],
        "provenance": {key: results.record.get(key) for key in _PROVENANCE},
    }


def _inlined(png: bytes) -> str:
    return base64.b64encode(png).decode()


def _section(experiment: Experiment, tables: Mapping[str, Results]) -> dict[str, Any]:
    curves = {experiment.table: [curve for curve in experiment.curves if curve.kind == "main"]}
    for name in added_names(experiment.table, tables):
        curves[added_table(experiment.table, name)] = experiment.added_curves(name)
    found = {name: tables[name] for name in curves if name in tables}
    lines = [
        Line(
            curve,
            results.points,
            results.means(curve.column),
            results.standard_errors(curve.column),
            results.record["trials"],
        )
        for name, results in found.items()
        for curve in curves[name]
        if curve.column in results.cells
        and are_paired(results.record, found.get(experiment.table, results).record)
    ]
    variants = {v.title: variant_table(experiment.table, v.name) for v in experiment.variants}
    return {
        "experiment": experiment,
        "picture": _inlined(rendered(figure_of([(experiment, lines)]))) if lines else None,
        "tables": [_table(experiment, results) for results in found.values()],
        "variants": {
            title: _table(experiment, tables[name])
            for title, name in variants.items()
            if name in tables
        },
    }


def report_html(
    tables: Mapping[str, Results], found: Assessment, overview: bytes | None, looks: Sequence[Look]
) -> str:
    """Return the page. `overview` is the picture of the effects under the variants, as a PNG."""
    sections = [_section(e, tables) for e in catalogue.experiments()]
    run = [section for section in sections if section["tables"] or section["variants"]]
    return template(__package__, "report.html", plain=_plain).render(
        found=found,
        title_of=title_of,
        looks=looks,
        about_looks=EXPLANATION,
        margin=MARGIN,
        overview=overview and _inlined(overview),
        sections=run,
    )
