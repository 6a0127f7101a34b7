"""Checks of single arguments, with messages that name them."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError

LARGEST_WEIGHT = 1e30


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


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
    """A symmetric (K, K) matrix, from itself, one number, or a list over (1,2), (1,3), …, (2,3),
    …"""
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
