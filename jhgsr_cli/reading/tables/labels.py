"""The cells of the columns that are no nodes: subjects, covariates, and what was set aside."""

from collections.abc import Callable, Mapping

import numpy as np

from jhgsr_cli.observations.metadata import Design
from jhgsr_cli.reading.formats.numbers import is_missing, is_number
from jhgsr_cli.reading.formats.sheets import Row, Sheet
from jhgsr_cli.reading.layout.header import TableHead, cell_at, clean_name
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.column_rules import IDENTIFIERS, PACKED_DATE
from jhgsr_cli.reading.screening.columns import Columns, design_columns, group_column
from jhgsr_cli.reading.tables.parser import Parser
from jhgsr_cli.support.arrays import Texts

_MOST_OTHERS = 6  # columns whose text is held beside the subsample
_LEAST_ROWS_EACH = 3  # for an identifier to be taken for the subject unasked


def _as_iso(date: str) -> str:
    return f"{date[:4]}-{date[4:6]}-{date[6:8] or '01'}T{date[8:10] or '00'}:{date[10:12] or '00'}"


class Labels:
    """Reads the cells of the design's columns from rows of text.

    `set_aside` has the reasons of the columns that are neither nodes nor named by an option. One of
    them may be taken for the subject.
    """

    def __init__(
        self, sheet: Sheet, head: TableHead, set_aside: Mapping[int, str], options: ReadOptions
    ) -> None:
        self._sheet, self._head, self._options = sheet, head, options
        subject, adjust = design_columns(sheet, head.all_names, options)
        others = [place for place in set_aside if place != subject and place not in adjust]
        if subject is None and options.center and not options.as_is:
            repeating = (p for p in others if set_aside[p] == IDENTIFIERS and self._repeats(p))
            if (subject := next(repeating, None)) is not None:
                others.remove(subject)
                sheet.notes.append(
                    f"took {self._name(subject)} for the subject, since it repeats "
                    "(--ignore undoes that)"
                )
        others = others[:_MOST_OTHERS]
        self.design = Design(
            None if subject is None else self._name(subject),
            tuple(map(self._name, adjust)),
            tuple(map(self._name, others)),
            tuple(self._name(place) for place in others if set_aside[place] == IDENTIFIERS),
        )
        self._readers = [] if subject is None else [self._texts(subject)]
        self._readers += [*map(self._covariate, adjust), *map(self._texts, others)]

    def _name(self, place: int) -> str:
        return self._head.all_names[place] or f"column {place + 1}"

    def _repeats(self, place: int) -> bool:
        """Tell whether a column's values repeat within the first rows of each group, and are not
        just the groups' names."""
        rows = self._head.body
        group = group_column(self._sheet, self._head.all_names, self._options)
        cells = self._texts(place)(rows)
        groups = [""] * len(rows) if group is None else self._texts(group)(rows)
        count = len(set(zip(groups, cells, strict=True)))
        return all(cells) and len(set(groups)) < count <= len(cells) / _LEAST_ROWS_EACH

    def _texts(self, place: int) -> Callable[[list[Row]], list[str]]:
        def read(rows: list[Row]) -> list[str]:
            cells = [cell_at(row, place) for row in rows]
            tidy = {c: "" if self._is_missing(c) else clean_name(c) for c in set(cells)}
            return [tidy[cell] for cell in cells]

        return read

    def _is_missing(self, cell: str) -> bool:
        return cell.strip().lower() != "none" and is_missing(cell, self._options.na)  # a category

    def _covariate(self, place: int) -> Callable[[list[Row]], list[str]]:
        """Return the reader of a covariate. Its numbers are read like a node's, so that a stray
        word is an error and not a category."""
        texts = self._texts(place)
        first = list(filter(None, texts(self._head.body)))
        if first and all(map(PACKED_DATE.fullmatch, first)):
            return lambda rows: [cell and _as_iso(cell) for cell in texts(rows)]
        if 2 * sum(map(is_number, set(first))) <= len(set(first)):
            return texts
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
