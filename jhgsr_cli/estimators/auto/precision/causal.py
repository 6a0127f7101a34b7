"""The search for hidden nodes in a linear causal model, by structural expectation–maximisation.

Without hidden nodes it is their strongest rival: an observed cause explains its effects with one
edge each, and needs none between two causes of one effect.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from jhgsr_cli.arrays import Bools, Floats, diagonals
from jhgsr_cli.estimators.auto.precision.clusters import faint_clusters, linked_clusters
from jhgsr_cli.estimators.auto.precision.criterion import Sample, Signals
from jhgsr_cli.estimators.auto.precision.loadings import LEAST_UNIQUE, one_factor
from jhgsr_cli.solvers.ordering import Causal, improved

_TRIES = 3  # clusters of either kind, for each hidden node
_LEAST_IF_FAINT = 10.0  # nats
_STEPS, _MOST_ROUNDS = 5, 10  # of expectation–maximisation in a round; changes of the graph


class Account(NamedTuple):
    sample: Sample
    graph: Causal  # hidden nodes last
    signals: Signals
    length: float

    @classmethod
    def of(cls, sample: Sample, graph: Causal, completed: Floats) -> "Account":
        """One step of expectation–maximisation."""
        joint, size = graph.precisions(completed), sample.correlations.shape[1]
        noise = np.linalg.inv(joint[:, size:, size:])
        weights = -noise @ joint[:, size:, :size]
        marginal = joint[:, :size, :size] + joint[:, :size, size:] @ weights
        length = sample.length(marginal, graph.skeleton)
        return cls(sample, graph, Signals(weights, noise), length)

    @property
    def completed(self) -> Floats:
        return self.signals.completed(self.sample.correlations)

    @property
    def linked(self) -> Bools:
        return self.graph.skeleton


def without_hidden(sample: Sample) -> Account:
    """The better of two searches, from the nodes in the order of their own variances and back."""
    correlations = sample.correlations
    order = np.argsort(diagonals(np.linalg.inv(correlations)).mean(axis=0), kind="stable")
    starts = (Causal.empty(order), Causal.empty(order[::-1]))
    graphs = (improved(start, correlations, sample.counts, sample.cost) for start in starts)
    return min((Account.of(sample, g, correlations) for g in graphs), key=lambda one: one.length)


def _refitted(sample: Sample, graph: Causal, completed: Floats) -> Account:
    for _ in range(_STEPS):
        completed = (account := Account.of(sample, graph, completed)).completed
    return account


def _settled(account: Account) -> Account:
    sample, size = account.sample, account.sample.correlations.shape[1]
    for _ in range(_MOST_ROUNDS):
        near = account.linked[size:].any(axis=0) | (np.arange(len(account.linked)) >= size)
        completed, movers = account.completed, np.flatnonzero(near)[::-1]
        graph = improved(account.graph, completed, sample.counts, sample.cost, movers)
        before, account = account, _refitted(sample, graph, completed)
        if account.length > before.length - 1:
            return min(before, account, key=lambda one: one.length)
    return account


def _behind(account: Account, members: Bools) -> Account:
    """With one more hidden node, in place of the edges among these observed ones."""
    completed = account.completed
    members = np.pad(members, (0, completed.shape[1] - len(members)))
    loadings, variances = one_factor(completed, members)[:, :, 0], diagonals(completed)
    weights = loadings / np.maximum(variances - loadings**2, LEAST_UNIQUE * variances)
    noise = 1 / (1 + (weights * loadings).sum(axis=1))[:, None, None]
    parents = np.pad(account.graph.parents & ~np.outer(members, members), (0, 1))
    parents[:-1, -1] = members
    graph = Causal(np.r_[len(members), account.graph.order], parents)
    return _refitted(
        account.sample, graph, Signals(noise * weights[:, None], noise).completed(completed)
    )


def _grown(best: Account) -> Account | None:
    """Faint clusters are the best of very many, so a node behind one must save more."""
    size = best.sample.correlations.shape[1]
    linked = linked_clusters(best.linked[:size, :size])
    faint = faint_clusters(best.completed, best.sample.counts, best.graph.parents, size)
    for clusters, least in ((linked, 1), (faint, _LEAST_IF_FAINT)):
        tried = (_settled(_behind(best, members)) for members in islice(clusters, _TRIES))
        if (
            found := min(tried, key=lambda one: one.length, default=best)
        ).length <= best.length - least:
            return found
    return None


def with_hidden(best: Account, most: int) -> tuple[Account, Floats]:
    """With the nats that each hidden node saved."""
    savings: list[float] = []
    while len(savings) < most and (found := _grown(best)):
        savings.append(best.length - found.length)
        best = found
    return best, np.array(savings)


def with_every_link(account: Account) -> Account:
    """For testing the edges, none of which may stand in for a weak link."""
    size, (order, parents) = account.sample.correlations.shape[1], account.graph
    places, parents = np.argsort(order), parents.copy()
    parents[:size, size:] = places[:size, None] > places[size:]
    return _refitted(account.sample, Causal(order, parents), account.completed)
