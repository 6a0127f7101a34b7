"""Parquet files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from jhgsr_cli.reading.formats.compressed import check_unpacked_size
from jhgsr_cli.reading.formats.optional_libraries import import_optional
from jhgsr_cli.reading.formats.sheets import Sheet
from jhgsr_cli.reading.formats.typed import typed_rows
from jhgsr_cli.reading.formats.user_file import UserFile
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


@contextmanager
def parquet_sheet(file: UserFile) -> Iterator[Sheet]:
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
            batches = table.iter_batches(max(1, _BATCH_CELLS // max(len(names), 1)))
            rows = typed_rows(
                [re.sub(r"__index_level_\d+__", "", names[n]) for n in order],
                ([_values(batch[n]) for n in order] for batch in batches),
            )
            indexed = sum(name in index for name in names)
            yield Sheet(str(file), file.name, rows, has_header=True, index_columns=indexed)
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{file}: cannot be read as Parquet ({error})") from None
