"""What a user may say about how to read their files; None means "detect it"."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from jhgsr_cli.observations.accumulator import Missing
from jhgsr_cli.support.arrays import Bools, Floats


@dataclass(frozen=True)
class ReadOptions:
    covariance: bool = False
    transpose: bool = False
    center: bool = True
    group_by: str | None = None
    subject: str | None = None
    adjust: tuple[str, ...] = ()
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

    @property
    def ignored(self) -> list[str]:
        """Each value of `ignore` may be one name, or several between commas."""
        return [name for value in self.ignore for name in dict.fromkeys([value, *value.split(",")])]

    def is_declared_missing(self, values: Floats) -> Bools:
        """By value, so that −9999 is also −9999.0, and −99.9 is also its float32."""
        codes = []
        for text in self.na:
            with suppress(ValueError), np.errstate(over="ignore"):
                codes += [code := float(text.replace(",", ".")), float(np.float32(code))]
        return np.isin(values, codes)
