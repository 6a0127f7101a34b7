"""The steps that lead from a sheet as it was saved to the table in it."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.reading.formats.numbers import is_number
from jhgsr_cli.reading.formats.sheets import Row, Sheet, filled_width, take, whole
from jhgsr_cli.reading.layout.header import cell_at, find_header
from jhgsr_cli.reading.layout.orientation import KIND_OF_NODE, transposed_sheet
from jhgsr_cli.reading.layout.titles import (
    LEAST_ROWS,
    MOST_ROWS_ABOVE,
    has_numbers,
    opens_a_table,
    without_preamble,
    without_titles,
)
from jhgsr_cli.reading.layout.triangles import mirrored
from jhgsr_cli.reading.names import clean_name
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.table import BLOCK_CELLS, SAMPLE_ROWS, Block, Table
from jhgsr_cli.support.errors import InputError

_LEAST_BLOCK_ROWS = 50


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


def _one_table(sheet: Sheet, wanted: int | None) -> Iterator[Row]:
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


def _blocks(rows: Iterator[Row], width: int, too_wide: dict[int, int]) -> Iterator[Block]:
    """Pad or cut each row to the table's width. One that loses a value is listed in `too_wide`."""
    while block := take(rows, BLOCK_CELLS, max(BLOCK_CELLS, _LEAST_BLOCK_ROWS * width)):
        for number, cells in (row for row in block if len(row.cells) != width):
            if (count := filled_width(cells)) > width:
                too_wide[number] = count
            cells[:] = [*cells, *[""] * width][:width]
        numbers, texts = zip(*block, strict=True)
        yield Block(np.array(numbers), list(np.array(texts, dtype=object).T))


def sheet_table(sheet: Sheet, options: ReadOptions) -> Table:
    """Return the one table of a sheet, with the nodes in its columns. All its cells are text."""
    header, is_labelled = options.header, False
    if options.table or not options.as_is:
        sheet = replace(sheet, rows=_one_table(sheet, options.table))
    if options.covariance:  # first, since the top rows of a triangle are as narrow as titles
        rows = whole(sheet, "; samples are read without --covariance")
        sheet = replace(sheet, rows=iter(mirrored(sheet, rows)))
    sheet = replace(sheet, rows=without_titles(sheet, labelled=options.transpose))
    if options.transpose and not options.covariance:
        sheet = transposed_sheet(sheet, options.too_many_hint)
    sample = take(sheet.rows, SAMPLE_ROWS, BLOCK_CELLS)
    if sample and sheet.transposed:  # a corner such as "gene" is over the nodes' names
        is_labelled = bool(KIND_OF_NODE.fullmatch(cell_at(sample[0], 0)))
    has_numbers_on_top = sample and all(map(is_number, filter(None, sample[0].cells)))
    if options.covariance and header is None and has_numbers_on_top:
        # Names that are numbers show in the shape: one row too many, or an empty corner.
        sheet = replace(sheet, rows=iter(rest := list(sheet.rows)))
        has_extra_row = len(sample) + len(rest) == filled_width(sample[-1].cells) + 1
        header = has_extra_row or not cell_at(sample[0], 0)
    head = find_header(sheet, sample, is_labelled or header, options.na, is_labelled)
    too_wide: dict[int, int] = {}
    return Table(
        sheet.source,
        sheet.name,
        head.names or numbered(head.width),
        _blocks(chain(head.body, sheet.rows), head.width, too_wide),
        named=head.names is not None,
        index_columns=is_labelled,
        levels=head.levels,
        delimiter=sheet.delimiter,
        transposed=sheet.transposed,
        notes=sheet.notes,
        too_wide=too_wide,
    )
