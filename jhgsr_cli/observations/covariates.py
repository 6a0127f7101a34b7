"""Turning the cells of a covariate into regressors: a number, categories, or a trend and cycles."""

from contextlib import suppress

import numpy as np

from jhgsr_cli.support.arrays import Floats, Texts

NUMBER, CATEGORIES = "values", "categories"
_TREND_DEGREE = 3
_CYCLES = {"daily cycle": (1, 4), "weekly cycle": (7, 3), "yearly cycle": (365.25, 3)}  # harmonics
_WHOLE = 0.9  # of its period, which the dates must span for a cycle to differ from a trend


def _calendar(days: Floats) -> dict[str, Floats]:
    days = days - days.min()
    span = days.max()
    terms = {"trend": (2 * days[:, None] / (span or 1) - 1) ** np.arange(1, _TREND_DEGREE + 1)}
    for name, (period, harmonics) in _CYCLES.items():
        if span + np.diff(np.unique(days)).min(initial=span) >= _WHOLE * period:
            angles = 2 * np.pi * np.outer(days % period / period, np.arange(1, harmonics + 1))
            terms[name] = np.hstack([np.cos(angles), np.sin(angles)])
    return terms


def regressors(
    cells: Texts, categorical: bool = False, days: Floats | None = None
) -> dict[str, Floats]:
    """Return the regressors of a column, keyed by what they stand for. Categories come as one
    column of their numbers. A column of dates comes with its `days`."""
    if days is not None:
        return _calendar(days)
    with suppress(ValueError):
        if not categorical and np.isfinite(values := cells.astype(float)).all():
            return {NUMBER: (values[:, None] - values.mean()) / (values.std() or 1)}
    return {CATEGORIES: 1.0 * np.unique(cells, return_inverse=True)[1][:, None]}
