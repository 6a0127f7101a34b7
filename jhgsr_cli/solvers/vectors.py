"""Loops over flat arrays, where numpy's own would compile slowly, allocate or call BLAS."""

import numpy as np
from numpy.typing import NDArray

from jhgsr_cli.solvers.jit import small_kernel

Vector = NDArray[np.float64] | NDArray[np.float32]  # sums are taken in double precision


@small_kernel
def copy(source: Vector, target: Vector) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@small_kernel
def dot(first: Vector, second: Vector) -> float:
    total = 0.0
    for i in range(len(first)):
        total += np.float64(first[i]) * second[i]
    return total


@small_kernel
def add(amount: float, source: Vector, target: Vector) -> None:
    for i in range(len(source)):
        target[i] += amount * source[i]
