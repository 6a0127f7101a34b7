"""The paper's statements as effects that per-trial values can measure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jhgsr_cli.arrays import Floats

MARGIN = 0.02  # in nerr or F1: a smaller difference does not matter, whatever the claim
SIMILAR = 0.05  # how far apart two errors may be and still be called alike

Points = Callable[[Floats], Sequence[bool] | np.ndarray[tuple[int], np.dtype[np.bool_]]]


class Values(Protocol):
    def __call__(self, *columns: str, at: Points | None = None, table: str | None = None) -> Floats:
        """(trials, columns × points): the columns side by side, at the sweep's points that `at`
        picks. Raises `NotRunError` if that leaves none."""


class NotRunError(LookupError):
    """The stored results lack what a claim is about."""


@dataclass(frozen=True)
class Claim:
    """`effect` gives (trials, comparisons), and the claim is that every column's mean is positive.

    A trial's effect reads that trial's values alone, and is NaN where one of them is. A mean within
    `MARGIN` of 0 is a tie, unless the claim is about a `threshold`, which `effect` subtracts.
    """

    key: str
    text: str
    effect: Callable[[Values], Floats]
    threshold: bool = False
    other_tables: tuple[str, ...] = ()  # that `effect` reads, besides its experiment's


def first(x: Floats) -> list[bool]:
    return list((x == x.min()) & (len(x) > 1))


def last(x: Floats) -> list[bool]:
    return list((x == x.max()) & (len(x) > 1))


def beats(key: str, text: str, pairs: Sequence[tuple[str, str]], at: Points | None = None) -> Claim:
    """In each pair of columns the first has the lower error, at every point."""
    better, worse = zip(*pairs, strict=True)
    return Claim(key, text, lambda v: v(*worse, at=at) - v(*better, at=at))


def grows(key: str, text: str, *columns: str, sign: int = 1) -> Claim:
    """Each column is higher (or with sign −1, lower) at the sweep's end than at its start."""
    return Claim(key, text, lambda v: sign * (v(*columns, at=last) - v(*columns, at=first)))


def alike(key: str, text: str, one: str, other: str, at: Points | None = None) -> Claim:
    def effect(v: Values) -> Floats:
        difference = v(one, at=at) - v(other, at=at)
        return SIMILAR - difference * np.where(np.nansum(difference, axis=0) < 0, -1, 1)

    return Claim(key, f"{text} (within {SIMILAR})", effect, threshold=True)


def average(values: Floats) -> Floats:
    return values.mean(axis=1, keepdims=True)
