"""First guesses at the loadings of hidden nodes."""

from itertools import combinations

import numpy as np

from jhgsr_cli.support.arrays import Bools, Floats, correlations_of, diagonals

_STEPS = 5  # of principal-axis factoring, and sweeps of rotation
LEAST_UNIQUE = 0.05  # of a node's variance
_SMALL = 0.1  # a loading that is as good as none
_WEAK = 0.25  # of a hidden node's largest loading
_ANGLES = np.linspace(-np.pi / 4, np.pi / 4, 47)
_ROTATIONS = np.array([[np.cos(_ANGLES), -np.sin(_ANGLES)], [np.sin(_ANGLES), np.cos(_ANGLES)]]).T


def principal_factors(correlation: Floats, rank: int) -> Floats:
    unique = np.full(len(correlation), 0.5)
    for _ in range(_STEPS):
        values, vectors = np.linalg.eigh(correlation - np.diag(unique))
        loadings = vectors[:, -rank:] * np.sqrt(np.maximum(values[-rank:], _SMALL**2))
        unique = np.maximum(1 - (loadings**2).sum(axis=1), LEAST_UNIQUE)
    return np.asarray(loadings)


def rotated(loadings: Floats) -> Floats:
    """Rotate (K, O, H) loadings, two hidden nodes at a time, until most are small. Varimax would
    spread overlapping nodes over each other's links."""
    loadings = loadings.copy()
    for _ in range(_STEPS):
        for pair in combinations(range(loadings.shape[2]), 2):
            rotations = loadings[:, :, pair] @ _ROTATIONS[:, None]
            spreads = np.log(_SMALL**2 + (rotations**2).mean(axis=1)).sum(axis=(1, 2))
            loadings[:, :, pair] = rotations[spreads.argmin()]
    return loadings


def pruned(loadings: Floats) -> Floats:
    """Set the weak ones of (K, O, H) loadings to zero."""
    sizes = np.linalg.norm(loadings, axis=0)
    return np.asarray(loadings * (sizes > _WEAK * sizes.max(axis=0)))


def one_factor(covariances: Floats, members: Bools) -> Floats:
    """Return the (K, O, 1) loadings of one hidden node behind those members alone."""
    blocks, loadings = covariances[:, members][:, :, members], np.zeros(covariances.shape[:2])
    found = np.array([principal_factors(block, 1)[:, 0] for block in correlations_of(blocks)])
    found *= np.where(found @ found[0] < 0, -1, 1)[:, None]  # one sign in all graphs
    loadings[:, members] = found * np.sqrt(diagonals(blocks))
    return loadings[:, :, None]
