"""The files of SPSS, Stata and SAS, through pyreadstat. What they declare missing is missing."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain, count
from typing import Any

from jhgsr_cli.reading.formats.factors import are_codes
from jhgsr_cli.reading.formats.optional_libraries import import_optional
from jhgsr_cli.reading.formats.sheets import Sheet
from jhgsr_cli.reading.formats.typed import Batch, is_label, plain, typed_sheet, value_labels
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support.errors import InputError

_BATCH_CELLS = 2_000_000  # large, since each reading starts from the top
_XPORT_RECORD = 80  # bytes; that format does not say how many rows it has
_FORMATS = {
    rb"\$FL[23]@": ("SPSS", "read_sav"),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": ("Stata", "read_dta"),
    rb"\0{12}\xc2\xea\x81\x60": ("SAS", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": ("SAS", "read_xport"),
}


def _format(file: UserFile) -> tuple[str, str] | None:
    start = file.start(32)
    return next((found for magic, found in _FORMATS.items() if re.match(magic, start)), None)


def readstat_sheet(file: UserFile, options: ReadOptions) -> Sheet | None:
    """Return the file as a sheet, or None if it has another format. Labelled answers become their
    numbers, but groups and categories become their labels."""
    if (found := _format(file)) is None:
        return None
    kind, reader = found[0], getattr(import_optional("pyreadstat", file, found[0]), found[1])
    if found[1] == "read_xport" and file.path.stat().st_size % _XPORT_RECORD:
        raise InputError(f"{file}: an incomplete SAS transport file")

    def read(**part: Any) -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):
                return reader(
                    str(file.path), output_format="dict", encoding=options.encoding, **part
                )
        except MemoryError:
            raise
        except Exception as error:  # of many kinds, on damaged files
            raise InputError(f"{file}: cannot be read as a file of {kind} ({error})") from None

    described = read(metadataonly=True)[1]
    names, labels = described.column_names, described.variable_value_labels
    step = max(1, _BATCH_CELLS // max(len(names), 1))
    first = read(row_limit=step)[0]
    named = {name: value_labels(name, first[name], labels.get(name, {}), options) for name in names}

    def is_factor(name: str) -> bool:
        """SPSS also calls many scales nominal, so that counts only for a covariate's codes."""
        nominal = described.variable_measure.get(name) == "nominal" and is_label(name, options)
        codes = (str(plain(v)) for v in first[name] if v is not None and v == v)
        return bool(named[name]) or (nominal and are_codes(codes))

    def batches() -> Iterator[Batch]:
        later = (read(row_offset=start, row_limit=step)[0] for start in count(step, step))
        for columns in chain([first], later):
            yield [[named[name].get(v, plain(v)) for v in columns[name]] for name in names]
            if not names or len(columns[names[0]]) < step:
                return

    factors = {place for place, name in enumerate(names) if is_factor(name)}
    return typed_sheet(str(file), file.name, names, batches(), factors, options)
