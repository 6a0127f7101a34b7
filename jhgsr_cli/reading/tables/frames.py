"""From the arrays and DataFrames that `fit` is given to each graph's moments."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jhgsr_cli.observations.accumulator import Missing, MomentAccumulator
from jhgsr_cli.observations.limits import check_size
from jhgsr_cli.observations.metadata import Design, Texts
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.reading.formats.data_frames import as_frames, is_frame, unpacked
from jhgsr_cli.reading.screening.groups import tiny_groups
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError


def by_name(given: Any) -> dict[str, Any]:
    given = unpacked(given)
    if getattr(given, "ndim", None) == 2:
        given = [given]
    try:
        pairs = list(given.items() if isinstance(given, Mapping) else enumerate(given, 1))
    except TypeError:
        raise InputError(
            "signals and covariances must be sequences of matrices, one per graph"
        ) from None
    tables = {
        str(key) if isinstance(given, Mapping) else f"graph {key}": table for key, table in pairs
    }
    if not tables or len(tables) < len(pairs):
        raise InputError("give at least one graph, and a different name for each")
    check_size("the input", 0, len(tables))
    return dict(zip(tables, as_frames(list(tables.values())), strict=True))


def _column(source: str, table: Any, name: str, argument: str, missing: Missing) -> Any:
    if not is_frame(table):
        raise InputError(f"{source}: {argument} names a column, so it needs a DataFrame")
    names = list(map(str, table.columns))
    if names.count(name) != 1:
        known = ", ".join(names[:8]) + ", …" * (len(names) > 8)
        raise InputError(
            f"{source}: {argument} must name one column, not {name!r}; there are {known}"
        )
    column = table.iloc[:, names.index(name)]
    if missing == "error" and column.isna().any():
        raise InputError(
            f"{source}, row {column.isna().argmax() + 1}, column {name!r}: no value; "
            'missing="drop" drops such rows'
        )
    return column


def _without(table: Any, names: Sequence[str]) -> Any:
    return table.loc[:, [str(name) not in names for name in table.columns]] if names else table


def grouped(
    tables: Mapping[str, Any], name: str, missing: Missing
) -> tuple[dict[str, Any], list[str]]:
    """One table for each value of that column, in the order of their first rows; and warnings."""
    groups = {}
    for source, table in tables.items():
        column = _column(source, table, name, "group_by", missing)
        for value, rows in table.groupby(column.to_numpy(), sort=False):
            groups[f"{source}-" * (len(tables) > 1) + str(value)] = _without(rows, [name])
    tiny, note = tiny_groups({name: len(rows) for name, rows in groups.items()})
    return by_name({name: groups[name] for name in groups if name not in tiny}), [note] * bool(tiny)


def _texts(column: Any) -> list[str]:
    """As a file would hold them. pandas' own categories stay so, even if they are numbers."""
    prefix = "level " * (column.dtype.name == "category")
    cells = zip(column.astype(str), column.isna(), strict=True)
    return ["" if is_missing else prefix + cell for cell, is_missing in cells]


def _labels(source: str, table: Any, design: Design, missing: Missing) -> Texts | None:
    if not design.required:
        return None
    arguments = ["subject"] * (design.subject is not None) + ["adjust"] * len(design.adjust)
    columns = (
        _column(source, table, *one, missing)
        for one in zip(design.required, arguments, strict=True)
    )
    return np.array(list(map(_texts, columns)), dtype=object).T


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


def of_signals(source: str, table: Any, center: bool, missing: Missing, design: Design) -> Moments:
    labels = _labels(source, table, design, missing)
    values, nodes, named = _numbers(source, _without(table, design.required))

    unusable = ~np.isfinite(values) if missing == "error" else np.isinf(values)
    for row, column in np.argwhere(unusable)[:1]:
        hint = '; missing="estimate" uses all the other cells, and missing="drop" the other rows'
        raise InputError(
            f"{source}, row {row + 1}, column {nodes[column]!r}: {values[row, column]} is not "
            f"finite{hint * bool(np.isnan(values[row, column]))}"
        )
    accumulator = MomentAccumulator(source, nodes, missing, design)
    accumulator.add(values, labels)
    moments = accumulator.moments(center, named)
    if dead := accumulator.dead():
        columns = "; ".join(f"column {name!r}: {why}" for name, why in dead.items())
        raise InputError(f"{source}, {columns}; leave {'them' if len(dead) > 1 else 'it'} out")
    codes = [
        f"{source}: {code:g} in {', '.join(map(repr, names))} looks like a code for a missing "
        'value; replace it with NaN, and pass missing="estimate"'
        for code, names in accumulator.codes().items()
    ]
    return moments.warned(codes)


def of_covariance(source: str, table: Any) -> Moments:
    values, nodes, named = _numbers(source, table)
    if len(values) != len(nodes):
        raise InputError(f"{source}: a covariance must be square, and this is {values.shape}")
    if named and set(table.index) == set(table.columns) and table.index.is_unique:
        values = values[table.index.get_indexer(table.columns)]
    return Moments(source, nodes, values, None, named)
