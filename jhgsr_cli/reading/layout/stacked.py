"""Sheets that hold several tables, one below the other."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

from jhgsr_cli.reading.formats.sheets import Row, Sheet, filled_width
from jhgsr_cli.reading.layout.titles import (
    LEAST_ROWS,
    MOST_ROWS_ABOVE,
    has_numbers,
    opens_a_table,
    without_preamble,
)
from jhgsr_cli.reading.names import clean_name
from jhgsr_cli.support.errors import InputError


def _numbered(rows: Iterator[Row]) -> Iterator[tuple[int, Row]]:
    """Yield each row with the number of its table. A new table opens after an empty row, or with a
    title."""
    ahead, table, count, last = deque[Row](), 1, 0, 0
    while row := ahead.popleft() if ahead else next(rows, None):
        if count < LEAST_ROWS:
            count += has_numbers(row)
        elif row.number > last + 1 or filled_width(row.cells) == 1:
            ahead.extend(islice(rows, MOST_ROWS_ABOVE + LEAST_ROWS - len(ahead)))
            if opens_a_table([row, *ahead]):
                table, count = table + 1, 0
        last = row.number
        yield table, row


def one_table(sheet: Sheet, wanted: int | None) -> Iterator[Row]:
    """Yield the rows of the `wanted` table. If none is named, there must be only one."""
    table = 1
    for table, row in _numbered(without_preamble(sheet)):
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
