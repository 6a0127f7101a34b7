"""Parquet files."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

from jhgsr_cli.reading.formats.frames import UNNAMED_LEVEL, columns_of, declared_by
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.table import BLOCK_CELLS, Table, numbered_blocks

_BUFFER_BYTES = 1 << 16  # for each column; without one, a row group is read whole
_LEAST_ROWS = 500  # of a block, since each of its columns is converted by itself


def _declared_categories(content: Any, arrow: Any) -> dict[str, bool]:
    """Return the columns that the writer declared to be categories, each with whether they are
    ordered. pyarrow restores that type only for text, so this reads the declarations themselves."""
    columns = (content.schema_arrow.pandas_metadata or {}).get("columns", [])
    declared = {
        column.get("field_name", column["name"]): column["metadata"]["ordered"]
        for column in columns
        if column["pandas_type"] == "categorical"
    }
    if stored := (content.metadata.metadata or {}).get(b"ARROW:schema"):
        schema = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(stored)))
        declared |= {f.name: f.type.ordered for f in schema if arrow.types.is_dictionary(f.type)}
    return declared


@contextmanager
def parquet_table(file: UserFile, options: ReadOptions) -> Iterator[Table]:
    """Open the file. The columns that pandas saved as its index come first."""
    arrow, parquet = (file.library(name, "Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    import pandas as pd

    def frames() -> Iterator[Any]:
        with file.read_as("Parquet"):
            for batch in content.iter_batches(max(_LEAST_ROWS, BLOCK_CELLS // (len(names) or 1))):
                yield batch.select(order).to_pandas(ignore_metadata=True)

    with file.read_as("Parquet"):
        content = parquet.ParquetFile(file.path, pre_buffer=False, buffer_size=_BUFFER_BYTES)
        categories, names = _declared_categories(content, arrow), content.schema_arrow.names
    with content:
        options.check_width(str(file), 0 if options.transpose else len(names))
        groups = map(content.metadata.row_group, range(content.num_row_groups))
        file.check_unpacked_size(sum(group.total_byte_size for group in groups))
        index = (content.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(len(names)), key=lambda n: names[n] not in index)
        first = list(islice(batches := frames(), 1))
        types = {name: pd.CategoricalDtype(ordered=ordered) for name, ordered in categories.items()}
        typed = ((first[0].astype(types) if types else first[0]) if first else {}).items()
        yield Table(
            str(file),
            file.name,
            [UNNAMED_LEVEL.sub("", names[n]) for n in order],
            numbered_blocks(map(columns_of, chain(first, batches))),
            declared={place: declared_by(column) for place, (_, column) in enumerate(typed)},
            index_columns=sum(name in index for name in names),
        )
