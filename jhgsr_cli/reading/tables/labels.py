"""The cells of the columns that are no nodes: subjects, covariates, times and the others."""

from collections.abc import Callable, Sequence

import numpy as np

from jhgsr_cli.observations.metadata import Design, Hint
from jhgsr_cli.reading.formats.numbers import is_missing, is_number
from jhgsr_cli.reading.formats.sheets import Row, Sheet
from jhgsr_cli.reading.layout.header import TableHead, cell_at, clean_name
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening import column_rules as rules
from jhgsr_cli.reading.screening.columns import Columns, design_columns, reasons_of
from jhgsr_cli.reading.tables.parser import Parser
from jhgsr_cli.support.arrays import Texts

_MOST_SCREENED, _MOST_OTHERS = 200, 10  # columns; the text of the latter is held beside the rows


def _as_iso(date: str) -> str:
    day, hour, minute, second = date[6:8] or "01", *(date[n : n + 2] or "00" for n in (8, 10, 12))
    return f"{date[:4]}-{date[4:6]}-{day}T{hour}:{minute}:{second}"


class Labels:
    """Reads the cells of the design's columns from rows of text.

    `spare` has the places of the columns that are no nodes. Some of those may later turn out to be
    the subject or the time. `sample` is the one that labels a long table's samples.
    """

    def __init__(
        self,
        sheet: Sheet,
        head: TableHead,
        spare: Sequence[int],
        options: ReadOptions,
        sample: int | None = None,
    ) -> None:
        self._sheet, self._head, self._options = sheet, head, options
        subject, adjust, time = design_columns(sheet, head.all_names, options)
        spare = [p for p in spare if p not in (subject, *adjust, *time)][:_MOST_SCREENED]
        screened = [*spare, *adjust]
        reasons = dict(zip(screened, reasons_of(head, screened, options), strict=True))
        hints = {place: rules.HINTS[why] for place, why in reasons.items() if why in rules.HINTS}
        hints |= {} if sample is None else {sample: Hint.TIME}
        others = sorted(
            (p for p in spare if p in hints or reasons[p] or self._is_whole(p)),
            key=lambda p: (p not in hints, not reasons[p]),
        )[:_MOST_OTHERS]
        self.design = Design(
            None if subject is None else self._name(subject),
            tuple(map(self._name, adjust)),
            tuple(map(self._name, time)),
            tuple(map(self._name, others)),
            {self._name(place): hint for place, hint in hints.items()},
            categories=frozenset(map(self._name, sheet.categories & {*adjust, *others})),
        )
        self._readers = [] if subject is None else [self._texts(subject)]
        self._readers += [*map(self._covariate, adjust), *map(self._dated, (*time, *others))]

    def _name(self, place: int) -> str:
        return self._head.all_names[place] or f"column {place + 1}"

    def _first_cells(self, place: int) -> list[str]:
        return list(filter(None, self._texts(place)(self._head.body)))

    def _is_whole(self, place: int) -> bool:
        return all(cell.removesuffix(".0").isdigit() for cell in self._first_cells(place))

    def _is_packed_date(self, place: int) -> bool:
        first = self._first_cells(place)
        return bool(first) and all(map(rules.PACKED_DATE.fullmatch, first))

    def _texts(self, place: int) -> Callable[[list[Row]], list[str]]:
        def read(rows: list[Row]) -> list[str]:
            cells = [cell_at(row, place) for row in rows]
            tidy = {c: "" if self._is_missing(c, place) else clean_name(c) for c in set(cells)}
            return [tidy[cell] for cell in cells]

        return read

    def _is_missing(self, cell: str, place: int) -> bool:
        if place in self._sheet.categories:  # there "NA" is a level like any other
            return cell in self._options.na
        return cell.strip().lower() != "none" and is_missing(cell, self._options.na)  # a category

    def _dated(self, place: int) -> Callable[[list[Row]], list[str]]:
        """Return a reader of text, which writes out dates such as 20240131."""
        texts = self._texts(place)
        if self._is_packed_date(place):
            return lambda rows: [cell and _as_iso(cell) for cell in texts(rows)]
        return texts

    def _covariate(self, place: int) -> Callable[[list[Row]], list[str]]:
        """Return the reader of a covariate. Its numbers are read like a node's, so that a stray
        word is an error and not a category."""
        if place in self._sheet.categories:
            return self._texts(place)
        first = set(self._first_cells(place))
        if self._is_packed_date(place) or 2 * sum(map(is_number, first)) <= len(first):
            return self._dated(place)
        column = Columns([place], (self._name(place),), None, [], {})
        parse = Parser(self._sheet, self._head, column, self._options)

        def read(rows: list[Row]) -> list[str]:
            values = parse(rows)[:, 0]
            missing = np.isnan(values) | self._options.is_declared_missing(values)
            return list(np.where(missing, "", values.astype(str)).tolist())

        return read

    def __call__(self, rows: list[Row]) -> Texts:
        cells = np.array([read(rows) for read in self._readers], dtype=object)
        return cells.reshape(len(self._readers), len(rows)).T
