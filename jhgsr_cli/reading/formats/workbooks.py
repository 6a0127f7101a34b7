"""Excel workbooks as sheets of text."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import chain
from typing import Any

from jhgsr_cli.reading.formats.numbers import UNSTORED, is_number
from jhgsr_cli.reading.formats.sheets import (
    SNIFFED_CHARACTERS,
    SNIFFED_LINES,
    Row,
    Sheet,
    filled_width,
    take,
)
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.support.errors import InputError


def _numbered_rows(worksheet: Any) -> Iterator[tuple[int, Any]]:
    worksheet.reset_dimensions()  # some writers declare wrong ones, which would cut the table
    return enumerate(worksheet.iter_rows(), 1)


def _rows(source: str, worksheet: Any, formulas: Callable[[], Any], skip: int) -> Iterator[Row]:
    """Yield a worksheet's rows as text.

    openpyxl gives either a cell's stored value or its formula. So a cell that exists without a
    value is looked up in a second reading of the sheet.
    """
    from openpyxl.cell.read_only import EMPTY_CELL

    second_reading = cache(lambda: _numbered_rows(formulas()[worksheet.title]))
    try:
        for number, cells in _numbered_rows(worksheet):
            texts = ["" if cell.value is None else str(cell.value) for cell in cells]
            blank = [
                n
                for n, cell in enumerate(cells)
                if cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n"
            ]
            if blank:
                written = next(row for n, row in second_reading() if n == number)
                for n in blank:
                    texts[n] = UNSTORED * (written[n].data_type == "f")
            if number > skip and filled_width(texts):
                yield Row(number, texts)
    except Exception as error:  # openpyxl lets its parsers' errors through
        raise InputError(f"{source}: a damaged sheet ({error})") from None


@contextmanager
def workbook_sheets(
    file: UserFile, skip_rows: int = 0, needs_numbers: bool = True
) -> Iterator[list[Sheet]]:
    """Open the visible worksheets that hold a table, each named by its title."""
    import openpyxl

    def load(data_only: bool) -> Any:
        content = stack.enter_context(file.path.open("rb"))
        with file.read_as("xlsx"):
            return openpyxl.load_workbook(content, read_only=True, data_only=data_only)

    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, extensions and dates
        formulas, sheets = cache(lambda: load(data_only=False)), []
        for worksheet in load(data_only=True).worksheets:
            source = f"{file}, sheet {worksheet.title!r}"
            rows = _rows(source, worksheet, formulas, skip_rows)
            head = take(rows, SNIFFED_LINES, SNIFFED_CHARACTERS)
            numeric = [row for row in head if any(map(is_number, row.cells))]
            # A long table has one number in a row, and a page of notes no wide rows of them.
            tabular = any(
                sum(map(is_number, r.cells)) > 1 or filled_width(r.cells) > 2 for r in numeric
            )
            tabular |= not needs_numbers and sum(filled_width(r.cells) > 1 for r in head) > 1
            if worksheet.sheet_state == "visible" and tabular:
                sheets.append(Sheet(source, worksheet.title, chain(head, rows)))
        yield sheets
