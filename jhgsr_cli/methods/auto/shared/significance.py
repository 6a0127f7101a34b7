"""From tests to confidences, allowing for the number of pairs that were tested."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, ndtri

from jhgsr_cli.methods.links import SURE
from jhgsr_cli.support.arrays import Bools, Floats

# A finding is sure if chance would give one like it in at most this share of fits. Edges have two
# such families, within a row and across rows, and so have differences.
_LEVEL = 0.025
_POWER = 0.8


def confidence_of(expected: Floats) -> Floats:
    """Return the confidence (31), given the number of findings as strong that chance alone would
    give."""
    return np.asarray(1 / (1 + expected / _LEVEL * (1 - SURE) / SURE))


class Changes(NamedTuple):
    """The tests of whether each link differs between the graphs."""

    confidence: Floats  # for each link
    chance: float | None  # of differences as large, over all links, if the graphs were equal
    detectable: float | None  # the difference that would show with 80 % power on 80 % of the links

    @property
    def reported(self) -> dict[str, Any]:
        return {"difference_chance": self.chance, "detectable_difference": self.detectable}


def changes(*estimates: tuple[Floats, Floats], tested: Bools) -> Changes:
    """Test each link for a difference between the graphs, as in (33).

    Each of the `estimates` is (K, links) values with their variances, and a difference must show in
    all of them. Only the `tested` links count, under Benjamini and Hochberg's correction.
    """
    confidence, count = np.zeros(len(tested)), int(tested.sum())
    if (freedom := len(estimates[0][0]) - 1) == 0 or not count:
        return Changes(confidence, None, None)
    squares, errors = np.full(count, np.inf), np.zeros(count)
    for values, variances in ((a[:, tested], b[:, tested]) for a, b in estimates):
        means = np.average(values, axis=0, weights=1 / variances)
        squares = np.minimum(squares, ((values - means) ** 2 / variances).sum(axis=0))
        errors = np.maximum(errors, np.sqrt(variances.max(axis=0) + variances.min(axis=0)))
    order, chances = np.argsort(squares), chdtrc(freedom, squares)
    expected = np.minimum.accumulate(chances[order] * count / np.arange(count, 0, -1))
    confidence[np.flatnonzero(tested)[order]] = confidence_of(expected)
    overall = min(1.0, 2 * expected[-1], 2 * chdtrc(freedom * count, squares.sum()))
    needed = np.sqrt(chdtri(freedom, _LEVEL / count)) + ndtri(_POWER)
    return Changes(confidence, float(overall), float(needed * np.quantile(errors, _POWER)))
