"""Trends and serial correlation, in rows that are in the order of time."""

from typing import NamedTuple

import numpy as np
import scipy  # its subpackages load on first use, and most data need none

from jhgsr_cli.arrays import TINY, Bools, Floats
from jhgsr_cli.observations.imputation import steady_inverse
from jhgsr_cli.observations.margins import ranks

TREND_WINDOW = 51  # rows; removing a running mean costs one sample in this many
_LEAST_ROWS = 24  # fewer cannot show a trend apart from the signal
# Some node's lag-one correlation must exceed this, and this many standard errors.
_NOTICEABLE, _STANDARD_ERRORS = 0.2, 4.5
# What a filter leaves. Whitening fully would amplify sensor noise, and erase the dependence that
# builds up from one row to the next.
_LEFT_CORRELATION = 0.4


class Serial(NamedTuple):
    rows: Floats
    kept: Bools  # of the given rows: a filter loses the first of each run
    correlation: float  # the median at lag one, before
    coefficient: float  # a of the filter x_t − a x_{t−1}
    inflation: float  # rows for each independent sample, after


def _lag_one(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=0)
    return np.asarray((centred[1:] * centred[:-1]).sum(axis=0) / ((centred**2).sum(axis=0) + TINY))


def _is_sorted(rows: Floats) -> bool:
    """Whether a few nodes only rise or only fall: the order is then by value, and not by time."""
    steps = np.diff(rows, axis=0)
    monotone = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
    return bool(0 < monotone.mean() <= 0.5)


def _inflation(runs: list[Floats]) -> float:
    """Bartlett's 1 + 2 Σ ρ(k)², the factor on the variance of a sample covariance."""
    length = len(runs[0])
    power = sum(np.abs(scipy.fft.rfft(run, 2 * length, axis=0)) ** 2 for run in runs)
    products = scipy.fft.irfft(power, axis=0)[: min(TREND_WINDOW, length // 4)]
    correlations = (products[1:] / (products[0] + TINY)).mean(axis=1)
    return float(1 + 2 * (correlations**2).sum())


def _filtered(runs: list[Floats], coefficient: float) -> list[Floats]:
    return [run[1:] - coefficient * run[:-1] for run in runs] if coefficient else runs


def _filter_coefficient(runs: list[Floats]) -> float:
    def excess(coefficient: float) -> float:
        left = np.median(_lag_one(np.vstack(_filtered(runs, coefficient))))
        return float(left) - _LEFT_CORRELATION

    if excess(0) <= 0:
        return 0.0
    return 1.0 if excess(1) >= 0 else float(scipy.optimize.brentq(excess, 0, 1))


def without_serial_correlation(rows: Floats, run_length: int) -> Serial | None:
    """None if there is none. Rows are consecutive within each run of that length.

    All nodes get the same linear filter, which keeps a stationary signal stationary.
    """
    if len(rows) < _LEAST_ROWS or _is_sorted(rows):
        return None
    correlations = _lag_one(ranks(rows))
    if correlations.max() < max(_NOTICEABLE, _STANDARD_ERRORS / np.sqrt(len(rows))):
        return None
    window = min(TREND_WINDOW, len(rows) // 4 * 2 + 1)
    runs = [
        run - scipy.ndimage.uniform_filter1d(run, window, axis=0)
        for run in np.split(rows, range(run_length, len(rows), run_length))
    ]
    detrended = np.vstack(runs)
    if not np.ptp(detrended, axis=0).all():
        return None
    # Edges are read from what the other nodes leave unexplained, so the memory of those residuals
    # counts, and not that of a season which all nodes share.
    precision = steady_inverse(np.cov(detrended, rowvar=False), len(rows))
    residuals = [run @ precision for run in runs]
    coefficient = _filter_coefficient(residuals)
    return Serial(
        np.vstack(_filtered(runs, coefficient)),
        (np.arange(len(rows)) % run_length > 0) | (not coefficient),
        float(np.median(correlations)),
        coefficient,
        _inflation(_filtered(residuals, coefficient)),
    )
