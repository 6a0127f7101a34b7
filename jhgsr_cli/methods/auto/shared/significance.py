"""From tests to confidences, allowing for the number of pairs that were tested."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, ndtri

from jhgsr_cli.methods.auto.shared.data import MatrixStack
from jhgsr_cli.methods.links import SURE
from jhgsr_cli.support.arrays import Bools, Floats, correlations_of
from jhgsr_cli.support.pairs import edges_of

# A finding is sure if chance would give one like it in at most this share of fits. Edges have two
# such families, within a row and across rows, and so have differences.
LEVEL = 0.025
# Of a partial correlation. Measured data leave this much between unlinked nodes, whatever the rows.
MODEL_ERROR = 0.02
_POWER = 0.8
_NO_DEPENDENCE = 1e-3  # the level of the χ² test that all correlations are zero
UNDETERMINED = "the data do not determine"


def no_dependence(data: MatrixStack) -> dict[int, str]:
    """Return a warning for each graph whose nodes are no more correlated than chance, keyed by the
    graph's position."""
    correlations = edges_of(correlations_of(data.matrices))
    chances = chdtrc(correlations.shape[1], (data.samples - 1) * (correlations**2).sum(axis=1))
    return {
        k: f"{UNDETERMINED} {data.graph(k)}: its nodes are no more correlated than chance"
        for k, chance in enumerate(chances)
        if chance > _NO_DEPENDENCE
    }


def confidence_of(expected: Floats) -> Floats:
    """Return the confidence (24), given the number of findings as strong that chance alone would
    give."""
    return np.asarray(1 / (1 + expected / LEVEL * (1 - SURE) / SURE))


class Changes(NamedTuple):
    """The tests of whether each link differs between the graphs."""

    confidence: Floats  # for each link
    chance: float | None  # of differences as large, over all links, if the graphs were equal
    detectable: float | None  # the difference that would show with 80 % power on 80 % of the links

    @property
    def reported(self) -> dict[str, Any]:
        return {"difference_chance": self.chance, "detectable_difference": self.detectable}


def changes(*estimates: tuple[Floats, Floats], tested: Bools, measured: Bools) -> Changes:
    """Test each link for a difference between the graphs, as in (26).

    Each of the `estimates` is (K, links) values with their variances, and a difference must show in
    all of them. Only the `tested` links count, under Benjamini and Hochberg's correction, and each
    only in the graphs in which it was `measured`.
    """
    tested = tested & (measured.sum(axis=0) > 1)
    confidence, count, measured = np.zeros(len(tested)), int(tested.sum()), measured[:, tested]
    if not count:
        return Changes(confidence, None, None)
    squares, errors, freedom = np.full(count, np.inf), np.zeros(count), measured.sum(axis=0) - 1
    for values, variances in ((a[:, tested], b[:, tested]) for a, b in estimates):
        weights = measured / variances
        means = np.average(values, axis=0, weights=weights)
        squares = np.minimum(squares, ((values - means) ** 2 * weights).sum(axis=0))
        errors = np.maximum(
            errors, np.sqrt((variances * measured).max(axis=0) + 1 / weights.max(axis=0))
        )
    chances = chdtrc(freedom, squares)
    order = np.argsort(-chances)
    expected = np.minimum.accumulate(chances[order] * count / np.arange(count, 0, -1))
    confidence[np.flatnonzero(tested)[order]] = confidence_of(expected)
    overall = min(1.0, 2 * expected[-1], 2 * chdtrc(freedom.sum(), squares.sum()))
    needed = np.sqrt(chdtri(freedom, LEVEL / count)) + ndtri(_POWER)
    return Changes(confidence, float(overall), float(np.quantile(needed * errors, _POWER)))
