"""Reading our own CSV tables, also after a spreadsheet has saved them again."""

import re
from contextlib import suppress
from pathlib import Path

from jhgsr_cli.inputs.numbers import NumberFormat
from jhgsr_cli.inputs.options import ReadOptions
from jhgsr_cli.inputs.sheets import Row, filled_width, text_sheet
from jhgsr_cli.inputs.user_file import UserFile
from jhgsr_cli.protocol.trial import point_label


def _as_written(cell: str) -> str:
    """A number with a decimal point. Our tables have no digit groups, so any comma is that."""
    return cell.strip().replace(",", ".") if re.match(r"\s*[+-]?\d*,\d", cell) else cell.strip()


def stored_rows(path: Path) -> list[Row]:
    """With the header first, and each as wide as it, or wider if it has too many cells."""
    file = UserFile.at(path)
    first = next(text_sheet(file, ReadOptions(delimiter="\x1f")).rows, Row(1, [""])).cells[0]
    rows = list(text_sheet(file, ReadOptions(delimiter=max(",;\t", key=first.count))).rows)
    rows = rows[first.startswith("sep=") :]
    width = filled_width(rows[0].cells) if rows else 0
    return [
        Row(number, list(map(_as_written, cells[: max(width, filled_width(cells))])))
        for number, cells in rows
    ]


def stored_point(cell: str) -> str:
    """A point's label as it was, if it is a number that has been written another way."""
    with suppress(ValueError):
        return point_label(NumberFormat(".", grouped=True).parse(cell))
    return cell
