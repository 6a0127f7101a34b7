"""From a sheet of text cells to moments, a block of rows at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np

from jhgsr_cli.errors import InputError
from jhgsr_cli.inputs import long
from jhgsr_cli.inputs.columns import Columns, check_enough, choose_columns, too_many_hint
from jhgsr_cli.inputs.header import Head, cell_at, clean_name, find_header
from jhgsr_cli.inputs.labels import Labels
from jhgsr_cli.inputs.loaded import Loaded
from jhgsr_cli.inputs.numbers import is_number
from jhgsr_cli.inputs.options import ReadOptions
from jhgsr_cli.inputs.parser import BLOCK_CELLS, Parser, blocks
from jhgsr_cli.inputs.rows import SampleRows
from jhgsr_cli.inputs.sheets import MOST_HELD_CELLS, Row, Sheet, filled_width, take
from jhgsr_cli.inputs.signals import EMPTY_CELL, Signals
from jhgsr_cli.observations.limits import MAX_NODES, check_size
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import node_key

_SAMPLE_ROWS = 200


def _whole(sheet: Sheet, hint: str) -> list[Row]:
    """A table whose rows are nodes."""
    rows = take(sheet.rows, 2 * MAX_NODES, MOST_HELD_CELLS)
    if next(sheet.rows, None):
        raise InputError(
            f"{sheet.source}: over the limit of {MAX_NODES} nodes or {MOST_HELD_CELLS:,} cells in "
            f"rows{hint}"
        )
    return rows


def _transposed(sheet: Sheet) -> Sheet:
    rows = _whole(sheet, too_many_hint(True))
    width = max((filled_width(row.cells) for row in rows[len(rows) // 2 :]), default=0)
    while (
        rows
        and 2 * filled_width(rows[0].cells) <= width
        and not any(map(is_number, rows[0].cells[1:]))
    ):
        sheet.notes.append(f"passed over the title in row {rows.pop(0).number}")
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    flipped = (
        Row(number, list(cells))
        for number, cells in enumerate(columns, 1)
        if "".join(cells).strip()
    )
    return replace(sheet, rows=flipped, transposed=True, has_header=False)


def _check_is_not_long(sheet: Sheet, head: Head, columns: Columns, rows: list[Row]) -> None:
    if not (found := long.suggestion(head, columns, rows)):
        return
    option, certain = found
    if certain:
        raise InputError(
            f"{sheet.source}: a long table, with a row for each value; read it with {option}, or "
            "name its nodes with --columns"
        )
    sheet.notes.append(f"its rows pair two kinds of label, so it may be meant for {option}")


def _read_wide(
    sheet: Sheet, head: Head, columns: Columns, rows: Iterator[Row], options: ReadOptions
) -> list[Loaded]:
    parse, grouped = Parser(sheet, head, columns, options), columns.group is not None
    groups, ungrouped = dict[str, Signals](), 0
    labels = Labels(sheet, head, columns.reasons, options)
    for block in blocks(rows, len(columns.nodes)):
        values, cells, members = parse(block), labels(block), dict[str, list[int]]()
        for n, row in enumerate(block):
            label = sheet.name if columns.group is None else row.cells[columns.group]
            members.setdefault(label, []).append(n)
        for label, chosen in members.items():
            name = clean_name(label) if grouped else label
            if not name and options.missing == "error":
                raise InputError(
                    f"{sheet.place(block[chosen[0]].number, options.group_by)}: {EMPTY_CELL}"
                )
            if not name:
                ungrouped += len(chosen)
                continue
            if name not in groups:
                check_size(sheet.source, len(columns.nodes), len(groups) + 1)
                source = sheet.group_source(name, grouped)
                groups[name] = Signals(
                    source, columns.nodes, options, sheet.place, sheet.row_word, labels.design
                )
            groups[name].add(values[chosen], [block[n].number for n in chosen], cells[chosen])
    if not groups:
        raise InputError(f"{sheet.source}: no samples")
    if ungrouped:
        sheet.notes.append(f"dropped {ungrouped} rows without a group")
    named = head.names is not None
    return [s.loaded(name, named, columns.set_aside, sheet.notes) for name, s in groups.items()]


def _read_signals(sheet: Sheet, options: ReadOptions) -> list[Loaded]:
    header = True if sheet.has_header else options.header
    head = find_header(sheet, take(sheet.rows, _SAMPLE_ROWS, BLOCK_CELLS), header, options.na)
    samples = SampleRows(sheet, head, options)
    rows = samples.of(chain(head.body, sheet.rows))
    head = head._replace(body=take(rows, _SAMPLE_ROWS, BLOCK_CELLS))
    if options.long:
        graphs = long.read_long(sheet, head, chain(head.body, rows), options)
    else:
        columns, first_rows = choose_columns(sheet, head, options), head.body
        if head.width <= long.WIDEST and not (options.columns or options.as_is):
            first_rows = head.body + take(rows, long.SNIFFED_ROWS, MOST_HELD_CELLS)
            _check_is_not_long(sheet, head, columns, first_rows)
        check_enough(sheet.source, columns)
        if head.names is None:
            sheet.notes.append("no header, so the nodes are numbered (see --header)")
        graphs = _read_wide(sheet, head, columns, chain(first_rows, rows), options)
    return [replace(graph, set_aside=graph.set_aside | samples.set_aside) for graph in graphs]


def _read_covariance(sheet: Sheet, options: ReadOptions) -> Loaded:
    rows = _whole(sheet, "; samples are read without --covariance")
    header = True if sheet.has_header else options.header
    if header is None and rows and all(map(is_number, filter(None, rows[0].cells))):
        # Names that are numbers show in the shape: one row too many, or an empty corner.
        header = len(rows) == filled_width(rows[-1].cells) + 1 or not rows[0].cells[0].strip()
    sample = rows[: max(8, min(_SAMPLE_ROWS, BLOCK_CELLS // max(len(rows), 1)))]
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
    moments = Moments(sheet.source, columns.nodes, matrix, None, head.names is not None)
    return Loaded(sheet.name, moments, columns.set_aside, 0, tuple(sheet.notes))


def read_sheet(sheet: Sheet, options: ReadOptions) -> list[Loaded]:
    if options.covariance:
        return [_read_covariance(sheet, options)]
    return _read_signals(_transposed(sheet) if options.transpose else sheet, options)
