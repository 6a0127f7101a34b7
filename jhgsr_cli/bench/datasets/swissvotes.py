"""The Swissvotes table, as downloaded or as Excel saves it again."""

import math
import re
from datetime import date, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jhgsr_cli.data.sources import CANTONS
from jhgsr_cli.observations.dates import readings
from jhgsr_cli.reading.formats.numbers import NumberFormat
from jhgsr_cli.reading.formats.sheets import Sheet
from jhgsr_cli.reading.formats.text import text_sheet
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.formats.workbooks import workbook_sheets
from jhgsr_cli.reading.layout.header import cell_at
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError

_COLUMNS = ("anr", "datum", *(f"{canton}-japroz" for canton in CANTONS))
_EXCEL_EPOCH = date(1899, 12, 30)
# Votes are numbered in order, and two-digit years take their century from that: the first
# numbers of the 1900s and of the 2000s.
_CENTURY_STARTS = (56, 459)


class Votes(NamedTuple):
    """The votes, in the order of their numbers. `shares` is votes × all cantons, with NaN where a
    share is missing."""

    years: Floats
    shares: Floats

    def complete(self, first: int, last: int, cantons: tuple[str, ...] = CANTONS) -> "Votes":
        shares = self.shares[:, [CANTONS.index(canton) for canton in cantons]]
        kept = (first <= self.years) & (self.years <= last) & ~np.isnan(shares).any(axis=1)
        return Votes(self.years[kept], shares[kept])


def _year(cell: str, vote: float) -> int:
    """Return the year of a date. Nothing else is used, so the order of day and month does not
    matter."""
    if re.fullmatch(r"(19|20|18)\d{6}", cell):
        return int(cell[:4])
    if re.fullmatch(r"-?\d{1,5}([.,]0*)?", cell):
        return (_EXCEL_EPOCH + timedelta(days=int(re.split("[.,]", cell)[0]))).year
    if written := re.search(r"(?<!\d)(18|19|20)\d\d(?!\d)", cell):
        return int(written.group())
    century = 1800 + 100 * sum(vote >= start for start in _CENTURY_STARTS)
    first, *_ = readings([cell])  # of those that have a year, the first has it at the end
    return century + date.fromordinal(int(first.days[0])).year % 100


def _number(cell: str) -> float:
    return NumberFormat("," if "," in cell else ".").parse(cell.removesuffix("%"))


def _read(sheet: Sheet) -> Votes | None:
    for header in islice(sheet.rows, 20):
        names = [re.sub(r"[_.]", "-", cell.strip().lower()) for cell in header.cells]
        if "datum" in names:
            break
    else:
        return None
    if absent := [name for name in _COLUMNS if name not in names]:
        raise InputError(f"{sheet.source}: the column {absent[0]!r} is missing")
    places, votes = [names.index(name) for name in _COLUMNS], []
    for row in sheet.rows:
        if sheet.delimiter and len(row.cells) <= places[1]:
            raise InputError(f"{sheet.place(row.number)}: the row is cut short")
        values: list[float] = []
        for name, place in zip(_COLUMNS, places, strict=True):
            cell = cell_at(row, place)
            try:
                values.append(_year(cell, values[0]) if name == "datum" else _number(cell))
                if name.endswith("japroz") and not (
                    math.isnan(values[-1]) or 0 <= values[-1] <= 100
                ):
                    raise ValueError
            except (ValueError, OverflowError):
                # Excel turns a share such as 12.05 into a date, or drops its decimal mark.
                kind = {"anr": "a vote's number", "datum": "a date"}.get(name, "a percentage")
                raise InputError(
                    f"{sheet.place(row.number, name)}: {cell[:40]!r} is not {kind}; use the file "
                    "as downloaded"
                ) from None
        votes.append(values)
    table = np.array(votes).reshape(-1, len(_COLUMNS))
    table = table[np.argsort(table[:, 0], kind="stable")]
    return Votes(table[:, 1], table[:, 2:].round(6))


def read_votes(path: Path) -> Votes:
    if (file := UserFile.at(path)).kind == "xlsx":
        with workbook_sheets(file) as sheets:
            votes = next((found for sheet in sheets if (found := _read(sheet))), None)
    else:
        with text_sheet(file, ReadOptions()) as sheet:
            votes = _read(sheet)
    if votes is None:
        raise InputError(f"{path}: not the Swissvotes table (it has no column 'datum')")
    return votes
