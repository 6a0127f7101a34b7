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
    """Among those that are not zero; (K, 1, 1)."""
    spectra = np.linalg.eigvalsh(covariances)
    return np.array([np.median(v[v > _ZERO_EIGENVALUE * v[-1]]) for v in spectra])[:, None, None]


def _ridges(size: int, samples: Floats) -> Floats:
    return np.asarray(_RIDGE + (size / samples) ** 2)


def ridged(covariances: Floats, samples: Floats, observed: int | None = None) -> Floats:
    """At median eigenvalue 1, and raised further by what few samples hide of the smallest.

    The median is that of the `observed` nodes: nothing bounds a linkless hidden node's variance.
    """
    size, unit = covariances.shape[1], median_eigenvalues(covariances[:, :observed, :observed])
    return np.asarray(covariances / unit + _ridges(size, samples)[:, None, None] * np.eye(size))


def stationary_divergence(covariances: Floats, shifts: Floats) -> Floats:
    """(16): from the nearest covariance with the shift's eigenvectors."""
    vectors = np.linalg.eigh(shifts)[1]
    power = diagonals(transposed(vectors) @ covariances @ vectors)
    return np.asarray((np.log(power).sum(axis=1) - np.linalg.slogdet(covariances)[1]) / 2)


def nearest_sparse(covariance: Floats, support: Bools) -> tuple[Floats, float]:
    """The nearest covariance whose inverse is zero off the support, and (17), the divergence.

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
    """Twice the log-likelihood that the graphs lose, per pair: about 1 from sampling noise."""
    return float((2 * samples * divergences).mean() / pair_count(size))


class Misfit(NamedTuple):
    """What a sparse precision matrix leaves of the correlations."""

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
