"""From a sheet of text cells to a covariance matrix."""

import numpy as np

from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.formats.numbers import is_number
from jhgsr_cli.reading.formats.sheets import SAMPLE_ROWS, Sheet, filled_width
from jhgsr_cli.reading.layout.header import cell_at, find_header
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.columns import check_enough, choose_columns
from jhgsr_cli.reading.tables.parser import BLOCK_CELLS, Parser
from jhgsr_cli.reading.tables.table import Block, Table
from jhgsr_cli.support.errors import InputError


def covariance_table(sheet: Sheet, options: ReadOptions) -> Table:
    """Return the matrix with its rows in the order of its columns."""
    rows = list(sheet.rows)
    header = True if sheet.has_header else options.header
    if header is None and rows and all(map(is_number, filter(None, rows[0].cells))):
        # Names that are numbers show in the shape: one row too many, or an empty corner.
        header = len(rows) == filled_width(rows[-1].cells) + 1 or not rows[0].cells[0].strip()
    sample = rows[: max(8, min(SAMPLE_ROWS, BLOCK_CELLS // max(len(rows), 1)))]
    head = find_header(sheet, sample, header)
    body = head.body + rows[len(sample) :]
    labelled = head.width == len(body) + 1
    if head.width - labelled != len(body):
        raise InputError(
            f"{sheet.source}: a covariance must be square, and this has {len(body)} rows and "
            f"{head.width} columns"
        )
    columns = choose_columns(sheet, head, options, labelled)
    check_enough(sheet.source, columns)
    order = [place - labelled for place in columns.places]
    labels = [node_key(cell_at(row, 0)) for row in body]
    if labelled and head.names and set(labels) == set(map(node_key, head.names[1:])):
        order = [labels.index(node_key(node)) for node in columns.nodes]
    elif (
        labelled
        and head.names
        and labels not in ([str(n + start) for n in range(len(body))] for start in (0, 1))
    ):
        raise InputError(f"{sheet.source}: the row labels are not the column names")
    matrix = Parser(sheet, head, columns, options)([body[n] for n in order])
    for row, column in np.argwhere(np.isnan(matrix))[:1]:
        place = sheet.place(body[order[row]].number, columns.nodes[column])
        raise InputError(f"{place}: an empty cell or NaN")
    return Table(
        sheet.source,
        sheet.name,
        columns.nodes,
        head.names is not None,
        [Block.unlabelled(matrix)],
        sheet.place,
        columns_set_aside=columns.set_aside,
        notes=sheet.notes,
    )
