"""Tables that hold a covariance matrix."""

import numpy as np

from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.graph_input import GraphInput
from jhgsr_cli.reading.layout.triangles import MIRRORED, NO_DIAGONAL, is_triangle
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.cells import Numbers
from jhgsr_cli.reading.screening.columns import choose_columns
from jhgsr_cli.reading.table import Table, is_text
from jhgsr_cli.support.errors import InputError


def check_is_no_covariance(table: Table) -> None:
    """Refuse a table of samples whose rows are named like its columns. One without such names is
    known by its numbers, once those have been read."""
    head, names = table.head(), table.names[1:]
    if table.named and len(names) > 2 and len(head.numbers) > 2 and not names[0].isdecimal():
        labels = set(map(node_key, head.cells(0)))
        if len(labels) == len(head.numbers) and labels <= set(map(node_key, names)):
            raise InputError(
                f"{table.source}: its rows are named like its columns, so they are no samples; if "
                "it is a covariance, use --covariance"
            )


def covariance_of(table: Table, options: ReadOptions) -> GraphInput:
    """Return the matrix with its rows in the order of its columns."""
    width, rows = len(table.names), table.head(len(table.names) + 1)
    may_label = table.declared is None or table.index_columns or is_text(rows.columns[0])
    labelled = bool(may_label) and width == len(rows.numbers) + 1
    if width - labelled != len(rows.numbers):
        count = sum(len(block.numbers) for block in table.blocks)
        raise InputError(
            f"{table.source}: a covariance must be square, and this has {count} rows and {width} "
            "columns"
        )
    columns = choose_columns(table, options, labelled)
    columns.check_enough(table.source)
    order = [place - labelled for place in columns.places]
    if labelled and table.named:
        labels = list(map(node_key, rows.cells(0)))
        if set(labels) == set(map(node_key, table.names[1:])):
            order = [labels.index(node_key(node)) for node in columns.nodes]
        elif labels not in ([str(n + start) for n in range(width - 1)] for start in (0, 1)):
            raise InputError(f"{table.source}: the row labels are not the column names")
    rows = rows.rows(order)
    matrix = Numbers(table, columns.places, options)(rows)
    if is_triangle(matrix):  # in text, `mirrored` has seen to it
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        table.notes.append(MIRRORED)
        if np.isnan(matrix.diagonal()).all():
            np.fill_diagonal(matrix, 1)
            table.notes.append(NO_DIAGONAL)
    for row, column in np.argwhere(np.isnan(matrix))[:1]:
        place = table.place(rows.numbers[row], columns.nodes[column])
        raise InputError(f"{place}: an empty cell or NaN")
    moments = Moments(table.source, columns.nodes, matrix, None, table.named)
    return GraphInput(table.name, moments, columns.set_aside, 0, tuple(table.notes))
