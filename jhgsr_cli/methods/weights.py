"""Checks of the weights of a method's penalties, which may be given for each graph or pair of
graphs."""

from typing import Any

import numpy as np

from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError

LARGEST_WEIGHT = 1e30


def _weights(name: str, value: Any, positive: bool) -> Floats:
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numeric, not {value!r}") from None
    if not np.all((numbers > 0 if positive else numbers >= 0) & (numbers <= LARGEST_WEIGHT)):
        kind = "above 0" if positive else "at least 0"
        raise InputError(f"{name} must be {kind} and at most {LARGEST_WEIGHT:g}")
    return numbers


def scalar(name: str, value: Any, positive: bool = False) -> float:
    numbers = _weights(name, value, positive)
    if numbers.ndim:
        raise InputError(f"{name} must be one number")
    return float(numbers)


def per_graph(name: str, value: Any, count: int, positive: bool = False) -> Floats:
    numbers = _weights(name, value, positive)
    if numbers.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number, or one for each of the {count} graphs")
    return np.full(count, numbers)


def per_pair(name: str, value: Any, count: int) -> Floats:
    """Return a symmetric (K, K) matrix of weights. `value` is that matrix, one number, or a list
    over the pairs (1,2), (1,3), …, (2,3), and so on."""
    numbers, upper = _weights(name, value, False), np.triu_indices(count, 1)
    if numbers.shape == (count, count) and np.array_equal(numbers, numbers.T):
        numbers = numbers[upper]
    if numbers.shape not in ((), upper[0].shape):
        raise InputError(
            f"{name} must be one number, one for each of the {len(upper[0])} pairs of graphs, "
            f"or a symmetric {count} × {count} matrix"
        )
    matrix = np.zeros((count, count))
    matrix[upper] = numbers
    return matrix + matrix.T
