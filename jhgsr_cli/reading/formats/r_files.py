"""The data frames and matrices in R's files, with the types that their columns declare.

rdata parses a file, and runs no code in it. Its own conversion would not do: it keys a list by its
names, and so loses every item whose name is repeated or empty.
"""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.table import TRUTHS, Column, Declared, Table, numbered_blocks
from jhgsr_cli.support.errors import InputError

_MICROSECONDS = {"Date": 86_400e6, "POSIXct": 1e6}  # in the unit of each class of times


class RObject(NamedTuple):
    values: Any  # a masked array of numbers or strings, a list of objects, or None for all else
    attributes: Mapping[str, "RObject"] = {}

    def attribute(self, name: str) -> list[Any]:
        """Return the items of an attribute, with None for NA. One that is absent has none."""
        values = self.attributes.get(name, NULL).values
        return list(values.tolist()) if isinstance(values, np.ndarray) else values or []

    def inherits(self, kind: str) -> bool:
        return kind in self.attribute("class")


NULL = RObject(None)


class _Converter(NamedTuple):
    rdata: Any
    encoding: str  # of the strings that do not declare one

    def _string(self, parsed: Any) -> str | None:
        text = self.rdata.conversion.convert_char(parsed, default_encoding=self.encoding)
        return text.decode("cp1252", errors="replace") if isinstance(text, bytes) else text

    def _pairs(self, parsed: Any) -> Iterator[tuple[str, RObject]]:
        """Yield the names and items of a linked list, which holds attributes or a workspace."""
        while parsed is not None and parsed.info.type.name == "LIST":
            symbol = parsed.tag and (parsed.tag.referenced_object or parsed.tag)
            item, parsed = parsed.value
            yield (symbol and self._string(symbol.value)) or "", self.convert(item)

    def convert(self, parsed: Any) -> RObject:
        values: Any
        match parsed.info.type.name:
            case "LGL" | "INT" | "REAL" | "CPLX":
                values = np.ma.asarray(parsed.value)
            case "STR":
                values = np.ma.array(list(map(self._string, parsed.value)), dtype=object)
            case "VEC":
                values = list(map(self.convert, parsed.value))
            case "LIST":
                names, items = zip(*self._pairs(parsed), strict=True)
                return RObject(list(items), {"names": RObject(np.ma.array(names, dtype=object))})
            case _:
                return NULL
        return RObject(values, dict(self._pairs(parsed.attributes)))


def _read_object(file: UserFile, encoding: str | None) -> RObject:
    """Return the object of an rds file, or a list of those in a workspace."""
    rdata = file.library("rdata", "an R file")
    with (
        file.read_as("a file of R", "; in R, write the table alone with saveRDS or write.csv"),
        warnings.catch_warnings(action="ignore"),  # of the file's suffix, and of encodings
    ):
        parsed = rdata.parser.parse_file(file.path)
        return _Converter(rdata, encoding or parsed.extra.encoding or "utf-8").convert(
            parsed.object
        )


class _Column(NamedTuple):
    name: str
    cells: Column
    declared: Declared = Declared()


def _strings(values: Iterable[Any]) -> Column:
    return np.array(["" if value is None else str(value) for value in values], dtype=object)


def _cells(vector: RObject) -> Column:
    """Return the values that a vector stands for, according to its class."""
    values = vector.values
    if values.dtype.kind in "Oc":
        return _strings(values.tolist())
    if vector.inherits("integer64"):  # bit64 keeps them in the bits of doubles
        values = np.ma.masked_equal(values.data.view(np.int64), np.iinfo(np.int64).min)
        if not np.ma.is_masked(values):
            return np.asarray(values.data)
    numbers = np.ma.filled(values.astype(float), np.nan)
    for kind in filter(vector.inherits, _MICROSECONDS):
        times = np.where(np.isfinite(numbers), (numbers * _MICROSECONDS[kind]).round(), np.nan)
        return _strings(times.astype("M8[us]").tolist())
    # haven keeps the values that a column from SPSS declares missing.
    low, high = vector.attribute("na_range") or (np.nan, np.nan)
    is_code = np.isin(numbers, vector.attribute("na_values")) | (numbers.clip(low, high) == numbers)
    return np.where(is_code, np.nan, numbers)


def _vector(name: str, vector: RObject) -> _Column:
    if vector.inherits("factor"):
        levels = vector.attribute("levels")  # `addNA` makes NA a level
        declared = Declared(tuple(filter(None, levels)), vector.inherits("ordered"))
        return _Column(
            name, _strings(n and levels[n - 1] for n in vector.values.tolist()), declared
        )
    values = (str(value).removesuffix(".0") for value in vector.attribute("labels"))
    labels = dict(
        zip(values, vector.attributes.get("labels", NULL).attribute("names"), strict=False)
    )
    return _Column(
        name, _cells(vector), Declared(labels=TRUTHS if vector.values.dtype == bool else labels)
    )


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


def _columns(name: str, found: RObject, count: int) -> Iterator[_Column]:
    """Yield a table's column. If that is itself a table, as after `scale`, yield each of its
    columns, under the name that R prints."""
    if _is_table(found):
        for number, (own, part) in enumerate(parts := _parts(found), 1):
            inner = f"{name}.{own or number}" if len(parts) > 1 else name
            yield from _columns(inner, part, count)
    elif isinstance(found.values, np.ndarray) and len(found.values) == count:
        yield _vector(name, found)
    else:
        yield _Column(name, _strings(["a list"] * count))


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


def _table(source: str, title: str, table: RObject) -> Table:
    (count, row_names), parts = _row_names(table), _parts(table)
    columns = [_Column("", _strings(row_names))] * bool(row_names)
    columns += [one for name, part in parts for one in _columns(name or "", part, count)]
    named = any(name is not None for name, _ in parts)
    return Table(
        source,
        title,
        [one.name for one in columns] if named else numbered(len(columns)),
        numbered_blocks(iter([[one.cells for one in columns]])),
        named,
        {place: one.declared for place, one in enumerate(columns)},
        index_columns=bool(row_names),
    )


def r_tables(file: UserFile, encoding: str | None) -> list[Table]:
    found = _read_object(file, encoding)
    with file.read_as("a file of R", "; a table in it contradicts its own attributes"):
        tables = [
            _table(str(file) + f", variable {name!r}" * bool(name), name, table)
            for name, table in _tables("", found)
        ]
    if not tables:
        raise InputError(f"{file}: holds no data frame or matrix")
    return tables
