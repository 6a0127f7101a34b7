"""Which rows of a table are samples, as told by their text. `end_rows` judges by the numbers."""

import re
from collections import deque
from collections.abc import Iterable, Iterator

from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.formats.numbers import is_missing, is_quantity
from jhgsr_cli.reading.formats.sheets import Row, Sheet
from jhgsr_cli.reading.layout.header import TableHead, cell_at, is_units
from jhgsr_cli.reading.options import ReadOptions

_END = 30  # rows at either end of a table that may be notes on it
_MOST_NAMED = 30  # rows, beyond which they are only counted
_LEAST_LABELS = 5  # that show what a sample's label looks like
_SUMMARY = re.compile(
    r"((grand|sub)[ -]?)?totals?|sum(me)?|gesamt|mean|average|avg\.?|mittel(wert)?|moyenne",
    re.IGNORECASE,
)
# These are also names, or abbreviations of other things, so they count only at an end.
_NOTE = re.compile(
    r"(min(imum)?|max(imum)?|median|mode|range|count|n|sd|se|sem|iqr|\d+ ?%|var(iance)?"
    r"|st(an)?d(ard)?[ ._]*(dev(iation)?|err(or)?)?|stdev|skew(ness)?|kurtosis"
    r"|units?|height|elev(ation)?|alt(itude)?|depth|lat(itude)?|lon(g|gitude)?"
    r"|length|start|end|chr(om(osome)?)?|strand|pos(ition)?)\.?( ?[(\[].*)?"
    r"|(total|mean|average)\b.*",
    re.IGNORECASE,
)
_DIGIT = re.compile(r"\d")
_NUMERIC = re.compile(r"\d|^[+-]?inf(inity)?$", re.IGNORECASE)


class SampleRows:
    """A filter that passes the rows which are samples, and lists the others in `set_aside`."""

    def __init__(self, sheet: Sheet, head: TableHead, options: ReadOptions) -> None:
        self._sheet, self._options, self._count = sheet, options, 0
        self.set_aside: dict[str, str] = {}
        self._values = [place for place in head.numeric if place] or head.numeric
        numbers = (row for row in head.body if is_quantity(cell_at(row, self._values[-1])))
        self._start = next((row.number for row in numbers), 0)
        self._ignored = set(map(node_key, options.ignored))
        middle = head.body[len(head.body) * 2 // 5 : len(head.body) * 4 // 5 + 1]
        labels = [cell_at(row, 0) for row in middle]
        # A first column of groups or nodes, or one that always says "mean", labels no summary.
        of_groups = options.group_by and node_key(options.group_by) == node_key(head.all_names[0])
        always = any(map(_SUMMARY.fullmatch, labels[:1] + labels[-1:]))
        self._by_label = not (of_groups or options.long or always or options.as_is)
        self._numbered = len(labels) >= _LEAST_LABELS and all(map(_DIGIT.search, labels))
        # Where the first column is a signal, a word in it is a fault and not a label.
        self._is_signal = any(is_quantity(text) and not text.isdigit() for text in labels)

    def _is_text(self, row: Row) -> bool:
        if is_quantity(cell_at(row, self._values[-1])):  # the quick way out for nearly all rows
            return False
        cells = [cell_at(row, place) for place in [*self._values, *[0] * self._is_signal]]
        filled = [cell for cell in cells if not is_missing(cell, self._options.na)]
        mostly_text = 2 * sum(map(is_quantity, filled)) < len(filled)
        if not filled and row.number < self._start:  # dashes, for quantities that have no unit
            return all(cell == "-" for cell in cells)
        # One word beside empty cells is a fault in a sample, unless it opens the row.
        return mostly_text and (len(filled) > 1 or filled[0] == cell_at(row, 0))

    def _is_odd(self, row: Row) -> bool:
        label = cell_at(row, 0)
        return self._numbered and not is_missing(label) and not _NUMERIC.search(label)

    def _why_anywhere(self, row: Row) -> str | None:
        label = cell_at(row, 0)
        if self._ignored and not is_quantity(label) and node_key(label) in self._ignored:
            return "--ignore"
        if self._is_text(row):
            return "units" if is_units(row) else "text"
        if self._by_label and _SUMMARY.fullmatch(label):
            return "a summary"
        return None

    def _why_at_an_end(self, row: Row) -> str | None:
        if len(row.cells) == 1 and not _DIGIT.search(row.cells[0][:1]):
            return "a note"
        if not self._by_label or self._is_signal:
            return None
        if _NOTE.fullmatch(cell_at(row, 0)):
            return "a summary or metadata"
        return "labelled unlike the samples" if self._is_odd(row) else None

    def _note(self, row: Row, why: str) -> None:
        label = cell_at(row, 0)
        place = f"{self._sheet.row_word} {row.number}" + f" {label[:24]!r}" * (
            label not in ("", "#")
        )
        self._count += 1
        if why == "--ignore" or self._count <= _MOST_NAMED:
            self.set_aside[label if why == "--ignore" else place] = why
        else:
            self.set_aside["more rows"] = f"{self._count - _MOST_NAMED:,} of these kinds"

    def _without_notes(self, rows: list[Row]) -> list[Row]:
        """Drop the notes at the start of these rows. If all look like notes, they must be samples,
        and stay."""
        reasons = [self._why_at_an_end(row) for row in rows]
        count = next((n for n, why in enumerate(reasons) if not why), 0)
        for row, why in zip(rows[:count], reasons, strict=False):
            self._note(row, str(why))
        return rows[count:]

    def of(self, rows: Iterable[Row]) -> Iterator[Row]:
        held, at_start = deque[Row](), True
        for row in rows:
            if why := self._why_anywhere(row):
                self._note(row, why)
                continue
            held.append(row)
            if len(held) > _END:
                if at_start:
                    held, at_start = deque(self._without_notes(list(held))), False
                else:
                    yield held.popleft()
        last = self._without_notes(list(held)) if at_start else list(held)
        yield from reversed(self._without_notes(last[::-1]))
