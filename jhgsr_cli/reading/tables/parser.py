"""From rows of text to numbers."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from jhgsr_cli.reading.formats.numbers import NumberFormat, is_missing, is_quantity, number_format
from jhgsr_cli.reading.formats.sheets import Row, Sheet, filled_width, take
from jhgsr_cli.reading.layout.header import TableHead, cell_at
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.columns import Columns
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError

BLOCK_CELLS = 100_000
_LEAST_BLOCK_ROWS = 50


def blocks(rows: Iterator[Row], nodes: int) -> Iterator[list[Row]]:
    while block := take(rows, BLOCK_CELLS, max(BLOCK_CELLS, _LEAST_BLOCK_ROWS * nodes)):
        yield block


class Parser:
    """Turns rows of text into numbers, with NaN for a missing cell. It parses a block at once if it
    can, and else cell by cell, which names any fault."""

    def __init__(
        self, sheet: Sheet, head: TableHead, columns: Columns, options: ReadOptions
    ) -> None:
        self._sheet, self._width, self._columns, self._na = sheet, head.width, columns, options.na
        cells = [[cell_at(row, place) for row in head.body] for place in columns.places]
        # Until such a column shows a number, any text in it is a rare comment.
        self._valueless = {
            n for n, column in enumerate(cells) if all(is_missing(c, self._na) for c in column)
        }
        seen = {
            cell: (row.number, node)
            for node, column in zip(columns.nodes, cells, strict=True)
            for row, cell in zip(head.body, column, strict=True)
            if not is_missing(cell, self._na)
        }
        try:
            self._format = (
                NumberFormat(options.decimal, True)
                if options.decimal
                else number_format(seen, sheet.delimiter)
            )
        except ValueError as error:
            cell = str(error)
            raise InputError(
                f"{sheet.place(*seen[cell])}: {cell!r} can be read in two ways; settle it with "
                "--decimal"
            ) from None

    def _check_width(self, row: Row) -> None:
        """Pad a short row, and refuse one that has a value outside the table."""
        if len(row.cells) < self._width:
            row.cells.extend([""] * (self._width - len(row.cells)))
        elif len(row.cells) > self._width and filled_width(row.cells) > self._width:
            raise InputError(
                f"{self._sheet.place(row.number)}: {filled_width(row.cells)} cells, in a "
                f"table of {self._width}"
            )
        for place in self._columns.empty:
            if row.cells[place].strip():
                raise InputError(
                    f"{self._sheet.place(row.number, str(place + 1))}: a value in an "
                    "otherwise empty column"
                )

    def __call__(self, rows: list[Row]) -> Floats:
        places = self._columns.places
        for row in rows:
            self._check_width(row)
        cells = list(chain.from_iterable(map(row.cells.__getitem__, places) for row in rows))
        values = self._format.parse_plain(cells)
        if values is None:
            values = np.array([self._cell(row, n) for row in rows for n in range(len(places))])
        values = values.reshape(len(rows), len(places))
        self._valueless -= set(np.flatnonzero(~np.isnan(values).all(axis=0)).tolist())
        return values

    def _cell(self, row: Row, n: int) -> float:
        text = row.cells[self._columns.places[n]]
        if is_missing(text, self._na):
            return np.nan
        if n in self._valueless:
            if not is_quantity(text):
                return np.nan
            self._valueless.remove(n)
        try:
            return self._format.parse(text)
        except ValueError as error:
            place = self._sheet.place(row.number, self._columns.nodes[n])
            raise InputError(f"{place}: {error}") from None
