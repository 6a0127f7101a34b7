"""What the columns of a data frame hold, where they describe its rows and are no nodes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jhgsr_cli.observations.dates import is_date
from jhgsr_cli.observations.metadata import Hint
from jhgsr_cli.reading.formats.data_frames import is_frame
from jhgsr_cli.reading.formats.factors import Factor, are_codes, scales
from jhgsr_cli.reading.formats.sheets import SAMPLE_ROWS
from jhgsr_cli.reading.screening.column_rules import HINTS, why_not_nodes
from jhgsr_cli.support.arrays import Texts
from jhgsr_cli.support.wording import some_of


def _texts(column: Any) -> list[str]:
    """Return a column's cells as a file would hold them."""
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    elif column.dtype.name.startswith("period"):
        column = column.dt.to_timestamp()
    cells = zip(column.astype(str), column.isna(), strict=True)
    return ["" if is_missing else cell for cell, is_missing in cells]


def cells_of(columns: Sequence[Any], count: int) -> Texts:
    """Return the (rows, columns) text of columns that have `count` rows."""
    return np.array(list(map(_texts, columns)), dtype=object).reshape(len(columns), count).T


def group_names(column: Any, prefix: str) -> Texts:
    """Name each row's group by the prefix and its value, or None if that is missing."""
    import pandas as pd

    codes, values = pd.Index(column.to_numpy()).factorize()
    names = [*(prefix + str(value) for value in values), None]  # a missing value has the code −1
    return np.array(names, dtype=object)[codes]


def holds_times(column: Any) -> bool:
    if column.dtype.kind in "mM" or column.dtype.name.startswith("period"):
        return True
    first = column.iloc[:SAMPLE_ROWS].dropna() if column.dtype.kind == "O" else ()
    return len(first) > 0 and all(is_date(str(cell)) for cell in first)


def index_levels(frame: Any) -> dict[str, Any]:
    """Return the levels of the index that have a name of their own or hold times, as columns."""
    levels, taken = {}, set(map(str, frame.columns))
    for n, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(n).to_series()
        if (name is not None or holds_times(level)) and str(name) not in taken:
            levels["the index" if name is None else str(name)] = level
    return levels


def hints_of(columns: dict[str, Any]) -> dict[str, Hint]:
    """Say of these columns which look like identifiers, times or counters."""
    first = [list(filter(None, _texts(one.iloc[:SAMPLE_ROWS]))) for one in columns.values()]
    reasons = zip(columns, why_not_nodes(list(columns), first, as_is=False), strict=True)
    hints = {name: HINTS[why] for name, why in reasons if why in HINTS}
    return hints | {name: Hint.TIME for name, column in columns.items() if holds_times(column)}


def categorical_names(columns: Iterable[tuple[Any, Any]]) -> frozenset[str]:
    """Return the names of the columns that are categories, even if their cells are numbers."""
    return frozenset(
        str(name)
        for name, column in columns
        if column.dtype.name == "category"
        or (column.dtype.kind in "OU" and are_codes(column.dropna()))
    )


def category_warnings(source: str, frame: Any, nodes: Sequence[str]) -> tuple[str, ...]:
    """Warn of categorical columns that have become nodes, unless they are answers on a scale."""
    names = list(map(str, frame.columns)) if is_frame(frame) else []
    factors = {
        place: Factor(tuple(map(str, dtype.categories)), dtype.ordered)
        for place, dtype in enumerate(frame.dtypes if names else ())
        if dtype.name == "category" and names[place] in nodes
    }
    if not (others := [repr(names[place]) for place in sorted(set(factors) - scales(factors))]):
        return ()
    return (
        f"{source}: the categories of {some_of(others, 3)} were taken as a node's numbers; name "
        "such a column in adjust or group_by, or leave it out",
    )
