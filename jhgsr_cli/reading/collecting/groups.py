"""Splitting tables into graphs, and leaving out the groups that are too small for one."""

from collections.abc import Sequence

from jhgsr_cli.reading.collecting.rows import GraphRows
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.signals import Samples, Signals
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.limits import check_size
from jhgsr_cli.support.wording import count_of, some_of

# A group is tiny if it has fewer rows than this, and less than this share of the largest group's.
_LEAST_ROWS, _LEAST_SHARE = 10, 0.25


def _by_group(block: Samples, table_name: str) -> dict[str, Samples]:
    """Return each group's rows, in the order of their first ones. A table that is not split is one
    group, of its own name."""
    if block.groups is None:
        return {table_name: block}
    members: dict[str, list[int]] = {}
    for row, group in enumerate(block.groups):
        members.setdefault(group, []).append(row)
    return {group: block.rows(rows) for group, rows in members.items()}


def _source(table_source: str, prefix: str, group: str, options: ReadOptions) -> str:
    """Return what messages call a group's graph."""
    if options.group_by is None:
        return table_source
    return prefix + group if options.from_python else f"{table_source}, group {group!r}"


def split(signals: Signals, prefix: str, options: ReadOptions) -> list[GraphRows]:
    """Read the table to its end, and return each graph's rows. A group's name follows `prefix`."""
    table, graphs, ungrouped = signals.table, dict[str, GraphRows](), 0
    for block in signals.blocks:
        for name, rows in _by_group(block, table.name).items():
            if not name and block.groups is not None:
                if options.missing == "error":
                    place = signals.place(int(rows.numbers[0]), str(options.group_by))
                    raise InputError(
                        f"{place}: the row has no group; --missing drop drops such rows"
                    )
                ungrouped += len(rows.values)
            elif name in graphs:
                graphs[name].add(rows)
            else:
                if not options.from_python:  # a file need not fit in memory, so stop it early
                    check_size(table.source, len(signals.nodes), len(graphs) + 1)
                source = _source(table.source, prefix, name, options)
                graphs[name] = GraphRows(signals, prefix + name, source, rows, options)
    if ungrouped:
        table.notes.append(f"dropped {ungrouped} rows without a group")
    return list(graphs.values())


def tiny_groups(groups: Sequence[GraphRows]) -> tuple[set[GraphRows], list[str]]:
    """Return the groups that are too small for a graph, and a note on them if there are any.

    Such a group would only echo the others' edges, and what is constant in it would be lost to all.
    """
    least = min(_LEAST_ROWS, _LEAST_SHARE * max((group.count for group in groups), default=0))
    if not (tiny := [group for group in groups if group.count < least]):
        return set(), []
    sizes = some_of([f"{group.name!r} ({count_of(group.count, 'row', 'rows')})" for group in tiny])
    return set(tiny), [f"left out the group{'s' * (len(tiny) > 1)} {sizes}: too few for a graph"]
