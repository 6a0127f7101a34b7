"""The search for hidden nodes that add to the signals of an undirected graph."""

from collections.abc import Iterator

import numpy as np

from jhgsr_cli.arrays import TINY, Bools, Floats
from jhgsr_cli.estimators.auto.precision.criterion import Sample
from jhgsr_cli.estimators.auto.precision.factors import MOST_DEGREE, Factors, fitted, settled
from jhgsr_cli.estimators.auto.precision.loadings import one_factor, principal_factors, sparsest

_PATIENCE = 3  # ranks that may fail in a row


def without_hidden(sample: Sample, edges: Bools) -> Factors:
    """From these edges, unless they are too many."""
    start = edges & (edges.sum(axis=0).mean() <= MOST_DEGREE)
    return settled(Factors.start(sample, sample.correlations[:, :, :0], start))


def _of_rank(sample: Sample, rank: int) -> Factors:
    """From factor analyses without any edge: of independent nodes, and of correlated ones that
    have no observed node in common."""
    loadings = sparsest(principal_factors(sample.correlations.mean(axis=0), rank)[None])
    loadings = loadings.repeat(len(sample.counts), axis=0)
    edges = np.zeros((loadings.shape[1],) * 2, dtype=bool)
    found = settled(Factors.start(sample, loadings, edges))
    if rank == 1 or not found.is_sparse:
        return found
    main = np.abs(loadings) == np.abs(loadings).max(axis=2, keepdims=True)
    apart = settled(Factors.start(sample, loadings * main, edges, correlated=True))
    return min(found, apart, key=lambda one: one.length)


def _by_rank(best: Factors, most: int) -> Factors:
    """While the graph stays dense, the rank doubles."""
    rank, failures = 1, 0
    while rank <= most and failures < _PATIENCE:
        found = _of_rank(best.sample, rank)
        best, failures = (found, 0) if found.length < best.length else (best, failures + 1)
        rank = rank + 1 if found.is_sparse else max(rank + 1, min(2 * rank, most))
    return best


def _turned(model: Factors, loadings: Floats) -> Factors:
    """With every loading fitted beside the present edges, and then turned to be sparse."""
    dense = Factors.start(model.sample, loadings + TINY, model.edges)
    return Factors.start(model.sample, sparsest(fitted(dense).loadings), model.edges)


def _changes(model: Factors, most: int) -> Iterator[Factors]:
    """The same nodes turned, and with one more behind all that they leave."""
    size = model.size
    independent = model.loadings @ np.linalg.cholesky(model.values[:, size:, size:])
    if independent.shape[2] > 1:
        yield _turned(model, independent)
    if 0 < independent.shape[2] < most:
        another = one_factor(model.own, np.ones(size, dtype=bool))
        yield _turned(model, np.concatenate([independent, another], axis=2))


def _without(model: Factors, node: int) -> Factors:
    return settled(Factors.start(model.sample, np.delete(model.loadings, node, 2), model.edges))


def with_hidden(plain: Factors, most: int) -> tuple[Factors, Floats]:
    """With the nats that each hidden node saves; none unless they leave a sparse graph."""
    if not (best := _by_rank(plain, most)).is_sparse:
        return plain, np.empty(0)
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


def with_every_link(model: Factors) -> Factors:
    """For testing the edges, none of which may stand in for a weak link."""
    linked, size = model.linked.copy(), model.size
    linked[:size, size:] = linked[size:, :size] = True
    return fitted(model.on(linked))
