"""From tables to the data of their graphs: the steps that files and data frames both pass."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.reading.collecting.groups import split, tiny_groups
from jhgsr_cli.reading.graph_input import GraphInput
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.tables.table import Table
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.limits import MAX_NODES, check_size


def _of_covariance(table: Table) -> GraphInput:
    (block,) = table.blocks
    moments = Moments(table.source, table.nodes, block.values, None, table.named)
    return GraphInput(table.name, moments, dict(table.columns_set_aside), 0, tuple(table.notes))


def _of_signals(tables: Sequence[Table], options: ReadOptions) -> list[GraphInput]:
    for table in tables:
        for name, count in Counter(table.design.adjust).items():
            if count > 1:
                raise InputError(f"{table.source}: {count} covariates are named {name!r}")
    parts = [split(table, options) for table in tables]
    if not (graphs := [graph for own, _ in parts for graph in own]):
        raise InputError(f"{tables[0].source}: no samples")
    tiny, said = tiny_groups([] if options.group_by is None or options.as_is else graphs)
    fewest_nodes = min(MAX_NODES, *(len(table.nodes) for table in tables))
    check_size("the input", fewest_nodes, len(graphs) - len(tiny))
    # The command prints its notes, and a caller of `fit` sees only warnings.
    further_notes, warnings = ([], said) if options.from_python else (said, [])
    first, *others = (
        graph.finish([*notes, *further_notes])
        for own, notes in parts
        for graph in own
        if graph not in tiny
    )
    doubts = [doubt for table in tables for doubt in table.doubts]
    return [replace(first, moments=first.moments.warned([*doubts, *warnings])), *others]


def collect(tables: Sequence[Table], options: ReadOptions) -> list[GraphInput]:
    """Return a graph for each table, or for each of their groups.

    The tables are those of one sheet or of one call of `fit`, whose groups are compared in size.
    """
    if options.covariance:
        return list(map(_of_covariance, tables))
    try:
        return _of_signals(tables, options)
    except InputError as error:
        doubts = [doubt for table in tables for doubt in table.doubts]
        raise InputError(". Also ".join([*doubts, str(error)])) from None
