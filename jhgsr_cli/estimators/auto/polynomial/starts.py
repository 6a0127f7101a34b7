"""Where a fit of the filter begins: at annealed graphs, or at those of the commutator."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.estimators.auto.polynomial.annealing import (
    COOL,
    EVEN,
    FROM_CLIQUES,
    HOT,
    NEARLY_EVEN,
    USUAL,
    anneal,
)
from jhgsr_cli.estimators.auto.polynomial.chain import Chain
from jhgsr_cli.estimators.auto.polynomial.cliques import graphs_from_cliques
from jhgsr_cli.estimators.auto.polynomial.roots import fitted_taps
from jhgsr_cli.estimators.auto.stationary.likelihood import Likelihood
from jhgsr_cli.estimators.auto.stationary.propagation import Propagation
from jhgsr_cli.estimators.auto.stationary.search import FULL_UP_TO, most_hidden

_CHAINS = 2  # for each attempt, since a chain costs half of what its propagation does
_ROOM = (2, 1, 3, 2, 4)  # one too many does little harm, and one too few is added afterwards
_OPENINGS = (USUAL, USUAL, NEARLY_EVEN, EVEN, NEARLY_EVEN, EVEN, NEARLY_EVEN)
# Above 48 nodes no hidden node is added afterwards, so a start needs ample room.
LARGE_ATTEMPTS = (  # the share of the observed nodes that each has room for, and its chains
    (0.12, [HOT, FROM_CLIQUES]),
    (0.12, [USUAL, COOL]),
    (0.2, [FROM_CLIQUES, COOL]),
)


class Start(NamedTuple):
    likelihood: Likelihood
    graphs: Floats
    taps: Floats


class Cold(NamedTuple):
    """A start by annealing. Each `number` has its own random numbers, opening and spare nodes."""

    likelihood: Likelihood
    number: int

    def __str__(self) -> str:
        return f"annealed filter {self.number + 1}"

    def start(self) -> Start:
        likelihood, rng = self.likelihood, np.random.default_rng(self.number)
        covariances, free_gains = likelihood.covariances, likelihood.free_gains
        observed = covariances.shape[1]
        if observed <= FULL_UP_TO:
            openings = [_OPENINGS[self.number % len(_OPENINGS)]] * _CHAINS
            hidden = min(_ROOM[self.number % len(_ROOM)], most_hidden(observed))
        else:
            share, openings = LARGE_ATTEMPTS[self.number]
            hidden = math.ceil(share * observed)
        chains = []
        for opening in openings:
            chain = Chain(covariances, hidden, rng, free_gains)
            if opening is FROM_CLIQUES:
                chain.graphs[:] = graphs_from_cliques(covariances, hidden, rng)
            chains.append(anneal(chain, opening))
            if chains[-1].frozen:
                break
        best = min(chains, key=lambda chain: chain.length)
        return Start(replace(likelihood, covariances=best.covariances), best.graphs, best.taps)


class Warm(NamedTuple):
    """A start from a fit of the commutator."""

    run: Propagation

    def __str__(self) -> str:
        return "filter from the commutator"

    def start(self) -> Start:
        run, size = self.run, self.run.observed
        covariances = run.likelihood.covariances[:, :size, :size]
        likelihood = replace(run.likelihood, covariances=covariances, laplacian=False)
        return Start(likelihood, run.graphs, fitted_taps(run.graphs, covariances))


Attempt = Cold | Warm
