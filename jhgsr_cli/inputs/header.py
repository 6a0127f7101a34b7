"""Finding the header among the first rows of a table, or finding that there is none."""

import re
import unicodedata
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from jhgsr_cli.errors import InputError
from jhgsr_cli.inputs.numbers import is_missing, is_number
from jhgsr_cli.inputs.sheets import Row, Sheet, filled_width


class Head(NamedTuple):
    names: list[str] | None
    body: list[Row]  # the sample's rows of data
    width: int


def cell_at(row: Row, column: int) -> str:
    return row.cells[column].strip() if column < len(row.cells) else ""


def clean_name(text: str) -> str:
    """Without padding, and without the control characters that GraphML and terminals choke on."""
    text = unicodedata.normalize("NFC", text)
    return " ".join(
        re.sub(r"[\x00-\x1f\x7f-\x9f\ufeff\ufffe\uffff\ud800-\udfff]", " ", text).split()
    )


def _is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"\d+", cell))


def _is_rising(cells: list[str]) -> bool:
    try:
        return all(a < b for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells))
    except ValueError:
        return False


def _numbers_are_names(sheet: Sheet, rows: list[Row], numeric: list[int], width: int) -> bool:
    """Whether a first row of numbers is a header; an error if it could be either."""
    first, rest = rows[0], rows[1:]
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


def find_header(sheet: Sheet, sample: list[Row], header: bool | None) -> Head:
    """Rows of text that are narrower than the table are titles, and are passed over."""
    lower = [row for row in sample[len(sample) // 2 :] if any(map(is_number, row.cells))]
    if not lower:
        raise InputError(
            f"{sheet.source}: found no rows of numbers (see --delimiter and --skip-rows)"
        )
    width = max(
        Counter(filled_width(row.cells) for row in lower).most_common(), key=lambda pair: pair[::-1]
    )[0]
    numeric = [c for c in range(width) if any(is_number(cell_at(row, c)) for row in lower)]

    def is_data(row: Row) -> bool:
        cells = [cell_at(row, column) for column in numeric]
        count = sum(map(is_number, cells))
        if all(is_number(cell) or is_missing(cell) for cell in cells):
            return count > 0 and (
                2 * count >= len(cells) or not cell_at(row, 0) or is_number(cell_at(row, 0))
            )
        return 2 * sum(is_number(cell) and not _is_whole(cell) for cell in cells) >= len(cells)

    start = next((n for n, row in enumerate(sample) if is_data(row)), len(sample) - len(lower))
    texts = [row for row in sample[:start] if not row.cells[0].startswith("#")] or sample[:start][
        -1:
    ]
    room = (
        max(len(row.cells) for row in lower)
        if sheet.delimiter
        else len(max(sample, key=lambda r: len(r.cells)).cells)
    )
    fitting = [row for row in texts if width <= filled_width(row.cells) <= room + 1]
    if not fitting and texts and filled_width(texts[-1].cells) > max(1, width // 2):
        fitting = texts[-1:]
    if len(fitting) > 1 and not any(map(is_number, fitting[1].cells)):
        raise InputError(
            f"{sheet.place(fitting[1].number)}: a second row of names; keep one, or pass over the "
            "first with --skip-rows"
        )
    if fitting:
        start = sample.index(fitting[0])
    if start:
        sheet.notes.append(f"passed over {start} title row{'s' * (start > 1)}")
    rows = sample[start:]
    if header is None:
        header = bool(fitting) or _numbers_are_names(sheet, rows, numeric, width)
        if header and not fitting:
            sheet.notes.append("took the first row's numbers as node names (see --no-header)")
    if not header:
        return Head(None, rows, width)
    names = [clean_name(cell) for cell in rows[0].cells]
    if sheet.delimiter and names[0].startswith("#") and len(names[0]) != 1:  # numpy.savetxt
        names[0] = names[0].removeprefix("# ")
    elif names[0] == "#" and filled_width(names) == width + 1:
        del names[0]
    if sheet.delimiter and len(names) == width - 1:  # R leaves out the name of the row labels
        labels = [cell_at(row, 0) for row in rows[1:]]
        if all(_is_whole(label) or not is_number(label) for label in labels) and len(
            set(labels)
        ) == len(labels):
            names.insert(0, "")
    width = max(width, filled_width(names))
    return Head([*names, *[""] * width][:width], rows[1:], width)
