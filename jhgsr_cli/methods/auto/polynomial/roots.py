"""A covariance's square root as h₀I + h₁A + h₂A², which is what annealing fits.

Sampling noise is of about one size all over a square root, so plain least squares serves, and an
edge changes few of its terms.
"""

import numpy as np

from jhgsr_cli.support.arrays import Floats, from_eigenpairs, transposed

_TAP_RIDGE = 1e-6  # for an empty graph


def square_roots(covariances: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariances)
    return from_eigenpairs(np.sqrt(np.maximum(values, 0)), vectors)


def filter_terms(graphs: Floats, observed: int) -> Floats:
    """Return the observed entries of I, A and A², with the shape (K, 3, O²)."""
    rows, terms = graphs[:, :observed], np.empty((len(graphs), 3, observed, observed))
    terms[:, 0], terms[:, 1] = np.eye(observed), rows[:, :, :observed]
    terms[:, 2] = rows @ transposed(rows)
    return terms.reshape(len(graphs), 3, -1)


def best_taps(terms: Floats, roots: Floats, weights: Floats | float = 1.0) -> Floats:
    weighted = terms * weights
    gram = weighted @ transposed(terms) + _TAP_RIDGE * np.eye(terms.shape[1])
    return np.linalg.solve(gram, weighted @ roots.reshape(len(roots), -1, 1))[:, :, 0]


def scaled_taps(terms: Floats, roots: Floats, taps: tuple[float, float, float]) -> Floats:
    """Return taps in the given proportions, scaled so that each filter is as large as its square
    root."""
    sizes = np.linalg.norm(np.array(taps) @ terms, axis=1)
    return np.outer(np.linalg.norm(roots, axis=(1, 2)) / sizes, taps)


def fitted_taps(graphs: Floats, covariances: Floats) -> Floats:
    return best_taps(filter_terms(graphs, covariances.shape[1]), square_roots(covariances))
