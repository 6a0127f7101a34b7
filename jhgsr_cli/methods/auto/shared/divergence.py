"""How far a covariance is from the nearest one that a graph allows, under either model.

Both are Gaussian Kullback–Leibler divergences in nats per sample, so neither depends on units.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.support.arrays import Bools, Floats, diagonals, transposed
from jhgsr_cli.support.pairs import pair_count

_RIDGE = 0.01  # at median eigenvalue 1, so that nearly singular directions do not decide
_ZERO_EIGENVALUE = 1e-10  # of the largest
_MOST_SWEEPS, _SETTLED = 50, 0.003  # a change by this share cannot turn the choice


def median_eigenvalues(covariances: Floats) -> Floats:
    """Return the median of each covariance's non-zero eigenvalues, with the shape (K, 1, 1)."""
    spectra = np.linalg.eigvalsh(covariances)
    return np.array([np.median(v[v > _ZERO_EIGENVALUE * v[-1]]) for v in spectra])[:, None, None]


def _ridges(size: int, samples: Floats) -> Floats:
    return np.asarray(_RIDGE + (size / samples) ** 2)


def ridged(covariances: Floats, samples: Floats, observed: int | None = None) -> Floats:
    """Scale the covariances to median eigenvalue 1, and add a ridge that grows as the samples get
    fewer.

    The median is that of the `observed` nodes, since nothing bounds the variance of a hidden node
    without links.
    """
    size, unit = covariances.shape[1], median_eigenvalues(covariances[:, :observed, :observed])
    return np.asarray(covariances / unit + _ridges(size, samples)[:, None, None] * np.eye(size))


def stationary_divergence(covariances: Floats, shifts: Floats) -> Floats:
    """Return the divergence (16) from the nearest covariance that has the shift's eigenvectors."""
    vectors = np.linalg.eigh(shifts)[1]
    power = diagonals(transposed(vectors) @ covariances @ vectors)
    return np.asarray((np.log(power).sum(axis=1) - np.linalg.slogdet(covariances)[1]) / 2)


def nearest_sparse(covariance: Floats, support: Bools) -> tuple[Floats, float]:
    """Return the nearest covariance whose inverse is zero off the support, and the divergence (17)
    from it.

    That is Dempster's covariance selection, by one regression for each node in turn (Hastie,
    Tibshirani and Friedman, The Elements of Statistical Learning, algorithm 17.1).
    """
    fitted, volume, divergence = covariance.copy(), np.linalg.slogdet(covariance)[1], 0.0
    neighbourhoods = [np.flatnonzero(row) for row in support]
    for _ in range(_MOST_SWEEPS):
        for node, neighbours in enumerate(neighbourhoods):
            rows = fitted[neighbours]
            column = np.linalg.solve(rows[:, neighbours], covariance[node, neighbours]) @ rows
            column[node] = covariance[node, node]
            fitted[node] = fitted[:, node] = column
        before, divergence = divergence, (np.linalg.slogdet(fitted)[1] - volume) / 2
        if divergence - before <= _SETTLED * divergence:
            break
    return fitted, float(divergence)


def precision_divergence(covariance: Floats, support: Bools) -> float:
    return nearest_sparse(covariance, support)[1]


def deviance(divergences: Floats, samples: Floats, size: int) -> float:
    """Return twice the log-likelihood that the graphs lose, for each pair of nodes. Sampling noise
    alone gives about 1."""
    return float((2 * samples * divergences).mean() / pair_count(size))


class Misfit(NamedTuple):
    """How much of the correlations a sparse precision matrix leaves unexplained."""

    nats: float  # in all samples
    deviance: float
    unexplained: float  # twice the nats for each node and sample, beyond those of sampling noise


def sparse_misfit(correlations: Floats, samples: Floats, supports: Bools) -> Misfit:
    size, ridges = correlations.shape[1], _ridges(correlations.shape[1], samples)
    fitted, found = zip(*map(nearest_sparse, ridged(correlations, samples), supports), strict=True)
    # A direction that the ridge dominates carries no sampling noise.
    directions = size - ridges * diagonals(np.linalg.inv(fitted)).sum(axis=1)
    divergences = np.array(found)
    beyond = float((2 * divergences - directions**2 / (2 * samples)).mean())
    return Misfit(
        float(samples @ divergences), deviance(divergences, samples, size), max(0, beyond / size)
    )
