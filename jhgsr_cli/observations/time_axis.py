"""Putting a graph's rows in the order of time, and finding the gaps that no lag may cross."""

import re
from dataclasses import replace

import numpy as np

from jhgsr_cli.observations.dates import names_days
from jhgsr_cli.observations.metadata import Hint, RowMetadata, codes_of
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Bools, Floats, Ints, Texts
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import listed

Clocks = dict[str, Floats]  # columns of times, of which the coarsest comes first

_UNITS = "year|yr|yyyy|jahr", "quarter", "month|monat", "week(?!day)", "day|doy", "hour", "minute"
_NEARLY_ALL = 0.9  # of the rows or steps; a few may share a time by a slip
_JITTER = 0.15  # of a regular clock's step; months differ by a tenth
# A step is a gap beyond these multiples of the lower quartile of all steps. The second keeps nearly
# all steps between prompts at random times of a day, and no night.
_GAP_IF_REGULAR, _GAP_IF_IRREGULAR = 1.5, 3.0
_ASLEEP = 4 / 24  # the time of day at which the fewest people are awake
_NUMBERED = re.compile(r"(\D*?)(-?\d+(?:[.,]\d*)?(?:e[+-]?\d+)?)(\D*)", re.I)


def numbers_in(cells: Texts) -> Floats | None:
    """Read numbers, which may all stand between the same words, as in "visit 3". An empty cell is
    NaN. Returns None if the cells are something else."""
    known, numbers = cells != "", np.full(len(cells), np.nan)
    parts = [found.groups() for found in map(_NUMBERED.fullmatch, cells[known]) if found]
    if len(parts) < known.sum() or len({(before, after) for before, _, after in parts}) != 1:
        return None
    sign = "-" * bool(parts[0][0])  # after a word it is a hyphen
    numbers[known] = [float(number.lstrip(sign).replace(",", ".")) for _, number, _ in parts]
    return numbers


def _times(metadata: RowMetadata, name: str) -> Floats | None:
    return metadata.dates[name] if name in metadata.dates else numbers_in(metadata.labels[name])


def _is_dated(metadata: RowMetadata, name: str) -> bool:
    return name in metadata.dates and names_days(metadata.dates[name])


def possible_clocks(metadata: RowMetadata) -> Clocks:
    """Return the design's columns that hold dates or count time. Dates come first, and the others
    from coarse to fine: by the unit in their name, and else by how seldom they change."""
    design, found = metadata.design, []
    for name in (*design.adjust, *design.others):
        cells = metadata.labels[name]
        if name in (design.subject, design.run) or (cells == "").mean() > 0.5:
            continue
        counts_time = design.hints.get(name) in (Hint.TIME, Hint.COUNTER)
        if (counts_time or name in metadata.dates) and (
            times := _times(metadata, name)
        ) is not None:
            units = (n for n, unit in enumerate(_UNITS) if re.search(unit, name, re.I))
            rank = -1 if _is_dated(metadata, name) else next(units, len(_UNITS))
            found.append((rank, int((np.diff(times) != 0).sum()), name, times))
    return {name: times for *_, name, times in sorted(found, key=lambda one: one[:2])}


def named_clocks(metadata: RowMetadata, source: str) -> Clocks:
    clocks = {}
    for name in metadata.design.time:
        if (times := _times(metadata, name)) is None:
            raise InputError(
                f"{source}: the time column {name!r} must hold numbers, or dates that are all "
                "written alike, such as 2024-01-31 18:30 (see --time-format)"
            )
        clocks[name] = times
    return clocks


def _instants(series: Ints, clocks: Clocks) -> Ints:
    """Number the times of all series in their order. A row that has none gets one of its own, after
    the others."""
    unknown = np.any([np.isnan(times) for times in clocks.values()], axis=0)
    return codes_of(series, *clocks.values(), unknown * np.arange(len(series)))


def share_apart(series: Ints, clocks: Clocks) -> float:
    """Return the number of different times within the series, as a share of the rows."""
    return float(_instants(series, clocks).max() + 1) / len(series)


def _is_in_order(series: Ints, clocks: Clocks) -> bool:
    """Tell whether the rows already run forwards or backwards in time."""
    steps = np.diff(_instants(series, clocks))[np.diff(series) == 0]
    return bool(min((steps < 0).sum(), (steps > 0).sum()) <= len(steps) * (1 - _NEARLY_ALL) ** 2)


def _time_among(metadata: RowMetadata) -> Clocks:
    """Choose the columns that say when each row was taken: a first one, and as many finer ones as
    it takes to tell the rows apart. A date is trusted more than any number."""
    series, clocks = metadata.series, possible_clocks(metadata)

    def starting_at(start: int) -> Clocks:
        chosen, share = Clocks(), share_apart(series, {})
        for name, times in list(clocks.items())[start:]:
            more = share_apart(series, chosen | {name: times})
            if share < min(more, _NEARLY_ALL):
                chosen[name], share = times, more
        return chosen

    def merit(chosen: Clocks) -> tuple[bool, bool, bool]:
        dated = any(_is_dated(metadata, name) for name in chosen)
        return share_apart(series, chosen) >= _NEARLY_ALL, dated, _is_in_order(series, chosen)

    return max(filter(None, map(starting_at, range(len(clocks)))), key=merit, default={})


def _are_single_steps(steps: Floats) -> Bools:
    """Mark the steps of a clock that go forwards and are no gap."""
    if not len(forwards := steps[steps > 0]):
        return steps > 0
    usual = np.quantile(forwards, 0.25, method="lower")
    multiples = forwards / usual
    regular = (np.abs(multiples - multiples.round()) < _JITTER).mean() >= _NEARLY_ALL
    return (steps > 0) & (steps < usual * (_GAP_IF_REGULAR if regular else _GAP_IF_IRREGULAR))


def _cross_a_night(days: Floats, usual: float) -> Bools:
    """Mark the steps across a night, which is a stretch of the clock in which no day has a row, and
    which is longer than the `usual` step. It is the longest such stretch, or the one at 4 a.m."""
    hours = np.unique(days[~np.isnan(days)] % 1)
    lengths = np.diff(hours, append=hours[0] + 1)
    nights = [lengths.argmax(), np.searchsorted(hours, _ASLEEP, "right") - 1]
    middles = (hours + lengths / 2)[nights][lengths[nights] > (1 + _JITTER) * usual]
    return np.asarray((np.diff(np.floor(days - middles[:, None])) != 0).any(axis=0))


def _follows(metadata: RowMetadata, order: Ints, clocks: Clocks) -> Bools:
    """Mark the rows, in their new `order`, that come one step after the row before them.

    Nothing follows across a change of a coarser clock, such as a night. Where many rows share
    their time, as a day's prompts share the date, the finest clock is such a coarse one too.
    """
    *coarser, finest = (np.diff(times[order]) for times in clocks.values())
    together = ~np.any([np.diff(metadata.series[order]), *coarser], axis=0)
    if (finest[together] == 0).sum() > (1 - _NEARLY_ALL) * together.sum():
        return np.r_[False, together & (finest == 0) & (np.diff(metadata.stretches[order]) == 0)]
    follows = _are_single_steps(np.where(together, finest, 0))
    if (name := list(clocks)[-1]) in metadata.dates and follows.any():
        follows &= ~_cross_a_night(clocks[name][order], float(np.quantile(finest[follows], 0.25)))
    return np.r_[False, follows]


def in_time_order(data: Moments) -> Moments:
    """Sort the rows of each series by their time, if a column tells it, and mark the gaps.

    A clock that starts again, as the time of day does, shows the gaps but cannot sort the rows.
    """
    if data.rows is None or (metadata := data.metadata) is None:
        return data
    if not (clocks := named_clocks(metadata, data.source) or _time_among(metadata)):
        return data
    series, given = metadata.series, np.arange(len(data.rows))
    times = _instants(series, clocks)
    moves = np.diff(times)[np.diff(series) == 0]
    order = np.lexsort((-given if (moves < 0).sum() > (moves > 0).sum() else given, series))
    if times.max() >= _NEARLY_ALL * np.count_nonzero(np.diff(times)):
        order = order[np.argsort(times[order], kind="stable")]
        how = "in the order of" if (order == given).all() else "sorted by"
    else:
        how = f"in {'the order given' if (order == given).all() else 'reverse order'}, timed by"
    ordered = metadata.of_rows(order, _follows(metadata, order, clocks))
    ordered = replace(ordered, order=f"{how} {listed(list(clocks))}")
    return replace(data, rows=data.rows[order], metadata=ordered)
