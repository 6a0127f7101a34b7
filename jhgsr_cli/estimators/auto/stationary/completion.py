"""The hidden nodes' covariances, which are unknowns beside the edges."""

import numpy as np

from jhgsr_cli.arrays import Floats, Ints, from_eigenpairs, transposed
from jhgsr_cli.estimators.auto.stationary.likelihood import EIGENVALUE_FLOOR
from jhgsr_cli.pairs import pair_count, pairs

_STEP_PRECISION = 3.0  # of a whitened entry: a trust region for the Gauss–Newton step
_WHITENING_FLOOR = 0.03  # on eigenvalues, so that a nearly singular completion can still move


def unknown_entries(observed: int, size: int) -> tuple[Ints, Ints]:
    """The lower triangle's entries in the rows of the hidden nodes."""
    rows, columns = np.tril_indices(size)
    known = pair_count(observed + 1)
    return rows[known:], columns[known:]


def entry_jacobian(
    vectors: Floats, shift: Floats, scales: Floats, entries: tuple[Ints, Ints]
) -> Floats:
    """(entries, pairs): the derivative of scales · Vᵀ(CS − SC)V in each entry of C."""
    (a, b), (i, j), shifted = entries, pairs(len(vectors)), shift @ vectors
    left, right = vectors[:, i] * scales, vectors[:, j]
    shifted_left, shifted_right = shifted[:, i] * scales, shifted[:, j]
    of_cs = left[a] * shifted_right[b] + left[b] * shifted_right[a]
    of_sc = shifted_left[a] * right[b] + shifted_left[b] * right[a]
    return of_cs - of_sc


def step_precision(values: Floats, vectors: Floats, entries: tuple[Ints, Ints]) -> Floats:
    """The Gaussian Fisher metric on these entries, which keeps a step among the covariances."""
    a, b = entries
    inverse = vectors / (np.maximum(values, 0) + _WHITENING_FLOOR) @ vectors.T
    fisher = inverse[a][:, a] * inverse[b][:, b] + inverse[a][:, b] * inverse[b][:, a]
    return np.asarray(_STEP_PRECISION * fisher)


def make_semidefinite(covariances: Floats, observed: int) -> None:
    """Raise the hidden nodes' block just enough for a valid covariance."""
    known = covariances[:, :observed, :observed] + EIGENVALUE_FLOOR * np.eye(observed)
    cross, hidden = covariances[:, :observed, observed:], covariances[:, observed:, observed:]
    explained = transposed(cross) @ np.linalg.solve(known, cross)
    values, vectors = np.linalg.eigh(hidden - explained)
    hidden[:] = explained + from_eigenpairs(np.maximum(values, 0), vectors)
