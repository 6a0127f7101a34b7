"""Wide tables, which have a row for each sample and a column for each node."""

from collections.abc import Iterator

import numpy as np

from jhgsr_cli.reading.formats.sheets import Row, Sheet
from jhgsr_cli.reading.layout.header import TableHead, clean_name
from jhgsr_cli.reading.layout.orientation import why_transposed
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.columns import Columns, check_enough
from jhgsr_cli.reading.tables.labels import Labels
from jhgsr_cli.reading.tables.parser import Parser, blocks
from jhgsr_cli.reading.tables.table import Block, Table
from jhgsr_cli.support.arrays import Texts


def _groups(rows: list[Row], column: int | None) -> Texts | None:
    if column is None:
        return None
    names = {cell: clean_name(cell) or None for cell in {row.cells[column] for row in rows}}
    return np.array([names[row.cells[column]] for row in rows], dtype=object)


def wide_table(
    sheet: Sheet, head: TableHead, columns: Columns, rows: Iterator[Row], options: ReadOptions
) -> Table:
    check_enough(sheet.source, columns)
    if head.names is None:
        sheet.notes.append("no header, so the nodes are numbered (see --header)")
    why = None if sheet.transposed or options.as_is else why_transposed(head, columns.nodes)
    parse = Parser(sheet, head, columns, options)
    spare = [place for place, reason in columns.reasons.items() if reason != "--ignore"]
    labels = Labels(sheet, head, [*spare, *columns.unchosen], options)

    def parsed(block: list[Row]) -> Block:
        numbers = np.array([row.number for row in block])
        return Block(parse(block), numbers, labels(block), _groups(block, columns.group))

    return Table(
        sheet.source,
        sheet.name,
        columns.nodes,
        head.names is not None,
        map(parsed, blocks(rows, len(columns.nodes))),
        sheet.place,
        sheet.row_word,
        labels.design,
        columns.set_aside,
        notes=sheet.notes,
        doubts=(f"{sheet.source}: {why}; if the nodes are in rows, use --transpose",) * bool(why),
    )
