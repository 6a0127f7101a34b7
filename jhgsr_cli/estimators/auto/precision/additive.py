"""The search for hidden nodes that add to the signals of an undirected graph."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from jhgsr_cli.arrays import TINY, Bools, Floats
from jhgsr_cli.estimators.auto.precision.criterion import Sample, clusters
from jhgsr_cli.estimators.auto.precision.factors import Factors, fitted, settled
from jhgsr_cli.estimators.auto.precision.loadings import one_factor, principal_factors, sparsest

_PATIENCE = 3  # ranks, or clusters, that may fail in a row


def without_hidden(sample: Sample, edges: Bools) -> Factors:
    return settled(Factors.start(sample, sample.correlations[:, :, :0], edges))


def _by_rank(best: Factors, most: int) -> Factors:
    """From factor analyses without any edge: of independent nodes, and of correlated ones that
    have no observed node in common."""
    sample, failures = best.sample, 0
    for rank in range(1, most + 1):
        loadings = sparsest(principal_factors(sample.correlations.mean(axis=0), rank)[None])
        start = loadings.repeat(len(sample.counts), axis=0)
        main = np.abs(start) == np.abs(start).max(axis=2, keepdims=True)
        starts = [(start, False), (start * main, True)][:rank]
        models = (Factors.start(sample, x, np.zeros_like(best.edges), free) for x, free in starts)
        found = min(map(settled, models), key=lambda one: one.length)
        best, failures = (found, 0) if found.length < best.length else (best, failures + 1)
        if failures == _PATIENCE:
            break
    return best


def _turned(model: Factors, loadings: Floats) -> Factors:
    """With every loading fitted beside the present edges, and then turned to be sparse."""
    dense = Factors.start(model.sample, loadings + TINY, model.edges)
    return Factors.start(model.sample, sparsest(fitted(dense).loadings), model.edges)


def _changes(model: Factors, most: int) -> Iterator[Factors]:
    """The same nodes turned; one more behind all that is left; one more behind a cluster."""
    sample, size = model.sample, model.size
    independent = model.loadings @ np.linalg.cholesky(model.values[:, size:, size:])

    def grown(members: Bools) -> Floats:
        return np.concatenate([independent, one_factor(model.own, members)], axis=2)

    if independent.shape[2] > 1:
        yield _turned(model, independent)
    if 0 < independent.shape[2] < most:
        yield _turned(model, grown(np.ones(size, dtype=bool)))
    for members in islice(clusters(model.edges), _PATIENCE * (independent.shape[2] < most)):
        yield Factors.start(sample, grown(members), model.edges & ~np.outer(members, members))


def _without(model: Factors, node: int) -> Factors:
    return settled(Factors.start(model.sample, np.delete(model.loadings, node, 2), model.edges))


def with_hidden(plain: Factors, most: int) -> tuple[Factors, Floats]:
    """With the nats that each hidden node saves."""
    best = _by_rank(plain, most)
    for _ in range(most):
        shorter = (
            one for one in map(settled, _changes(best, most)) if one.length < best.length - 1
        )
        if (found := next(shorter, None)) is None:
            break
        best = found
    while True:
        fewer = [_without(best, node) for node in range(best.loadings.shape[2])]
        savings = np.array([one.length - best.length for one in fewer])
        if (savings >= 0).all():
            return best, savings
        best = fewer[savings.argmin()]
