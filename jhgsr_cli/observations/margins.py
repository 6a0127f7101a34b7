"""Nodes whose values are skewed, heavy-tailed or on an ordinal scale."""

import numpy as np
from scipy.special import ndtri

from jhgsr_cli.arrays import Bools, Floats, correlations_of, from_eigenpairs

MOST_LEVELS = 10  # of an ordinal scale
_ROWS_PER_LEVEL = 4  # with fewer, few distinct values say nothing of the scale
# Skewness and excess kurtosis count beyond these, and beyond this many standard errors. Light
# tails are left alone: they do no harm, and ranking would bend a linear relation.
_SKEWNESS, _KURTOSIS, _STANDARD_ERRORS = 0.5, 1.0, 4.0
_MOST_ROUNDING = 0.18  # of a node's variance: three levels lose 0.19 at best
_LEAST_EIGENVALUE = 0.005  # sampling noise leaves some negative


def is_ordinal(rows: Floats) -> Bools:
    levels = 1 + (np.diff(np.sort(rows, axis=0), axis=0) > 0).sum(axis=0)
    return np.asarray(levels <= min(MOST_LEVELS, len(rows) // _ROWS_PER_LEVEL))


def is_long_tailed(rows: Floats) -> Bools:
    standard, count = (rows - rows.mean(axis=0)) / rows.std(axis=0), len(rows)
    squares = standard**2
    skewness, kurtosis = (squares * standard).mean(axis=0), (squares**2).mean(axis=0) - 3
    skewed = np.abs(skewness) > max(_SKEWNESS, _STANDARD_ERRORS * np.sqrt(6 / count))
    return np.asarray(skewed | (kurtosis > max(_KURTOSIS, _STANDARD_ERRORS * np.sqrt(24 / count))))


def _rank_bounds(rows: Floats) -> Floats:
    """How many values of its column are below each value, and how many are not above; NaN stays.

    scipy.stats and pandas have this, but each takes longer to import than a small fit to run.
    """
    bounds = np.empty((2, *rows.shape))
    for n, column in enumerate(rows.T):
        _, levels, counts = np.unique(column, return_inverse=True, return_counts=True)
        bounds[:, :, n] = (np.cumsum(counts) - counts)[levels], np.cumsum(counts)[levels]
    return np.where(np.isnan(rows), np.nan, bounds)


def ranks(rows: Floats) -> Floats:
    """Within each column, from 1, and ties get their mean."""
    below, up_to = _rank_bounds(rows)
    return np.asarray((below + 1 + up_to) / 2)


def _density_at(quantiles: Floats) -> Floats:
    return np.asarray(np.exp(-(ndtri(quantiles) ** 2) / 2) / np.sqrt(2 * np.pi))


def normal_scores(rows: Floats) -> Floats:
    """Each value as the mean of a standard normal over the quantiles that its ties span.

    A column's variance is then the share of that normal's which the scale keeps. NaN stays.
    """
    counts = (~np.isnan(rows)).sum(axis=0)
    below, up_to = _rank_bounds(rows) / counts
    return np.asarray((_density_at(below) - _density_at(up_to)) / (up_to - below))


def rounding_noise(scores: Floats) -> Floats:
    """Each node's share of its variance, from the covariance of `normal_scores`.

    To first order, rounding adds independent noise to each node, with the variance that its scores
    lack. That fails for a scale of two or three levels, which is left as it is.
    """
    lost = 1 - np.diag(scores)
    return np.where(lost < _MOST_ROUNDING, lost, 0)


def without_rounding(scores: Floats) -> Floats:
    """From the covariance of `normal_scores` to the correlation of the normals behind them."""
    noise = np.diag(rounding_noise(scores))
    values, vectors = np.linalg.eigh(correlations_of(scores) - noise)
    return correlations_of(from_eigenpairs(np.maximum(values, _LEAST_EIGENVALUE), vectors))
