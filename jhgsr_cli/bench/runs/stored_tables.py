"""Reading our own CSV tables, also after a spreadsheet has saved them again."""

import re
from pathlib import Path

from jhgsr_cli.reading.formats.sheets import Row, filled_width
from jhgsr_cli.reading.formats.text import text_sheet
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def _as_written(cell: str) -> str:
    """Give a number its decimal point back. Our tables have no digit groups, so any comma is a
    decimal mark."""
    return text.replace(",", ".") if _NUMBER.fullmatch(text := cell.strip()) else text


def stored_rows(path: Path) -> list[Row]:
    """Read a table, with the header first. Empty cells beyond the header's width are dropped."""
    file = UserFile.at(path)
    with path.open(encoding=file.encoding(), errors="replace") as text:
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
    """Return what two spellings of a sweep's point, such as 1000000 and 1E+06, have in common."""
    return float(label) if _NUMBER.fullmatch(label) else label
