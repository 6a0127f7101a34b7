"""Array aliases and small operations on stacks of matrices."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]  # float64 throughout; numpy's stubs often cannot tell
Ints = NDArray[np.intp]


def transposed(matrices: Floats) -> Floats:
    """Each matrix of a stack, transposed."""
    return np.swapaxes(matrices, -1, -2)


def without_diagonal(matrices: Floats) -> Floats:
    """A copy of a stack of square matrices with zero diagonals."""
    return matrices * (1.0 - np.eye(matrices.shape[-1]))


def unit_peak(graphs: Floats) -> Floats:
    """Each graph divided by its largest magnitude; an empty graph stays empty."""
    peak = np.abs(graphs).max(axis=(-2, -1), keepdims=True)
    return np.asarray(graphs / np.where(peak > 0, peak, 1.0))


def array_digest(array: Floats) -> str:
    """SHA-256 of the shape and the values, the same on every machine."""
    return hashlib.sha256(str(array.shape).encode() + array.astype("<f8").tobytes()).hexdigest()
