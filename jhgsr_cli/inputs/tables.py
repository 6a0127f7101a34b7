"""From a sheet of text cells to moments, a block of rows at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, zip_longest
from operator import itemgetter

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.errors import InputError
from jhgsr_cli.inputs.columns import Columns, choose_columns, too_many_hint
from jhgsr_cli.inputs.header import Head, cell_at, clean_name, find_header
from jhgsr_cli.inputs.loaded import EMPTY_CELL, Loaded, Signals
from jhgsr_cli.inputs.numbers import NumberFormat, is_number, number_format
from jhgsr_cli.inputs.options import ReadOptions
from jhgsr_cli.inputs.sheets import Row, Sheet, filled_width, take
from jhgsr_cli.observations.limits import MAX_NODES, check_size
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import node_key

_SAMPLE_ROWS, _BLOCK_CELLS = 200, 100_000
_SUMMARIES = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})
MOST_HELD_CELLS = 30_000_000  # of a table that must be in memory whole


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
    return replace(sheet, rows=flipped, transposed=True)


class _Parser:
    """Turns rows into numbers, quickly if it can, and else cell by cell to name the fault."""

    def __init__(self, sheet: Sheet, head: Head, columns: Columns, options: ReadOptions) -> None:
        self._sheet, self._width, self._columns = sheet, head.width, columns
        self._signals = not options.covariance
        self._drop = options.drop_missing and self._signals
        cells = (
            (row, n, cell_at(row, place))
            for row in head.body
            for n, place in enumerate(columns.places)
        )
        seen = {cell: (row.number, columns.nodes[n]) for row, n, cell in cells}
        try:
            self._format = (
                NumberFormat(options.decimal, True)
                if options.decimal
                else number_format(seen, sheet.delimiter)
            )
        except ValueError as error:
            cell = str(error)
            raise InputError(
                f"{sheet.place(*seen[cell])}: {cell!r} can be read in two ways; settle it with "
                "--decimal"
            ) from None

    def __call__(self, rows: list[Row]) -> Floats:
        labelled = self._signals and 0 not in (*self._columns.places, self._columns.group)
        for row in rows:
            if len(row.cells) < self._width:
                row.cells.extend([""] * (self._width - len(row.cells)))
            elif len(row.cells) > self._width and filled_width(row.cells) > self._width:
                raise InputError(
                    f"{self._sheet.place(row.number)}: {filled_width(row.cells)} cells, in a "
                    f"table of {self._width}"
                )
            if labelled and row.cells[0].strip().lower() in _SUMMARIES:
                raise InputError(
                    f"{self._sheet.place(row.number)}: {row.cells[0].strip()!r} marks a summary, "
                    "not a sample; remove it"
                )
            for place in self._columns.empty:
                if row.cells[place].strip():
                    raise InputError(
                        f"{self._sheet.place(row.number, str(place + 1))}: a value in an "
                        "otherwise empty column"
                    )
        pick = itemgetter(*self._columns.places)
        values = self._format.parse_plain(
            list(chain.from_iterable(pick(row.cells) for row in rows))
        )
        if values is None:
            values = np.array(
                [self._cell(row, n) for row in rows for n in range(len(self._columns.places))]
            )
        return values.reshape(len(rows), len(self._columns.places))

    def _cell(self, row: Row, n: int) -> float:
        try:
            value = self._format.parse(row.cells[self._columns.places[n]])
            if value != value and not self._drop:
                raise ValueError(EMPTY_CELL if self._signals else "an empty cell or NaN")
        except ValueError as error:
            raise InputError(
                f"{self._sheet.place(row.number, self._columns.nodes[n])}: {error}"
            ) from None
        return value


def _blocks(rows: Iterator[Row], nodes: int) -> Iterator[list[Row]]:
    while block := take(rows, _BLOCK_CELLS, max(_BLOCK_CELLS, 50 * nodes)):
        yield block


def _read_signals(sheet: Sheet, options: ReadOptions) -> list[Loaded]:
    head = find_header(sheet, take(sheet.rows, _SAMPLE_ROWS, _BLOCK_CELLS), options.header)
    columns = choose_columns(sheet, head, options)
    parse, named = _Parser(sheet, head, columns, options), head.names is not None
    if not named:
        sheet.notes.append("no header, so the nodes are numbered (see --header)")
    groups: dict[str, Signals] = {}
    ungrouped = 0
    for block in _blocks(chain(head.body, sheet.rows), len(columns.nodes)):
        values, members = parse(block), dict[str, list[int]]()
        for n, row in enumerate(block):
            members.setdefault(
                sheet.name if columns.group is None else row.cells[columns.group], []
            ).append(n)
        for label, chosen in members.items():
            name = label if columns.group is None else clean_name(label)
            if not name and not options.drop_missing:
                raise InputError(
                    f"{sheet.place(block[chosen[0]].number, options.group_by)}: {EMPTY_CELL}"
                )
            if not name:
                ungrouped += len(chosen)
                continue
            if name not in groups:
                check_size(sheet.source, len(columns.nodes), len(groups) + 1)
                source = sheet.source + f", group {name!r}" * (columns.group is not None)
                groups[name] = Signals(source, columns.nodes, named)
            groups[name].add(values[chosen])
    if not groups:
        raise InputError(f"{sheet.source}: no samples")
    if ungrouped:
        sheet.notes.append(f"dropped {ungrouped} rows without a group")
    return [
        Loaded(name, s.moments(options), columns.set_aside, s.dropped, tuple(sheet.notes))
        for name, s in groups.items()
    ]


def _read_covariance(sheet: Sheet, options: ReadOptions) -> Loaded:
    rows = _whole(sheet, "; samples are read without --covariance")
    header = options.header
    if header is None and rows and all(map(is_number, filter(None, rows[0].cells))):
        # Names that are numbers show in the shape: one row too many, or an empty corner.
        header = len(rows) == filled_width(rows[-1].cells) + 1 or not rows[0].cells[0].strip()
    sample = rows[: max(8, min(_SAMPLE_ROWS, _BLOCK_CELLS // max(len(rows), 1)))]
    head = find_header(sheet, sample, header)
    body = head.body + rows[len(sample) :]
    labelled = head.width == len(body) + 1
    if head.width - labelled != len(body):
        raise InputError(
            f"{sheet.source}: a covariance must be square, and this has {len(body)} rows and "
            f"{head.width} columns"
        )
    columns = choose_columns(sheet, head, options, labelled)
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
    matrix = _Parser(sheet, head, columns, options)([body[n] for n in order])
    moments = Moments(sheet.source, columns.nodes, matrix, None, head.names is not None)
    return Loaded(sheet.name, moments, columns.set_aside, 0, tuple(sheet.notes))


def read_sheet(sheet: Sheet, options: ReadOptions) -> list[Loaded]:
    if options.covariance:
        return [_read_covariance(sheet, options)]
    return _read_signals(_transposed(sheet) if options.transpose else sheet, options)
