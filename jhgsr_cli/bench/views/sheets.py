"""A table's means and verdicts as sheets of text, which the terminal, LaTeX and the pages show."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jhgsr_cli.bench.judging.paired import BEATS, FAILED, Paired, best_methods, versus
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.runs.table import Group, Table

MARKS = "The best mean is bold, and † marks those that are not significantly worse."
BEST, CLOSE = "best", "close"


class Entry(NamedTuple):
    text: str = ""
    error: str = ""  # of a mean
    kind: str = ""  # `BEST`, `CLOSE` or `FAILED` for a mean, and for a verdict that verdict
    gain: str = ""  # of a verdict


class Sheet(NamedTuple):
    caption: str
    header: Sequence[str]  # whose first item stands above the names of the rows
    rows: Sequence[tuple[str, Sequence[Entry]]]

    def parts(self, columns: int) -> Iterator["Sheet"]:
        """Cut a wide sheet into parts of at most so many columns."""
        corner, *header = self.header
        for part in (slice(start, start + columns) for start in range(0, len(header), columns)):
            rows = [(name, entries[part]) for name, entries in self.rows]
            yield Sheet(self.caption, [corner, *header[part]], rows)

    def turned(self) -> "Sheet":
        (corner, *header), (names, rows) = self.header, zip(*self.rows, strict=True)
        columns = zip(*rows, strict=True)
        return Sheet(self.caption, [corner, *names], list(zip(header, columns, strict=True)))

    def texts(self, errors: bool = True) -> list[list[str]]:
        """Return the rows as plain text, with or without the standard errors."""
        return [
            [name, *(e.text + f" ± {e.error}" * bool(errors and e.error) for e in entries)]
            for name, entries in self.rows
        ]


def shown(score: Score, value: float) -> str:
    """Write a value with three decimals, or with three digits if its scale is unknown."""
    return f"{value:.3g}" if score == SECONDS or not score.margin else f"{value:.3f}"


def mean_entry(table: Table, method: str, score: Score, group: Group) -> Entry:
    if (method, score.key) not in table.cells:
        return Entry()
    if failed := np.isnan(table.values(method, score.key)[:, group]).sum():
        return Entry(f"{failed} failed", kind=FAILED)
    (mean,), (error,), _ = table.mean(method, score.key, [group])
    return Entry(shown(score, mean), "" if np.isnan(error) else shown(score, error))


def marked_means(
    table: Table, methods: Sequence[str], caption: str, columns: Mapping[str, tuple[Score, Group]]
) -> Sheet:
    """Make a sheet with a row for each method, in which the best mean of each column is marked, and
    so are those that the paired verdicts do not show to be worse."""
    comparisons = len({tuple(group) for _, group in columns.values()})

    def column(score: Score, group: Group) -> Iterator[Entry]:
        best = best_methods(table, score, group)
        for name in methods:
            entry = mean_entry(table, name, score, group)
            if best and entry.text and entry.kind != FAILED:
                verdicts = [versus(table, b, name, score, group, comparisons).verdict for b in best]
                entry = entry._replace(
                    kind=BEST if name in best else CLOSE * (BEATS not in verdicts)
                )
            yield entry

    rows = zip(methods, zip(*(column(*one) for one in columns.values()), strict=True), strict=True)
    return Sheet(caption, ["method", *columns], [row for row in rows if any(map(any, row[1]))])


def verdict_entry(found: Paired) -> Entry:
    """Its `error` is half the width of the interval."""
    gain = "" if np.isnan(found.gain) else f"{found.gain:+.3f}"
    half = "" if np.isnan(found.high) else f"{found.high - found.gain:.3f}"
    return Entry(found.verdict, half, found.verdict, gain)
