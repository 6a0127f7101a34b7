"""The search for hidden nodes in a linear model on a directed acyclic graph (DAG), by structural
expectation–maximisation.

A DAG without hidden nodes is their strongest rival. An observed cause explains its effects with one
edge each, and two causes of one effect need no edge between them.
"""

from itertools import islice

import numpy as np

from jhgsr_cli.methods.auto.precision.clusters import faint_clusters, linked_clusters
from jhgsr_cli.methods.auto.precision.criterion import Sample, is_out_of_reach
from jhgsr_cli.methods.auto.precision.dag_model import DagFit, refitted
from jhgsr_cli.methods.auto.precision.proposals import proposals
from jhgsr_cli.methods.auto.shared.score import CLEAR_LEAD
from jhgsr_cli.solvers.ordering import Dag, order_search
from jhgsr_cli.support.arrays import Floats, diagonals

_TRIES = 3  # clusters of either kind, for each hidden node
_MOST_ROUNDS = 10  # of changes to the graph
_LEAST_OWN = 0.1  # of a hidden node's variance, that its parents must leave


def without_hidden(sample: Sample) -> DagFit:
    """Fit a DAG of the observed nodes. It is the better of two searches, which start from the order
    of the nodes' residual variances and from its reverse."""
    correlations = sample.correlations
    order = np.argsort(diagonals(np.linalg.inv(correlations)).mean(axis=0), kind="stable")
    starts = (Dag.empty(order), Dag.empty(order[::-1]))
    graphs = (order_search(start, correlations, sample.counts, sample.cost) for start in starts)
    return min((DagFit.of(sample, g, correlations) for g in graphs), key=lambda one: one.length)


def _settled(fit: DagFit, target: float) -> DagFit:
    """Search the order and refit in turn, for as long as the length may get below `target`."""
    sample, size = fit.sample, fit.sample.correlations.shape[1]
    for _ in range(_MOST_ROUNDS):
        near = fit.linked[size:].any(axis=0) | (np.arange(len(fit.linked)) >= size)
        completed, movers = fit.completed, np.flatnonzero(near)[::-1]
        graph = order_search(fit.graph, completed, sample.counts, sample.cost, movers)
        before, fit = fit, refitted(sample, graph, completed)
        if fit.length > before.length - 1 or is_out_of_reach(target, before.length, fit.length):
            return min(before, fit, key=lambda one: one.length)
    return fit


def _last_is_a_cause(fit: DagFit) -> bool:
    """Tell whether the last hidden node has variance of its own. A mere sum of its parents has
    none, although it saves edges where their effects are in proportion."""
    completed, family = fit.completed, np.r_[-1, np.flatnonzero(fit.graph.parents[-1])]
    left = 1 / np.linalg.inv(completed[:, family][:, :, family])[:, 0, 0]
    return bool((left / completed[:, -1, -1]).mean() > _LEAST_OWN)


def _without_last(fit: DagFit) -> DagFit:
    sample, (order, parents) = fit.sample, fit.graph
    completed = fit.completed[:, :-1, :-1]
    graph = Dag(order[order < len(order) - 1], parents[:-1, :-1])
    return refitted(sample, order_search(graph, completed, sample.counts, sample.cost), completed)


def _grown(best: DagFit) -> tuple[DagFit, float]:
    """Try one more hidden node. Returns the better fit and the nats that the node saves, which are
    zero if there is none.

    The node is not credited with a better order that the search for it came upon. Faint clusters
    are the best of very many, so a node behind one must save more.
    """
    size = best.sample.correlations.shape[1]
    linked = linked_clusters(best.linked[:size, :size])
    faint = faint_clusters(best.completed, best.sample.counts, best.graph.parents, size)
    for clusters, least in ((linked, 1), (faint, CLEAR_LEAD)):
        starts = (one for members in islice(clusters, _TRIES) for one in proposals(best, members))
        found = best
        for start in starts:
            tried = _settled(start, found.length)
            found = tried if tried.length < found.length and _last_is_a_cause(tried) else found
        if found.length <= best.length - least:
            best = min(best, _without_last(found), key=lambda one: one.length)
        if (saved := best.length - found.length) >= least:
            return found, saved
    return best, 0


def with_hidden(best: DagFit, most: int) -> tuple[DagFit, Floats]:
    """Add hidden nodes while they shorten the description. Also returns the
    nats that each saved."""
    savings: list[float] = []
    while len(savings) < most:
        best, saved = _grown(best)
        if not saved:
            break
        savings.append(saved)
    return best, np.array(savings)


def with_every_link(fit: DagFit) -> DagFit:
    """Refit with each hidden node as a parent of all later nodes, so that no edge stands in for a
    weak link when the edges are tested."""
    size, (order, parents) = fit.sample.correlations.shape[1], fit.graph
    places, parents = np.argsort(order), parents.copy()
    parents[:size, size:] = places[:size, None] > places[size:]
    return refitted(fit.sample, Dag(order, parents), fit.completed)
