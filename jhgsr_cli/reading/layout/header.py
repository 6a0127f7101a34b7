"""Finding the header among the first rows of a table, or finding that there is none."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.formats.numbers import is_missing, is_number
from jhgsr_cli.reading.formats.sheets import Row, Sheet, filled_width
from jhgsr_cli.reading.layout.titles import is_narrow, numeric_lower_half, usual_width
from jhgsr_cli.reading.names import clean_name
from jhgsr_cli.support.errors import InputError

_MOST_ROWS_ABOVE = 10  # of numbers, such as coordinates, above the names
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°²³µμ‰^].*|-+|deg ?[cfk]?|degrees?|units?|utc|count|pct|percent|pp[mbt]v?"
    r"|[nukmch]?(m|s|g|l|v|w|pa|hz|bar|mol|wh)[23]?|sec|min|h|days?|k|db|lux|lx|psi|rpm|usd|eur|rad",
    re.IGNORECASE,
)


class TableHead(NamedTuple):
    """The first rows of a table, with what they show of its columns."""

    names: list[str] | None
    body: list[Row]  # the sample's rows of data
    width: int
    levels: tuple[list[str], ...] = ()  # the rows that were joined into the names


def cell_at(row: Row, column: int) -> str:
    return row.cells[column].strip() if column < len(row.cells) else ""


def _is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"\d+", cell))


def _is_rising(cells: list[str]) -> bool:
    try:
        return all(a < b for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells))
    except ValueError:
        return False


def _numbers_are_names(sheet: Sheet, rows: list[Row], numeric: list[int], width: int) -> bool:
    """Tell whether a first row of numbers is a header, or raise an error if it could be either."""
    first, rest = rows[0], [row for row in rows[1:] if filled_width(row.cells) > 1]
    cells = [cell_at(first, column) for column in numeric]
    if not rest or len(set(cells)) < len(cells):
        return False
    below = [cell_at(row, column) for row in rest for column in numeric]
    labels = [cell_at(row, 0) for row in rest]
    if all(labels) and not cell_at(first, 0) and all(map(_is_whole, filter(None, cells))):
        return True  # the empty corner over an index
    for column in set(range(width)) - set(numeric):
        if not re.search(r"\d", cell_at(first, column)) and all(
            re.search(r"\d", cell_at(r, column)) for r in rest
        ):
            return True  # a word over a column of dates or identifiers
    counting = cells in ([str(n + start) for n in range(len(cells))] for start in (0, 1))
    whole = all(_is_whole(cell) or is_missing(cell) for cell in cells)
    fractions_below = sum(not _is_whole(cell.lstrip("-")) for cell in below) > len(below) / 2
    if whole and fractions_below and (counting or any(re.match(r"0\d", cell) for cell in cells)):
        return True
    rising = (
        len(cells) >= 8
        and _is_rising(cells)
        and not _is_rising([cell_at(rest[0], c) for c in numeric])
    )
    if (whole and fractions_below) or (counting and len(cells) > 3) or rising:
        raise InputError(
            f"{sheet.place(first.number)}: node names or data? Say so with --header or --no-header"
        )
    return False


def is_units(row: Sequence[str]) -> bool:
    """Tell whether a row holds units. Single letters alone do not count, since they are more often
    names."""
    cells = [cell for cell in map(str.strip, row) if cell not in ("", "#")]
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    return 2 * len(units) >= len(cells) and any(len(u) > 1 or not u.isalpha() for u in units)


def _rows_of_names(texts: list[Row], numeric: list[int]) -> list[Row]:
    """Choose the header among the rows of text above the data.

    It is the fullest row that tells the columns apart. If none does, it is all of them together,
    such as a field over a ticker symbol.
    """
    named = [row for row in texts if not is_units(row.cells)] or texts[:1]
    for row in sorted(named, key=lambda row: -sum(bool(cell.strip()) for cell in row.cells[1:])):
        keys = [node_key(cell_at(row, place)) for place in numeric]
        if len(set(keys)) == len(keys):
            return [row]
    return named


def _names_in(sheet: Sheet, row: Row, body: list[Row], width: int) -> list[str]:
    names = [clean_name(cell) for cell in row.cells]
    if sheet.delimiter and names[0].startswith("#") and len(names[0]) != 1:  # numpy.savetxt
        names[0] = names[0].removeprefix("# ")
    elif names[0] == "#" and filled_width(names) == width + 1:
        del names[0]
    if sheet.delimiter and len(names) == width - 1:  # R leaves out the name of the row labels
        labels = [cell_at(row, 0) for row in body]
        whole_or_text = all(_is_whole(label) or not is_number(label) for label in labels)
        if whole_or_text and len(set(labels)) == len(labels):
            names.insert(0, "")
    return names


def _named_head(sheet: Sheet, rows: list[Row], body: list[Row], width: int) -> TableHead:
    levels = [_names_in(sheet, row, body, width) for row in rows]
    width = max(width, *map(filled_width, levels))
    levels = [[*level, *[""] * width][:width] for level in levels]
    names = [" ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]
    if len(levels) == 1:
        return TableHead(names, body, width)
    sheet.notes.append(
        f"joined {len(levels)} {sheet.row_word}s of names (--columns takes any part)"
    )
    return TableHead(names, body, width, tuple(levels))


class _Body(NamedTuple):
    """The shape of the table, as the lower half of the sample shows it."""

    width: int  # the usual number of filled cells
    room: int  # the most cells
    numeric: list[int]
    na: Sequence[str]

    def fits(self, row: Row) -> bool:
        return self.width <= filled_width(row.cells) <= self.room + 1

    def is_data(self, row: Row) -> bool:
        cells, label = [cell_at(row, column) for column in self.numeric], cell_at(row, 0)
        count = sum(map(is_number, cells))
        if all(is_number(cell) or is_missing(cell, self.na) for cell in cells):
            return count > 0 and (2 * count >= len(cells) or not label or is_number(label))
        return 2 * sum(is_number(cell) and not _is_whole(cell) for cell in cells) >= len(cells)

    def is_names(self, row: Row) -> bool:
        words = [cell_at(row, column) for column in self.numeric]
        wordy = not any(is_number(word) or is_missing(word, self.na) for word in words)
        return wordy and self.fits(row) and len(set(words)) == len(words) > 1


def _names_above(above: list[Row], body: _Body) -> list[Row]:
    """Return the rows of names among those above the data, if there are any."""
    texts = [row for row in above if not row.cells[0].startswith("#")]
    if above and not texts:  # of comments only the last can be names, or the last above the units
        texts = above[-2 if is_units(above[-1].cells) else -1 :]
    if not (fitting := list(filter(body.fits, texts))):
        return [row for row in texts[-1:] if not is_narrow(row, max(2, body.width))]
    # A row with a number among its words, after the first, is a sample with a fault.
    wordy = fitting[:1] + [row for row in fitting[1:] if not any(map(is_number, row.cells))]
    return _rows_of_names(wordy, body.numeric)


def find_header(
    sheet: Sheet,
    sample: list[Row],
    header: bool | None,
    na: Sequence[str] = (),
    is_on_top: bool = False,
) -> TableHead:
    """Find the names of the columns, and pass over the rows above them. Rows between the names and
    the data, such as units, are left in the body. `is_on_top` says that the first row has the
    names."""
    lower = numeric_lower_half(sample)
    if not lower:
        raise InputError(
            f"{sheet.source}: found no rows of numbers (see --delimiter and --skip-rows)"
        )
    width = usual_width(lower)
    numeric = [c for c in range(width) if any(is_number(cell_at(row, c)) for row in lower)]
    room = max(len(row.cells) for row in (lower if sheet.delimiter else sample))
    body = _Body(width, room, numeric, na)

    start = next((n for n, row in enumerate(sample) if body.is_data(row)), len(sample) - len(lower))
    names = sample[:1] if is_on_top else _names_above(sample[:start], body)
    if not names and header is not False:
        top = sample[: min(_MOST_ROWS_ABOVE, len(sample) // 2)]
        names = list(filter(body.is_names, top))[:1]
    first = sample.index(names[0]) if names else start
    if first:
        sheet.notes.append(
            f"passed over {first} title {sheet.row_word}{'s' * (first > 1)} before the table"
        )
    if header is None:
        header = bool(names) or _numbers_are_names(sheet, sample[first:], numeric, width)
        if header and not names:
            sheet.notes.append("took the first row's numbers as node names (see --no-header)")
    if not header:
        return TableHead(None, sample[first:], width)
    names = names or [sample[first]]
    rest = [row for row in sample[first:] if row not in names]
    return _named_head(sheet, names, rest, width)
