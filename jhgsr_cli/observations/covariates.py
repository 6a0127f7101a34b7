"""Turning the cells of a covariate into regressors: a number, categories, or a trend and cycles."""

import re
import warnings
from contextlib import suppress

import numpy as np

from jhgsr_cli.support.arrays import Floats, Texts

NUMBER, CATEGORIES = "values", "categories"
_DATE = re.compile(r"\d[-/. ](\d\d?|[a-z]{3,9}\.?)[-/. ]\d|^\d{4}-\d\d$|\d:\d\d|\d, \d{4}", re.I)
_TREND_DEGREE = 3
_CYCLES = {"daily cycle": (1, 4), "weekly cycle": (7, 3), "yearly cycle": (365.25, 3)}  # harmonics
_WHOLE = 0.9  # of its period, which the dates must span for a cycle to differ from a trend


def _days(cells: Texts) -> Floats | None:
    """Return the days since the earliest date, or None if the cells are no dates.

    They follow the local clock, as daily cycles do. Where day and month could change places, the
    order that makes the smaller jumps is taken.
    """
    if not all(map(_DATE.search, cells)):
        return None
    import pandas as pd  # slow to import, and only dates need it

    local = [re.sub(r"(:\d\d(\.\d+)?) ?(Z|UTC|[+-]\d\d:?\d\d)$", r"\1", cell) for cell in cells]
    readings = []
    for options in ({"format": "ISO8601"}, {"dayfirst": False}, {"dayfirst": True}):
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            times = pd.to_datetime(local, **options)
            readings.append(np.asarray((times - times.min()) / pd.Timedelta(days=1)))
            if "format" in options:
                break
    return min(readings, key=lambda days: np.abs(np.diff(days)).sum(), default=None)


def _calendar(days: Floats) -> dict[str, Floats]:
    span = days.max()
    terms = {"trend": (2 * days[:, None] / (span or 1) - 1) ** np.arange(1, _TREND_DEGREE + 1)}
    for name, (period, harmonics) in _CYCLES.items():
        if span + np.diff(np.unique(days)).min(initial=span) >= _WHOLE * period:
            angles = 2 * np.pi * np.outer(days % period / period, np.arange(1, harmonics + 1))
            terms[name] = np.hstack([np.cos(angles), np.sin(angles)])
    return terms


def regressors(cells: Texts) -> dict[str, Floats]:
    """Return the regressors of a column, keyed by what they stand for. Categories come as one
    column of their numbers."""
    with suppress(ValueError):
        values = cells.astype(float)
        if np.isfinite(values).all():
            return {NUMBER: (values[:, None] - values.mean()) / (values.std() or 1)}
    if (days := _days(cells)) is not None:
        return _calendar(days)
    return {CATEGORIES: 1.0 * np.unique(cells, return_inverse=True)[1][:, None]}
