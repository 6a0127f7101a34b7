"""Graphs from a filter in which A² outweighs A, where annealing the graphs themselves fails.

A² = AAᵀ is a sum of cliques, one for each node's neighbours, and does not say whose they are. A
chain gives many cliques to the wrong nodes, and then cannot keep A symmetric. So the cliques are
first found without owners, as if all belonged to hidden nodes. Then they are handed out such that A
is symmetric. A node may be in its own clique, as h₁A + h₂A² = h₂ (A + cI)² − h₂c² I makes it seem.
"""

import numpy as np
import scipy  # loads scipy.optimize only if it is used

from jhgsr_cli.methods.auto.polynomial.annealing import USUAL_TAPS, Schedule
from jhgsr_cli.methods.auto.polynomial.chain import Chain
from jhgsr_cli.support.arrays import TINY, Floats, Ints, transposed, without_diagonal
from jhgsr_cli.support.progress import report

_SCHEDULE = Schedule((1.0, 0.0, 1.0), 3, (1.6, 0.8), 24)  # hotter, cliques dissolve
_MATCHING_ROUNDS, _BALANCING_STEPS = 30, 10
_LEAST_SIZE = 1.2  # a clique of one only mends the diagonal
_STRAY_LINK = 0.01  # the chance that a link is found from one end alone


def _cliques(covariances: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Find `count` cliques. Returns (K, O, count) indicators of whether a node is in a clique."""
    observed = covariances.shape[1]
    chain = Chain(covariances, count, rng, hidden_only=True)
    for number, temperature in enumerate(np.geomspace(*_SCHEDULE.temperatures, _SCHEDULE.rounds)):
        report(f"stationary, cliques, round {number + 1}")
        chain.advance(temperature, _SCHEDULE.taps if number < _SCHEDULE.held else None)
    return chain.graphs[:, :observed, observed:]


def own_cliques(members: Floats) -> Ints:
    """Assign each node a different column of `members`, such that these columns form a nearly
    symmetric matrix.

    If a node owns a clique, then the owners of those that it is in are the members of its own.
    Starting from even chances, that first pairs equal degrees, and sharpens from there.
    """
    chances = np.full(members.shape, 1 / members.shape[1])
    for _ in range(_MATCHING_ROUNDS):
        logs = members @ np.log(_STRAY_LINK + chances.T @ members)
        logs += np.log(_STRAY_LINK + members @ chances.T) @ members
        logs -= logs.max(axis=0)
        chances = np.exp(logs - logs.max(axis=1, keepdims=True))
        for _ in range(_BALANCING_STEPS):
            chances /= chances.sum(axis=0) + TINY
            chances /= chances.sum(axis=1, keepdims=True) + TINY
    return np.asarray(scipy.optimize.linear_sum_assignment(chances, maximize=True)[1])


def graphs_from_cliques(covariances: Floats, hidden: int, rng: np.random.Generator) -> Floats:
    """Return (K, N, N) graphs, in which the cliques that no observed node owns belong to the hidden
    nodes."""
    observed = covariances.shape[1]
    cliques = _cliques(covariances, observed + hidden, rng)
    members = cliques.mean(axis=0)
    sizes = members.sum(axis=0)
    candidates = np.argsort(-sizes, kind="stable")[: max(observed, (sizes > _LEAST_SIZE).sum())]
    owned = candidates[own_cliques(members[:, candidates])]
    order = np.r_[owned, np.setdiff1d(np.arange(len(sizes)), owned)]
    rows = np.pad(cliques[:, :, order], ((0, 0), (0, hidden), (0, 0)))
    return without_diagonal(np.maximum(rows, transposed(rows)))


FROM_CLIQUES = Schedule(USUAL_TAPS, 0, (1.5, 1.0), graphs=graphs_from_cliques)  # nearly right
