"""Rows at either end of a table that are no samples, as told by their numbers alone."""

from collections.abc import Iterator

import numpy as np

from jhgsr_cli.support.arrays import Floats

MOST_ROWS = 10  # at each end
_LEAST_SAMPLES = 20  # that show the columns' ranges
_LEAST_COLUMNS = 3  # with different values, or a sample could match a statistic by chance
_COARSEST = 0.1  # of a deviation: a statistic rounded beyond this cannot be recognised
_MOST_DECIMALS = 8


class Statistics:
    """The running count, mean, deviation and range of each column."""

    def __init__(self, rows: Floats) -> None:
        self._origin = np.nan_to_num(np.fmax.reduce(rows))
        self._count, self._sum, self._squares = np.zeros((3, rows.shape[1]))
        self._least, self._most, self._last = np.full((3, rows.shape[1]), np.nan)
        self.add(rows)

    @np.errstate(over="ignore", invalid="ignore")
    def add(self, rows: Floats) -> None:
        self._count += (~np.isnan(rows)).sum(axis=0)
        self._sum += np.nansum(rows - self._origin, axis=0)
        self._squares += np.nansum((rows - self._origin) ** 2, axis=0)
        self._least = np.fmin(self._least, np.fmin.reduce(rows))
        self._most, self._last = np.fmax(self._most, np.fmax.reduce(rows)), rows[-1]

    @np.errstate(over="ignore", invalid="ignore")
    def is_far(self, row: Floats) -> bool:
        """Tell whether a row lies outside the range by more than the range, in most columns."""
        span = self._most - self._least
        known = (self._count >= _LEAST_SAMPLES) & (span > 0)
        far = known & (np.maximum(self._least - row, row - self._most) > span)
        return bool(far.sum() >= max(2, known.sum() / 2))

    @np.errstate(all="ignore")
    def _candidates(self) -> Iterator[tuple[str, Floats, Floats]]:
        """Yield each statistic that a summary row might hold: its name, its values, and the
        columns' deviations."""
        mean = self._sum / self._count
        deviation = np.sqrt(self._squares / self._count - mean**2)
        unbiased = deviation * np.sqrt(self._count / (self._count - 1))
        yield from (
            (name, value, deviation)
            for name, value in (
                ("means", mean + self._origin),
                ("sums", self._sum + self._count * self._origin),
                ("minima", self._least),
                ("maxima", self._most),
                ("deviations", deviation),
                ("deviations", unbiased),
                ("variances", unbiased**2),
            )
        )

    @np.errstate(all="ignore")
    def summary_in(self, row: Floats) -> str | None:
        """Name the statistic that a row repeats to the digits that it has, if any."""
        used = ~np.isnan(row) & (self._count >= _LEAST_SAMPLES) & (self._most > self._least)
        values = row[used]
        if len(set(values)) < _LEAST_COLUMNS or np.array_equal(values, self._last[used]):
            return None
        decimals = next(
            (n for n in range(_MOST_DECIMALS) if (values.round(n) == values).all()), _MOST_DECIMALS
        )
        for name, statistic, deviation in self._candidates():
            tolerance = np.minimum(
                0.51 * 10.0**-decimals + 1e-7 * np.abs(values), _COARSEST * deviation[used]
            )
            if (np.abs(values - statistic[used]) <= tolerance).all():
                return name
        return None


def leading_notes(rows: Floats) -> list[str]:
    """Return a reason for each of the first rows that is no sample."""
    if len(rows) < MOST_ROWS + _LEAST_SAMPLES:
        return []
    rest = Statistics(rows[MOST_ROWS:])
    count = next((n for n in range(MOST_ROWS) if not rest.is_far(rows[n])), 0)
    # A decay from a start far away is signal: the samples must begin at once.
    if count and not all(map(Statistics(rows[count:]).is_far, rows[:count])):
        return []
    return ["far outside the samples' range"] * count


def trailing_notes(before: Statistics, rows: Floats) -> list[str]:
    """Return a reason for each of the last rows that is no sample. The other rows are added to
    `before`."""
    for start, first in enumerate(rows):
        if before.summary_in(first) or before.is_far(first):
            summaries = list(map(before.summary_in, rows[start:]))
            # Medians and quartiles cannot be recognised, so they pass among summaries that can.
            if any(summaries) or all(map(before.is_far, rows[start:])):
                other = "among summaries" if any(summaries) else "far outside the samples' range"
                return [f"the columns' {name}" if name else other for name in summaries]
        before.add(first[None])
    return []
