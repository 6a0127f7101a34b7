"""The prior on edges, which ties the graphs together and is learnt from the data."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from jhgsr_cli.support.arrays import Floats

# Caps that keep the search out of dense graphs; enough evidence overrides them.
MOST_DENSITY, _MOST_STRAY, _MOST_SPREAD = 0.25, 0.2, 1.0
# Pseudo-counts (successes, trials) of the M-step, which keep each estimate off its bounds. They
# lean to alike, unweighted graphs, and a few real edges outweigh them.
_DENSITY_COUNTS, _KEPT_COUNTS, _STRAY_COUNTS, _SPREAD_COUNTS = (1, 2), (4, 5), (1, 10), (0.1, 1)
# A first prior expects at least two edges at a node, and under one stray, however many nodes.
_FIRST_DEGREE, _FIRST_DENSITY, _FIRST_STRAY_DEGREE = 2.0, 0.02, 0.6


class Cavity(NamedTuple):
    """The cavity distribution N(r, v): what the data say of each weight without that weight's own
    prior. Both arrays are (K, pairs)."""

    mean: Floats
    variance: Floats


class Posterior(NamedTuple):
    """The tilted distribution, cavity times prior, of every weight in every graph. The arrays are
    (K, pairs)."""

    mean: Floats
    variance: Floats
    presence: Floats  # the probability of an edge
    prior: "EdgePrior"  # after one step of expectation–maximisation

    @property
    def typical(self) -> Floats:
        return _typical(self.mean, self.presence)


def _typical(mean: Floats, presence: Floats) -> Floats:
    """Return each graph's mean weight of an edge. A made-up edge of 1 gives an empty graph one."""
    total, count = (one.sum(axis=1, keepdims=True) for one in (mean, presence))
    return np.asarray((total.clip(0) + 1) / (count + 1))


def _rate(successes: float, trials: float, pseudo_counts: tuple[float, float]) -> float:
    return float((successes + pseudo_counts[0]) / (trials + pseudo_counts[1]))


@dataclass(frozen=True)
class EdgePrior:
    """The spike-and-slab prior (7). A pair is in an unseen common graph with probability `density`.
    Each graph has the edge with probability `kept` if it is, and `stray` if it is not. An edge's
    weight is N(1, `spread`).

    Alike graphs give kept ≈ 1 and stray ≈ 0, and lend each other strength; unrelated ones bring the
    two together. Unweighted graphs give spread ≈ 0.
    """

    density: float
    kept: float = 0.85
    stray: float = 0.03
    spread: float = 0.1

    @classmethod
    def first(cls, mean_weight: float, nodes: int) -> "EdgePrior":
        """Make the prior for a start whose pairs have this mean weight."""
        least = min(_FIRST_DENSITY, _FIRST_DEGREE / nodes)
        density = float(np.clip(mean_weight, least, MOST_DENSITY))
        return cls(density, stray=min(cls.stray, _FIRST_STRAY_DEGREE / nodes))

    def thinned(self, factor: float) -> "EdgePrior":
        return replace(self, density=self.density * factor, stray=self.stray * factor)

    def tilt(self, cavity: Cavity) -> Posterior:
        """Return the tilted distribution (9, 10), with the prior after its update."""
        r, v = cavity
        total = v + self.spread
        log_bayes_factor = 0.5 * (r**2 / v - (r - 1) ** 2 / total - np.log(total / v))
        if_common, if_not = (
            np.logaddexp(np.log1p(-rate), np.log(rate) + log_bayes_factor)
            for rate in (self.kept, self.stray)
        )
        for_common = np.log(self.density) + if_common.sum(axis=0)
        against = np.log1p(-self.density) + if_not.sum(axis=0)
        common = expit(for_common - against)
        kept = common * np.exp(np.log(self.kept) + log_bayes_factor - if_common)
        stray = (1 - common) * np.exp(np.log(self.stray) + log_bayes_factor - if_not)
        presence = np.minimum(kept + stray, 1.0)

        slab_mean, slab_variance = (r * self.spread + v) / total, v * self.spread / total
        mean = presence * slab_mean
        variance = presence * (slab_variance + (1 - presence) * slab_mean**2)

        scatter = (presence * ((slab_mean - _typical(mean, presence)) ** 2 + slab_variance)).sum()
        graphs = len(r)
        learnt = EdgePrior(
            min(_rate(common.sum(), len(common), _DENSITY_COUNTS), MOST_DENSITY),
            _rate(kept.sum(), graphs * common.sum(), _KEPT_COUNTS),
            min(_rate(stray.sum(), graphs * (1 - common).sum(), _STRAY_COUNTS), _MOST_STRAY),
            min(_rate(scatter, presence.sum(), _SPREAD_COUNTS), _MOST_SPREAD),
        )
        return Posterior(mean, variance, presence, learnt)
