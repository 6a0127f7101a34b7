"""Splitting tables into graphs, and leaving out the groups that are too small for one."""

from collections.abc import Sequence

import numpy as np

from jhgsr_cli.reading.collecting.rows import GraphRows
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.tables.table import Block, Table
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.limits import check_size
from jhgsr_cli.support.wording import count_of, some_of

# A group is tiny if it has fewer rows than this, and less than this share of the largest group's.
_LEAST_ROWS, _LEAST_SHARE = 10, 0.25


def _usable(block: Block, table: Table, options: ReadOptions) -> Block:
    """Turn the declared codes for a missing value into NaN, and refuse infinite values."""
    values = block.values
    if options.na:
        values = np.where(options.is_declared_missing(values), np.nan, values)
    for row, column in np.argwhere(np.isinf(values))[:1]:
        place = table.place(int(block.numbers[row]), table.nodes[column])
        raise InputError(f"{place}: {values[row, column]} is not finite")
    return block._replace(values=values)


def _by_group(block: Block, table: Table) -> dict[str | None, Block]:
    """Return each graph's rows, in the order of the first ones. None has those without a group."""
    if block.groups is None:
        return {table.name: block}
    members: dict[str | None, list[int]] = {}
    for row, group in enumerate(block.groups):
        members.setdefault(group, []).append(row)
    return {group: block.rows(rows) for group, rows in members.items()}


def _source(table: Table, name: str, options: ReadOptions) -> str:
    if options.group_by is None:
        return table.source
    return name if options.from_python else f"{table.source}, group {name!r}"


def split(table: Table, options: ReadOptions) -> tuple[list[GraphRows], list[str]]:
    """Read the table to its end. Returns each graph's rows, and a note on any without a group."""
    graphs, ungrouped = dict[str, GraphRows](), 0
    for block in table.blocks:
        for name, rows in _by_group(_usable(block, table, options), table).items():
            if name is None and options.missing == "error":
                place = table.place(int(rows.numbers[0]), str(options.group_by))
                drop = options.spelled("missing", "drop")
                raise InputError(f"{place}: the row has no group; {drop} drops such rows")
            if name is None:
                ungrouped += len(rows.values)
            elif name in graphs:
                graphs[name].add(rows)
            else:
                if not options.from_python:  # a file need not fit in memory, so stop it early
                    check_size(table.source, len(table.nodes), len(graphs) + 1)
                graphs[name] = GraphRows(table, name, _source(table, name, options), rows, options)
    notes = [f"dropped {ungrouped} rows without a group"] if ungrouped else []
    return list(graphs.values()), notes


def tiny_groups(groups: Sequence[GraphRows]) -> tuple[set[GraphRows], list[str]]:
    """Return the groups that are too small for a graph, and a note on them if there are any.

    Such a group would only echo the others' edges, and what is constant in it would be lost to all.
    """
    least = min(_LEAST_ROWS, _LEAST_SHARE * max((group.count for group in groups), default=0))
    if not (tiny := [group for group in groups if group.count < least]):
        return set(), []
    sizes = some_of([f"{group.name!r} ({count_of(group.count, 'row', 'rows')})" for group in tiny])
    return set(tiny), [f"left out the group{'s' * (len(tiny) > 1)} {sizes}: too few for a graph"]
