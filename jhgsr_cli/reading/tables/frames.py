"""From the arrays and data frames that `fit` is given to tables."""

from typing import Any

import numpy as np

from jhgsr_cli.observations.limits import MAX_NODES, check_size
from jhgsr_cli.observations.metadata import Design
from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.reading.formats.data_frames import by_name, is_frame
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.columns import check_roles
from jhgsr_cli.reading.tables.table import Block, Table
from jhgsr_cli.support.arrays import Floats, Texts
from jhgsr_cli.support.errors import InputError


def _place_of(source: str, frame: Any, name: str | None, argument: str) -> int | None:
    """Find the one column that an argument of `fit` names, if it is given."""
    if name is None:
        return None
    if not is_frame(frame):
        raise InputError(f"{source}: {argument} names a column, so it needs a DataFrame")
    names = list(map(str, frame.columns))
    if names.count(name) != 1:
        known = ", ".join(names[:8]) + ", …" * (len(names) > 8)
        raise InputError(
            f"{source}: {argument} must name one column, not {name!r}; there are {known}"
        )
    return names.index(name)


def _texts(column: Any) -> list[str]:
    """As a file would hold them. pandas' own categories stay so, even if they are numbers."""
    prefix = "level " * (column.dtype.name == "category")
    cells = zip(column.astype(str), column.isna(), strict=True)
    return ["" if is_missing else prefix + cell for cell, is_missing in cells]


def _groups(column: Any, prefix: str) -> Texts:
    import pandas as pd

    codes, values = pd.Index(column.to_numpy()).factorize()
    names = [*(prefix + str(value) for value in values), None]  # a missing value has the code −1
    return np.array(names, dtype=object)[codes]


def _numbers(source: str, table: Any) -> tuple[Floats, tuple[str, ...], bool]:
    frame = is_frame(table)
    try:
        if np.iscomplexobj(table):
            raise ValueError("complex values")
        if np.ma.is_masked(table):
            table = table.astype(float).filled(np.nan)
        if frame and (dates := [c for c, t in table.dtypes.items() if t.kind in "mM"]):
            raise ValueError(f"column {dates[0]!r} holds times; leave it out, or name it in adjust")
        values = table.to_numpy(float, na_value=np.nan) if frame else np.asarray(table, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: not a matrix of real numbers ({error})") from None
    if values.ndim != 2:
        raise InputError(f"{source}: expected a matrix, and got the shape {values.shape}")
    check_size(source, values.shape[1], hint="; nodes belong in the columns")
    return values, tuple(map(str, table.columns)) if frame else numbered(values.shape[1]), frame


def _signals(
    source: str, frame: Any, prefix: str, options: ReadOptions
) -> tuple[Block, tuple[str, ...], bool]:
    """Part the nodes from the design's columns. A group's name is `prefix` and its value."""
    group = _place_of(source, frame, options.group_by, "group_by")
    subject = _place_of(source, frame, options.subject, "subject")
    adjust = [_place_of(source, frame, name, "adjust") for name in options.adjust]
    labelling = [place for place in (subject, *adjust) if place is not None]
    if group is None and not labelling:
        values, nodes, named = _numbers(source, frame)
        return Block.unlabelled(values), nodes, named
    names = list(map(str, frame.columns))
    check_roles(source, names, group, subject, labelling[subject is not None :], options)
    is_node = [place not in (group, *labelling) for place in range(len(names))]
    values, nodes, named = _numbers(source, frame.loc[:, is_node])
    cells = np.array([_texts(frame.iloc[:, place]) for place in labelling], dtype=object)
    labels = cells.reshape(len(labelling), len(values)).T
    groups = None if group is None else _groups(frame.iloc[:, group], prefix)
    return Block.unlabelled(values)._replace(labels=labels, groups=groups), nodes, named


def _covariance(source: str, frame: Any) -> tuple[Block, tuple[str, ...], bool]:
    """Put the rows in the order of the columns, if they have the same labels."""
    values, nodes, named = _numbers(source, frame)
    if len(values) != len(nodes):
        raise InputError(f"{source}: a covariance must be square, and this is {values.shape}")
    if named and set(frame.index) == set(frame.columns) and frame.index.is_unique:
        values = values[frame.index.get_indexer(frame.columns)]
    return Block.unlabelled(values), nodes, named


def _table(name: str, frame: Any, prefix: str, options: ReadOptions) -> Table:
    block, nodes, named = (
        _covariance(name, frame) if options.covariance else _signals(name, frame, prefix, options)
    )
    return Table(
        name,
        name,
        nodes,
        named,
        [block],
        lambda number, node: f"{name}, row {number}, column {node!r}",
        design=Design(options.subject, options.adjust),
    )


def frame_tables(given: Any, options: ReadOptions) -> list[Table]:
    """Return a table for each array or data frame. Their size is checked before any is copied."""
    frames = by_name(given)
    widths = (shape[-1] for frame in frames.values() if (shape := getattr(frame, "shape", ())))
    check_size("the input", min(min(widths, default=0), MAX_NODES), len(frames))
    return [
        _table(name, frame, f"{name}-" * (len(frames) > 1), options)
        for name, frame in frames.items()
    ]
