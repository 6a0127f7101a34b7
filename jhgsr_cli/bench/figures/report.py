"""The self-contained HTML report."""

from collections.abc import Mapping, Sequence
from typing import Any

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.files import are_paired
from jhgsr_cli.bench.figures.panels import added_names, panel_of
from jhgsr_cli.bench.figures.sheets import means_sheet
from jhgsr_cli.bench.figures.upgrade import ABOUT_LOOKS, FORMER_EXPERIMENTS, Look
from jhgsr_cli.bench.judging.answers import Assessment, title_of
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.protocol.experiment import Experiment, table_name
from jhgsr_cli.bench.protocol.metrics import VALUE
from jhgsr_cli.bench.protocol.trial import point_label
from jhgsr_cli.bench.runs.table import Table
from jhgsr_cli.bench.views.plots import figure_of, line_of
from jhgsr_cli.bench.views.sheets import Entry
from jhgsr_cli.drawing.style import rendered, template

_MOST_COLUMNS = 9  # with more points, each point gets a row
_PROVENANCE = (
    "command", "seed", "trials", "solver", "finished", "wall_seconds", "trial_seconds", "cpu",
    "commit", "versions", "code", "data",
)  # fmt: skip


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return ",".join(map(_plain, value))
    return "none" if value is None else str(value)


def _means(experiment: Experiment, table: Table, added: str = "") -> dict[str, Any]:
    """Return what the page shows of one table: its means, the authors' if known, and its record."""
    sheet = means_sheet(experiment, table, added)
    for curve in experiment.curves:
        known = (one for one in experiment.published if one.column == curve.column)
        theirs = {point_label(p.x): Entry(f"{p.mean:.3f}", f"{p.error:.3f}") for p in known}
        if theirs.keys() & set(table.points):
            row = f"The authors' {curve.label}", [theirs.get(x, Entry()) for x in table.points]
            sheet = sheet._replace(rows=[*sheet.rows, row])
    return {
        "sheet": sheet.turned() if len(table.points) > _MOST_COLUMNS else sheet,
        "record": table.record,
        "provenance": {key: table.record.get(key) for key in _PROVENANCE},
    }


def _section(experiment: Experiment, tables: Mapping[str, Table]) -> dict[str, Any]:
    stem = experiment.table
    names = {added: table_name(stem, added=added) for added in ("", *added_names(stem, tables))}
    found = {added: tables[name] for added, name in names.items() if name in tables}
    lines = [
        line_of(table, curve, VALUE)
        for added, table in found.items()
        if are_paired(table.record, found.get("", table).record)
        for curve in experiment.curves_of(added)
        if curve.kind != "extra" and curve.column in table.methods()
    ]
    shown = {
        f"The values of {added}" if added else "The plotted values": _means(experiment, own, added)
        for added, own in found.items()
    }
    for variant in experiment.variants_among(tables):
        if own := tables.get(table_name(stem, variant)):
            shown[f"The values with {experiment.variant(variant).title}"] = _means(experiment, own)
    picture = rendered(figure_of([panel_of(experiment, lines)])) if lines else None
    return {"experiment": experiment, "picture": picture, "tables": shown}


def report_html(
    tables: Mapping[str, Table], found: Assessment, overview: bytes | None, looks: Sequence[Look]
) -> str:
    """Return the page. `overview` is the picture of the effects under the variants, as a PNG."""
    sections = (_section(e, tables) for e in (*catalogue.experiments(), *FORMER_EXPERIMENTS))
    return template("jhgsr_cli.bench", "figures/report.html", plain=_plain).render(
        found=found,
        title_of=title_of,
        looks=looks,
        about_looks=ABOUT_LOOKS,
        margin=MARGIN,
        overview=overview,
        sections=[section for section in sections if section["tables"]],
    )
