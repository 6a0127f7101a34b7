"""Long tables, which have a row for each value: its sample, its node and the number."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from jhgsr_cli.observations.metadata import Design
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.names import place_of, places_of
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.cells import Labels, Numbers, tidied
from jhgsr_cli.reading.screening.column_rules import PACKED_DATES, TIMES
from jhgsr_cli.reading.screening.columns import Columns
from jhgsr_cli.reading.screening.signals import Samples, Signals
from jhgsr_cli.reading.table import MOST_HELD_CELLS, Table, texts
from jhgsr_cli.support.arrays import Ints, Texts
from jhgsr_cli.support.checks import MAX_NODES, check_size
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of

WIDEST, SNIFFED_ROWS = 8, 20_000  # a table sorted by node shows its second one late
_FULL = 0.5  # of the pairs of a sample and a node
_LEAST_SAMPLES = 5


def _numbered(*columns: Texts) -> Ints:
    """Number the different rows of these columns from 0, as they first appear."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(row, len(seen)) for row in zip(*columns, strict=True)])


def _is_grid(samples: Ints, nodes: Ints) -> bool:
    """Tell whether each pair of a sample and a node occurs at most once, and most pairs occur."""
    count, size = samples.max() + 1, nodes.max() + 1
    is_full = size > 1 and _LEAST_SAMPLES <= count < len(nodes) >= _FULL * count * size
    return is_full and len(np.unique(samples * size + nodes)) == len(nodes)


def check_is_not_long(table: Table, columns: Columns) -> None:
    """Refuse a table that must be long but is read as wide, and note one that may be."""
    if len(table.names) > WIDEST or not len((head := table.head(SNIFFED_ROWS)).numbers):
        return
    cells = dict(enumerate(head.columns))
    groups = [] if columns.group is None else [cells.pop(columns.group)]
    nodes = {place: _numbered(own) for place, own in cells.items()}
    samples = {place: _numbered(own, *groups) for place, own in cells.items()} if groups else nodes

    def is_time(place: int) -> bool:
        dated = re.search(r"\d[-/.:]\d+[-/.:]\d|\d:\d\d", str(cells[place][0]))
        return bool(dated) or columns.reasons.get(place) in (TIMES, PACKED_DATES)

    pairs = permutations(cells, 2)
    grids = [(a, b) for a, b in pairs if _is_grid(samples[a], nodes[b]) and not is_time(b)]
    keys = min(grids, key=lambda pair: nodes[pair[1]].max(), default=())
    if not (keys and (values := [place for place in columns.places if place not in keys])):
        return
    option = "--long " + shlex.quote(",".join(table.names[place] for place in (*keys, values[0])))
    if len(values) == 1:
        raise InputError(
            f"{table.source}: a long table, with a row for each value; read it with {option}, or "
            "name its nodes with --columns"
        )
    table.notes.append(f"its rows pair two kinds of label, so it may be meant for {option}")


def _check_held(table: Table, cells: int) -> None:
    if cells > MOST_HELD_CELLS:
        raise InputError(f"{table.source}: a long table may fill {MOST_HELD_CELLS:,} cells at most")


def _pivoted(
    table: Table,
    long: Samples,
    keys: Texts,
    design: Design,
    every_node: Table,
    options: ReadOptions,
) -> Signals:
    """Make one graph's signals. `keys` has each value's sample and node. A sample is also told
    apart by its subject and its times, if those are named."""
    owners = [design.names.index(n) for n in (design.subject, *design.time) if n is not None]
    rows, columns = _numbered(*long.labels[:, owners].T, keys[:, 0]), _numbered(keys[:, 1])
    firsts, names = np.unique(rows, return_index=True)[1], list(dict.fromkeys(keys[:, 1]))
    check_size(table.source, len(names), hint="; is --long in the order SAMPLE,NODE,VALUE?")
    _check_held(table, len(firsts) * len(names))
    once = np.unique(rows * len(names) + columns, return_index=True)[1]
    for n in np.setdiff1d(np.arange(len(rows)), once)[:1]:
        raise InputError(
            f"{table.source}, row {long.numbers[n]}: a second value for sample {keys[n, 0]!r} and "
            f"node {keys[n, 1]!r}; if another column tells them apart, use --group-by, --subject "
            "or --time"
        )
    values = np.full((len(firsts), len(names)), np.nan)
    values[rows, columns] = long.values[:, 0]

    chosen, ignored = (
        [every_node.names[place] for place in places_of(every_node, wanted, option)]
        for wanted, option in ((options.columns, "--columns"), (options.ignore, "--ignore"))
    )
    nodes = tuple(node for node in chosen or names if node in names and node not in ignored)
    block = long.rows(firsts.tolist())._replace(values=values[:, list(map(names.index, nodes))])
    samples = dict(zip(block.numbers, keys[firsts, 0], strict=True))
    source = table.source + f", group {table.name!r}" * (options.group_by is not None)

    def place(number: int, node: str) -> str:
        return f"{source}, sample {samples[number]!r}, node {node!r}"

    return Signals(table, nodes, [block], design, dict.fromkeys(ignored, "--ignore"), place)


def long_signals(table: Table, options: ReadOptions) -> Iterator[Signals]:
    """Yield the signals of each group. The table is held in memory whole."""
    roles = places_of(table, [options.long], "--long")
    group = place_of(table, options.group_by, "--group-by")
    if len(roles) != 3 or group in roles:
        raise InputError(
            f"{table.source}: --long must name three different columns, SAMPLE,NODE,VALUE, and "
            "--group-by a fourth"
        )
    numbers, labels = (
        Numbers(table, roles[2:], options),
        Labels(table, roles[:1], options, roles[0]),
    )
    labelling = roles[:2] if group is None else [*roles[:2], group]
    parts, unlabelled, count = [], [], 0
    for block in table.blocks:
        _check_held(table, count := count + len(block.numbers))
        keys = np.array([tidied(texts(block.columns[place])) for place in labelling]).T
        unlabelled += block.numbers[~(whole := (keys != "").all(axis=1))].tolist()
        if len((block := block.rows(whole)).numbers):
            parts.append((numbers(block), block.numbers, labels(block), keys[whole]))
    if not parts:
        raise InputError(f"{table.source}: no row has all the labels that --long names")
    if unlabelled:
        some = some_of(list(map(str, unlabelled)), 5)
        table.notes.append(f"set aside {len(unlabelled)} rows that lack a label ({some})")

    *columns, keys = map(np.concatenate, zip(*parts, strict=True))
    spellings: dict[str, str] = {}
    first = {node: spellings.setdefault(node_key(node), node) for node in dict.fromkeys(keys[:, 1])}
    keys[:, 1] = [first[node] for node in keys[:, 1]]
    groups = np.zeros(len(keys), dtype=np.intp) if group is None else _numbered(keys[:, 2])
    check_size(table.source, min(len(spellings), MAX_NODES), groups.max() + 1)
    every_node = replace(table, names=list(spellings.values()), levels=())
    for rows in (np.flatnonzero(groups == n) for n in range(groups.max() + 1)):
        own = replace(table, name=table.name if group is None else keys[rows[0], 2], named=True)
        long = Samples(*(column[rows] for column in columns))
        yield _pivoted(own, long, keys[rows], labels.design, every_node, options)
