"""How far a covariance is from the nearest one whose inverse is sparse.

That is a Gaussian Kullback–Leibler divergence in nats per sample, so it does not depend on units.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.support.arrays import Bools, Floats, diagonals
from jhgsr_cli.support.pairs import pair_count

_RIDGE = 0.01  # at median eigenvalue 1, so that nearly singular directions do not decide
_ZERO_EIGENVALUE = 1e-10  # of the largest
_MOST_SWEEPS, _SETTLED = 50, 0.003  # a change by this share cannot turn the choice


def median_eigenvalues(covariances: Floats) -> Floats:
    """Return the median of each covariance's non-zero eigenvalues, with the shape (K, 1, 1)."""
    spectra = np.linalg.eigvalsh(covariances)
    return np.array([np.median(v[v > _ZERO_EIGENVALUE * v[-1]]) for v in spectra])[:, None, None]


def nearest_sparse(covariance: Floats, support: Bools) -> tuple[Floats, float]:
    """Return the nearest covariance whose inverse is zero off the support, and the divergence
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
    size = correlations.shape[1]
    added = _RIDGE + (size / samples) ** 2  # it grows as the samples get fewer
    ridged = correlations / median_eigenvalues(correlations) + added[:, None, None] * np.eye(size)
    fitted, found = zip(*map(nearest_sparse, ridged, supports), strict=True)
    # A direction that the ridge dominates carries no sampling noise.
    directions = size - added * diagonals(np.linalg.inv(fitted)).sum(axis=1)
    divergences = np.array(found)
    beyond = float((2 * divergences - directions**2 / (2 * samples)).mean())
    return Misfit(
        float(samples @ divergences), deviance(divergences, samples, size), max(0, beyond / size)
    )
