"""Long tables, which have a row for each value: its sample, its node and the number."""

import re
import shlex
from array import array
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from jhgsr_cli.observations.metadata import Design
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.formats.sheets import MOST_HELD_CELLS, Row, Sheet
from jhgsr_cli.reading.layout.header import TableHead, cell_at, clean_name
from jhgsr_cli.reading.names import places_of
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.column_rules import PACKED_DATES, TIMES
from jhgsr_cli.reading.screening.columns import Columns, group_column
from jhgsr_cli.reading.tables.labels import Labels
from jhgsr_cli.reading.tables.parser import Parser, blocks
from jhgsr_cli.reading.tables.table import Block, Table
from jhgsr_cli.support.arrays import Floats, Texts
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.limits import MAX_NODES, check_size

WIDEST, SNIFFED_ROWS = 8, 20_000  # a table sorted by node shows its second one late
_FULL = 0.5  # of the pairs of a sample and a node
_LEAST_SAMPLES = 5


def _is_grid(samples: list[str], nodes: list[str], groups: list[str]) -> bool:
    """Tell whether each pair of a sample and a node occurs at most once, and most pairs occur."""
    count, size = len(set(zip(groups, samples, strict=True))), len(set(nodes))
    once = len(set(zip(groups, samples, nodes, strict=True))) == len(nodes)
    return once and size > 1 and _LEAST_SAMPLES <= count < len(nodes) >= _FULL * count * size


def _suggestion(head: TableHead, columns: Columns, rows: list[Row]) -> tuple[str, bool] | None:
    """Return the `--long` option for a table that looks long, and whether no other reading makes
    sense."""
    names = head.all_names
    cells = {place: [cell_at(row, place) for row in rows] for place in range(head.width)}
    groups = [""] * len(rows) if columns.group is None else cells.pop(columns.group)

    def is_time(place: int) -> bool:
        dated = re.search(r"\d[-/.:]\d+[-/.:]\d|\d:\d\d", cells[place][0])
        return bool(dated) or columns.set_aside.get(names[place]) in (TIMES, PACKED_DATES)

    grids = [
        (sample, node)
        for sample, node in permutations(cells, 2)
        if _is_grid(cells[sample], cells[node], groups) and not is_time(node)
    ]
    if not grids:
        return None
    keys = min(grids, key=lambda pair: len(set(cells[pair[1]])))
    values = [place for place in columns.places if place not in keys]
    if not values:
        return None
    option = ",".join(names[place] for place in (*keys, values[0]))
    return f"--long {shlex.quote(option)}", len(values) == 1


def check_is_not_long(sheet: Sheet, head: TableHead, columns: Columns, rows: list[Row]) -> None:
    """Refuse a table that must be long but is read as wide, and note one that may be."""
    if not (found := _suggestion(head, columns, rows)):
        return
    option, certain = found
    if certain:
        raise InputError(
            f"{sheet.source}: a long table, with a row for each value; read it with {option}, or "
            "name its nodes with --columns"
        )
    sheet.notes.append(f"its rows pair two kinds of label, so it may be meant for {option}")


class _Cells:
    """One graph's values, with the sample, node and row of each."""

    def __init__(self) -> None:
        self.samples, self.nodes = dict[tuple[str, ...], int](), dict[str, int]()
        self.labels: list[Texts] = []  # of each sample's first row
        self.numbers: list[int] = []  # of those rows
        self.places, self.values = array("q"), array("d")

    def add(
        self, sample: tuple[str, ...], node: str, number: int, value: float, labels: Texts
    ) -> None:
        """Take in one value. A sample is identified by its subject and its times, if those are
        named, and by its own label."""
        row = self.samples.setdefault(sample, len(self.samples))
        if row == len(self.labels):
            self.labels.append(labels.copy())
            self.numbers.append(number)
        self.places.extend((row, self.nodes.setdefault(node, len(self.nodes)), number))
        self.values.append(value)

    def table(self, sheet: Sheet) -> Floats:
        check_size(
            sheet.source, len(self.nodes), hint="; is --long in the order SAMPLE,NODE,VALUE?"
        )
        _check_held(sheet, len(self.samples) * len(self.nodes))
        rows, columns, numbers = np.array(self.places).reshape(-1, 3).T
        _, firsts = np.unique(rows * len(self.nodes) + columns, return_index=True)
        if len(repeats := np.setdiff1d(np.arange(len(rows)), firsts)):
            n = repeats[0]
            raise InputError(
                f"{sheet.place(numbers[n])}: a second value for sample "
                f"{list(self.samples)[rows[n]][-1]!r} and node {list(self.nodes)[columns[n]]!r}; "
                "if another column tells them apart, use --group-by, --subject or --time"
            )
        table = np.full((len(self.samples), len(self.nodes)), np.nan)
        table[rows, columns] = self.values
        return table


def _check_held(sheet: Sheet, cells: int) -> None:
    if cells > MOST_HELD_CELLS:
        raise InputError(f"{sheet.source}: a long table may fill {MOST_HELD_CELLS:,} cells at most")


def _table(
    sheet: Sheet,
    name: str,
    cells: _Cells,
    every_node: list[str],
    design: Design,
    options: ReadOptions,
) -> Table:
    """Make one group's table. The options may name `every_node` of any group."""
    chosen, ignored = (
        [every_node[place] for place in places_of(sheet.source, wanted, every_node, option)]
        for wanted, option in ((options.columns, "--columns"), (options.ignore, "--ignore"))
    )
    nodes = [node for node in chosen or cells.nodes if node in cells.nodes and node not in ignored]
    samples = {number: key[-1] for number, key in zip(cells.numbers, cells.samples, strict=True)}
    source = sheet.source + f", group {name!r}" * (options.group_by is not None)
    values = cells.table(sheet)[:, [cells.nodes[node] for node in nodes]]
    block = Block(values, np.array(cells.numbers), np.array(cells.labels))
    return Table(
        sheet.source,
        name,
        tuple(nodes),
        True,
        [block],
        lambda number, node: f"{source}, sample {samples[number]!r}, node {node!r}",
        "the sample from row",
        design,
        dict.fromkeys(ignored, "--ignore"),
        notes=sheet.notes,
    )


def long_tables(
    sheet: Sheet, head: TableHead, rows: Iterator[Row], options: ReadOptions
) -> list[Table]:
    names = head.all_names
    roles = places_of(sheet.source, [options.long or ""], names, "--long")
    group = group_column(sheet, names, options)
    if len(roles) != 3 or group in roles:
        raise InputError(
            f"{sheet.source}: --long must name three different columns, SAMPLE,NODE,VALUE, and "
            "--group-by a fourth"
        )
    *keys, value = roles
    parse = Parser(sheet, head, Columns([value], (names[value],), group, [], {}), options)
    labels = Labels(sheet, head, keys[:1], options, sample=keys[0])
    design = labels.design
    owners = [design.names.index(n) for n in (design.subject, *design.time) if n is not None]
    graphs, spellings, count = dict[str, _Cells](), dict[str, str](), 0
    labelling, unlabelled = [*keys, group] if group is not None else keys, array("q")

    def is_labelled(row: Row) -> bool:
        if not (whole := all(clean_name(cell_at(row, place)) for place in labelling)):
            unlabelled.append(row.number)
        return whole

    for block in blocks(filter(is_labelled, rows), 1):
        _check_held(sheet, count := count + len(block))
        for row, number, own in zip(block, parse(block)[:, 0].tolist(), labels(block), strict=True):
            sample, node, name, *_ = *(clean_name(row.cells[p]) for p in labelling), sheet.name
            if name not in graphs:
                check_size(sheet.source, 0, len(graphs) + 1)
                graphs[name] = _Cells()
            node = spellings.setdefault(node_key(node), node)
            graphs[name].add((*own[owners], sample), node, row.number, number, own)
    if not graphs:
        raise InputError(f"{sheet.source}: no row has all the labels that --long names")
    check_size(sheet.source, min(len(spellings), MAX_NODES), len(graphs))
    if unlabelled:
        numbers = ", ".join(map(str, unlabelled[:5])) + ", …" * (len(unlabelled) > 5)
        sheet.notes.append(f"set aside {len(unlabelled)} rows that lack a label ({numbers})")
    nodes = list(spellings.values())
    return [_table(sheet, *graph, nodes, design, options) for graph in graphs.items()]
