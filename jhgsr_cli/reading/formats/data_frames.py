"""Other libraries' labelled tables as pandas DataFrames, so that all are matched by name."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jhgsr_cli.observations.limits import check_size
from jhgsr_cli.support.errors import InputError


def _is(table: Any, module: str, kind: str) -> bool:
    """Tell whether `table` is of that class, without importing its module. Whoever has such an
    object has imported it."""
    return isinstance(table, getattr(sys.modules.get(module), kind, ()))


def is_frame(table: Any) -> bool:
    return _is(table, "pandas", "DataFrame")


def _through_narwhals(table: Any) -> Any:
    """Convert another library's frame to pandas. This goes column by column, since polars would
    need pyarrow to do it at once."""
    import narwhals.stable.v2 as nw

    try:
        frame = nw.from_native(table, pass_through=True)
        frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    except ValueError as error:  # such as a name that occurs twice
        raise InputError(f"a table cannot be read: {error}") from None
    if not isinstance(frame, nw.DataFrame):
        return table
    import pandas as pd

    def column(name: str, dtype: Any) -> Any:
        if dtype in (nw.Categorical, nw.Enum):
            return pd.Categorical(frame[name].to_list())
        return frame[name].to_numpy()

    return pd.DataFrame({name: column(name, dtype) for name, dtype in frame.schema.items()})


def _as_pandas(given: Any) -> Any:
    """Return one labelled table as a DataFrame, and an xarray of several as a mapping. Anything
    else stays as it is."""
    if _is(given, "xarray", "Dataset"):
        if len(given.dims) == 1:
            return given.to_dataframe()[list(given.data_vars)]
        return dict(given.data_vars)
    if _is(given, "xarray", "DataArray"):
        if given.ndim == 3 and (first := given.dims[0]) in given.coords:
            return dict(zip(given[first].to_numpy().tolist(), given, strict=True))
        return given
    if is_frame(given) or isinstance(given, np.ndarray | list | tuple | dict):
        return given
    return _through_narwhals(given)


def _as_frames(tables: Sequence[Any]) -> list[Any]:
    """Convert each graph's table. An xarray has the nodes on its last axis, or on the axis that the
    first xarray has last."""
    found, last = [], None
    for table in map(_as_pandas, tables):
        if _is(table, "xarray", "DataArray") and table.ndim == 2:
            last = table.dims[1] if last is None else last
            table = table.T if table.dims[0] == last != table.dims[1] else table
            table = table.to_pandas() if table.dims[1] in table.coords else table.to_numpy()
        found.append(table)
    return found


def by_name(given: Any) -> dict[str, Any]:
    """Return each graph's array or DataFrame, keyed by the graph's name."""
    given = _as_pandas(given)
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
    return dict(zip(tables, _as_frames(list(tables.values())), strict=True))
