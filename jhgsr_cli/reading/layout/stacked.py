"""Sheets that hold several tables, one below the other."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, islice, takewhile

from jhgsr_cli.reading.formats.numbers import is_missing, is_number
from jhgsr_cli.reading.formats.sheets import (
    SAMPLE_ROWS,
    SNIFFED_CHARACTERS,
    Row,
    Sheet,
    filled_width,
    take,
)
from jhgsr_cli.reading.layout.header import clean_name
from jhgsr_cli.support.errors import InputError

_LEAST_ROWS = 10  # of a table; fewer are a preamble or a summary
_MOST_ABOVE = 8  # rows of titles, names and units


def _is_data(row: Row) -> bool:
    return sum(map(is_number, row.cells)) > 1


def _is_words(row: Row) -> bool:
    return row.cells[0].startswith("#") or not any(map(is_number, row.cells))


def _opens_a_table(rows: list[Row]) -> bool:
    """Words, among them a row of names, and then numbers."""
    above = list(takewhile(_is_words, rows[:_MOST_ABOVE]))
    below = rows[len(above) :][:_LEAST_ROWS]
    if not above or sum(map(_is_data, below)) < _LEAST_ROWS:
        return False
    words = max(sum(not is_missing(cell) for cell in row.cells) for row in above)
    return 2 * words > filled_width(below[0].cells)


def _without_preamble(sheet: Sheet) -> Iterator[Row]:
    """A few rows of numbers above a title describe the table that follows it."""
    rows, count = take(sheet.rows, SAMPLE_ROWS, SNIFFED_CHARACTERS), 0
    for n, row in enumerate(rows):
        if count and filled_width(row.cells) == 1 and _opens_a_table(rows[n:]):
            sheet.notes.append(f"passed over the preamble down to row {row.number}")
            return chain(rows[n + 1 :], sheet.rows)
        if (count := count + _is_data(row)) == _LEAST_ROWS:
            break
    return chain(rows, sheet.rows)


def _numbered(rows: Iterator[Row]) -> Iterator[tuple[int, Row]]:
    """Each row with its table's number. A table opens after an empty row, or with a title."""
    ahead, table, count, last = deque[Row](), 1, 0, 0
    while row := ahead.popleft() if ahead else next(rows, None):
        if count < _LEAST_ROWS:
            count += _is_data(row)
        elif row.number > last + 1 or filled_width(row.cells) == 1:
            ahead.extend(islice(rows, _MOST_ABOVE + _LEAST_ROWS - len(ahead)))
            if _opens_a_table([row, *ahead]):
                table, count = table + 1, 0
        last = row.number
        yield table, row


def one_table(sheet: Sheet, wanted: int | None) -> Iterator[Row]:
    """The rows of that table, or of the only one."""
    table = 1
    for table, row in _numbered(_without_preamble(sheet)):
        if table == (wanted or 1):
            yield row
        elif wanted is None:
            title = f" ({clean_name(row.cells[0])[:40]!r})" * (filled_width(row.cells) == 1)
            raise InputError(
                f"{sheet.source}: two tables or more, the second from row {row.number}{title}; "
                "pick one with --table 1 or --table 2, or join them with --as-is"
            )
        elif table > wanted:
            return
    if table < (wanted or 1):
        raise InputError(f"{sheet.source}: --table is {wanted}, but the last table is {table}")
