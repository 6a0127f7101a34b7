"""The hidden nodes of measured data: the shortest account of the correlations, and its rivals.

An account is an undirected graph or a linear causal model, with hidden nodes or without. A hidden
node is believed only if it shortens the best account, and no observed node can stand in for it.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.arrays import Bools, Floats, Ints, correlations_of, diagonals, transposed
from jhgsr_cli.estimators.auto.precision import additive, causal
from jhgsr_cli.estimators.auto.precision.causal_model import Account
from jhgsr_cli.estimators.auto.precision.criterion import (
    DOUBT,
    LEAST_LINKS,
    Sample,
    Signals,
    triangles,
)
from jhgsr_cli.estimators.auto.precision.factors import Factors
from jhgsr_cli.estimators.auto.precision.path import Path
from jhgsr_cli.progress import report
from jhgsr_cli.solvers.ordering import Causal, improved

_MOST_SEARCHED = 50  # nodes, the most entangled; the search takes their cube in time
_MOST_HIDDEN, _OBSERVED_PER_HIDDEN = 10, 4
# Times 1 / √n: a share of its variance. An observed node that leaves no more of a hidden one may be
# the cause itself.
_COPY = 0.8


class Causes(NamedTuple):
    signals: Signals  # of the plausible hidden nodes, at variance 1
    links: Floats  # (K, H, O): signed, and in deviations of the observed node
    believed: Bools  # (H,); edges explain the others about as well
    order: Causal  # the best causal model of the observed nodes and all these

    def given(self, correlations: Floats) -> Floats:
        """The observed nodes' correlations given the hidden ones."""
        whole, size = self.signals.completed(correlations), correlations.shape[1]
        cross = whole[:, size:, :size]
        return correlations_of(
            correlations - transposed(cross) @ np.linalg.solve(whole[:, size:, size:], cross)
        )


def _pooled_if_shorter(plain: Account) -> Account:
    """Graphs that prove alike share their values too, and so their evidence."""
    if len(plain.sample.counts) == 1:
        return plain
    return min(plain, causal.without_hidden(plain.sample.pooled()), key=lambda one: one.length)


def _best_account(directed: Account) -> tuple[Signals, Bools, Floats]:
    """Its hidden nodes, their links, and what each saves."""
    sample, size = directed.sample, len(directed.linked)
    most = min(_MOST_HIDDEN, size // _OBSERVED_PER_HIDDEN)
    undirected = additive.without_hidden(sample, directed.linked)
    caused, by_caused = causal.with_hidden(directed, most)
    added, by_added = additive.with_hidden(undirected, most)
    best: Factors | Account
    if added.length < caused.length:
        signals, best, savings = additive.with_every_link(added).signals, added, by_added
    else:
        signals, best, savings = causal.with_every_link(caused).signals, caused, by_caused
    rival = min(undirected.length, caused.length + by_caused.sum())
    lead = rival - best.length - DOUBT * (len(savings) - 1)
    return signals, best.linked[size:, :size], np.minimum(savings, lead)


def _most_entangled(linked: Bools) -> Ints:
    crowding = triangles(linked).sum(axis=1) + linked.sum(axis=1)
    return np.sort(np.argsort(-crowding, kind="stable")[:_MOST_SEARCHED])


def _standardised(signals: Signals, correlations: Floats, kept: Bools) -> Signals:
    units = np.sqrt(diagonals(signals.completed(correlations)))[:, correlations.shape[1] :]
    noise = signals.noise / units[:, None] / units[:, :, None]
    return Signals((signals.weights / units[:, :, None])[:, kept], noise[:, kept][:, :, kept])


def _slopes(completed: Floats, linked: Bools) -> Floats:
    """Of each observed node on the hidden ones that it is linked to."""
    size, slopes = linked.shape[1], np.zeros((len(completed), *linked.shape))
    for node in np.flatnonzero(linked.any(axis=0)):
        own = np.flatnonzero(linked[:, node])
        rows = completed[:, size + own]
        solved = np.linalg.solve(rows[:, :, size + own], rows[:, :, node, None])
        slopes[:, own, node] = solved[..., 0]
    return slopes


def causes_of(path: Path, correlations: Floats) -> Causes:
    """The `path` is of these correlations, or of some with much the same edges."""
    report("hidden nodes")
    sample, size = Sample.of(correlations, path.samples), correlations.shape[1]
    searched = _most_entangled(path.linked)
    part = sample._replace(correlations=sample.correlations[:, searched][:, :, searched])
    plain = causal.without_hidden(part)
    found, links, savings = _best_account(_pooled_if_shorter(plain))

    weights = np.zeros((len(correlations), len(links), size))
    linked = np.zeros((len(links), size), dtype=bool)
    weights[:, :, searched], linked[:, searched] = found.weights, links
    signals = Signals(weights, np.broadcast_to(found.noise, (len(weights), *found.noise.shape[1:])))
    likeness = np.abs(correlations_of(signals.completed(sample.correlations))[:, size:, :size])
    own = 1 - likeness.mean(axis=0).max(axis=1) ** 2
    kept = own > _COPY / np.sqrt(sample.counts.sum())
    believed = (savings > 2 * DOUBT) & (links.sum(axis=1) >= LEAST_LINKS)
    signals, linked = _standardised(signals, sample.correlations, kept), linked[kept]
    completed = signals.completed(sample.correlations)
    others = np.setdiff1d(np.arange(size), searched)
    order = plain.graph
    if kept.any() or len(others):
        movers = np.r_[searched[order.order], others]
        start = Causal.empty(np.r_[np.arange(size, completed.shape[1]), movers])
        order = improved(start, completed, sample.counts, sample.cost, movers)
    linked[:, others] = order.skeleton[size:, others]
    return Causes(signals, _slopes(completed, linked), believed[kept], order)
