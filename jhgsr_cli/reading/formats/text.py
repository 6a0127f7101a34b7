"""Text files, such as CSV, as sheets."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, TextIO

from jhgsr_cli.reading.formats.numbers import is_number
from jhgsr_cli.reading.formats.sheets import (
    SNIFFED_CHARACTERS,
    SNIFFED_LINES,
    Row,
    Sheet,
    filled_width,
)
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support.errors import InputError

SPACE = " "
_LONGEST_LINE = 50_000_000


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == SPACE:
        lines = (line.replace("\t", SPACE).strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _has_commas(cell: str) -> bool:
    """Tell whether a cell has commas that separate cells, and are no part of a number."""
    _, comma, last = cell.rpartition(",")
    return bool(comma) and (not last or (is_number(last) and not is_number(cell)))


def sniff_delimiter(lines: list[str]) -> str:
    """Return the delimiter that splits the most numbers out of the lines.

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
def text_sheet(file: UserFile, options: ReadOptions) -> Iterator[Sheet]:
    with file.path.open(encoding=options.encoding or file.encoding()) as text:
        sheet = _sheet_of(text, file, options)
        if text.encoding == "cp1252" and not options.encoding:  # any other code page looks like it
            sheet.notes.append("read as Windows-1252 (if names look wrong, use --encoding)")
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
