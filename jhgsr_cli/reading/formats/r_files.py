"""The data frames and matrices in R's files, with the types that their columns declare."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.reading.formats.factors import Factor
from jhgsr_cli.reading.formats.r_objects import NULL, RObject, read_object
from jhgsr_cli.reading.formats.sheets import Sheet
from jhgsr_cli.reading.formats.typed import answer_places, plain, typed_sheet, value_labels
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of

_MICROSECONDS = {"Date": 86_400e6, "POSIXct": 1e6}  # in the unit of each class of times


class _Column(NamedTuple):
    name: str
    cells: list[Any]  # with None where one is missing
    factor: Factor | None = None


def is_r_file(file: UserFile) -> bool:
    return bool(re.match(rb"RD[AX][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n", file.start(8)))


def _cells(vector: RObject) -> list[Any]:
    """Return the values that a vector stands for, according to its class."""
    values = vector.values
    if vector.inherits("integer64"):  # bit64 keeps them in the bits of doubles
        values = np.ma.masked_equal(values.data.view(np.int64), np.iinfo(np.int64).min)
    for kind in filter(vector.inherits, _MICROSECONDS):
        times = np.ma.filled(values.astype(float), np.nan) * _MICROSECONDS[kind]
        return list(np.where(np.isfinite(times), times.round(), np.nan).astype("M8[us]").tolist())
    # haven keeps the values that a column from SPSS declares missing.
    codes, span = vector.attribute("na_values"), vector.attribute("na_range")
    cells = (None if value in codes else plain(value) for value in values.tolist())
    return [None if span and c is not None and span[0] <= c <= span[1] else c for c in cells]


def _vector(name: str, vector: RObject, options: ReadOptions) -> _Column:
    cells = _cells(vector)
    if vector.inherits("factor"):
        levels = vector.attribute("levels")  # `addNA` makes NA a level
        factor = Factor(tuple(one for one in levels if one is not None), vector.inherits("ordered"))
        return _Column(name, [code and levels[code - 1] for code in cells], factor)
    labelled = vector.attributes.get("labels", NULL)
    declared = dict(zip(vector.attribute("labels"), labelled.attribute("names"), strict=False))
    if labels := value_labels(name, cells, declared, options):
        factor = Factor(tuple(labels.values()), ordered=False)
        return _Column(name, list(map(labels.get, cells)), factor)
    return _Column(name, cells)


def _row_names(table: RObject) -> tuple[int, list[Any]]:
    """Return the number of a table's rows, and their names if those are text."""
    if table.inherits("data.frame"):
        names = table.attribute("row.names")
        count = abs(names[1]) if len(names) == 2 and names[0] is None else len(names)
        return count, names if names and isinstance(names[0], str) else []
    return table.attribute("dim")[0], _dimension_names(table, 0)


def _dimension_names(matrix: RObject, axis: int) -> list[Any]:
    names = matrix.attribute("dimnames")
    return [] if not names or names[axis].values is None else list(names[axis].values.tolist())


def _is_table(found: RObject) -> bool:
    is_matrix = isinstance(found.values, np.ndarray) and len(found.attribute("dim")) == 2
    return is_matrix or (isinstance(found.values, list) and found.inherits("data.frame"))


def _parts(table: RObject) -> list[tuple[str | None, RObject]]:
    """Return the columns of a data frame or a matrix, each with its name if it has one."""
    if isinstance(table.values, list):
        parts, names = table.values, table.attribute("names")
    else:
        kept = {key: value for key, value in table.attributes.items() if key != "dim"}
        columns = table.values.reshape(table.attribute("dim")[::-1])
        parts, names = [RObject(column, kept) for column in columns], _dimension_names(table, 1)
    return list(zip(names or [None] * len(parts), parts, strict=True))


def _columns(name: str, found: RObject, count: int, options: ReadOptions) -> Iterator[_Column]:
    """Yield a table's column. If that is itself a table, as after `scale`, yield each of its
    columns, under the name that R prints."""
    if _is_table(found):
        for number, (own, part) in enumerate(parts := _parts(found), 1):
            inner = f"{name}.{own or number}" if len(parts) > 1 else name
            yield from _columns(inner, part, count, options)
    elif isinstance(found.values, np.ndarray) and len(found.values) == count:
        yield _vector(name, found, options)
    else:
        yield _Column(name, ["a list"] * count)


def _tables(name: str, found: RObject) -> Iterator[tuple[str, RObject]]:
    """Yield each table with its name, also from within lists. There an item goes by its name, or by
    its number if it has no name of its own."""
    if _is_table(found):
        if isinstance(found.values, list) or found.values.dtype.kind != "O":
            yield name, found
    elif isinstance(found.values, list):
        numbers = [str(n + 1) for n in range(len(found.values))]
        uses = Counter(names := found.attribute("names") or numbers)
        keys = [own if own and uses[own] == 1 else n for own, n in zip(names, numbers, strict=True)]
        keys = keys if len(set(keys)) == len(keys) else numbers
        for key, item in zip(keys, found.values, strict=True):
            yield from _tables(f"{name}${key}" if name else key, item)


def _level_numbers(cells: list[Any], factor: Factor) -> list[Any]:
    numbers = {level: number for number, level in enumerate(factor.levels, 1)}
    return list(map(numbers.get, cells))


def _sheet(source: str, title: str, table: RObject, options: ReadOptions) -> Sheet:
    """Turn a table into a sheet. Answers on a scale become the numbers of their levels, unless they
    are numbers already and have no declared order."""
    (count, row_names), parts = _row_names(table), _parts(table)
    columns = [_Column("", row_names)] * bool(row_names)
    columns += [one for name, part in parts for one in _columns(name or "", part, count, options)]
    names, cells = [one.name for one in columns], [one.cells for one in columns]
    factors = {place: one.factor for place, one in enumerate(columns) if one.factor}
    numbered = []
    for place in answer_places(names, factors, options):
        if (factor := factors.pop(place)).ordered or not factor.is_numbered:
            cells[place] = _level_numbers(cells[place], factor)
            numbered.append(names[place])
    sheet = typed_sheet(source, title, names, iter([cells]), factors.keys(), options)
    sheet.notes += [f"numbered the levels of {some_of(numbered, 3)} from 1"] * bool(numbered)
    if all(name is None for name, _ in parts):
        next(sheet.rows)
        sheet.has_header = False
    return sheet


def r_sheets(file: UserFile, options: ReadOptions) -> list[Sheet]:
    found = read_object(file, options.encoding)
    try:
        sheets = [
            _sheet(str(file) + f", variable {name!r}" * bool(name), name, table, options)
            for name, table in _tables("", found)
        ]
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(
            f"{file}: a table in it contradicts its own attributes ({error})"
        ) from None
    if not sheets:
        raise InputError(f"{file}: holds no data frame or matrix")
    return sheets
