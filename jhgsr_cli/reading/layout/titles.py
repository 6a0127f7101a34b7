"""What stands above a table and is no part of it: titles, comments, and a preamble."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, takewhile

from jhgsr_cli.reading.formats.numbers import is_missing, is_number
from jhgsr_cli.reading.formats.sheets import (
    SNIFFED_CHARACTERS,
    Row,
    Sheet,
    filled_width,
    take,
)
from jhgsr_cli.reading.table import SAMPLE_ROWS

LEAST_ROWS = 10  # of a table; fewer are a preamble or a summary
MOST_ROWS_ABOVE = 8  # rows of titles, names and units


def has_numbers(row: Row) -> bool:
    return sum(map(is_number, row.cells)) > 1


def _is_words(row: Row) -> bool:
    return row.cells[0].startswith("#") or not any(map(is_number, row.cells))


def opens_a_table(rows: list[Row]) -> bool:
    """Tell whether the rows begin with words, among them a row of names, and go on with numbers."""
    above = list(takewhile(_is_words, rows[:MOST_ROWS_ABOVE]))
    below = rows[len(above) :][:LEAST_ROWS]
    if not above or sum(map(has_numbers, below)) < LEAST_ROWS:
        return False
    words = max(sum(not is_missing(cell) for cell in row.cells) for row in above)
    return 2 * words > filled_width(below[0].cells)


def without_preamble(sheet: Sheet) -> Iterator[Row]:
    """Return the rows below a preamble, which is a few rows of numbers above the table's title."""
    rows, count = take(sheet.rows, SAMPLE_ROWS, SNIFFED_CHARACTERS), 0
    for n, row in enumerate(rows):
        if count and filled_width(row.cells) == 1 and opens_a_table(rows[n:]):
            sheet.notes.append(f"passed over the preamble down to row {row.number}")
            return chain(rows[n + 1 :], sheet.rows)
        if (count := count + has_numbers(row)) == LEAST_ROWS:
            break
    return chain(rows, sheet.rows)


def numeric_lower_half(sample: list[Row]) -> list[Row]:
    """Return the rows that show the table's shape, since they lie well below any titles."""
    return [row for row in sample[len(sample) // 2 :] if any(map(is_number, row.cells))]


def usual_width(rows: list[Row]) -> int:
    """Return the most common number of filled cells, or 0 if there are no rows."""
    widths = Counter(filled_width(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def is_narrow(row: Row, width: int) -> bool:
    """Tell whether a row is too narrow to be the header of a table of this width."""
    return 2 * filled_width(row.cells) <= width


def without_titles(sheet: Sheet, labelled: bool) -> Iterator[Row]:
    """Return the rows from the first that is wide or holds a number.

    In a table whose rows are `labelled`, a number in the first cell does not count.
    """
    rows = take(sheet.rows, SAMPLE_ROWS, SNIFFED_CHARACTERS)
    width = usual_width(numeric_lower_half(rows))

    def is_title(row: Row) -> bool:
        return is_narrow(row, width) and not any(map(is_number, row.cells[labelled:]))

    if count := len(list(takewhile(is_title, rows))):
        sheet.notes.append(f"passed over {count} title row{'s' * (count > 1)}")
    return chain(rows[count:], sheet.rows)
