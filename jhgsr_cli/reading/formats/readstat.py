"""The files of SPSS, Stata and SAS, through pyreadstat. What they declare missing is missing."""

import warnings
from itertools import count, takewhile
from typing import Any

from jhgsr_cli.reading.formats.frames import columns_of
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.table import Declared, Table, numbered_blocks
from jhgsr_cli.support.errors import InputError

PROGRAMS = {"sav": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}
_BATCH_CELLS = 2_000_000  # large, since each reading starts from the top
_XPORT_RECORD = 80  # bytes; that format does not say how many rows it has


def readstat_table(file: UserFile, encoding: str | None) -> Table:
    reader = getattr(file.library("pyreadstat", PROGRAMS[file.kind]), f"read_{file.kind}")
    if file.kind == "xport" and file.path.stat().st_size % _XPORT_RECORD:
        raise InputError(f"{file}: an incomplete SAS transport file")

    def read(**part: Any) -> Any:
        with (
            file.read_as(f"a file of {PROGRAMS[file.kind]}"),
            warnings.catch_warnings(action="ignore"),
        ):
            return reader(str(file.path), encoding=encoding, **part)

    described = read(metadataonly=True)[1]
    names, declared = described.column_names, {}
    for place, name in enumerate(names):
        labels = described.variable_value_labels.get(name, {})
        declared[place] = Declared(
            labels={str(value).removesuffix(".0"): label for value, label in labels.items()},
            nominal=described.variable_measure.get(name) == "nominal",
        )
    step = max(1, _BATCH_CELLS // max(len(names), 1))
    frames = takewhile(len, (read(row_offset=n, row_limit=step)[0] for n in count(0, step)))
    blocks = numbered_blocks(map(columns_of, frames))
    return Table(str(file), file.name, names, blocks, declared=declared)
