"""The Fisher information of a Gaussian model's unknowns, and the linear algebra on it."""

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf, dpotri

from jhgsr_cli.solvers.jit import entry_kernel
from jhgsr_cli.support.arrays import Floats, Ints


@entry_kernel
def _fill(gram: Floats, x: Ints, y: Ints, scales: Floats, count: float, found: Floats) -> None:
    for a in range(len(x)):
        of_x, of_y, scale = gram[x[a]], gram[y[a]], count * scales[a]
        for b in range(a + 1):
            found[a, b] = scale * scales[b] * (of_x[x[b]] * of_y[y[b]] + of_x[y[b]] * of_y[x[b]])


def lower_information(grams: Floats, x: Ints, y: Ints, scales: Floats, counts: Floats) -> Floats:
    """Return the lower triangles of the (K, unknowns, unknowns) information.

    Unknown a moves the covariance Σ along `scales[a]` (uvᵀ + vuᵀ), where u and v are the vectors
    `x[a]` and `y[a]` of a set whose Gram matrices under Σ⁻¹ are `grams`.
    """
    found = np.zeros((len(grams), len(x), len(x)))
    for gram, count, own in zip(np.ascontiguousarray(grams), counts, found, strict=True):
        _fill(gram, np.ascontiguousarray(x), np.ascontiguousarray(y), scales, float(count), own)
    return found


def _whole(lower: Floats) -> Floats:
    return np.asarray(lower + np.tril(lower, -1).T)


def solved(lowers: Floats, sides: Floats) -> Floats:
    """Solve with symmetric matrices that are given by their lower triangles. Cholesky's method
    takes half the time, but rounding may leave a matrix indefinite."""
    found = []
    for lower, side in zip(lowers, sides, strict=True):
        _, solution, failed = dposv(lower.T, side)
        found.append(np.linalg.solve(_whole(lower), side) if failed else solution)
    return np.array(found)


def inverted(lowers: Floats) -> Floats:
    """Return the whole inverses of symmetric matrices that are given by their lower triangles."""
    found = []
    for lower in lowers:
        root, failed = dpotrf(lower.T)
        found.append(np.linalg.inv(_whole(lower)) if failed else _whole(dpotri(root)[0].T))
    return np.array(found)


def log_determinants(lowers: Floats) -> Floats:
    """Return the logarithms of the absolute determinants of such matrices."""
    found = []
    for lower in lowers:
        root, failed = dpotrf(lower.T)
        found.append(
            np.linalg.slogdet(_whole(lower))[1] if failed else 2 * np.log(root.diagonal()).sum()
        )
    return np.array(found)
