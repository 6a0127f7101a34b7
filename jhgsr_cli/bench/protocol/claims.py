"""The paper's statements as effects that per-trial values can measure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from jhgsr_cli.support.arrays import Floats

# Both numbers are ours, and every verdict that uses one says so.
MARGIN = 0.02  # in normalised error or F1: a smaller difference in performance does not matter
SIMILAR = 0.05  # how far apart two errors may be and still be called alike
EVERYWHERE = "it holds for every curve and at every point"

Points = Callable[[Floats], Sequence[bool] | np.ndarray[tuple[int], np.dtype[np.bool_]]]


class Values(Protocol):
    """What a claim reads its per-trial values from."""

    def __call__(self, *columns: str, at: Points | None = None, table: str | None = None) -> Floats:
        """Return (trials, columns × points) values: the columns side by side, at the sweep's points
        that `at` picks. Raises `NotRunError` if that leaves none."""


class NotRunError(LookupError):
    """The stored results lack what a claim is about."""


@dataclass(frozen=True)
class Claim:
    """A statement of the paper. `effect` gives (trials, comparisons) values, and the claim is that
    the mean of every comparison is positive.

    A trial's effect reads that trial's values alone, and is NaN where one of them is. The `kind`
    says what is claimed. For a `difference` in performance, a mean within `MARGIN` of 0 is a tie. A
    `sign` has no margin, and neither has a `threshold`, which `effect` subtracts.
    """

    key: str
    text: str
    effect: Callable[[Values], Floats]
    kind: Literal["difference", "sign", "threshold"] = "difference"
    ours: str = ""  # a sentence on what we had to supply, because the paper gives no number
    other_tables: tuple[str, ...] = ()  # that `effect` reads, besides its experiment's
    stricter: "Claim | None" = None  # more than the paper says: reported, but never the verdict


def first(x: Floats) -> list[bool]:
    return list((x == x.min()) & (len(x) > 1))


def last(x: Floats) -> list[bool]:
    return list((x == x.max()) & (len(x) > 1))


def average(values: Floats, parts: int = 1) -> Floats:
    """Cut the columns into `parts` equal runs, and return each run's mean in every trial."""
    return np.asarray(values.reshape(len(values), parts, -1).mean(axis=2))


def beats(key: str, text: str, pairs: Sequence[tuple[str, str]], at: Points | None = None) -> Claim:
    """Claim that in each pair of columns the first has the lower error, at every point."""
    better, worse = zip(*pairs, strict=True)
    return Claim(key, text, lambda v: v(*worse, at=at) - v(*better, at=at))


def grows(key: str, text: str, *columns: str, sign: int = 1) -> Claim:
    """Claim that each column is higher at the sweep's end than at its start, or lower if `sign` is
    −1."""
    return Claim(key, text, lambda v: sign * (v(*columns, at=last) - v(*columns, at=first)))


def overall(claim: Claim, parts: int = 1) -> Claim:
    """Weaken a claim to a general remark, which must hold on average in each of `parts` runs of its
    comparisons."""
    return replace(
        claim,
        effect=lambda v: average(claim.effect(v), parts),
        stricter=replace(claim, text=EVERYWHERE),
    )


def alike(key: str, text: str, difference: Callable[[Values], Floats]) -> Claim:
    """Claim that the mean of each column of `difference` is within `SIMILAR` of 0."""

    def effect(v: Values) -> Floats:
        gaps = difference(v)
        return SIMILAR - gaps * np.where(np.nansum(gaps, axis=0) < 0, -1, 1)

    return Claim(key, text, effect, "threshold", f"We call errors alike within {SIMILAR}")
