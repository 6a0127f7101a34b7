"""A figure's means as a sheet of text, and how an added method fares against its other curves."""

from collections.abc import Mapping
from dataclasses import replace

from jhgsr_cli.bench.judging.paired import VERDICTS, versus
from jhgsr_cli.bench.protocol.experiment import Curve, Experiment
from jhgsr_cli.bench.protocol.metrics import VALUE
from jhgsr_cli.bench.runs.table import Table
from jhgsr_cli.bench.views.sheets import Entry, Sheet, mean_entry, verdict_entry


def means_sheet(experiment: Experiment, table: Table, added: str = "") -> Sheet:
    """Make a sheet with a row for each curve of the table."""
    labels = {curve.column: curve.label for curve in experiment.curves_of(added)}
    score, axes, groups = experiment.score, experiment.axes, [[x] for x in table.everywhere]
    rows = [
        (labels.get(column, column), [mean_entry(table, column, score, x) for x in groups])
        for column in table.methods()
    ]
    return Sheet(score.label, [axes.x_name or axes.x_label, *table.points], rows)


def _joined(experiment: Experiment, tables: Mapping[str, Table]) -> tuple[Table, list[Curve]]:
    """Join a figure's table, which is keyed by "", with those of the methods that were added to it.
    A column gets its table's key in front, since a method may have the name of a curve."""
    found = [
        (replace(curve, column=f"{name}/{curve.column}"), table.cells[curve.column, VALUE])
        for name, table in tables.items()
        for curve in experiment.curves_of(name)
    ]
    cells = {(curve.column, VALUE): own for curve, own in found}
    return Table(tables[""].points, cells), [curve for curve, _ in found]


def verdicts_sheet(experiment: Experiment, tables: Mapping[str, Table], name: str) -> Sheet:
    """Compare each curve of the added method `name` with those that saw the same instances: the
    figure's own, the other added ones, and last the guess that reads no data."""
    (table, curves), score = _joined(experiment, tables), experiment.score
    own = [curve for curve in curves if curve.kind == "added" and curve.method == name]
    rivals = [c for c in curves if c.kind != "extra" and c.scores_a_method and c not in own]
    rivals += [curve for curve in curves if curve.control]
    pairs = [(curve, rival) for curve in own for rival in rivals if rival.case in ("", curve.case)]
    by_point = [
        {
            x: versus(table, curve.column, rival.column, score, [n], len(table.points)).verdict
            for n, x in enumerate(table.points)
        }
        for curve, rival in pairs
    ]
    kinds = [kind for kind in VERDICTS if any(kind in found.values() for found in by_point)]
    rows = []
    for (curve, rival), found in zip(pairs, by_point, strict=True):
        overall = verdict_entry(versus(table, curve.column, rival.column, score, table.everywhere))
        places = (", ".join(x for x in found if found[x] == kind) for kind in kinds)
        texts = map(Entry, (rival.label, *places, overall.text))
        rows.append((curve.label, [*texts, Entry(overall.gain, overall.error)]))
    x_name = experiment.axes.x_name or experiment.axes.x_label
    header = ["curve", "against", *(f"{kind} at" for kind in kinds), "on average", "gain"]
    return Sheet(
        f"{name} against the others, point by point ({x_name}) and on average", header, rows
    )
