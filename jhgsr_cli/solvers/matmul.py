"""Products of small square matrices, for which a BLAS call spends most of its time packing.

Sizes are padded with zeros to a multiple of 4.
"""

from collections.abc import Callable

import numpy as np

from jhgsr_cli.solvers.jit import allocating_kernel, small_kernel
from jhgsr_cli.solvers.lanes import load, store
from jhgsr_cli.support.arrays import Floats

_ROWS = 4
_BLAS_FROM = 56  # where OpenBLAS catches up, measured with AVX2


def padded_size(size: int) -> int:
    return -(-size // _ROWS) * _ROWS


def _tile(width: int) -> Callable[[Floats, Floats, Floats, int, int], None]:
    @small_kernel
    def tile(a: Floats, b: Floats, out: Floats, i: int, j: int) -> None:
        """out[i : i + 4, j : j + width], summed in registers."""
        right = load(b, 0, j, width)
        w, x, y, z = a[i, 0] * right, a[i + 1, 0] * right, a[i + 2, 0] * right, a[i + 3, 0] * right
        for m in range(1, len(b)):
            right = load(b, m, j, width)
            w, x = w + a[i, m] * right, x + a[i + 1, m] * right
            y, z = y + a[i + 2, m] * right, z + a[i + 3, m] * right
        store(out, i, j, w)
        store(out, i + 1, j, x)
        store(out, i + 2, j, y)
        store(out, i + 3, j, z)

    return tile


_wide_tile, _narrow_tile = _tile(8), _tile(4)


@allocating_kernel
def matmul(a: Floats, b: Floats, out: Floats) -> None:
    """out = a @ b, for three distinct square arrays of one `padded_size`."""
    size = len(out)
    if size >= _BLAS_FROM:
        np.dot(a, b, out)
        return
    for i in range(0, size, _ROWS):
        for j in range(0, size - 4, 8):
            _wide_tile(a, b, out, i, j)
        if size % 8:
            _narrow_tile(a, b, out, i, size - 4)
