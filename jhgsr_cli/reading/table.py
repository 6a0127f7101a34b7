"""The table of typed columns that every source becomes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jhgsr_cli.support.arrays import Bools, Ints, Texts
from jhgsr_cli.support.errors import InputError

Column = NDArray[Any]  # numbers with NaN, or strings with "", where a value is missing

SAMPLE_ROWS, BLOCK_CELLS = 200, 100_000  # the first rows show what each column is
MOST_HELD_CELLS = 30_000_000  # of a table that must be in memory whole
TRUTHS = {"0": "False", "1": "True"}


def is_text(column: Column) -> bool:
    return column.dtype.kind == "O"


def texts(column: Column) -> Texts:
    """Return a column as text. Some formats keep all numbers as floats, and a group or a subject
    should be named 1 and not 1.0."""
    if is_text(column):
        return column
    values, places = np.unique(column, return_inverse=True)
    written = ["" if value != value else str(value).removesuffix(".0") for value in values]
    return np.array(written, dtype=object)[places]


class Block(NamedTuple):
    """Consecutive rows of a table."""

    numbers: Ints  # by which the user can find each row
    columns: Sequence[Column]

    def rows(self, chosen: slice | Bools | Sequence[int]) -> "Block":
        return Block(self.numbers[chosen], [column[chosen] for column in self.columns])

    def cells(self, place: int) -> list[str]:
        return [cell.strip() for cell in texts(self.columns[place])]


def joined(blocks: Sequence[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    columns = [
        np.concatenate([texts(part) for part in parts] if any(map(is_text, parts)) else parts)
        for parts in zip(*(block.columns for block in blocks), strict=True)
    ]
    return Block(np.concatenate([block.numbers for block in blocks]), columns)


def numbered_blocks(batches: Iterator[Sequence[Column]]) -> Iterator[Block]:
    """Number the rows of a source that has no header row, from 1."""
    count = 0
    for columns in filter(len, batches):
        yield Block(count + 1 + np.arange(len(columns[0])), columns)
        count += len(columns[0])


class Declared(NamedTuple):
    """What a format says of a column, beyond that it holds numbers or text."""

    levels: tuple[str, ...] = ()  # of categories, which R calls a factor
    ordered: bool = False
    labels: Mapping[str, str] = {}  # what its numbers stand for; `TRUTHS` if it is true or false
    nominal: bool = False  # as SPSS calls a column of codes, and also many scales
    is_time: bool = False  # a date, or a duration in seconds


@dataclass
class Table:
    """Named columns, whose rows come in `blocks` that can be read once.

    A file is read while they are, so `notes` and `rows_set_aside` are complete only after that.
    """

    source: str  # names the table in messages
    name: str  # of its graph, unless it is split into groups
    names: Sequence[str]
    blocks: Iterator[Block]
    named: bool = True  # false if the columns are only numbered
    declared: Mapping[int, Declared] | None = None  # by their places; None if it is all text
    categories: frozenset[int] = frozenset()  # the columns that those show to be no quantities
    index_columns: int = 0  # the first ones, which its format says label the rows
    levels: Sequence[Sequence[str]] = ()  # the rows of a header that were joined into the names
    delimiter: str | None = None
    transposed: bool = False
    index: Any = None  # a data frame's labels of its rows
    notes: list[str] = field(default_factory=list)  # on what was detected
    rows_set_aside: dict[str, str] = field(default_factory=dict)  # with the reasons
    too_wide: dict[int, int] = field(default_factory=dict)  # such rows' counts of cells, by number

    @property
    def row_word(self) -> str:
        """What the user's file calls a row of this table."""
        return "column" if self.transposed else "row"

    def column_name(self, place: int) -> str:
        """What messages call a column, which may lack a name."""
        return self.names[place] or f"column {place + 1}"

    def place(self, row: int, column: str) -> str:
        """Name a cell, in the directions of the user's file."""
        other = "row" if self.transposed else "column"
        return f"{self.source}, {self.row_word} {row}, {other} {column!r}"

    def check_widths(self, block: Block) -> None:
        """Refuse a row with a value outside the table. This waits until the row is used, since a
        note or a total may be of any width."""
        for number in filter(self.too_wide.__contains__, block.numbers if self.too_wide else ()):
            raise InputError(
                f"{self.source}, {self.row_word} {number}: {self.too_wide[number]} cells, in a "
                f"table of {len(self.names)}"
            )

    def head(self, count: int | None = None) -> Block:
        """Return the first rows, which `blocks` will still yield. By default they are a sample."""
        width, seen, taken = max(len(self.names), 1), 0, []
        count = count or min(SAMPLE_ROWS, max(4, -(-BLOCK_CELLS // width)))
        while seen < count and (block := next(self.blocks, None)):
            taken.append(block)
            seen += len(block.numbers)
        self.blocks = chain(taken, self.blocks)
        nothing = Block(np.empty(0, np.intp), [np.empty(0, object)] * len(self.names))
        first = joined([block.rows(np.s_[:count]) for block in taken] or [nothing])
        return first.rows(np.s_[:count])
