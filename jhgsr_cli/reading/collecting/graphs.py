"""From tables to the data of their graphs: the one way that all files and data frames take.

A table may be split into groups, of which those that are too small for a graph are left out.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from jhgsr_cli.reading.collecting.dates import with_dates
from jhgsr_cli.reading.collecting.rows import GraphRows
from jhgsr_cli.reading.graph_input import GraphInput, warned_once
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.columns import choose_columns
from jhgsr_cli.reading.screening.confounds import Confounds, with_confounds
from jhgsr_cli.reading.screening.covariances import check_is_no_covariance, covariance_of
from jhgsr_cli.reading.screening.declared import as_declared
from jhgsr_cli.reading.screening.long import check_is_not_long, long_signals
from jhgsr_cli.reading.screening.rows import without_notes
from jhgsr_cli.reading.screening.signals import Samples, Signals, wide_signals
from jhgsr_cli.reading.table import Table
from jhgsr_cli.support.checks import MAX_NODES, check_size
from jhgsr_cli.support.errors import InputError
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


def _tiny_groups(groups: Sequence[GraphRows]) -> tuple[set[GraphRows], list[str]]:
    """Return the groups that are too small for a graph, and a note on them if there are any.

    Such a group would only echo the others' edges, and what is constant in it would be lost to all.
    """
    least = min(_LEAST_ROWS, _LEAST_SHARE * max((group.count for group in groups), default=0))
    if not (tiny := [group for group in groups if group.count < least]):
        return set(), []
    sizes = some_of([f"{group.name!r} ({count_of(group.count, 'row', 'rows')})" for group in tiny])
    return set(tiny), [f"left out the group{'s' * (len(tiny) > 1)} {sizes}: too few for a graph"]


def _signals(table: Table, confounds: Confounds | None, options: ReadOptions) -> list[Signals]:
    """Screen a table. Returns its signals, or those of each group of a long table."""
    if confounds:
        confounds, options = confounds.chosen(options)
        if options.from_python:  # a covariate is no node, even if it is in the signals' table too
            options = replace(options, ignore=tuple(set(confounds.names) & set(table.names)))
    table = as_declared(table, options)
    if guesses := not (options.columns or options.as_is or options.from_python):
        check_is_no_covariance(table)
    if not options.from_python:
        table = without_notes(table, options)
    if options.long:
        return [with_confounds(one, confounds) for one in long_signals(table, options)]
    columns = choose_columns(table, options)
    if guesses:
        check_is_not_long(table, columns)
    return [with_confounds(wide_signals(table, columns, options), confounds)]


def _collected(tables: Sequence[Sequence[Signals]], options: ReadOptions) -> list[GraphInput]:
    parts = []
    for own in tables:
        for name, count in Counter(own[0].design.adjust).items():
            if count > 1:
                raise InputError(f"{own[0].table.source}: {count} covariates are named {name!r}")
        prefix = f"{own[0].table.name}-" * (len(tables) > 1 and options.group_by is not None)
        parts.append([graph for signals in own for graph in split(signals, prefix, options)])
        if not parts[-1]:
            raise InputError(f"{own[0].table.source}: no samples")
    graphs = [graph for own in parts for graph in own]
    tiny, said = _tiny_groups([] if options.group_by is None or options.as_is else graphs)
    fewest_nodes = min(MAX_NODES, *(len(signals.nodes) for own in tables for signals in own))
    check_size("the input", fewest_nodes, len(graphs) - len(tiny))
    # The command prints its notes, and a caller of `fit` sees only warnings.
    notes, warnings = ([], said) if options.from_python else (said, [])
    finished = ([graph.finish(notes) for graph in own if graph not in tiny] for own in parts)
    return warned_once([graph for own in finished for graph in with_dates(own, options)], warnings)


def graphs_of(
    tables: Sequence[tuple[Table, Confounds | None]], options: ReadOptions
) -> list[GraphInput]:
    """Return a graph for each table, or for each of their groups. Each comes with any further
    covariates of its rows. The groups of all these tables are compared in size."""
    for table, _ in tables:
        options.check_width(table.source, len(table.names))
    if options.covariance:
        return [covariance_of(table, options) for table, _ in tables]
    signals = [_signals(table, confounds, options) for table, confounds in tables]
    doubts = [doubt for own in signals for doubt in own[0].doubts]
    try:
        first, *others = _collected(signals, options)
    except InputError as error:
        raise InputError(". Also ".join([*doubts, str(error)])) from None
    moments = replace(first.moments, warnings=(*doubts, *first.moments.warnings))
    return [replace(first, moments=moments), *others]
