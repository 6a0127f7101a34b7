"""Text files and workbooks as streams of rows of text."""

import csv
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from jhgsr_cli.errors import InputError
from jhgsr_cli.inputs.encodings import WINDOWS, detect_encoding
from jhgsr_cli.inputs.numbers import is_number
from jhgsr_cli.inputs.options import ReadOptions

SPACE = " "
_LONGEST_LINE = 50_000_000
_SNIFFED_LINES, _SNIFFED_CHARACTERS = 60, 500_000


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


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == SPACE:
        lines = (line.replace("\t", SPACE).strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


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
        if delimiter == SPACE and all("," in row for row in rows[-3:] if row):
            return 0  # padding around commas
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


def _lines(file: TextIO, path: Path) -> Iterator[str]:
    with file:
        try:
            while line := file.readline(_LONGEST_LINE):
                if len(line) == _LONGEST_LINE:
                    raise InputError(
                        f"{path}: a line is longer than the limit of {_LONGEST_LINE:,} characters"
                    )
                if not line.startswith("\x1a"):  # the end-of-file mark of DOS
                    yield line
        except UnicodeError:
            raise InputError(
                f"{path}: not valid {file.encoding} text; name its encoding with --encoding"
            ) from None


def text_sheet(path: Path, options: ReadOptions, names_matter: bool = True) -> Sheet:
    encoding = options.encoding or detect_encoding(path, names_matter)
    file = path.open(encoding=encoding, errors="strict" if names_matter else "replace")
    lines = islice(_lines(file, path), options.skip_rows, None)
    head, size = [], 0
    for line in lines:
        head.append(line.lstrip("\ufeff"))
        size += len(line)
        if len(head) >= _SNIFFED_LINES or (size > _SNIFFED_CHARACTERS and len(head) > 3):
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
                f"{path}, row {reader.line_num + options.skip_rows}: {error}; is a quote left open?"
            ) from None

    notes = (
        ["read as Windows-1252 (see --encoding)"]
        if encoding == WINDOWS and not options.encoding
        else []
    )
    return Sheet(str(path), path.stem, rows(), delimiter, notes=notes)


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: an old or encrypted Excel file; save it as xlsx or CSV")
    if not magic.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.startswith("xl/") for name in archive.namelist())
    except zipfile.BadZipFile:
        raise InputError(f"{path}: a damaged or incomplete xlsx or npz file") from None


def _workbook_rows(source: str, worksheet: Any, skip: int) -> Iterator[Row]:
    worksheet.reset_dimensions()  # some writers declare wrong ones, which would cut the table
    try:
        for number, values in enumerate(worksheet.iter_rows(values_only=True), 1):
            cells = ["" if value is None else str(value) for value in values]
            if number > skip and filled_width(cells):
                yield Row(number, cells)
    except Exception as error:  # openpyxl lets its parsers' errors through
        raise InputError(f"{source}: a damaged sheet ({error})") from None


@contextmanager
def workbook_sheets(path: Path, skip_rows: int = 0) -> Iterator[list[Sheet]]:
    """The visible sheets that hold numbers, named by their titles. Formulas give their stored
    values."""
    import openpyxl

    with path.open("rb") as file:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        except Exception as error:
            raise InputError(f"{path}: cannot be read as xlsx ({error})") from None
        sheets = []
        for worksheet in workbook.worksheets:
            source = f"{path}, sheet {worksheet.title!r}"
            rows = _workbook_rows(source, worksheet, skip_rows)
            head = take(rows, _SNIFFED_LINES, _SNIFFED_CHARACTERS)
            numeric = any(sum(map(is_number, row.cells)) > 1 for row in head)
            if worksheet.sheet_state == "visible" and numeric:
                sheets.append(Sheet(source, worksheet.title, chain(head, rows)))
        yield sheets
