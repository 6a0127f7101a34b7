"""The sheet: a stream of rows of text, as text files and workbooks have them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from jhgsr_cli.reading.table import MOST_HELD_CELLS
from jhgsr_cli.support.checks import MAX_NODES
from jhgsr_cli.support.errors import InputError

SNIFFED_LINES, SNIFFED_CHARACTERS = 60, 500_000


class Row(NamedTuple):
    number: int  # in the file, from 1
    cells: list[str]


@dataclass
class Sheet:
    """One file or worksheet. `rows` leaves out the empty ones and can be read once. `notes`
    collects what was detected."""

    source: str
    name: str
    rows: Iterator[Row]
    delimiter: str | None = None
    transposed: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def row_word(self) -> str:
        """What the user's file calls a row of this sheet."""
        return "column" if self.transposed else "row"

    def place(self, row: int, column: str | None = None) -> str:
        return f"{self.source}, {self.row_word} {row}" + f", column {column!r}" * bool(column)


def filled_width(cells: list[str]) -> int:
    """Count a row's cells, without the empty ones at its end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def take(rows: Iterator[Row], most_rows: int, most_cells: int) -> list[Row]:
    """Read the next rows, up to either limit. The limit on cells yields at least four rows."""
    taken, cells = [], 0
    for row in islice(rows, most_rows):
        taken.append(row)
        if (cells := cells + len(row.cells)) >= most_cells and len(taken) > 3:
            break
    return taken


def whole(sheet: Sheet, hint: str) -> list[Row]:
    """Read all rows of a table in which each row is a node, or raise an error that ends with `hint`
    if they are too many."""
    rows = take(sheet.rows, 2 * MAX_NODES, MOST_HELD_CELLS)
    if next(sheet.rows, None):
        raise InputError(
            f"{sheet.source}: over the limit of {MAX_NODES} nodes or {MOST_HELD_CELLS:,} cells in "
            f"rows{hint}"
        )
    return rows
