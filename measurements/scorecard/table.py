"""The card: the pooled measures of each case, as text beside the committed ones and as a file."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.bench.judging.drift import FALSE_ALARMS
from jhgsr_cli.bench.runs.table import Mean, Table, difference_of
from measurements.scorecard.running import AMOUNT, TOTAL
from measurements.scorecard.suite import Group

COMMITTED = Path(__file__).parents[2] / "docs/results/scorecard.json"
_FORMAT = 1
# Stand-ins for a standard error: that of a case with one fixed instance, the least of any figure,
# and the least of a time, as a share of that time.
_FIXED_NOISE, _LEAST_NOISE, _CLOCK_NOISE = 0.01, 0.002, 0.2
# For a case with one instance, these measures are shown as "a of b".
_COUNTED = ("precision", "recall", "precision of likely edges", "still sure")
_TIMED = ("seconds", "over the precision model", "over GraphicalLassoCV")
_FINE = (
    "normalised error",
    "JH-GSR",
    "fits with precision below 0.8",
    "fits that invent a hidden node",
    "over 5 s",
)


class Cell(NamedTuple):
    amount: float
    total: float
    error: float | None  # the standard error of their ratio; None for one instance

    @property
    def value(self) -> float:
        return self.amount / self.total


Row = dict[str, Cell]
Card = dict[str, dict[str, Row]]  # by group and case


def pooled(table: Table, cases: Sequence[str]) -> Row:
    """Add up each measure over the instances of these cases that have it."""
    row, points = {}, [table.points.index(case) for case in cases]
    for measure in (metric for part, metric in table.cells if part == AMOUNT):
        both = np.array(
            [table.values(part, measure)[:, points].T.ravel() for part in (AMOUNT, TOTAL)]
        )
        amounts, totals = both[:, ~np.isnan(both[0])]
        if totals.sum():
            misses, size = amounts - totals * amounts.sum() / totals.sum(), len(amounts)
            error = np.sqrt(misses @ misses * size / max(size - 1, 1)) / totals.sum()
            amount, total, error = np.round([amounts.sum(), totals.sum(), error], 4).tolist()
            row[measure] = Cell(amount, total, error if size > 1 else None)
    return row


def rows_of(group: Group, table: Table) -> dict[str, Row]:
    """A case keeps the group's columns, and a pool of cases keeps every measure."""
    rows = {case: pooled(table, [case]) for case in group.cases}
    rows = {case: {c: row[c] for c in group.columns if c in row} for case, row in rows.items()}
    return rows | {name: pooled(table, own or table.points) for name, own in group.pools.items()}


def text_of(column: str, cell: Cell | None) -> str:
    if cell is None:
        return "–"
    if column in _COUNTED and cell.error is None:
        return f"{cell.amount:.0f} of {cell.total:.0f}"
    return f"{cell.value:.{3 if column in _FINE else 2}f}"


def has_moved(column: str, cell: Cell, before: Cell) -> bool:
    """Test one cell for drift, as `jhgsr compare` does for runs with different seeds. A card does
    not keep the number of instances, so the interval is the normal one."""

    def mean(one: Cell) -> Mean:
        own = _FIXED_NOISE if one.error is None else max(one.error, _LEAST_NOISE)
        rarest = 0.5 / one.total if float(one.amount).is_integer() else 0  # one event more or less
        timed = _CLOCK_NOISE * one.value if column in _TIMED else 0
        return Mean(*np.array([one.value, max(own, rarest, timed), 1e6]))

    move = difference_of(mean(cell), mean(before))
    return bool(abs(move.value) > move.margin(FALSE_ALARMS))


def is_pool(row: Row) -> bool:
    """Tell a pool of cases, which has every measure, from a case, which has only its group's."""
    return "bin 1 true" in row


def columns_of(rows: Mapping[str, Row]) -> list[str]:
    """Return the measures of a group of a stored card."""
    cases = sorted((row for row in rows.values() if not is_pool(row)), key=len, reverse=True)
    return list(dict.fromkeys(column for row in cases for column in row))


def markdown_table(header: Sequence[str], *rows: Sequence[str]) -> list[str]:
    """Return the lines of a table of text."""
    first, *others = ("| " + " | ".join(cells) + " |" for cells in (header, *rows))
    return [first, "|---" * len(header) + "|", *others]


def markdown(
    columns: Sequence[str], rows: Mapping[str, Row], before: Mapping[str, Row] | None = None
) -> list[str]:
    """Lay a group out as a table. Each cell is followed by its value `before`, if that is given,
    and starred if it has moved."""
    body = []
    for case, row in rows.items():
        cells = [text_of(column, row.get(column)) for column in columns]
        for n, column in enumerate(columns):
            if (old := (before or {}).get(case, {}).get(column)) and column in row:
                cells[n] += f" ({text_of(column, old)})" + " *" * has_moved(
                    column, row[column], old
                )
        body.append([case, *cells])
    return markdown_table(["case", *columns], *body)


def stored(card: Card, record: Mapping[str, Any]) -> bytes:
    """Return a card as JSON, with a line for each row."""
    rows = {f"{group}/{case}": row for group, cases in card.items() for case, row in cases.items()}
    items = {"format": _FORMAT, "record": record, **rows}.items()
    lines = (json.dumps(dict([item]), ensure_ascii=False, separators=(",", ":")) for item in items)
    return ("{\n" + ",\n".join(line[1:-1] for line in lines) + "\n}\n").encode()


def committed(path: Path = COMMITTED) -> tuple[Card, dict[str, Any]]:
    """Return the committed card, and the record of how it was made."""
    content, card = json.loads(path.read_text("utf-8")) if path.exists() else {}, Card()
    for key, row in content.items():
        group, _, case = key.partition("/")
        if case:
            card.setdefault(group, {})[case] = {name: Cell(*cell) for name, cell in row.items()}
    return card, content.get("record", {})
