"""Serial correlation, in rows that are in the order of time."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.observations.imputation import ridge_inverse
from jhgsr_cli.observations.margins import ranks
from jhgsr_cli.support.arrays import TINY, Bools, Floats, Ints

LEAST_STEPS = 20  # from one row to the next; fewer cannot show the past
# Some node's lag-one correlation must exceed this, and this many standard errors.
_NOTICEABLE, _STANDARD_ERRORS = 0.2, 4.5


class Prewhitened(NamedTuple):
    rows: Floats  # x_t − a x_{t−1}, for the rows that follow another
    correlation: float  # the median at lag one, before
    coefficient: float  # a


def run_lengths(follows: Bools) -> Ints:
    """Count, for each row, the rows that came directly before it without a break."""
    places = np.arange(len(follows))
    return np.asarray(places - np.maximum.accumulate(np.where(follows, 0, places)))


def is_sorted(rows: Floats, follows: Bools) -> bool:
    """Tell whether a few nodes only rise or only fall. The rows are then sorted by value, and not
    by time."""
    steps = np.diff(rows, axis=0)[follows[1:]]
    monotone = ~(steps < 0).any(axis=0) | ~(steps > 0).any(axis=0)
    return bool(0 < monotone.mean() <= 0.5)


def lag_one_correlations(rows: Floats, follows: Bools) -> Floats:
    """Return each node's correlation with its own value one row before."""
    centred = rows - rows.mean(axis=0)
    now, before = centred[follows], centred[:-1][follows[1:]]
    sizes = np.sqrt((now**2).sum(axis=0) * (before**2).sum(axis=0))
    return np.asarray((now * before).sum(axis=0) / (sizes + TINY))


def residual_autocorrelation(rows: Floats, follows: Bools) -> float:
    """Return the median lag-one correlation of what the other nodes leave unexplained of each node.

    Edges are read from those residuals, so a season that all nodes share does not count.
    """
    precision = ridge_inverse(np.cov(rows, rowvar=False), len(rows))
    return float(np.median(lag_one_correlations(rows @ precision, follows)))


def prewhitened(rows: Floats, follows: Bools) -> Prewhitened | None:
    """Filter the serial correlation out, or return None if there is none. All nodes get the same
    filter, which keeps a graph-stationary signal stationary."""
    if (steps := int(follows.sum())) < LEAST_STEPS:
        return None
    correlations = lag_one_correlations(ranks(rows), follows)
    if correlations.max() < max(_NOTICEABLE, _STANDARD_ERRORS / np.sqrt(steps)):
        return None
    coefficient = max(0.0, residual_autocorrelation(rows, follows))
    filtered = rows[follows] - coefficient * rows[:-1][follows[1:]]
    if not np.ptp(filtered, axis=0).all():
        return None
    return Prewhitened(filtered, float(np.median(correlations)), coefficient)
