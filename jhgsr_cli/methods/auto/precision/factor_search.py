"""The search for hidden nodes as factors, which add to the signals of an undirected graph."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from jhgsr_cli.methods.auto.precision.clusters import linked_clusters
from jhgsr_cli.methods.auto.precision.criterion import (
    LEAST_LINKS,
    Sample,
)
from jhgsr_cli.methods.auto.precision.factor_model import MOST_DEGREE, FactorModel
from jhgsr_cli.methods.auto.precision.loading_prior import LoadingPrior
from jhgsr_cli.methods.auto.precision.loadings import one_factor, principal_factors, pruned, rotated
from jhgsr_cli.methods.auto.precision.stepwise import fitted, select_stepwise
from jhgsr_cli.methods.auto.shared.data import MOST_HIDDEN
from jhgsr_cli.methods.auto.shared.score import MARGIN
from jhgsr_cli.support.arrays import TINY, Bools, Floats, correlations_of

_PATIENCE = 3  # ranks that may fail in a row
_LEAST_GAIN = 1.0  # nats
_CLEAR = 0.3  # a partial correlation that no faint loadings explain


def without_hidden(sample: Sample, edges: Bools) -> FactorModel:
    """Fit a model without hidden nodes. It starts from these edges, unless they are too many."""
    start = edges & (edges.sum(axis=0).mean() <= MOST_DEGREE)
    return select_stepwise(FactorModel.start(sample, sample.correlations[:, :, :0], start))


def _widened(model: FactorModel) -> FactorModel:
    """Add one hidden node with faint loadings. Weak edges may have stood in for it, so they are
    dropped."""
    size, linked = model.size, np.pad(model.linked, (0, 1))
    another = one_factor(model.own, np.ones(size, dtype=bool))[:, :, 0]
    values = np.pad(model.values, ((0, 0), (0, 1), (0, 1)))
    values[:, -1, -1], values[:, :size, -1], values[:, -1, :size] = 1, another / 2, another / 2
    partials = np.abs(correlations_of(model.values[:, :size, :size])).mean(axis=0)
    linked[:size, :size] &= partials > _CLEAR
    return replace(model, values=values).on(linked)


def _started(
    sample: Sample, loadings: Floats, edges: Bools, loading_prior: LoadingPrior | None
) -> FactorModel:
    """Make a starting model. Without a prior on the loadings, the weak ones
    start as exact zeros."""
    return FactorModel.start(
        sample, loadings if loading_prior else pruned(loadings), edges, loading_prior
    )


def _of_rank(
    sample: Sample, rank: int, loading_prior: LoadingPrior | None = None, target: float = np.inf
) -> FactorModel:
    """Fit a model with `rank` hidden nodes, starting from a factor analysis without any edge."""
    loadings = principal_factors(sample.correlations.mean(axis=0), rank)[None]
    loadings = rotated(loadings).repeat(len(sample.counts), axis=0)
    edges = np.zeros((loadings.shape[1],) * 2, dtype=bool)
    return select_stepwise(_started(sample, loadings, edges, loading_prior), target)


def _by_rank(best: FactorModel, most: int) -> FactorModel:
    """Return the best model over rising numbers of hidden nodes. While the graph stays dense, the
    number doubles."""
    rank, failures = 1, 0
    while rank <= most and failures < _PATIENCE:
        found = _of_rank(best.sample, rank)
        best, failures = (found, 0) if found.length < best.length else (best, failures + 1)
        rank = rank + 1 if found.is_sparse else max(rank + 1, min(2 * rank, most))
    return best


def _with_faint_loadings(exact: FactorModel, most: int) -> FactorModel:
    """Try models whose other loadings are faint and not zero. They start from one hidden node
    fewer, since exact zeros need further nodes for what they leave out.

    The `exact` model stands if its description is shorter, or if the faint loadings are within
    their noise. The prior would then only make links cheaper than the edges that they compete with.
    """
    sample, rank = exact.sample, max(2, exact.loadings.shape[2] - 1)
    best = _of_rank(sample, rank, LoadingPrior())
    while best.loading_prior and best.loading_prior.faint**2 * sample.counts.mean() > 1:
        rank += 1
        tried = (
            [
                _of_rank(sample, rank, LoadingPrior(), best.length),
                select_stepwise(_widened(best), best.length),
            ]
            if rank <= most
            else []
        )
        found = min(tried, key=lambda one: one.length, default=best)
        if found.length > best.length - _LEAST_GAIN:
            return min(exact, best, key=lambda one: one.length)
        best = found
    return exact


def _rotated(model: FactorModel, loadings: Floats) -> FactorModel:
    """Fit every loading beside the present edges, and then rotate the loadings to be sparse."""
    dense = FactorModel.start(model.sample, loadings + TINY, model.edges)
    return _started(model.sample, rotated(fitted(dense).loadings), model.edges, model.loading_prior)


def _changes(model: FactorModel, most: int) -> Iterator[FactorModel]:
    """Yield the model's neighbours: its hidden nodes rotated, and with one more that explains what
    they leave."""
    size = model.size
    independent = model.loadings @ np.linalg.cholesky(model.values[:, size:, size:])
    if independent.shape[2] > 1:
        yield _rotated(model, independent)
    if 0 < independent.shape[2] < most:
        another = one_factor(model.own, np.ones(size, dtype=bool))
        yield _rotated(model, np.concatenate([independent, another], axis=2))


def with_hidden(plain: FactorModel, most: int, rival: float) -> tuple[FactorModel, Floats]:
    """Return the best model with hidden nodes, and the nats that each of them saves. It has none
    unless they leave a sparse graph.

    Faint loadings are tried where exact zeros need several nodes, or edges form several clusters.
    All that saves less than an edge for each node, so it is skipped if the first fit is further
    behind the length of the `rival` family.
    """
    best = _by_rank(plain, most)
    if not best.is_sparse or best.length > rival + best.sample.cost * best.size:
        return plain, np.empty(0)
    if max(best.loadings.shape[2], len(list(linked_clusters(plain.edges)))) > 1 and most > 1:
        best = _with_faint_loadings(best, most)
    if (count := best.loadings.shape[2]) == MOST_HIDDEN:  # more would help, so none is in doubt
        return best, np.full(count, (plain.length - best.length) / count)
    for _ in range(most):
        shorter = (
            one
            for one in (select_stepwise(start, best.length) for start in _changes(best, most))
            if one.length < best.length - _LEAST_GAIN
        )
        if (found := next(shorter, None)) is None:
            break
        best = found
    while True:
        doubtful = best.length + 2 * MARGIN
        fewer = [
            select_stepwise(best.without(node), doubtful) for node in range(best.loadings.shape[2])
        ]
        savings = np.array([one.length - best.length for one in fewer])
        # A node without links can take over those of any other, which would then seem doubtful.
        least = 2 * MARGIN if (best.links.sum(axis=0) < LEAST_LINKS).any() else _LEAST_GAIN
        if (savings >= least).all():
            return best, savings
        best = fewer[savings.argmin()]


def with_every_link(model: FactorModel) -> FactorModel:
    """Refit with all loadings free, so that no edge stands in for a weak link when the edges are
    tested."""
    if model.loading_prior:
        return model
    linked, size = model.linked.copy(), model.size
    linked[:size, size:] = linked[size:, :size] = True
    return fitted(model.on(linked))
