"""The Gaussian mean and covariance of rows with gaps, by expectation–maximisation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jhgsr_cli.support.arrays import Bools, Floats, Ints, outer

_BATCH_ENTRIES = 2_000_000  # of the conditional covariances that are held at once
_MOST_STEPS = 100
_SETTLED = 3e-4  # a typical relative change of the variance in any direction


class Imputed(NamedTuple):
    """Rows whose missing cells hold their conditional means."""

    rows: Floats
    variances: Floats  # of each cell, given its row's observed cells
    covariance: Floats  # of the rows, plus what filling in leaves out


def ridge_inverse(covariance: Floats, samples: float) -> Floats:
    """Invert a covariance after adding a ridge, which is negligible for many samples per node and
    decisive for few."""
    ridge = (len(covariance) / samples) ** 2
    return np.linalg.inv(covariance + ridge * np.diag(np.diag(covariance)))


def _batches(gaps: Bools) -> Iterator[tuple[Ints, Ints]]:
    """Yield batches of rows that have equally many missing cells, with the
    columns of those cells."""
    counts = gaps.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)
        step = max(1, _BATCH_ENTRIES // int(count) ** 2)
        for start in range(0, len(rows), step):
            batch = rows[start : start + step]
            yield batch[:, None], np.nonzero(gaps[batch])[1].reshape(len(batch), count)


def _step(rows: Floats, gaps: Bools, last: Imputed) -> Imputed:
    (count, size), mean = rows.shape, last.rows.mean(axis=0)
    precision = ridge_inverse(last.covariance, count)
    centred = np.where(gaps, 0.0, rows - mean)
    field, variances, unseen = centred @ precision, np.zeros(rows.shape), np.zeros(size * size)
    for batch, places in _batches(gaps):
        entries = places[:, :, None] * size + places[:, None, :]
        conditional = np.linalg.inv(precision.ravel()[entries])
        centred[batch, places] = -np.einsum("nij,nj->ni", conditional, field[batch, places])
        variances[batch, places] = np.einsum("nii->ni", conditional)
        unseen += np.bincount(entries.ravel(), conditional.ravel(), size * size)
    covariance = (centred.T @ centred + unseen.reshape(size, size)) / count
    return Imputed(centred + mean, variances, covariance - outer(centred.mean(axis=0)))


def impute(rows: Floats, gaps: Bools, most_steps: int = _MOST_STEPS) -> Imputed:
    """Estimate the covariance and the cells that `gaps` marks. Every column needs two different
    observed values."""
    observed = np.where(gaps, np.nan, rows)
    start = np.where(gaps, np.nanmean(observed, axis=0), rows)
    imputed = Imputed(start, 0 * start, np.diag(np.nanvar(observed, axis=0)))
    for _ in range(most_steps):
        imputed, before = _step(rows, gaps, imputed), imputed.covariance
        change = ridge_inverse(imputed.covariance, len(rows)) @ (imputed.covariance - before)
        if (change * change.T).sum() < _SETTLED**2 * len(change):
            break
    return imputed


def covariance_of(rows: Floats) -> Floats:
    """Return the covariance of rows that may have missing cells."""
    gaps = np.isnan(rows)
    return impute(rows, gaps).covariance if gaps.any() else np.cov(rows, rowvar=False, bias=True)
