"""Reading our own CSV tables, also after a spreadsheet has saved them again."""

import re
from pathlib import Path

from jhgsr_cli.reading.formats.encodings import detect_encoding
from jhgsr_cli.reading.formats.sheets import Row, filled_width, text_sheet
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def _as_written(cell: str) -> str:
    """A number with a decimal point. Our tables have no digit groups, so any comma is that."""
    return text.replace(",", ".") if _NUMBER.fullmatch(text := cell.strip()) else text


def stored_rows(path: Path) -> list[Row]:
    """With the header first, and each as wide as it, or wider if it has too many cells."""
    file = UserFile.at(path)
    with path.open(encoding=detect_encoding(file), errors="replace") as text:
        first = text.readline()
    options = ReadOptions(
        delimiter=max(",;\t", key=first.count), skip_rows=first.startswith("sep=")
    )
    with text_sheet(file, options) as sheet:
        rows = list(sheet.rows)
    width = filled_width(rows[0].cells) if rows else 0
    return [
        Row(number, list(map(_as_written, cells[: max(width, filled_width(cells))])))
        for number, cells in rows
    ]


def point_key(label: str) -> str | float:
    """What two spellings of a sweep's point, such as 1000000 and 1E+06, have in common."""
    return float(label) if _NUMBER.fullmatch(label) else label
