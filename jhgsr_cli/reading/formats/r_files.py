"""The data frames and matrices in R's files, through rdata. No code in them is run."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jhgsr_cli.reading.formats.optional_libraries import import_optional
from jhgsr_cli.reading.formats.sheets import Sheet
from jhgsr_cli.reading.formats.typed import is_label, plain, typed_rows
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of

_LEAST_ITEMS = 3  # factors with the same levels, for those to be a scale of answers
_CODE = ("CLO", "ENV", "LANG", "EXPR", "BCODE", "PROM", "EXTPTR", "WEAKREF")


def is_r_file(file: UserFile) -> bool:
    return bool(re.match(rb"RD[AX][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n", file.start(8)))


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _times(unit: str) -> Any:
    return lambda values, attributes: _floats(values).astype(f"datetime64[{unit}]").astype("M8[s]")


def _without_declared_missing(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Put NaN for the values that a column from SPSS declares missing, as R's package haven stores
    them."""
    if values.dtype.kind not in "fi":
        return values
    values, (low, high) = _floats(values), attributes.get("na_range", (1, 0))
    declared = np.isin(values, attributes.get("na_values", ())) | (values >= low) & (values <= high)
    return np.where(declared, np.nan, values)


def _drop_code(root: Any) -> None:
    """Replace functions and the like by NULL, since they hold no table and rdata fails on some."""
    waiting = [root]
    while waiting:
        one = waiting.pop()
        kind = one.info.type
        if kind.name in _CODE:
            one.info.type, one.info.object, one.attributes = type(kind).NILVALUE, False, None
        waiting += one.value if kind.name in ("LIST", "VEC") else []
        waiting += [one.attributes] if one.attributes else []


def _objects(file: UserFile, options: ReadOptions) -> Any:
    rdata = import_optional("rdata", file, "an R file")
    ours = {"Date": _times("D"), "POSIXct": _times("s"), "ts": lambda values, attributes: values}
    ours["haven_labelled_spss"] = _without_declared_missing
    try:
        with warnings.catch_warnings(action="ignore"):  # of each class that it does not know
            parsed = rdata.parser.parse_file(file.path)
            _drop_code(parsed.object)
            return rdata.conversion.convert(
                parsed,
                constructor_dict={**rdata.conversion.DEFAULT_CLASS_MAP, **ours},
                default_encoding=options.encoding,
            )
    except MemoryError:
        raise
    except Exception as error:  # of many kinds, on damaged files
        raise InputError(
            f"{file}: cannot be read as a file of R ({error}); in R, write the table alone with "
            "saveRDS or write.csv"
        ) from None


def _tables(name: str, found: Any) -> Iterator[tuple[str, Any]]:
    """Yield each table with its name, also from within lists, where it goes by its own name or
    number."""
    if isinstance(found, Mapping | list):
        for key, item in found.items() if isinstance(found, Mapping) else enumerate(found, 1):
            yield from _tables(f"{name}${key}" if name else str(key), item)
    elif getattr(found, "ndim", 0) == 2:
        yield name, found


def _sheet(source: str, title: str, table: Any, options: ReadOptions) -> Sheet:
    """Turn a table into a sheet. A factor becomes the numbers of its levels if it is ordered, or if
    several factors share levels that are not in alphabetical order."""
    import pandas as pd

    named = table.dims[1] in table.coords if hasattr(table, "dims") else hasattr(table, "columns")
    frame = table.to_pandas() if hasattr(table, "dims") else pd.DataFrame(table)
    levels = [tuple(getattr(dtype, "categories", ())) for dtype in frame.dtypes]
    uses, columns, numbered = Counter(levels), [], []
    for (name, column), own in zip(frame.items(), levels, strict=True):
        shared = uses[own] >= _LEAST_ITEMS and list(own) != sorted(own, key=str.casefold)
        is_scale = own and (column.cat.ordered or shared) and not is_label(str(name), options)
        values = column.cat.codes + 1 if is_scale else column
        numbered += [str(name)] * bool(is_scale)
        cells = zip(values.tolist(), column.isna(), strict=True)
        columns.append([None if is_missing else plain(value) for value, is_missing in cells])
    names, indexed = list(map(str, frame.columns)), frame.index.dtype.kind not in "iu"
    rows = typed_rows([""] * indexed + names, [[list(frame.index)] * indexed + columns])
    if not named:
        next(rows)
    notes = [f"numbered the levels of {some_of(numbered, 3)} from 1"] * bool(numbered)
    return Sheet(source, title, rows, notes=notes, has_header=named)


def r_sheets(file: UserFile, options: ReadOptions) -> list[Sheet]:
    tables = list(_tables("", _objects(file, options)))
    if not tables:
        raise InputError(f"{file}: holds no data frame or matrix")
    return [
        _sheet(str(file) + f", variable {name!r}" * bool(name), name, table, options)
        for name, table in tables
    ]
