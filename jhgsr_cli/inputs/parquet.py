"""Parquet files as sheets of text, so that their rows and columns are judged like any table's."""

import re
from collections.abc import Iterator

from jhgsr_cli.errors import InputError
from jhgsr_cli.inputs.packed import check_unpacked_size
from jhgsr_cli.inputs.sheets import Row, Sheet
from jhgsr_cli.inputs.user_file import UserFile

_BATCH_CELLS = 100_000


def is_parquet(file: UserFile) -> bool:
    return bool(re.match(rb"PAR1\x15", file.start(5)))


def parquet_sheet(file: UserFile) -> Sheet:
    """The names are row 1, and what pandas saved as its index comes first."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError(f"{file}: Parquet needs pyarrow: pip install pyarrow") from None

    def rows() -> Iterator[Row]:
        try:
            with pyarrow.parquet.ParquetFile(file.path) as table:
                groups = map(table.metadata.row_group, range(table.num_row_groups))
                check_unpacked_size(file, sum(group.total_byte_size for group in groups))
                index = (table.schema_arrow.pandas_metadata or {}).get("index_columns", [])
                names = table.schema_arrow.names
                order = sorted(range(len(names)), key=lambda n: names[n] not in index)
                yield Row(1, [re.sub(r"__index_level_\d+__", "", names[n]) for n in order])
                number = 1
                for batch in table.iter_batches(max(1, _BATCH_CELLS // len(names))):
                    for values in zip(*(batch[n].to_pylist() for n in order), strict=True):
                        number += 1
                        yield Row(number, ["" if v is None else str(v) for v in values])
        except (pyarrow.ArrowException, OSError) as error:
            raise InputError(f"{file}: cannot be read as Parquet ({error})") from None

    return Sheet(str(file), file.name, rows(), has_header=True)
