"""The search for hidden nodes in a linear causal model, by structural expectation–maximisation.

Without hidden nodes it is their strongest rival: an observed cause explains its effects with one
edge each, and needs none between two causes of one effect.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from jhgsr_cli.arrays import Bools, Floats, diagonals
from jhgsr_cli.estimators.auto.precision.criterion import LEAST_LINKS, Sample, Signals, clusters
from jhgsr_cli.estimators.auto.precision.loadings import LEAST_UNIQUE, one_factor
from jhgsr_cli.solvers.ordering import Causal, improved

_TRIES = 3  # of each kind of start
_STEPS, _MOST_ROUNDS = 5, 10  # of expectation–maximisation in a round; changes of the graph
_RELIABILITY = 0.9  # of a node that is first taken for a noisy copy of a hidden one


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


def _with_root(account: Account, new: Signals, children: Bools, parents: Bools) -> Account:
    """With one more hidden node, and the observed nodes' other `parents`."""
    parents = np.pad(parents, (0, 1))
    parents[:-1, -1] = children
    graph = Causal(np.r_[len(children), account.graph.order], parents)
    return _refitted(account.sample, graph, new.completed(account.completed))


def _behind_cluster(account: Account, members: Bools) -> Account:
    completed = account.completed
    loadings, variances = one_factor(completed, members)[:, :, 0], diagonals(completed)
    weights = loadings / np.maximum(variances - loadings**2, LEAST_UNIQUE * variances)
    noise = 1 / (1 + (weights * loadings).sum(axis=1))[:, None, None]
    parents = account.graph.parents & ~np.outer(members, members)
    return _with_root(account, Signals(noise * weights[:, None], noise), members, parents)


def _behind_node(account: Account, node: int) -> Account:
    """It is most of what the node's parents leave unexplained, and takes over its children."""
    parents, completed = account.graph.parents.copy(), account.completed
    family = np.r_[node, np.flatnonzero(parents[node])]
    rows = np.linalg.inv(completed[:, family][:, :, family])[:, 0]
    weights = np.zeros((len(completed), 1, len(parents)))
    weights[:, 0, family] = rows * np.sqrt(_RELIABILITY / rows[:, :1])
    children = parents[:, node] | (np.arange(len(parents)) == node)
    parents[children] = parents[node]
    noise = np.full((len(completed), 1, 1), 1 - _RELIABILITY)
    return _with_root(account, Signals(weights, noise), children, parents)


def _grown(account: Account) -> Iterator[Account]:
    size, hidden = account.sample.correlations.shape[1], account.signals.noise.shape[1]
    for members in islice(clusters(account.linked[:size, :size]), _TRIES):
        yield _behind_cluster(account, np.pad(members, (0, hidden)))
    parents = account.graph.parents[:size, :size]
    cliques = ((1.0 * parents.T @ parents) * parents.T).sum(axis=1)  # edges among its children
    for node in np.argsort(-cliques, kind="stable")[:_TRIES]:
        if cliques[node] and parents[:, node].sum() >= LEAST_LINKS:
            yield _behind_node(account, node)


def with_hidden(best: Account, most: int) -> tuple[Account, Floats]:
    """With the nats that each hidden node saved."""
    savings = []
    for _ in range(most):
        found = min(map(_settled, _grown(best)), key=lambda one: one.length, default=best)
        if found.length > best.length - 1:
            break
        savings.append(best.length - found.length)
        best = found
    return best, np.array(savings)
