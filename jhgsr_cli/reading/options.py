"""What a user may say about how to read their data."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from jhgsr_cli.observations.missing import Missing
from jhgsr_cli.support.arrays import Bools, Floats
from jhgsr_cli.support.checks import MAX_NODES, check_size

DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}  # by the words for them


@dataclass(frozen=True)
class ReadOptions:
    """The options of reading. Where one may be None, that means "detect it"."""

    covariance: bool = False
    transpose: bool = False
    center: bool = True
    group_by: str | None = None
    subject: str | None = None
    adjust: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    time_format: str | None = None  # as `strptime` takes it
    columns: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    missing: Missing = "error"
    na: tuple[str, ...] = ()  # further spellings of a missing value
    long: str | None = None  # SAMPLE,NODE,VALUE
    as_is: bool = False  # no row, column or value is left out on a guess
    parts: tuple[str, ...] = ()  # sheets of a workbook, or variables of an archive
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    table: int | None = None  # of several in one sheet, from 1
    # A file is tidied: what is no signal is set aside and named. A caller of `fit` has chosen the
    # rows and columns, so the same findings become errors or warnings.
    from_python: bool = False

    @property
    def too_many_hint(self) -> str:
        """The end of the message that a table has too many nodes."""
        if self.transpose:
            return "; does the table need no --transpose?"
        return "; if the nodes are in rows, use --transpose"

    def check_width(self, source: str, columns: int) -> None:
        """Refuse a table that is far too wide, before looking at each of its columns."""
        if columns > 2 * MAX_NODES and not self.columns:
            check_size(source, columns, hint=self.too_many_hint)

    @property
    def ignored(self) -> list[str]:
        """The names that `ignore` may mean, since each of its values is one name, or several
        between commas."""
        return [name for value in self.ignore for name in dict.fromkeys([value, *value.split(",")])]

    def is_declared_missing(self, values: Floats) -> Bools:
        """Mark the values that `na` declares missing. They are compared as numbers, so −9999 also
        matches −9999.0, and −99.9 its single-precision value."""
        codes = []
        for text in self.na:
            with suppress(ValueError), np.errstate(over="ignore"):
                codes += [code := float(text.replace(",", ".")), float(np.float32(code))]
        return np.isin(values, codes)
