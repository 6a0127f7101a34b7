"""From tables to the data of their graphs: the one way that all files and data frames take."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from jhgsr_cli.reading.collecting.dates import with_dates
from jhgsr_cli.reading.collecting.groups import split, tiny_groups
from jhgsr_cli.reading.graph_input import GraphInput, warned_once
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.columns import choose_columns
from jhgsr_cli.reading.screening.confounds import Confounds, with_confounds
from jhgsr_cli.reading.screening.covariances import check_is_no_covariance, covariance_of
from jhgsr_cli.reading.screening.declared import as_declared
from jhgsr_cli.reading.screening.long import check_is_not_long, long_signals
from jhgsr_cli.reading.screening.rows import without_notes
from jhgsr_cli.reading.screening.signals import Signals, wide_signals
from jhgsr_cli.reading.table import Table
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.limits import MAX_NODES, check_size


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
    tiny, said = tiny_groups([] if options.group_by is None or options.as_is else graphs)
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
