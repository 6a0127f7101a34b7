"""Outliers: single cells that their row does not explain ("wild" cells), and whole rows."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from jhgsr_cli.observations.imputation import Imputed, impute, ridge_inverse
from jhgsr_cli.support.arrays import Bools, Floats

_TAIL = 0.1  # the quantiles that give a robust deviation; the quartiles tie too often
_LEAST_ROWS = 10  # with fewer, those quantiles are among the suspects
_SUSPECT = 3.0  # robust deviations from the node's median
WILD = 5.0  # deviations from what the row's other cells predict: one Gaussian cell in 2 million
_MOST_SUSPECTS = 1 / 3  # of a row; with more, the whole row is large and no cell is at fault
_IMPUTATION_STEPS = 4  # wild cells alone are few, so the estimate settles at once
_WILD_ROW_CHANCE = 1e-6  # of a Gaussian row's Mahalanobis distance
_WEIGHTING_STEPS = 5


class Repaired(NamedTuple):
    rows: Floats  # with the wild cells replaced
    weights: Floats  # of the rows, below 1 for the wild ones
    covariance: Floats  # with those weights
    wild_cells: int
    wild_rows: int


def _suspects(rows: Floats, ordinal: Bools) -> Bools:
    """Mark the cells that lie far from their node's median. A rare answer on an ordinal scale is
    valid, and is not marked."""
    low, median, high = np.quantile(rows, [_TAIL, 0.5, 1 - _TAIL], axis=0)
    deviations = (high - low) / (2 * ndtri(1 - _TAIL))
    far = np.abs(rows - median) > _SUSPECT * deviations
    return np.asarray(far & (deviations > 0) & ~ordinal)


def _distances(rows: Floats, covariance: Floats) -> Floats:
    """Return each row's squared Mahalanobis distance from the median row."""
    centred = rows - np.median(rows, axis=0)
    return np.asarray((centred @ ridge_inverse(covariance, len(rows)) * centred).sum(axis=1))


def _imputed(rows: Floats, cells: Bools, gaps: Bools) -> Imputed:
    return impute(rows, cells | gaps) if gaps.any() else impute(rows, cells, _IMPUTATION_STEPS)


def _wild_cells(rows: Floats, gaps: Bools, ordinal: Bools) -> Bools:
    """Mark the suspects that their row's other cells do not explain, even allowing for the row's
    size."""
    suspects = _suspects(rows, ordinal) & ~gaps & (len(rows) >= _LEAST_ROWS)
    sound = np.where(suspects | gaps, np.nan, rows)
    suspects &= np.fmin.reduce(sound) < np.fmax.reduce(sound)  # else they are the node's signal
    if not suspects.any():
        return suspects
    imputed = _imputed(rows, suspects, gaps)
    distances = _distances(imputed.rows, imputed.covariance)
    sizes = np.maximum(distances / (np.median(distances) or 1), 1)[:, None]
    unexplained = (rows - imputed.rows) ** 2 > WILD**2 * sizes * imputed.variances
    few = suspects.sum(axis=1, keepdims=True) <= max(1, _MOST_SUSPECTS * rows.shape[1])
    return np.asarray(suspects & unexplained & few)


def _row_weights(rows: Floats) -> Floats:
    """Return Huber's weights, under which a row beyond the cut counts as if it lay on the cut."""
    size, weights = rows.shape[1], np.ones(len(rows))
    cut = chdtri(size, _WILD_ROW_CHANCE) / chdtri(size, 0.5)
    for _ in range(_WEIGHTING_STEPS):
        distances = _distances(rows, np.cov(rows, rowvar=False, aweights=weights))
        limit = max(cut * np.median(distances), chdtri(size, _WILD_ROW_CHANCE))
        weights = limit / np.maximum(distances, limit)
        if weights.min() == 1:
            break
    return weights


def repaired(rows: Floats, gaps: Bools, ordinal: Bools) -> Repaired:
    """Replace the wild cells and lower the weight of outlying rows. The cells in `gaps` hold
    imputed values, and are imputed again without the wild ones."""
    wild, unseen = _wild_cells(rows, gaps, ordinal), np.zeros((rows.shape[1],) * 2)
    if (wild | gaps).any():
        rows, _, whole = _imputed(rows, wild, gaps)
        if gaps.any():
            unseen = whole - np.cov(rows, rowvar=False, bias=True)
    weights = _row_weights(rows)
    covariance = np.cov(rows, rowvar=False, aweights=weights, bias=True) + unseen
    return Repaired(rows, weights, covariance, int(wild.sum()), int((weights < 1).sum()))
