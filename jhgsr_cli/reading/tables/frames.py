"""From the arrays and data frames that `fit` is given to tables."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from jhgsr_cli.observations.metadata import NO_DESIGN, Design
from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.reading.formats.data_frames import by_name, has_node_names, is_frame
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.columns import check_roles
from jhgsr_cli.reading.tables.confounds import Confounds, for_each, with_confounds
from jhgsr_cli.reading.tables.frame_columns import (
    categorical_names,
    category_warnings,
    cells_of,
    group_names,
    hints_of,
    holds_times,
    index_levels,
)
from jhgsr_cli.reading.tables.table import Block, Table
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.limits import MAX_NODES, check_size


def _place_of(source: str, names: Sequence[str], name: str, argument: str) -> int:
    """Find the one column or level of the index that an argument of `fit` names."""
    if names.count(name) != 1:
        known = ", ".join(names[:8]) + ", …" * (len(names) > 8)
        raise InputError(
            f"{source}: {argument} must name one column, not {name!r}; there are {known}"
        )
    return names.index(name)


def _covariate_places(source: str, names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    places = []
    for name in wanted:
        matches = [n for n, own in enumerate(names) if name not in names and fnmatchcase(own, name)]
        places += matches or [_place_of(source, names, name, "adjust")]
    return list(dict.fromkeys(places))


def _unreadable_column(frame: Any) -> str:
    """Begin a message with the first column that holds something other than numbers."""
    for name, column in frame.items():
        try:
            column.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            return f"column {str(name)!r}: "
    return ""


def _numbers(source: str, table: Any) -> tuple[Floats, tuple[str, ...], bool]:
    frame = is_frame(table)
    try:
        if np.iscomplexobj(table):
            raise ValueError("complex values")
        if np.ma.is_masked(table):
            table = table.astype(float).filled(np.nan)
        if frame and (dates := [c for c, t in table.dtypes.items() if t.kind in "mM"]):
            raise ValueError(f"column {dates[0]!r} holds times")
        values = table.to_numpy(float, na_value=np.nan) if frame else np.asarray(table, dtype=float)
    except (TypeError, ValueError) as error:
        where = _unreadable_column(table) if frame else ""
        raise InputError(f"{source}: not a matrix of real numbers ({where}{error})") from None
    if values.ndim != 2:
        raise InputError(f"{source}: expected a matrix, and got the shape {values.shape}")
    check_size(source, values.shape[1], hint="; nodes belong in the columns")
    nodes = tuple(map(str, table.columns)) if frame else numbered(values.shape[1])
    return values, nodes, has_node_names(table)


def _signals(
    source: str, frame: Any, prefix: str, options: ReadOptions
) -> tuple[Block, tuple[str, ...], bool, Design]:
    """Part the nodes from the design's columns, among which are the index and all columns of dates.
    A group's name is `prefix` and its value."""
    if not is_frame(frame):
        for argument in ("group_by", "subject", "adjust", "time"):
            if getattr(options, argument) not in (None, ()):
                raise InputError(f"{source}: {argument} names a column, so it needs a DataFrame")
        values, nodes, named = _numbers(source, frame)
        return Block.unlabelled(values), nodes, named, NO_DESIGN
    levels, width = index_levels(frame), frame.shape[1]
    names = [*map(str, frame.columns), *levels]
    columns = [*(column for _, column in frame.items()), *levels.values()]
    group, subject = (
        None if name is None else _place_of(source, names, name, argument)
        for argument, name in (("group_by", options.group_by), ("subject", options.subject))
    )
    adjust = _covariate_places(source, names, options.adjust)
    time = [_place_of(source, names, name, "time") for name in options.time]
    check_roles(source, names, group, subject, adjust, time, options)
    asked = [place for place in (subject, *adjust, *time) if place is not None]
    spare = (place for place in range(len(names)) if place not in (group, *asked))
    others = [place for place in spare if place >= width or holds_times(columns[place])]
    is_node = [place not in (group, *asked, *others) for place in range(width)]
    values, nodes, named = _numbers(source, frame if all(is_node) else frame.loc[:, is_node])
    described = {names[place]: columns[place] for place in (*adjust, *others)}
    design = Design(
        options.subject,
        tuple(names[place] for place in adjust),
        tuple(names[place] for place in time),
        tuple(names[place] for place in others),
        hints_of(described),
        categories=categorical_names(described.items()),
    )
    labels = cells_of([columns[place] for place in (*asked, *others)], len(values))
    groups = None if group is None else group_names(columns[group], prefix)
    return Block.unlabelled(values)._replace(labels=labels, groups=groups), nodes, named, design


def _confounds(name: str, table: Any) -> Confounds:
    import pandas as pd

    if not has_node_names(table):
        values, numbers, _ = _numbers(name, table)
        table = pd.DataFrame(values, columns=[f"covariate {number}" for number in numbers])
    cells = cells_of([column for _, column in table.items()], len(table))
    return Confounds(name, tuple(map(str, table.columns)), cells, categorical_names(table.items()))


def _covariance(source: str, frame: Any) -> tuple[Block, tuple[str, ...], bool]:
    """Put the rows in the order of the columns, if they have the same labels."""
    values, nodes, named = _numbers(source, frame)
    if len(values) != len(nodes):
        raise InputError(f"{source}: a covariance must be square, and this is {values.shape}")
    if named:  # any further levels of the index are an xarray's coordinates
        rows = frame.index.droplevel(list(range(frame.columns.nlevels, frame.index.nlevels)))
        if set(rows) == set(frame.columns) and rows.is_unique:
            values = values[rows.get_indexer(frame.columns)]
    return Block.unlabelled(values), nodes, named


def _table(
    name: str, frame: Any, prefix: str, options: ReadOptions, confounds: Confounds | None
) -> Table:
    if confounds:
        confounds, options = confounds.chosen(options)
        if is_frame(frame):  # a covariate is no node, even if it comes from the signals' own table
            frame = frame.loc[:, [str(column) not in confounds.names for column in frame.columns]]
    block, nodes, named, design = (
        (*_covariance(name, frame), NO_DESIGN)
        if options.covariance
        else _signals(name, frame, prefix, options)
    )

    def place(number: int, node: str) -> str:
        return f"{name}, row {number}, column {node!r}"

    doubts, index = category_warnings(name, frame, nodes), frame.index if is_frame(frame) else None
    table = Table(
        name, name, nodes, named, [block], place, design=design, doubts=doubts, index=index
    )
    return with_confounds(table, confounds)


def frame_tables(given: Any, options: ReadOptions, covariates: Sequence[Any]) -> list[Table]:
    """Return a table for each array or data frame. Their size is checked before any is copied."""
    frames = by_name(given)
    widths = (shape[-1] for frame in frames.values() if (shape := getattr(frame, "shape", ())))
    check_size("the input", min(min(widths, default=0), MAX_NODES), len(frames))
    tables = by_name(covariates).values() if covariates else ()
    confounds = for_each([_confounds("adjust", table) for table in tables], len(frames))
    return [
        _table(name, frame, f"{name}-" * (len(frames) > 1), options, own)
        for (name, frame), own in zip(frames.items(), confounds, strict=True)
    ]
