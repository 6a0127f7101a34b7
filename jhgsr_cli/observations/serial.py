"""Serial correlation, in rows that are in the order of time."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from jhgsr_cli.observations.imputation import ridge_inverse
from jhgsr_cli.observations.margins import normal_scores, ranks
from jhgsr_cli.support.arrays import TINY, Bools, Floats, Ints
from jhgsr_cli.support.pairs import edges_of

LEAST_STEPS = 20  # from one row to the next; fewer cannot show the past
# Some node's lag-one correlation must exceed this, and this many standard errors.
_NOTICEABLE, _STANDARD_ERRORS = 0.2, 4.5
_LAGS, _FALSE_ALARMS = 3, 1e-3  # of `has_memory`: the rows that it looks back, and its level


class Prewhitened(NamedTuple):
    rows: Floats  # x_t − a x_{t−1}, for the rows that follow another
    correlation: float  # the median at lag one, before
    coefficient: float  # a


def run_lengths(follows: Bools) -> Ints:
    """Count, for each row, the rows that came directly before it without a break."""
    places = np.arange(len(follows))
    return np.asarray(places - np.maximum.accumulate(np.where(follows, 0, places)))


def beyond_sorting(rows: Floats, follows: Bools) -> Floats:
    """Return the rows without what a few nodes explain that only rise or only fall.

    Such a node is a running total, or the one that the table was sorted by. In the second case its
    neighbours drift with it although the rows are no series, so the others must show the past.
    """
    steps = np.diff(rows, axis=0)[follows[1:]]
    monotone = ~(steps < 0).any(axis=0) | ~(steps > 0).any(axis=0)
    if not 0 < monotone.mean() <= 0.5:
        return rows
    powers = np.nan_to_num(normal_scores(rows[:, monotone]))[:, :, None] ** np.arange(4)
    curves = powers.reshape(len(rows), -1)
    return np.where(monotone, 0, rows - curves @ np.linalg.lstsq(curves, np.nan_to_num(rows))[0])


def lag_one_correlations(rows: Floats, follows: Bools) -> Floats:
    """Return each node's correlation with its own value one row before."""
    centred = rows - rows.mean(axis=0)
    now, before = centred[follows], centred[:-1][follows[1:]]
    sizes = np.sqrt((now**2).sum(axis=0) * (before**2).sum(axis=0))
    return np.asarray((now * before).sum(axis=0) / (sizes + TINY))


def has_memory(rows: Floats, follows: Bools) -> bool:
    """Tell whether a node's ranks follow any node's in the last few rows, beyond chance."""
    scores = np.nan_to_num(normal_scores(beyond_sorting(rows, follows)))
    scores = (scores - scores.mean(axis=0)) / (scores.std(axis=0) + TINY)
    limit = -ndtri(_FALSE_ALARMS / (2 * _LAGS * rows.shape[1] ** 2))
    for lag in range(1, _LAGS + 1):
        now = np.flatnonzero(run_lengths(follows) >= lag)
        if np.abs(scores[now].T @ scores[now - lag]).max() > limit * np.sqrt(len(now)):
            return True
    return False


def residual_autocorrelation(rows: Floats, follows: Bools) -> float:
    """Return the median lag-one correlation of what the other nodes leave unexplained of each node.

    Edges are read from those residuals, so a season that all nodes share does not count.
    """
    precision = ridge_inverse(np.cov(rows, rowvar=False), len(rows))
    return float(np.median(lag_one_correlations(rows @ precision, follows)))


def power_spectra(series: Floats) -> Floats:
    """Return each series' shares of its variance by frequency. Time runs along the last axis."""
    from scipy.fft import next_fast_len, rfft  # slow to import, and only a series needs it

    waves = rfft(series.astype(np.float32), next_fast_len(series.shape[-1], real=True))
    powers = waves.real**2 + waves.imag**2
    return np.asarray(powers / (powers.sum(axis=-1, keepdims=True) + 1e-30))


def bartlett_factors(one: Floats, other: Floats) -> Floats:
    """Return the factor by which memory raises the variance of two unrelated series' correlation.

    It is Bartlett's sum over all lags of the products of their autocorrelations, which is the
    overlap of their spectra. So it holds for any filter, and for cycles.
    """
    products = power_spectra(one) * power_spectra(other)
    return np.asarray(np.maximum(1, products.shape[-1] * products.sum(axis=-1)))


def typical_bartlett_factor(series: Floats) -> float:
    """Return the median of the `bartlett_factors` of all pairs of these series."""
    spectra = power_spectra(series)
    return max(1.0, float(np.median(edges_of(spectra @ spectra.T))) * spectra.shape[1])


def prewhitened(rows: Floats, follows: Bools) -> Prewhitened | None:
    """Filter the serial correlation out, or return None if there is none. All nodes get the same
    filter, which keeps a graph-stationary signal stationary."""
    if (steps := int(follows.sum())) < LEAST_STEPS:
        return None
    correlations = lag_one_correlations(ranks(beyond_sorting(rows, follows)), follows)
    if correlations.max() < max(_NOTICEABLE, _STANDARD_ERRORS / np.sqrt(steps)):
        return None
    coefficient = max(0.0, residual_autocorrelation(rows, follows))
    filtered = rows[follows] - coefficient * rows[:-1][follows[1:]]
    if not np.ptp(filtered, axis=0).all():
        return None
    return Prewhitened(filtered, float(np.median(correlations)), coefficient)
