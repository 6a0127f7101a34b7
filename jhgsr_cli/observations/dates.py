"""Reading cells as dates, or as any other points in time."""

import re
import warnings
from contextlib import suppress

import numpy as np

from jhgsr_cli.support.arrays import Floats, Texts

_MONTH = re.compile(
    r"\b(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?)\.?[-/ ]\d",
    re.I,
)
_DAY = re.compile(r"\d[-/. ](\d\d?|[a-z]{3,9}\.?)[-/. ]\d|^\d{4}(-\d\d|-?q[1-4])$", re.I)
_TIME_OF_DAY = re.compile(r"\d:\d\d")
_ZONE = re.compile(r"(:\d\d(\.\d+)?) ?(Z|UTC|[+-]\d\d:?\d\d)$")
_NUMBERED = re.compile(r"(\D*?)(-?\d+(?:[.,]\d*)?(?:e[+-]?\d+)?)(\D*)", re.I)


def names_a_day(cell: str) -> bool:
    return bool(_DAY.search(cell) or _MONTH.search(cell))


def is_date(cell: str) -> bool:
    """Tell whether a cell looks like a date, a time of day, or both."""
    return names_a_day(cell) or bool(_TIME_OF_DAY.search(cell))


def days_of(cells: Texts) -> Floats | None:
    """Return the days since the earliest date, or None if the cells are no dates.

    They follow the local clock, as daily cycles do. Where day and month could change places, the
    order that spaces the dates more evenly is taken.
    """
    if not (len(cells) and all(map(is_date, cells))):
        return None
    local = [_ZONE.sub(r"\1", cell) for cell in cells]
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        if all(re.match(r"\d{4}-\d\d(-|$)", cell) for cell in local):
            instants = np.array(local, dtype="datetime64[us]")
            return np.asarray((instants - instants.min()) / np.timedelta64(1, "D"))
    import pandas as pd  # slow to import, and only the other spellings need it

    readings, has_names = [], all(map(_MONTH.search, local))  # then each cell is clear by itself
    for day_first in (False,) if has_names else (False, True):
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            times = pd.to_datetime(local, dayfirst=day_first, format="mixed" if has_names else None)
            readings.append(np.asarray((times - times.min()) / pd.Timedelta(days=1)))
    return min(readings, key=lambda days: (np.diff(np.sort(days)) ** 2).sum(), default=None)


def _numbers_of(cells: Texts) -> Floats | None:
    """Read numbers, which may all stand between the same words, as in "visit 3"."""
    parts = [found.groups() for found in map(_NUMBERED.fullmatch, cells) if found]
    if len(parts) < len(cells) or len({(before, after) for before, _, after in parts}) != 1:
        return None
    sign = "-" * bool(parts[0][0])  # after a word it is a hyphen
    return np.array([float(number.lstrip(sign).replace(",", ".")) for _, number, _ in parts])


def times_of(cells: Texts) -> Floats | None:
    """Return dates or numbers as points in time, with NaN for an empty cell. Returns None if the
    cells are neither."""
    known = cells != ""
    if (values := days_of(cells[known])) is None and (values := _numbers_of(cells[known])) is None:
        return None
    times = np.full(len(cells), np.nan)
    times[known] = values
    return times
