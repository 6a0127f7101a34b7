"""Loops over flat arrays, where numpy's own would compile slowly, allocate or call BLAS."""

import numpy as np

from jhgsr_cli.solvers.jit import small_kernel
from jhgsr_cli.support.arrays import Floats


@small_kernel
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@small_kernel
def dot(first: Floats, second: Floats) -> float:
    """Return the inner product in double precision, whatever the precision of the vectors."""
    total = 0.0
    for i in range(len(first)):
        total += np.float64(first[i]) * second[i]
    return total


@small_kernel
def add(amount: float, source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] += amount * source[i]
