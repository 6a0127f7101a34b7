"""The prior on edges, which ties the graphs together and is learnt from the data."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from jhgsr_cli.arrays import Floats

# Caps that keep the search out of dense graphs; enough evidence overrides them.
_MOST_DENSITY, _MOST_STRAY, _MOST_SPREAD = 0.25, 0.2, 1.0


class Posterior(NamedTuple):
    """Of every pair's weight in every graph, (K, pairs)."""

    mean: Floats
    variance: Floats
    presence: Floats  # the probability of an edge
    cost: float  # the divergence from the prior: nats needed to describe these graphs
    prior: "EdgePrior"  # after one step of expectation–maximisation


@dataclass(frozen=True)
class EdgePrior:
    """A pair is in an unseen common graph with probability `density`. Each graph has the edge
    with probability `kept` if it is, and `stray` if it is not; its weight is N(1, `spread`).

    Alike graphs give kept ≈ 1 and stray ≈ 0, and lend each other strength; unrelated ones bring
    the two together. Unweighted graphs give spread ≈ 0.
    """

    density: float
    kept: float = 0.85
    stray: float = 0.03
    spread: float = 0.1

    def thinned(self, factor: float) -> "EdgePrior":
        return replace(self, density=self.density * factor, stray=self.stray * factor)

    def given(self, seen: Floats, noise: Floats) -> Posterior:
        """After seeing each weight plus Gaussian noise of variance `noise`."""
        total = noise + self.spread
        evidence = 0.5 * (seen**2 / noise - (seen - 1) ** 2 / total - np.log(total / noise))
        if_common, if_not = (
            np.logaddexp(np.log1p(-p), np.log(p) + evidence) for p in (self.kept, self.stray)
        )
        for_common = np.log(self.density) + if_common.sum(axis=0)
        against = np.log1p(-self.density) + if_not.sum(axis=0)
        common = expit(for_common - against)
        kept = common * np.exp(np.log(self.kept) + evidence - if_common)
        stray = (1 - common) * np.exp(np.log(self.stray) + evidence - if_not)
        presence = np.minimum(kept + stray, 1.0)

        weight, doubt = (seen * self.spread + noise) / total, noise * self.spread / total
        mean = presence * weight
        variance = presence * (doubt + (1 - presence) * weight**2)
        cost = ((2 * seen * mean - mean**2 - variance) / (2 * noise)).sum() - np.logaddexp(
            for_common, against
        ).sum()

        typical = (mean.sum(axis=1, keepdims=True) + 1) / (presence.sum(axis=1, keepdims=True) + 1)
        scatter = (presence * ((weight - typical) ** 2 + doubt)).sum()
        learnt = EdgePrior(  # the added counts keep each away from 0 and 1
            min(float((common.sum() + 1) / (len(common) + 2)), _MOST_DENSITY),
            float((kept.sum() + 4) / (len(seen) * common.sum() + 5)),
            min(float((stray.sum() + 1) / (len(seen) * (1 - common).sum() + 10)), _MOST_STRAY),
            min(float((scatter + 0.1) / (presence.sum() + 1)), _MOST_SPREAD),
        )
        return Posterior(mean, variance, presence, float(cost), learnt)
