"""Parquet files."""

import base64
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

from jhgsr_cli.reading.formats.compressed import check_unpacked_size
from jhgsr_cli.reading.formats.data_frames import UNNAMED_LEVEL
from jhgsr_cli.reading.formats.factors import Factor
from jhgsr_cli.reading.formats.optional_libraries import import_optional
from jhgsr_cli.reading.formats.sheets import Sheet
from jhgsr_cli.reading.formats.typed import Batch, answer_places, typed_sheet
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support.errors import InputError

_BATCH_CELLS = 100_000
_BUFFER_BYTES = 1 << 16  # for each column; without one, a row group is read whole


def is_parquet(file: UserFile) -> bool:
    return bool(re.match(rb"PAR1\x15", file.start(5)))


def _values(column: Any) -> list[Any]:
    try:
        return list(column.to_pylist())
    except (OverflowError, ValueError):  # a time that Python cannot hold
        return list(column.cast("string").to_pylist())


def _declared_categories(table: Any, arrow: Any) -> dict[str, bool]:
    """Return the columns that the writer declared to be categories, each with whether they are
    ordered. pyarrow restores that type only for text, so this reads the declarations themselves."""
    columns = (table.schema_arrow.pandas_metadata or {}).get("columns", [])
    declared = {
        column.get("field_name", column["name"]): column["metadata"]["ordered"]
        for column in columns
        if column["pandas_type"] == "categorical"
    }
    if stored := (table.metadata.metadata or {}).get(b"ARROW:schema"):
        schema = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(stored)))
        declared |= {f.name: f.type.ordered for f in schema if arrow.types.is_dictionary(f.type)}
    return declared


def _factors(
    names: list[str], first: Batch, declared: dict[str, bool], options: ReadOptions
) -> set[int]:
    """Return the places of the categories that are no answers on a scale. Their levels are those of
    the `first` batch."""
    factors = {
        place: Factor(tuple(sorted({str(c) for c in cells if c is not None})), declared[name])
        for place, (name, cells) in enumerate(zip(names, first, strict=True))
        if name in declared
    }
    return set(factors) - set(answer_places(names, factors, options))


@contextmanager
def parquet_sheet(file: UserFile, options: ReadOptions) -> Iterator[Sheet]:
    """Open the file as a sheet. The columns that pandas saved as its index come first."""
    arrow, parquet = (
        import_optional(name, file, "Parquet") for name in ("pyarrow", "pyarrow.parquet")
    )
    try:
        with parquet.ParquetFile(file.path, pre_buffer=False, buffer_size=_BUFFER_BYTES) as table:
            groups = map(table.metadata.row_group, range(table.num_row_groups))
            check_unpacked_size(file, sum(group.total_byte_size for group in groups))
            index = (table.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            names = table.schema_arrow.names
            order = sorted(range(len(names)), key=lambda n: names[n] not in index)
            names, rows = [names[n] for n in order], max(1, _BATCH_CELLS // max(len(names), 1))
            batches = ([_values(batch[n]) for n in order] for batch in table.iter_batches(rows))
            first, declared = list(islice(batches, 1)), _declared_categories(table, arrow)
            factors = _factors(names, first[0], declared, options) if first else set()
            shown = [UNNAMED_LEVEL.sub("", name) for name in names]
            sheet = typed_sheet(
                str(file), file.name, shown, chain(first, batches), factors, options
            )
            sheet.index_columns = sum(name in index for name in names)
            yield sheet
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{file}: cannot be read as Parquet ({error})") from None
