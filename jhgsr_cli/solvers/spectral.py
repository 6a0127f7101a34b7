"""Proxes that act on the eigenvalues or singular values of a packed matrix."""

import numpy as np

from jhgsr_cli.solvers.jit import allocating_kernel, kernel
from jhgsr_cli.solvers.lanes import aligned
from jhgsr_cli.solvers.matmul import matmul, padded_size
from jhgsr_cli.solvers.packing import gather, scatter, side
from jhgsr_cli.solvers.vectors import copy, dot
from jhgsr_cli.support.arrays import Floats

_MOST_BY_PRODUCTS = 40  # rows; beyond that the eigensolver is the faster
_WORST_CONDITION = 1e7  # of the matrix under the root, whose rounding errors grow with it
_ROOT_ERROR = 1e-14  # well above the rounding of the bound that it is compared with


def spectral_scratch(size: int) -> Floats:
    return aligned(4, padded_size(size), padded_size(size))


@allocating_kernel
def _from_spectrum(values: Floats, vectors: Floats, out: Floats) -> None:
    """out = vectorsᵀ diag(values) vectors, for eigenvectors in rows."""
    scaled = np.empty(vectors.shape)
    for i in range(len(vectors)):
        for j in range(vectors.shape[1]):
            scaled[i, j] = values[i] * vectors[i, j]
    np.dot(vectors.T, scaled, out)


@allocating_kernel
def _spectrum(matrix: Floats) -> tuple[Floats, Floats]:
    """Ascending eigenvalues of a symmetric matrix, and its eigenvectors in rows."""
    values, vectors = np.linalg.eigh(matrix)
    return values, vectors.T


@allocating_kernel
def map_eigenvalues(packed: Floats, step: float) -> None:
    """In place, the prox of −step · logdet; at step 0 that is the projection on the cone."""
    size = side(len(packed))
    square = np.empty((size, size))
    scatter(packed, packed, square)
    values, vectors = _spectrum(square)
    for i in range(size):
        root = np.sqrt(values[i] ** 2 + 4.0 * step)
        values[i] = 0.5 * (values[i] + root) if values[i] >= 0 else 2.0 * step / (root - values[i])
    _from_spectrum(values, vectors, square)
    gather(square, packed, packed)


@kernel
def project_on_cone(packed: Floats, scratch: Floats) -> None:
    """In place, the nearest positive semidefinite matrix.

    If Gershgorin's discs show that no eigenvalue is positive, that is zero, without an eigensolver.
    """
    size, matrix = side(len(packed)), scratch[0]
    scatter(packed, packed, matrix)
    for i in range(size):
        reach = matrix[i, i] - abs(matrix[i, i])
        for j in range(size):
            reach += abs(matrix[i, j])
        if not reach <= 0.0:
            map_eigenvalues(packed, 0.0)
            return
    packed[:] = 0.0


@kernel
def _scale_and_shift(matrix: Floats, scale: float, shift: float) -> None:
    flat = matrix.reshape(-1)
    for e in range(len(flat)):
        flat[e] *= scale
    for i in range(len(matrix)):
        matrix[i, i] += shift


@kernel
def _square_root(scratch: Floats, least: float) -> None:
    """Replace scratch[0] by its square root. Its eigenvalues must lie between `least`² and 1.

    The coupled Newton–Schulz iteration (Higham, Functions of Matrices, section 6.3). Each step is
    scaled so that both ends of the spectrum land on the same, new, `least`.
    """
    root, inverse, factor, spare = scratch[0], scratch[1], scratch[2], scratch[3]
    inverse[:] = 0.0
    _scale_and_shift(inverse, 1.0, 1.0)
    while 1.0 - least > _ROOT_ERROR:
        scale = np.sqrt(3.0 / (1.0 + least + least**2))
        matmul(inverse, root, factor)
        _scale_and_shift(factor, -0.5 * scale**3, 1.5 * scale)
        matmul(root, factor, spare)
        matmul(factor, inverse, root)
        root, inverse, spare = spare, root, inverse
        least *= 1.5 * scale - 0.5 * scale**3 * least**2
    copy(root.reshape(-1), scratch[0].reshape(-1))


@kernel
def logdet_prox(packed: Floats, step: float, scratch: Floats) -> None:
    """`map_eigenvalues` for step > 0, which is (A + √(A² + 4 step I)) / 2.

    On a small matrix, the thirty products of that root take half the time of the eigensolver.
    """
    size, square, matrix = side(len(packed)), scratch[0], scratch[1]
    largest = np.inf  # a bound on the eigenvalues under the root
    if size <= _MOST_BY_PRODUCTS:
        matrix[:] = 0.0
        scatter(packed, packed, matrix)
        matmul(matrix, matrix, square)
        largest = np.sqrt(dot(square.reshape(-1), square.reshape(-1))) + 4.0 * step
    if not largest < _WORST_CONDITION * 4.0 * step:
        map_eigenvalues(packed, step)
        return
    _scale_and_shift(square, 1.0 / largest, 4.0 * step / largest)
    _square_root(scratch, np.sqrt(4.0 * step / largest))
    e = np.uint64(0)
    for i in range(size):
        for j in range(i + 1):
            packed[e] = 0.5 * (packed[e] + np.sqrt(largest) * square[i, j])
            e += np.uint64(1)


@allocating_kernel
def shrink_singular_values(
    values: Floats, thresholds: Floats, step: float, size: int, out: Floats
) -> None:
    """The prox of step Σ thresholds_k ‖P_k‖_* at skew P, packed as for `shrink_columns`."""
    skew, gram, power = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    for k in range(len(thresholds)):
        threshold, lower, upper = step * thresholds[k], out[0, k], out[1, k]
        scatter(values[0, k], values[1, k], skew)
        np.dot(skew.T, skew, gram)
        np.dot(gram, gram, power)
        # Singular values come in pairs, so 2σ₁⁸ ≤ ‖gram²‖_F²: a zero answer needs no eigensolver.
        if np.dot(power.ravel(), power.ravel()) <= 2.0 * threshold**8:
            lower[:], upper[:] = 0.0, 0.0
            continue
        kept, vectors = _spectrum(gram)
        for i in range(size):
            kept[i] = 1.0 - threshold / np.sqrt(kept[i]) if kept[i] > threshold**2 else 0.0
        _from_spectrum(kept, vectors, gram)
        np.dot(skew, gram, power)
        gather(power, lower, upper)
        for e in range(len(lower)):
            lower[e] = 0.5 * (lower[e] - upper[e])
            upper[e] = -lower[e]
