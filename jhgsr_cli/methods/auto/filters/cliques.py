"""Graphs from a filter in which A² outweighs A, where annealing the graphs themselves fails.

A² = AAᵀ is a sum of cliques, one for each node's neighbours, and does not say whose they are. A
chain gives many cliques to the wrong nodes, and then cannot keep A symmetric. So the cliques are
first found without owners, as if all belonged to hidden nodes. Then they are handed out such that A
is symmetric. A node may be in its own clique, as h₁A + h₂A² = h₂ (A + cI)² − h₂c² I makes it seem.
"""

import numpy as np
import scipy  # loads scipy.optimize only if it is used

from jhgsr_cli.methods.auto.filters.annealing import Schedule, anneal
from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.support.arrays import TINY, Floats, Ints, transposed, without_diagonal

_SCHEDULE = Schedule((1, 0, 1), 0.12, 1.6, 0.8, 24)  # at higher temperatures no clique lasts
_MATCHING_ROUNDS, _BALANCING_STEPS = 30, 10
_STRAY_LINK = 0.01  # the chance that a link is found from one end alone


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


def graphs_from_cliques(likelihood: Likelihood, hidden: int, rng: np.random.Generator) -> Floats:
    """Return (K, N, N) graphs, in which the cliques that no observed node owns belong to the hidden
    nodes."""
    observed = likelihood.size
    _, found = anneal(likelihood, observed + hidden, _SCHEDULE, rng, hidden_only=True)
    cliques = found[:, :observed, observed:].round()
    members = cliques.mean(axis=0)
    sizes = members.sum(axis=0)
    # A clique of one only mends the diagonal.
    candidates = np.argsort(-sizes, kind="stable")[: max(observed, (sizes.round() > 1).sum())]
    owned = candidates[own_cliques(members[:, candidates])]
    order = np.r_[owned, np.setdiff1d(np.arange(len(sizes)), owned)]
    rows = np.pad(cliques[:, :, order], ((0, 0), (0, hidden), (0, 0)))
    return without_diagonal(np.maximum(rows, transposed(rows)))
