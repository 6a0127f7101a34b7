"""From a sheet of text cells to moments, a block of rows at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, zip_longest

from jhgsr_cli.observations.limits import check_size
from jhgsr_cli.reading.collecting import EMPTY_CELL, Signals
from jhgsr_cli.reading.formats.numbers import is_number
from jhgsr_cli.reading.formats.sheets import (
    MOST_HELD_CELLS,
    SAMPLE_ROWS,
    Row,
    Sheet,
    filled_width,
    take,
    whole,
)
from jhgsr_cli.reading.graph_input import GraphInput
from jhgsr_cli.reading.layout.header import TableHead, cell_at, clean_name, find_header
from jhgsr_cli.reading.layout.orientation import OF_NODES, why_transposed
from jhgsr_cli.reading.layout.stacked import one_table
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.columns import Columns, check_enough, choose_columns, too_many_hint
from jhgsr_cli.reading.screening.groups import tiny_groups
from jhgsr_cli.reading.screening.rows import SampleRows
from jhgsr_cli.reading.tables import long
from jhgsr_cli.reading.tables.covariances import read_covariance
from jhgsr_cli.reading.tables.labels import Labels
from jhgsr_cli.reading.tables.parser import BLOCK_CELLS, Parser, blocks
from jhgsr_cli.support.errors import InputError


def _transposed(sheet: Sheet) -> Sheet:
    rows = whole(sheet, too_many_hint(True))
    width = max((filled_width(row.cells) for row in rows[len(rows) // 2 :]), default=0)
    titles = 0
    for row in rows:
        if 2 * filled_width(row.cells) > width or any(map(is_number, row.cells[1:])):
            break
        titles += 1
    sheet.notes += [f"passed over {titles} title row{'s' * (titles > 1)}"] * bool(titles)
    rows = rows[titles:]
    labelled = bool(rows and OF_NODES.fullmatch(cell_at(rows[0], 0)))  # by the samples' names
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    flipped = (
        Row(number, list(cells))
        for number, cells in enumerate(columns, 1)
        if "".join(cells).strip()
    )
    return replace(
        sheet, rows=flipped, transposed=True, has_header=labelled, index_columns=labelled
    )


def _check_is_not_long(sheet: Sheet, head: TableHead, columns: Columns, rows: list[Row]) -> None:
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
    sheet: Sheet, head: TableHead, columns: Columns, rows: Iterator[Row], options: ReadOptions
) -> list[GraphInput]:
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
    tiny, note = tiny_groups({} if options.as_is else {name: s.rows for name, s in groups.items()})
    sheet.notes += [note] * bool(tiny)
    return [
        signals.loaded(name, head.names is not None, columns.set_aside, sheet.notes)
        for name, signals in groups.items()
        if name not in tiny
    ]


def _read_signals(sheet: Sheet, options: ReadOptions) -> list[GraphInput]:
    header = True if sheet.has_header else options.header
    head = find_header(sheet, take(sheet.rows, SAMPLE_ROWS, BLOCK_CELLS), header, options.na)
    samples = SampleRows(sheet, head, options)
    rows = samples.of(chain(head.body, sheet.rows))
    head = head._replace(body=take(rows, SAMPLE_ROWS, BLOCK_CELLS))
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
        why = None if sheet.transposed or options.as_is else why_transposed(head, columns)
        doubts = (f"{sheet.source}: {why}; if the nodes are in rows, use --transpose",) * bool(why)
        try:
            graphs = _read_wide(sheet, head, columns, chain(first_rows, rows), options)
        except InputError as error:
            raise InputError(". Also ".join((*doubts, str(error)))) from None
        graphs[0] = replace(graphs[0], moments=graphs[0].moments.warned(doubts))
    return [replace(graph, set_aside=graph.set_aside | samples.set_aside) for graph in graphs]


def read_sheet(sheet: Sheet, options: ReadOptions) -> list[GraphInput]:
    if options.table or not (options.as_is or sheet.has_header):
        sheet = replace(sheet, rows=one_table(sheet, options.table))
    if options.covariance:
        return [read_covariance(sheet, options)]
    return _read_signals(_transposed(sheet) if options.transpose else sheet, options)
