"""How far a covariance is from the nearest one whose inverse is sparse.

That is a Gaussian Kullback–Leibler divergence in nats per sample, so it does not depend on units.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.shared.score import FINE_RIDGE, median_eigenvalues, noisy_directions
from jhgsr_cli.support.arrays import Bools, Floats
from jhgsr_cli.support.pairs import pair_count

_MOST_UNEXPLAINED = 0.15  # of the public sets, the worst leaves 0.1
_MOST_SWEEPS, _SETTLED = 50, 0.003  # a change by this share cannot turn the choice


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


class Misfit(NamedTuple):
    """How much of the correlations a sparse precision matrix leaves unexplained."""

    nats: float  # in all samples
    deviance: float  # twice the nats for each pair of nodes; sampling noise alone gives about 1
    unexplained: float  # twice the nats for each node and sample, beyond those of sampling noise

    @property
    def is_explained(self) -> bool:
        return self.unexplained < _MOST_UNEXPLAINED


def sparse_misfit(correlations: Floats, samples: Floats, supports: Bools) -> Misfit:
    size = correlations.shape[1]
    shares = FINE_RIDGE + (size / samples[:, None, None]) ** 2
    ridges = shares * median_eigenvalues(correlations) * np.eye(size)
    fitted, found = zip(*map(nearest_sparse, correlations + ridges, supports), strict=True)
    directions, divergences = noisy_directions(np.array(fitted), ridges), np.array(found)
    beyond = float((2 * divergences - directions**2 / (2 * samples)).mean())
    deviance = float((2 * samples * divergences).mean() / pair_count(size))
    return Misfit(float(samples @ divergences), deviance, max(0, beyond / size))
