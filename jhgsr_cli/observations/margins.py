"""Nodes whose values are skewed, heavy-tailed or on an ordinal scale."""

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial, ndtri

from jhgsr_cli.support.arrays import TINY, Bools, Floats, correlations_of, from_eigenpairs

MOST_LEVELS = 10  # of an ordinal scale
_ROWS_PER_LEVEL = 4  # with fewer, few distinct values say nothing of the scale
# Skewness and excess kurtosis count beyond these, and beyond this many standard errors. Light
# tails are left alone: they do no harm, and ranking would bend a linear relation.
_SKEWNESS, _KURTOSIS, _STANDARD_ERRORS = 0.5, 1.0, 4.0
_MOST_ROUNDING = 0.18  # of a node's variance: three levels lose 0.19 at best
_LEAST_EIGENVALUE = 0.005  # sampling noise leaves some negative
_TERMS, _BISECTIONS = 16, 12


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
    """Count, for each value, the values of its column that are below it and those that are not
    above it. NaN stays NaN.

    scipy.stats and pandas can do this, but each takes longer to import than a small fit to run.
    """
    bounds = np.empty((2, *rows.shape))
    for n, column in enumerate(rows.T):
        _, levels, counts = np.unique(column, return_inverse=True, return_counts=True)
        bounds[:, :, n] = (np.cumsum(counts) - counts)[levels], np.cumsum(counts)[levels]
    return np.where(np.isnan(rows), np.nan, bounds)


def ranks(rows: Floats) -> Floats:
    """Return the ranks within each column, from 1. Equal values get the mean of their ranks."""
    below, up_to = _rank_bounds(rows)
    return np.asarray((below + 1 + up_to) / 2)


def _density_at(quantiles: Floats) -> Floats:
    return np.asarray(np.exp(-(ndtri(quantiles) ** 2) / 2) / np.sqrt(2 * np.pi))


def normal_scores(rows: Floats) -> Floats:
    """Replace each value by the mean of a standard normal over the quantiles that it and its equals
    span.

    A column's variance is then the share of that normal's variance which its scale keeps. NaN stays
    NaN.
    """
    counts = (~np.isnan(rows)).sum(axis=0)
    below, up_to = _rank_bounds(rows) / counts
    return np.asarray((_density_at(below) - _density_at(up_to)) / (up_to - below))


def rounding_noise(scores: Floats) -> Floats:
    """Return the share of each node's variance that rounding adds, given the covariance of
    `normal_scores`.

    To first order, rounding adds independent noise to each node, with the variance that its scores
    lack. That fails for a scale of two or three levels, which is left as it is.
    """
    lost = 1 - np.diag(scores)
    return np.where(lost < _MOST_ROUNDING, lost, 0)


def _definite(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return correlations_of(from_eigenpairs(np.maximum(values, _LEAST_EIGENVALUE), vectors))


def without_rounding(scores: Floats) -> Floats:
    """Turn the covariance of `normal_scores` into the correlation of the latent
    normal variables."""
    noise = np.diag(rounding_noise(scores))
    return _definite(correlations_of(scores) - noise)


def _hermite_terms(rows: Floats) -> Floats:
    """Expand each column's normal scores, scaled to variance 1, in the orthonormal Hermite
    polynomials of its latent normal variable."""
    counts = [np.unique(x[~np.isnan(x)], return_counts=True)[1] for x in rows.T]
    starts = np.cumsum([0, *map(len, counts[:-1])])
    shares = np.concatenate([own / own.sum() for own in counts])
    below = np.concatenate([(np.cumsum(own) - own) / own.sum() for own in counts])
    densities = _density_at(below)  # 0 at each column's lowest level, as it is above the highest
    scores = (densities - np.roll(densities, -1)) / shares
    cuts = np.where(below > 0, ndtri(below), 0)
    steps = (scores - np.roll(scores, 1)) * densities
    terms = np.add.reduceat(steps[:, None] * hermevander(cuts, _TERMS - 1), starts)
    deviations = np.sqrt(np.add.reduceat(shares * scores**2, starts))[:, None]
    return np.asarray(terms / np.sqrt(factorial(np.arange(_TERMS) + 1)) / (deviations + TINY))


def polychoric(rows: Floats, correlation: Floats) -> Floats:
    """Return the polychoric correlations: those of the latent normal variables that the ordinal
    scales cut into levels.

    By Mehler's formula the `correlation` of the rows' normal scores is a power series in the
    polychoric one, and bisection inverts that series.
    """
    terms = _hermite_terms(rows)
    latent = np.zeros_like(correlation)
    for halving in range(1, _BISECTIONS + 1):
        implied = np.zeros_like(latent)
        for term in terms.T[::-1]:
            implied = (implied + np.outer(term, term)) * latent
        latent += np.sign(correlation - implied) / 2**halving
    np.fill_diagonal(latent, 1)
    return _definite(latent)
