"""The hidden nodes of measured data, from the model that has the minimum description length.

The rival models are an undirected graph and a directed acyclic graph (DAG), each with hidden nodes
or without. A hidden node is supported only if it shortens the best description, and no observed
node can stand in for it.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.precision import dag_search, factor_search
from jhgsr_cli.methods.auto.precision.criterion import (
    LEAST_LINKS,
    HiddenPosterior,
    Sample,
    triangles,
)
from jhgsr_cli.methods.auto.precision.dag_model import DagFit
from jhgsr_cli.methods.auto.precision.factor_model import FactorModel
from jhgsr_cli.methods.auto.precision.path import GlassoPath
from jhgsr_cli.methods.auto.shared.data import most_hidden
from jhgsr_cli.methods.auto.shared.score import MARGIN
from jhgsr_cli.solvers.ordering import Dag, order_search
from jhgsr_cli.support.arrays import Bools, Floats, Ints, correlations_of, diagonals, transposed
from jhgsr_cli.support.progress import report

_MOST_SEARCHED = 50  # nodes, the most entangled; the search takes their cube in time
# Times 1 / √n: a share of its variance. An observed node that leaves no more of a hidden one may be
# the cause itself.
_COPY = 0.8


class HiddenNodes(NamedTuple):
    posterior: HiddenPosterior  # of the plausible hidden nodes, at variance 1
    links: Floats  # (K, H, O): signed, and in deviations of the observed node
    supported: Bools  # (H,); edges explain the others about as well
    order: Dag  # the best DAG of the observed nodes and all these

    def given(self, correlations: Floats) -> Floats:
        """Return the observed nodes' correlations given the hidden ones."""
        whole, size = self.posterior.completed(correlations), correlations.shape[1]
        cross = whole[:, size:, :size]
        return correlations_of(
            correlations - transposed(cross) @ np.linalg.solve(whole[:, size:, size:], cross)
        )


def _pooled_if_shorter(plain: DagFit) -> DagFit:
    """Fit all graphs with the same values if that is shorter, so that graphs which are alike share
    their evidence."""
    if len(plain.sample.counts) == 1:
        return plain
    return min(plain, dag_search.without_hidden(plain.sample.pooled()), key=lambda one: one.length)


def _best_model(directed: DagFit) -> tuple[HiddenPosterior, Bools, Floats]:
    """Return the best model's hidden nodes, their links, and the nats that each saves."""
    sample, size = directed.sample, len(directed.linked)
    most = most_hidden(size)
    undirected = factor_search.without_hidden(sample, directed.linked)
    caused, by_caused = dag_search.with_hidden(directed, most)
    added, by_added = factor_search.with_hidden(undirected, most, caused.length)
    best: FactorModel | DagFit
    if added.length < caused.length:
        posterior, best, savings = factor_search.with_every_link(added).posterior, added, by_added
    else:
        posterior, best, savings = dag_search.with_every_link(caused).posterior, caused, by_caused
    rival = min(undirected.length, caused.length + by_caused.sum())
    lead = rival - best.length - MARGIN * (len(savings) - 1)
    return posterior, best.linked[size:, :size], np.minimum(savings, lead)


def _most_entangled(linked: Bools) -> Ints:
    crowding = triangles(linked).sum(axis=1) + linked.sum(axis=1)
    return np.sort(np.argsort(-crowding, kind="stable")[:_MOST_SEARCHED])


def _standardised(posterior: HiddenPosterior, correlations: Floats, kept: Bools) -> HiddenPosterior:
    units = np.sqrt(diagonals(posterior.completed(correlations)))[:, correlations.shape[1] :]
    noise = posterior.noise / units[:, None] / units[:, :, None]
    return HiddenPosterior(
        (posterior.weights / units[:, :, None])[:, kept], noise[:, kept][:, :, kept]
    )


def _slopes(completed: Floats, linked: Bools) -> Floats:
    """Return the regression slopes of each observed node on the hidden ones
    that it is linked to."""
    size, slopes = linked.shape[1], np.zeros((len(completed), *linked.shape))
    for node in np.flatnonzero(linked.any(axis=0)):
        own = np.flatnonzero(linked[:, node])
        rows = completed[:, size + own]
        solved = np.linalg.solve(rows[:, :, size + own], rows[:, :, node, None])
        slopes[:, own, node] = solved[..., 0]
    return slopes


def hidden_nodes_of(path: GlassoPath, correlations: Floats, samples: Floats) -> HiddenNodes:
    """Find the hidden nodes behind the correlations. `path` was fitted to these, or to some with
    much the same edges."""
    report("hidden nodes")
    sample, size = Sample.of(correlations, samples), correlations.shape[1]
    searched = _most_entangled(path.linked)
    part = sample._replace(correlations=sample.correlations[:, searched][:, :, searched])
    plain = dag_search.without_hidden(part)
    found, links, savings = _best_model(_pooled_if_shorter(plain))

    weights = np.zeros((len(correlations), len(links), size))
    linked = np.zeros((len(links), size), dtype=bool)
    weights[:, :, searched], linked[:, searched] = found.weights, links
    posterior = HiddenPosterior(
        weights, np.broadcast_to(found.noise, (len(weights), *found.noise.shape[1:]))
    )
    likeness = np.abs(correlations_of(posterior.completed(sample.correlations))[:, size:, :size])
    own = 1 - likeness.mean(axis=0).max(axis=1) ** 2
    kept = own > _COPY / np.sqrt(sample.counts.sum())
    supported = (savings > 2 * MARGIN) & (links.sum(axis=1) >= LEAST_LINKS)
    posterior, linked = _standardised(posterior, sample.correlations, kept), linked[kept]
    completed = posterior.completed(sample.correlations)
    others = np.setdiff1d(np.arange(size), searched)
    order = plain.graph
    if kept.any() or len(others):
        movers = np.r_[searched[order.order], others]
        start = Dag.empty(np.r_[np.arange(size, completed.shape[1]), movers])
        order = order_search(start, completed, sample.counts, sample.cost, movers)
    linked[:, others] = order.skeleton[size:, others]
    return HiddenNodes(posterior, _slopes(completed, linked), supported[kept], order)
