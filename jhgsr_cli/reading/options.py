"""What a user may say about how to read their data."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from jhgsr_cli.observations.missing import Missing
from jhgsr_cli.support.arrays import Bools, Floats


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

    def spelled(self, option: str, value: str | bool | None = None) -> str:
        """Write an option as this user would: `--missing drop`, or `missing="drop"`."""
        if self.from_python:
            name = "covariances" if option == "covariance" else option
            shown = f'"{value}"' if isinstance(value, str) else value
            return name if value is None else f"{name}={shown}"
        flag = "--" + "no-" * (value is False) + option.replace("_", "-")
        return f"{flag} {value}" if isinstance(value, str) else flag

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
