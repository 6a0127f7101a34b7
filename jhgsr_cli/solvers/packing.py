"""The packed layout of the solvers: a matrix's lower triangle, diagonal included, row by row.

Symmetric matrices are stored once, which halves the work and keeps them exactly symmetric.
"""

import numpy as np

from jhgsr_cli.solvers.jit import kernel, small_kernel
from jhgsr_cli.support.arrays import Floats


def pack(matrices: Floats) -> Floats:
    size = matrices.shape[-1]
    return np.ascontiguousarray(matrices[..., np.tri(size, dtype=bool)])


def unpack(lower: Floats, upper: Floats | None = None) -> Floats:
    """Matrices from their packed triangles; symmetric unless `upper` (their transposes) is
    given."""
    size = int(np.sqrt(2 * lower.shape[-1]))
    triangle = np.tri(size, dtype=bool)
    matrices = np.empty((*lower.shape[:-1], size, size))
    np.swapaxes(matrices, -1, -2)[..., triangle] = lower if upper is None else upper
    matrices[..., triangle] = lower
    return matrices


@small_kernel
def side(entries: int) -> int:
    """The number of rows of a matrix that packs into so many entries."""
    return int(np.sqrt(2 * entries))


@kernel
def scatter(lower: Floats, upper: Floats, out: Floats) -> None:
    """`unpack` for one matrix, inside kernels; `out` may be larger."""
    e = np.uint64(0)  # unsigned, which spares numba's check for negative indices
    for i in range(side(len(lower))):
        for j in range(i + 1):
            out[j, i] = upper[e]
            out[i, j] = lower[e]
            e += np.uint64(1)


@kernel
def gather(matrix: Floats, lower: Floats, upper: Floats) -> None:
    """The inverse of `scatter`."""
    e = np.uint64(0)
    for i in range(side(len(lower))):
        for j in range(i + 1):
            upper[e] = matrix[j, i]
            lower[e] = matrix[i, j]
            e += np.uint64(1)
