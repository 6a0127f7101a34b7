"""Text files and workbooks as streams of rows of text."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple, TextIO

from jhgsr_cli.observations.limits import MAX_NODES
from jhgsr_cli.reading.formats.encodings import WINDOWS, detect_encoding
from jhgsr_cli.reading.formats.numbers import is_number
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support.errors import InputError

SPACE = " "
MOST_HELD_CELLS = 30_000_000  # of a table that must be in memory whole
_LONGEST_LINE = 50_000_000
SNIFFED_LINES, SNIFFED_CHARACTERS = 60, 500_000
SAMPLE_ROWS = 200  # that show the header, and what each column is


class Row(NamedTuple):
    number: int  # in the file, from 1
    cells: list[str]


@dataclass
class Sheet:
    """`rows` leaves out the empty ones and can be read once. `notes` collects what was detected."""

    source: str
    name: str
    rows: Iterator[Row]
    delimiter: str | None = None
    transposed: bool = False
    notes: list[str] = field(default_factory=list)
    has_header: bool = False  # by its format
    index_columns: int = 0  # the first ones, by its format

    @property
    def row_word(self) -> str:
        """What a row is in the user's file."""
        return "column" if self.transposed else "row"

    def group_source(self, name: str, grouped: bool) -> str:
        return self.source + f", group {name!r}" * grouped

    def place(self, row: int, column: str | None = None) -> str:
        """A row or a cell, in the directions of the user's file."""
        first, second = ("column", "row") if self.transposed else ("row", "column")
        return f"{self.source}, {first} {row}" + (
            "" if column is None else f", {second} {column!r}"
        )


def filled_width(cells: list[str]) -> int:
    """The number of cells without the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def take(rows: Iterator[Row], most_rows: int, most_cells: int) -> list[Row]:
    taken, cells = [], 0
    for row in islice(rows, most_rows):
        taken.append(row)
        if (cells := cells + len(row.cells)) >= most_cells and len(taken) > 3:
            break
    return taken


def whole(sheet: Sheet, hint: str) -> list[Row]:
    """A table whose rows are nodes."""
    rows = take(sheet.rows, 2 * MAX_NODES, MOST_HELD_CELLS)
    if next(sheet.rows, None):
        raise InputError(
            f"{sheet.source}: over the limit of {MAX_NODES} nodes or {MOST_HELD_CELLS:,} cells in "
            f"rows{hint}"
        )
    return rows


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == SPACE:
        lines = (line.replace("\t", SPACE).strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _has_commas(cell: str) -> bool:
    """That stand between cells."""
    _, comma, last = cell.rpartition(",")
    return bool(comma) and (not last or (is_number(last) and not is_number(cell)))


def sniff_delimiter(lines: list[str]) -> str:
    """The one that frees the most numbers.

    General sniffers look for regular rows, which decimal commas give too. Commas and spaces also
    occur inside cells, so they win only if no other delimiter makes a table.
    """

    def numbers(delimiter: str) -> int:
        try:
            rows = list(_split((line[:20_000] for line in lines), delimiter))
        except csv.Error:
            return 0
        if delimiter == SPACE and all(any(map(_has_commas, row)) for row in rows[-3:] if row):
            return 0  # padding around commas, or spaces within a cell, as in a date
        counts = [sum(map(is_number, row)) for row in rows if filled_width(row) > 1]
        return (
            sum(counts)
            if sum(map(bool, counts)) > sum(bool(re.search(r"\d", line)) for line in lines) / 4
            else 0
        )

    for candidates in ("\t;|", SPACE + ","):
        scores = {delimiter: numbers(delimiter) for delimiter in candidates}
        if max(scores.values()):
            return max(scores, key=scores.__getitem__)
    return max(",;\t", key="".join(lines).count)


def _lines(text: TextIO, file: UserFile) -> Iterator[str]:
    try:
        while line := text.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise InputError(
                    f"{file}: a line is longer than the limit of {_LONGEST_LINE:,} characters"
                )
            if not line.startswith("\x1a"):  # the end-of-file mark of DOS
                yield line
    except UnicodeError:
        raise InputError(
            f"{file}: not valid {text.encoding} text; name its encoding with --encoding"
        ) from None


@contextmanager
def text_sheet(file: UserFile, options: ReadOptions, names_matter: bool = True) -> Iterator[Sheet]:
    encoding = options.encoding or detect_encoding(file, names_matter)
    with file.path.open(encoding=encoding, errors="strict" if names_matter else "replace") as text:
        sheet = _sheet_of(text, file, options)
        if encoding == WINDOWS and not options.encoding:
            sheet.notes.append("read as Windows-1252 (see --encoding)")
        yield sheet


def _sheet_of(text: TextIO, file: UserFile, options: ReadOptions) -> Sheet:
    lines = islice(_lines(text, file), options.skip_rows, None)
    head, size = [], 0
    for line in lines:
        head.append(line.lstrip("\ufeff"))
        size += len(line)
        if len(head) >= SNIFFED_LINES or (size > SNIFFED_CHARACTERS and len(head) > 3):
            break
    delimiter = options.delimiter or sniff_delimiter(head)

    def rows() -> Iterator[Row]:
        reader = _split(chain(head, lines), delimiter)
        try:
            for cells in reader:
                if filled_width(cells):
                    yield Row(reader.line_num + options.skip_rows, cells)
        except csv.Error as error:
            raise InputError(
                f"{file}, row {reader.line_num + options.skip_rows}: {error}; is a quote left open?"
            ) from None

    return Sheet(str(file), file.name, rows(), delimiter)
