"""Array aliases and small operations on stacks of matrices."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]  # float64 unless noted; numpy's stubs often cannot tell
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]  # of strings, where an empty one is a missing value

TINY = 1e-300  # added to a denominator that may be zero


def transposed(matrices: Floats) -> Floats:
    """Return each matrix of a stack, transposed."""
    return np.swapaxes(matrices, -1, -2)


def diagonals(matrices: Floats) -> Floats:
    """Return each matrix's diagonal, as a view that can be written to."""
    return np.asarray(np.einsum("...ii->...i", matrices))


def outer(vectors: Floats) -> Floats:
    """Return each vector's outer product with itself."""
    return vectors[..., :, None] * vectors[..., None, :]


def from_eigenpairs(values: Floats, vectors: Floats) -> Floats:
    """Return V diag(values) Vᵀ for each matrix of a stack."""
    return vectors * values[..., None, :] @ transposed(vectors)


def correlations_of(covariances: Floats) -> Floats:
    return covariances / outer(np.sqrt(diagonals(covariances)))


def semidefinite(covariance: Floats) -> Floats:
    """Repair a covariance: clip the negative eigenvalues of its correlation matrix to zero, and
    keep its variances."""
    units = outer(np.sqrt(np.maximum(diagonals(covariance), TINY**0.5)))
    values, vectors = np.linalg.eigh(covariance / units)
    clipped = from_eigenpairs(np.maximum(values, 0), vectors)
    return correlations_of(clipped + TINY**0.5 * np.eye(len(values))) * units


def without_diagonal(matrices: Floats) -> Floats:
    """Return a copy of a stack of square matrices, with zeros on their diagonals."""
    return matrices * (1.0 - np.eye(matrices.shape[-1]))


def laplacians(graphs: Floats) -> Floats:
    """Return the combinatorial Laplacian diag(A1) − A of each adjacency matrix A."""
    return np.asarray(graphs.sum(axis=-1)[..., None] * np.eye(graphs.shape[-1]) - graphs)


def unit_peak(graphs: Floats) -> Floats:
    """Divide each graph by its largest magnitude. An empty graph stays empty."""
    peak = np.abs(graphs).max(axis=(-2, -1), keepdims=True)
    return np.asarray(graphs / np.where(peak > 0, peak, 1.0))


def typical_edges(graphs: Floats) -> Floats:
    """Return each graph's mean edge weight, with every edge counted by its weight. An empty graph
    gives 1."""
    return np.asarray(((graphs**2).sum(axis=(1, 2)) + TINY) / (graphs.sum(axis=(1, 2)) + TINY))


def array_digest(array: Floats) -> str:
    """Return a SHA-256 of the shape and the values, which is the same on every machine."""
    return hashlib.sha256(str(array.shape).encode() + array.astype("<f8").tobytes()).hexdigest()


def canonical_order(correlations: Floats) -> Ints:
    """Return an order of the nodes that depends only on their correlations.

    A method that sorts the nodes by it gives the same result however the user ordered them.
    """
    return np.argsort((correlations**2).sum(axis=(0, 1)), kind="stable")
