"""How far a covariance is from the nearest one that a graph allows, under either model.

Both are Gaussian Kullback–Leibler divergences in nats per sample, so neither depends on units.
"""

import numpy as np

from jhgsr_cli.arrays import Bools, Floats, diagonals, transposed
from jhgsr_cli.pairs import pair_count

_RIDGE = 0.01  # at median eigenvalue 1, so that nearly singular directions do not decide
_ZERO_EIGENVALUE = 1e-10  # of the largest
_MOST_SWEEPS, _SETTLED = 50, 0.003  # a change by this share cannot turn the choice


def median_eigenvalues(covariances: Floats) -> Floats:
    """Among those that are not zero; (K, 1, 1)."""
    spectra = np.linalg.eigvalsh(covariances)
    return np.array([np.median(v[v > _ZERO_EIGENVALUE * v[-1]]) for v in spectra])[:, None, None]


def ridged(covariances: Floats, samples: Floats) -> Floats:
    """At median eigenvalue 1, and raised further by what few samples hide of the smallest."""
    size = covariances.shape[1]
    ridge = _RIDGE + (size / samples[:, None, None]) ** 2
    return np.asarray(covariances / median_eigenvalues(covariances) + ridge * np.eye(size))


def stationary_divergence(covariances: Floats, shifts: Floats) -> Floats:
    """(16): from the nearest covariance with the shift's eigenvectors."""
    vectors = np.linalg.eigh(shifts)[1]
    power = diagonals(transposed(vectors) @ covariances @ vectors)
    return np.asarray((np.log(power).sum(axis=1) - np.linalg.slogdet(covariances)[1]) / 2)


def precision_divergence(covariance: Floats, support: Bools) -> float:
    """(17): from the nearest covariance whose inverse is zero off the support.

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
    return float(divergence)


def deviance(divergences: Floats, samples: Floats, size: int) -> float:
    """Twice the log-likelihood that the graphs lose, per pair: about 1 from sampling noise."""
    return float((2 * samples * divergences).mean() / pair_count(size))
