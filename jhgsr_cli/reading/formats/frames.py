"""Data frames as tables. Those of other libraries, and xarrays, pass through pandas."""

import re
import sys
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jhgsr_cli.observations.dates import are_dates
from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.reading.formats.arrays import matrix_table
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.table import (
    SAMPLE_ROWS,
    TRUTHS,
    Column,
    Declared,
    Table,
    is_text,
    numbered_blocks,
    texts,
)
from jhgsr_cli.support.checks import MAX_NODES, check_size
from jhgsr_cli.support.errors import InputError

UNNAMED_LEVEL = re.compile(r"__index_level_\d+__")  # what Arrow calls a level of pandas' index
_NUMBERED = "jhgsr numbered the nodes"  # a key of a DataFrame's attrs
_NUMBERS = "integer", "floating", "mixed-integer-float", "decimal", "boolean"  # in pandas' words


def _is(table: Any, module: str, kind: str) -> bool:
    """Tell whether `table` is of that class, without importing its module. Whoever has such an
    object has imported it."""
    return isinstance(table, getattr(sys.modules.get(module), kind, ()))


def is_frame(table: Any) -> bool:
    return _is(table, "pandas", "DataFrame")


def _through_narwhals(table: Any) -> Any:
    """Convert another library's frame to pandas. This goes column by column, since polars would
    need pyarrow to do it at once. Columns that were pandas' index become the index again."""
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
        if dtype.is_nested():
            raise InputError(
                f"the column {name!r} holds several values in each row ({dtype}); give each a "
                "column of its own, or leave it out"
            )
        if dtype in (nw.Categorical, nw.Enum):
            ordered = nw.is_ordered_categorical(frame[name])
            return pd.Categorical(frame[name].to_list(), ordered=ordered)
        too_wide = dtype in (nw.Int128, nw.UInt128)  # for NumPy
        return (frame[name].cast(nw.Float64) if too_wide else frame[name]).to_numpy()

    whole = pd.DataFrame({name: column(name, dtype) for name, dtype in frame.schema.items()})
    saved = getattr(getattr(frame.to_native(), "schema", None), "pandas_metadata", None) or {}
    index = [n for n in whole if n in saved.get("index_columns", ()) or UNNAMED_LEVEL.fullmatch(n)]
    if not index:
        return whole
    return whole.set_index(index).rename_axis([UNNAMED_LEVEL.sub("", n) or None for n in index])


def _with_coordinates(frame: Any, given: Any, dimension: Hashable) -> Any:
    """Add an xarray's further coordinates of the rows to its frame's index. There they are no
    nodes, and the arguments of `fit` can name them."""
    import pandas as pd

    for name, coordinate in given.coords.items():
        if coordinate.dims == (dimension,) and name not in (dimension, *frame.index.names):
            frame = frame.set_index(pd.Index(coordinate.to_series(), name=name), append=True)
    return frame


def _xarray_frame(matrix: Any) -> Any:
    """Convert an xarray of samples × nodes. Without labels its nodes are numbered, as those of a
    plain array are."""
    samples, nodes = matrix.dims
    frame = _with_coordinates(matrix.to_pandas(), matrix, samples)
    if nodes not in matrix.coords:
        frame.columns, frame.attrs[_NUMBERED] = numbered(frame.shape[1]), True
    return frame


def _as_pandas(given: Any) -> Any:
    """Return one labelled table as a DataFrame, and an xarray of several as a mapping. Anything
    else stays as it is."""
    if _is(given, "xarray", "Dataset"):
        if len(given.dims) == 1:
            return _with_coordinates(
                given.to_dataframe()[list(given.data_vars)], given, *given.dims
            )
        return dict(given.data_vars)
    if _is(given, "xarray", "DataArray"):
        if given.ndim == 3 and (first := given.dims[0]) in given.coords:
            labels = given[first].to_index().to_flat_index().astype(str)
            return _with_own_names(list(zip(labels, given, strict=True)))
        return given
    if is_frame(given) or isinstance(given, np.ndarray | list | tuple | dict):
        return given
    return _through_narwhals(given)


def _with_own_names(pairs: Sequence[tuple[Any, Any]]) -> dict[str, Any]:
    """Key the tables by their names as text, and refuse a name that two of them have."""
    for name, count in Counter(str(key) for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"{count} graphs are named {name!r}; give a different name for each")
    return {str(key): table for key, table in pairs}


def _as_frames(tables: Sequence[Any]) -> list[Any]:
    """Convert each graph's table. An xarray has the nodes on its last axis, or on the axis that the
    first xarray has last."""
    found, last = [], None
    for table in map(_as_pandas, tables):
        if _is(table, "xarray", "DataArray") and table.ndim == 2:
            last = table.dims[1] if last is None else last
            table = _xarray_frame(table.T if table.dims[0] == last != table.dims[1] else table)
        found.append(table)
    return found


def _by_name(given: Any) -> dict[str, Any]:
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
    prefix = "" if isinstance(given, Mapping) else "graph "
    if not (tables := _with_own_names([(f"{prefix}{key}", table) for key, table in pairs])):
        raise InputError("give at least one graph")
    check_size("the input", 0, len(tables))
    return dict(zip(tables, _as_frames(list(tables.values())), strict=True))


def _column(given: Any) -> Column:
    import pandas as pd

    if given.dtype.kind == "m":
        given = given.dt.total_seconds()
    elif given.dtype.name.startswith("period"):
        given = given.dt.to_timestamp()
    if given.dtype.kind in "iu" and not given.hasnans:  # identifiers may be too long for a float
        return np.asarray(given, dtype=getattr(given.dtype, "numpy_dtype", given.dtype))
    if pd.api.types.infer_dtype(given) in _NUMBERS:
        return np.asarray(given.to_numpy(float, na_value=np.nan))
    if given.dtype.name == "category":  # a missing value has the code −1
        return np.asarray(np.append(_levels(given), "")[given.cat.codes])
    return np.where(given.isna(), "", given.astype(str).to_numpy(object))


def _levels(column: Any) -> Column:
    """Return the categories of a categorical column as text."""
    return texts(_column(column.cat.categories.to_series()))


def columns_of(frame: Any) -> list[Column]:
    return [_column(column) for _, column in frame.items()]


def declared_by(column: Any) -> Declared:
    import pandas as pd

    if column.dtype.name != "category":
        labels = TRUTHS if pd.api.types.infer_dtype(column) == "boolean" else {}
        return Declared(labels=labels, is_time=column.dtype.kind in "mM")
    levels = _levels(column)  # perhaps in the order of arrival
    return Declared(tuple(levels if column.cat.ordered else sorted(levels)), column.cat.ordered)


def _index_levels(frame: Any) -> Iterator[tuple[str, Any]]:
    """Yield the levels of the index that have a name of their own or hold times, as columns."""
    for n, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(n).to_series()
        if name is None and (level.dtype.kind == "m" or _holds_dates(level)):
            yield "the index", level
        elif name is not None and str(name) not in map(str, frame.columns):
            yield str(name), level


def _holds_dates(column: Any) -> bool:
    first = _column(column.iloc[:SAMPLE_ROWS])
    return is_text(first) and are_dates(list(filter(None, first)))


def _as_names(column: Any) -> Any:
    """Write each value as `str` does, since a program will look its graphs up by that."""
    codes, values = column.factorize()
    return type(column)(np.array([*map(str, values), ""], dtype=object)[codes])  # −1 is missing


def _frame_table(name: str, frame: Any, options: ReadOptions) -> Table:
    options.check_width(name, frame.shape[1])
    if options.covariance:  # any further levels of the index are an xarray's coordinates
        rows = frame.index.droplevel(list(range(frame.columns.nlevels, frame.index.nlevels)))
        if set(rows) == set(frame.columns) and rows.is_unique:
            frame = frame.iloc[rows.get_indexer(frame.columns)]
    pairs = [*(() if options.covariance else _index_levels(frame)), *frame.items()]
    pairs = [(own, _as_names(one) if str(own) == options.group_by else one) for own, one in pairs]
    return Table(
        name,
        name,
        [str(own) for own, _ in pairs],
        numbered_blocks(iter([[_column(column) for _, column in pairs]])),
        named=not frame.attrs.get(_NUMBERED),
        declared={place: declared_by(column) for place, (_, column) in enumerate(pairs)},
        index_columns=len(pairs) - frame.shape[1],
        index=frame.index,
    )


def _array_table(name: str, given: Any) -> Table:
    try:
        if np.iscomplexobj(given):
            raise ValueError("complex values")
        matrix: Any = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: not a matrix of real numbers ({error})") from None
    if matrix.ndim != 2:
        raise InputError(f"{name}: expected a matrix, and got the shape {matrix.shape}")
    return matrix_table(name, name, np.asarray(matrix))


def tables_in(given: Any, options: ReadOptions) -> list[Table]:
    """Return a table for each array or data frame. Their size is checked before any is copied."""
    frames = _by_name(given)
    widths = (shape[-1] for frame in frames.values() if (shape := getattr(frame, "shape", ())))
    check_size("the input", min(min(widths, default=0), MAX_NODES), len(frames))
    return [
        _frame_table(name, frame, options) if is_frame(frame) else _array_table(name, frame)
        for name, frame in frames.items()
    ]
