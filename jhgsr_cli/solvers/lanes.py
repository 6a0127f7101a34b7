"""A short vector of floats that kernels can keep in registers.

numba vectorises only plain loops over memory, and at our sizes entering such a loop costs as much
as its arithmetic. `load` gives LLVM's portable vector type, which becomes whatever the CPU has. It
supports +, − and × (also with a number), and the functions below. No access is bounds-checked.
"""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from jhgsr_cli.support.arrays import Floats

_CACHE_LINE = 64  # bytes


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line. A vector that straddles two is much slower to store."""
    size = math.prod(shape)
    room = np.zeros(size + _CACHE_LINE // 8)
    return room[-room.ctypes.data % _CACHE_LINE // 8 :][:size].reshape(shape)


class _Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.vector = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"Lanes({width})")


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, lanes: _Lanes) -> Any:
    """Return the address of matrix[row, column], given by the first three arguments."""
    kind, (matrix, *indices) = signature.args[0], arguments[:3]
    array = context.make_array(kind)(context, builder, matrix)
    first = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(first, lanes.vector.as_pointer())


_PLACE = types.float64[:, ::1], types.intp, types.intp


@intrinsic(prefer_literal=True)
def load(_context: Any, matrix: Any, row: Any, column: Any, width: Any) -> Any:
    """matrix[row, column : column + width], for a constant width."""
    lanes = _Lanes(width.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, lanes), align=8)

    return lanes(*_PLACE, width), generate


@intrinsic
def store(_context: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """The inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, lanes)
        builder.store(arguments[3], address, align=8)

    return types.void(*_PLACE, lanes), generate


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> Iterator[Any]:
    """The arguments as wide as the result: a number fills every lane."""
    vector = signature.return_type.vector
    for kind, value in zip(signature.args, arguments, strict=True):
        if not isinstance(kind, _Lanes):
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
            zeros = ir.VectorType(ir.IntType(32), vector.count)(None)
            value = builder.shuffle_vector(first, first, zeros)
        yield value


@intrinsic
def if_less(_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """np.where(a < b, then, otherwise)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, *choices = _vectors(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered("<", left, right), *choices)

    return then(a, b, then, otherwise), generate


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @type_callable(operation)
    def _(_context: Any) -> Any:
        return lambda a, b: next((kind for kind in (a, b) if isinstance(kind, _Lanes)), None)

    @lower_builtin(operation, _Lanes, _Lanes)
    @lower_builtin(operation, _Lanes, types.Number)
    @lower_builtin(operation, types.Number, _Lanes)
    def _(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = _vectors(context, builder, signature, arguments)
        return getattr(builder, instruction)(*vectors, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
