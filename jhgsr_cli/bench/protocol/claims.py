"""The paper's statements, as effects that the values of each trial can measure."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from jhgsr_cli.support.arrays import Floats

# The paper gives no numbers for its words. These are ours, and a verdict that uses one says so.
MARGIN = 0.02  # in normalised error or F1: a smaller difference in performance does not matter
SIMILAR = 0.05  # how far apart two errors may be and still be called alike
FAILURE = 0.5  # the error from which a method fails: half of an empty graph's


class Values(Protocol):
    """What a claim reads: its experiment's table, or one of its `other_tables`."""

    def __call__(self, *columns: str, table: str = "") -> Floats:
        """Return the mean of these columns, as (trials, points)."""


Effect = Callable[[Values], Floats]


@dataclass(frozen=True)
class Claim:
    """A statement of the paper. Its `effect` is positive where the paper is right.

    The effect has a value in each trial and at each point of the sweep. `over` says what is claimed
    of the points that `at` picks: that their `average` is positive, that `each` of them is, or that
    the effect has a `rise` from the first to the last. A statement about each of several methods or
    graphs has an effect for each, under a phrase such as "for FGL".
    """

    key: str
    text: str
    effect: Effect | Mapping[str, Effect]
    over: Literal["average", "each", "rise"] = "average"
    at: Callable[[float], bool] = lambda x: True
    margin: float = MARGIN  # within which the effect is a tie; 0 for a sign or a limit
    ours: str = ""  # a sentence on what we had to supply, because the paper gives no number
    other_tables: tuple[str, ...] = ()


def lead(better: str | Sequence[str], worse: str | Sequence[str]) -> Effect:
    """Return the effect that one column, or the mean of several, has a lower error than another."""
    first, second = ([one] if isinstance(one, str) else one for one in (better, worse))
    return lambda v: v(*second) - v(*first)


def alike(first: str, second: str) -> dict[str, Effect]:
    """Return the two effects which say that two columns are within `SIMILAR` of each other."""
    return {
        "on the upper side": lambda v: SIMILAR - (v(first) - v(second)),
        "on the lower side": lambda v: SIMILAR + (v(first) - v(second)),
    }


ALIKE = f"We call errors alike within {SIMILAR}, and the effect is the room left"
