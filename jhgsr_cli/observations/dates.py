"""Reading a column as dates. All of its cells have one format, and the column as a whole shows
which: `01/02/03` alone could be any of three days."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from jhgsr_cli.support.arrays import Bools, Floats

# The formats of a day, whose parts may be written with any separator or none.
_FORMATS = (
    "%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y %m", "%m %Y",
    "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%y %b %d", "%b %Y", "%Y %b",
    "%b %y", "%y %b", "%b %d", "%d %b", "%Y q %q", "q %q %Y",
)  # fmt: skip
_ONLY_OF_TIMES = "%m %y", "%y %m", "%d %m", "%m %d"  # in another column, 01-02 may be any code
_YEARS = range(1600, 2200)
_CLOCK = re.compile(
    r"t?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:[+-]\d\d:?\d\d)?$"
)
_NO_PART = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")
_MONTH = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?"
)
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_IN_ORDER = 0.1  # the most steps that go back in time, as at a new subject
_EVEN = 0.6  # of the times between the first and the last, at the usual step


class Reading(NamedTuple):
    format: str  # as `strptime` takes it, or empty if the cells are plain numbers
    days: Floats  # since the year 1, by the local clock; a time of day alone is on day 0


def names_days(days: Floats) -> bool:
    """Tell whether a reading has calendar days, and not only times of the day."""
    return bool(np.nanmax(days) > 365 * _YEARS.start / 2)


def _parts(cell: str) -> tuple[tuple[str, ...], float]:
    """Split a cell into the parts of its day, and its time as a fraction of a day."""
    text, hours = cell.lower(), 0.0
    if clock := _CLOCK.search(text):
        hour, minute, second, half = clock.groups()
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        hours += int(minute) / 60 + float((second or "0").replace(",", ".")) / 3600
        text = text[: clock.start()]
    elif packed := re.fullmatch(r"(\d{8})t?((?:\d\d){1,3})(\.0|z)?", text):
        text, digits = packed[1], packed[2].ljust(6, "0")
        hours = int(digits[:2]) + int(digits[2:4]) / 60 + int(digits[4:]) / 3600
    elif month := re.fullmatch(r"(\d\d?)[.,](19\d?|2|2[01]\d?)", text):
        text = f"{month[1]}.{month[2]:0<4}"  # 01.2010, after a spreadsheet took it for a number
    parts = re.findall(r"\d+|[^\W\d_]+", _NO_PART.sub("", re.sub(r"^(\d{5,})\.0$", r"\1", text)))
    return tuple(part[:3] if _MONTH.fullmatch(part) else part for part in parts), hours / 24


def _day(parts: Sequence[str], form: str) -> int:
    """Return the number of a day, or raise ValueError if its parts do not have this format."""
    if len(parts) == 1:  # digits without separators, which may have lost a leading zero
        pattern = re.sub("%[dmy]", r"(\\d\\d)", form.replace("%Y", r"(\d{4})").replace(" ", ""))
        found = re.fullmatch(pattern, "0" * (len(parts[0]) % 2) + parts[0])
        parts = found.groups() if found else ()
    fields = dict(zip(form.split(), parts, strict=True))
    if "%q" in fields and fields.pop("q") == "q":
        fields["%m"] = str(3 * int(fields.pop("%q")) - 2)
    if len(fields.get("%y", "00")) != 2:
        raise ValueError
    if not {"%Y", "%y"} & set(fields):
        fields["%Y"] = "2000"  # it has a 29 February
    day = datetime.strptime(" ".join(fields.values()), " ".join(fields))
    if day.year not in _YEARS:
        raise ValueError
    return day.toordinal()


def _backward_share(days: Floats, within: Bools | slice = np.s_[:]) -> float:
    """Return the share of the steps that go against the others, among those `within` a series."""
    steps = np.diff(days)[within]
    return float(min((steps < 0).sum(), (steps > 0).sum()) / max(np.count_nonzero(steps), 1))


def _unwrapped(days: Floats, form: str) -> Floats:
    """Let dates that lack their century, or their year, go on beyond its end. If the rows are in no
    order, it ends in the longest stretch without a date."""
    if "%Y" in form:
        return days
    period = 36525 if "%y" in form else 366
    if "%y" not in form and datetime(2000, 2, 29).toordinal() not in days // 1:
        days, period = days - (days >= datetime(2000, 3, 1).toordinal()), 365
    if _backward_share(continued := np.unwrap(days, period=period)) <= _IN_ORDER:
        return np.asarray(continued)
    distinct = np.unique(days)
    last = distinct[np.diff(distinct, append=distinct[0] + period).argmax()]
    return np.asarray(days - period * (days > last))


def _as_written(form: str, cell: str) -> str:
    """Give a format the separator of this cell."""
    return form.replace(" ", (re.findall(r"\w([-/., ]+)\w", cell) or [""])[0])


def readings(cells: Sequence[str], is_time: bool = False) -> Iterator[Reading]:
    """Yield each reading of these cells as dates. A short number, such as 230131, is read as one
    only in a column that `is_time`."""
    if not len(cells):
        return
    first = _parts(cells[0])[0]
    formats = _FORMATS + _ONLY_OF_TIMES * is_time
    if _NUMBER.fullmatch(cells[0]):
        months = {cell.replace(",", ".").partition(".")[0] for cell in cells}
        sure = "%Y %m %d", "%d %m %Y", "%m %d %Y", "%Y %m" if len(first) == 1 else "%m %Y"
        formats = _FORMATS if is_time else sure * (len(months) > 1)
    if not (formats := tuple(form for form in formats if _fits(first, form))) and first:
        return
    split = {cell: _parts(cell) for cell in set(cells)}
    all_parts, times = zip(*map(split.get, cells), strict=True)
    if not any(all_parts) and all(":" in cell for cell in split):
        yield Reading("%H:%M", np.array(times))
    for form in formats:
        with suppress(ValueError):
            numbers = {parts: _day(parts, form) for parts in set(all_parts)}
            days = np.array([numbers[parts] for parts in all_parts]) + times
            yield Reading(_as_written(form, cells[0]), _unwrapped(days, form))


def _fits(parts: Sequence[str], form: str) -> bool:
    with suppress(ValueError):
        return bool(_day(parts, form))
    return False


def are_dates(cells: Sequence[str]) -> bool:
    return any(readings(cells))


def reading_as(form: str, cells: Sequence[str]) -> Reading | None:
    """Read the cells in the user's format, or return None if they do not all have it. A format that
    we know may be that of the day alone."""
    for known in readings(cells, is_time=True):
        if known.format == form:
            return known
    with suppress(ValueError, re.error):
        times = {cell: datetime.strptime(cell, form).replace(tzinfo=None) for cell in set(cells)}
        days = np.array([(times[cell] - datetime.min) / timedelta(1) + 1 for cell in cells])
        return Reading(form, _unwrapped(days, form) if "%y" in form else days)
    return None


def _evenness(days: Floats) -> float:
    """Return the share of the times between the first and the last that occur, at the usual step.
    It is near 1 for regular dates, and small if they come in clusters."""
    steps = np.diff(np.unique(days))
    return float(np.quantile(steps, 0.5, method="lower") / steps.mean()) if len(steps) else 1.0


def likely_readings(cells: Sequence[str], within: Bools, is_time: bool) -> list[Reading]:
    """Return the reading that stands out, or else those that disagree on the order of the rows.

    A reading stands out if it leaves the rows in order and evenly spaced. If none does both, one
    stands out if it alone does either. `within` marks the steps from one row to the next that stay
    within a series.
    """
    found = list(readings(cells, is_time))
    if found and all(map(_NUMBER.fullmatch, cells)) and is_time:
        found.append(Reading("", np.array([float(cell.replace(",", ".")) for cell in cells])))
    by_order: dict[bytes, Reading] = {}
    for one in sorted(found, key=lambda one: -min(_evenness(one.days), 0.9)):
        by_order.setdefault(np.unique(one.days, return_inverse=True)[1].tobytes(), one)
    if len(rivals := list(by_order.values())) < 2:
        return rivals
    backward = np.array([_backward_share(one.days, within) for one in rivals])
    evenness = np.array([_evenness(one.days) for one in rivals])
    in_order = (backward == backward.min()) & (backward <= _IN_ORDER)
    even = evenness >= _EVEN
    alone = (in_order & (backward == 0)) | (even & (2 * evenness > evenness.max()))
    chosen = in_order & even if (in_order & even).any() else alone if alone.any() else ~alone
    if (in_order & even & (backward == 0)).any():  # these keep or reverse the rows' order alike
        return [rivals[int(chosen.argmax())]]
    return [one for one, is_chosen in zip(rivals, chosen, strict=True) if is_chosen]
