"""Which rows of a table are samples, as told by their text. `end_rows` judges by the numbers."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.formats.numbers import is_missing, is_number, is_quantity
from jhgsr_cli.reading.layout.header import is_units
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.table import Block, Table, is_text, joined, texts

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


class _Judge:
    """Says why a row is no sample. Those that it takes out are listed in the table."""

    def __init__(self, table: Table, head: Block, options: ReadOptions) -> None:
        self._table, self._options, self._count = table, options, 0
        lower = head.rows(np.s_[len(head.numbers) // 2 :])
        numeric = [
            p for p, c in enumerate(lower.columns) if not is_text(c) or any(map(is_number, c))
        ]
        self._values = [place for place in numeric if place] or numeric or [0]
        self._fullest = max(self._values[::-1], key=lambda p: (texts(lower.columns[p]) != "").sum())
        cells = zip(head.numbers, head.cells(self._fullest), strict=True)
        self._start = next((number for number, cell in cells if is_quantity(cell)), 0)
        self._ignored = set(map(node_key, options.ignored))
        labels = head.cells(0)[len(head.numbers) * 2 // 5 : len(head.numbers) * 4 // 5 + 1]
        # A first column of groups or nodes, or one that always says "mean", labels no summary.
        of_groups = options.group_by and node_key(options.group_by) == node_key(table.names[0])
        always = any(map(_SUMMARY.fullmatch, labels[:1] + labels[-1:]))
        self._by_label = not (of_groups or options.long or always or options.as_is)
        self._numbered = len(labels) >= _LEAST_LABELS and all(map(_DIGIT.search, labels))
        # Where the first column is a signal, a word in it is a fault and not a label.
        self._is_signal = any(is_quantity(text) and not text.isdigit() for text in labels)

    def _is_text(self, number: int, row: list[str]) -> bool:
        cells = [row[place] for place in [*self._values, *[0] * self._is_signal]]
        filled = [cell for cell in cells if not is_missing(cell, self._options.na)]
        if not filled:  # dashes, for quantities that have no unit
            return number < self._start and all(cell == "-" for cell in cells)
        # One word beside empty cells is a fault in a sample, unless it opens the row.
        mostly_text = 2 * sum(map(is_quantity, filled)) < len(filled)
        return mostly_text and (len(filled) > 1 or filled[0] == row[0])

    def _why_anywhere(self, block: Block) -> Iterator[tuple[int, str]]:
        fullest = block.columns[self._fullest]
        for n, label in enumerate(block.cells(0)):
            if self._ignored and not is_quantity(label) and node_key(label) in self._ignored:
                yield n, "--ignore"
            elif (
                is_text(fullest)
                and not is_quantity(fullest[n])  # the quick way out for nearly all rows
                and self._is_text(block.numbers[n], row := _row(block, n))
            ):
                yield n, "units" if is_units(row) else "text"
            elif self._by_label and _SUMMARY.fullmatch(label):
                yield n, "a summary"

    def _why_at_an_end(self, row: list[str]) -> str | None:
        if (
            (label := row[0])
            and not any(row[1:])
            and not is_number(label)
            and not label[0].isdigit()
        ):
            return "a note"
        if not self._by_label or self._is_signal:
            return None
        if _NOTE.fullmatch(label):
            return "a summary or metadata"
        is_odd = self._numbered and not is_missing(label) and not _NUMERIC.search(label)
        return "labelled unlike the samples" if is_odd else None

    def _without(self, block: Block, reasons: dict[int, str]) -> Block:
        set_aside = self._table.rows_set_aside
        for n, why in reasons.items():
            label, self._count = str(block.columns[0][n]).strip(), self._count + 1
            place = f"{self._table.row_word} {block.numbers[n]}"
            if why == "--ignore":
                set_aside[label] = why
            elif self._count <= _MOST_NAMED:
                set_aside[place + f" {label[:24]!r}" * (label not in ("", "#"))] = why
            else:
                set_aside["more rows"] = f"{self._count - _MOST_NAMED:,} of these kinds"
        return (
            block.rows(~np.isin(np.arange(len(block.numbers)), list(reasons))) if reasons else block
        )

    def _without_notes(self, block: Block, from_the_end: bool) -> Block:
        """Drop the notes at one end. If all rows there look like notes, they must be samples."""
        reasons: dict[int, str] = {}
        for n in range(len(block.numbers))[:: -1 if from_the_end else 1][:_END]:
            if not (why := self._why_at_an_end(_row(block, n))):
                return self._without(block, reasons)
            reasons[n] = why
        return block

    def samples(self, blocks: Iterator[Block]) -> Iterator[Block]:
        blocks = (self._without(block, dict(self._why_anywhere(block))) for block in blocks)
        held = self._without_notes(next(blocks), from_the_end=False)
        for block in blocks:
            if min(len(held.numbers), len(block.numbers)) < _END:
                held = joined([held, block])
            else:
                yield held
                held = block
        if len((held := self._without_notes(held, from_the_end=True)).numbers):
            yield held


def _row(block: Block, n: int) -> list[str]:
    return [texts(column[n : n + 1])[0].strip() for column in block.columns]


def without_notes(table: Table, options: ReadOptions) -> Table:
    """Take out the rows that are no samples, such as units, totals and footnotes."""
    if not len((head := table.head()).numbers) or not any(map(is_text, head.columns)):
        return table
    return replace(table, blocks=_Judge(table, head, options).samples(table.blocks))
