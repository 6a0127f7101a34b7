"""Products of small square matrices, for which a BLAS call spends most of its time packing.

numba cannot express a block of vector registers, so the innermost tile is written in LLVM's
portable vector operations. Sizes are padded with zeros to a multiple of 4.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from jhgsr_cli.arrays import Floats
from jhgsr_cli.solvers.jit import allocating_kernel

_ROWS = 4
_BLAS_FROM = 56  # where OpenBLAS catches up, measured with AVX2


def padded_size(size: int) -> int:
    return -(-size // _ROWS) * _ROWS


def _tile(width: int) -> Any:
    """A compiled call (a, b, out, i, j) that sets out[i:i+4, j:j+width] = a[i:i+4] @ b[:,
    j:j+width]."""
    vector = ir.VectorType(ir.DoubleType(), width)
    lane_zero = ir.Constant(ir.VectorType(ir.IntType(32), width), [0] * width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        a, b, out = (
            context.make_array(signature.args[n])(context, builder, arguments[n]) for n in range(3)
        )
        size, (i, j) = builder.extract_value(out.shape, 0), arguments[3:]
        rows = [builder.add(i, size.type(n)) for n in range(_ROWS)]

        def entry(matrix: Any, row: Any, column: Any) -> Any:
            return builder.gep(matrix.data, [builder.add(builder.mul(row, size), column)])

        def strip(matrix: Any, row: Any) -> Any:
            return builder.bitcast(entry(matrix, row, j), vector.as_pointer())

        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
        with cgutils.for_range(builder, size) as inner:
            right = builder.load(strip(b, inner.index), align=8)
            for row, total in zip(rows, sums, strict=True):
                left = builder.load(entry(a, row, inner.index))
                left = builder.insert_element(vector(None), left, ir.IntType(32)(0))
                term = builder.fmul(
                    builder.shuffle_vector(left, left, lane_zero), right, flags=["contract"]
                )
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for row, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), strip(out, row), align=8)

    def typed(_context: Any, a: Any, b: Any, out: Any, i: Any, j: Any) -> Any:
        matrix = types.float64[:, ::1]
        return types.void(matrix, matrix, matrix, types.intp, types.intp), generate

    return intrinsic(typed)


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
