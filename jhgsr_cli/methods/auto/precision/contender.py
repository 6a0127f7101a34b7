"""The precision model's scores, by which it competes with the stationary models."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.path import GlassoPath
from jhgsr_cli.methods.auto.shared.candidate import Candidate, Data
from jhgsr_cli.methods.auto.shared.divergence import nearest_sparse
from jhgsr_cli.methods.auto.shared.fits import most_hidden, unless_diverged
from jhgsr_cli.methods.auto.shared.score import Score
from jhgsr_cli.support.arrays import (
    Bools,
    Floats,
    correlations_of,
    diagonals,
    transposed,
    without_diagonal,
)
from jhgsr_cli.support.pairs import edges_of, pair_count

# Nats. Where a filter explains the data only as well, this model's tests assume less of them.
_HEAD_START = 10.0
_RIDGE = 1e-3  # for singular correlations


def _fisher(correlations: Floats) -> Floats:
    """Return Fisher's z, whose variance is 1 / samples whatever the correlation."""
    return np.asarray(np.arctanh(correlations.clip(_RIDGE - 1, 1 - _RIDGE)))


def _sparse_edges(path: GlassoPath) -> Bools:
    """Return a path's edges, but at most half of all pairs. All pairs would fit any covariance, and
    beside a null direction their partial correlations are so alike that they would be cheap."""
    most = pair_count(path.correlations.shape[1]) // 2
    return path.best_pairs(np.minimum(path.edges.sum(axis=(1, 2)) // 2, most))


class PrecisionModel:
    # Hidden nodes and a DAG can shorten its first fit by much, and take long to find.
    reach, cost = 6.0, 1.15

    def __init__(self, data: Data, fits: ConditionalFits) -> None:
        self._data, self._fits = data, fits

    @cached_property
    def _variance_nats(self) -> float:
        """The cost of the nodes' variances, which a filter gets from its graph. It is the less the
        more alike they are, and ranks have none."""
        fits, samples = self._fits, self._fits.given_past.samples
        spreads = np.log(diagonals(self._data.covariances.matrices)).var(axis=1)
        ratios = np.maximum(spreads * samples / 2, 1)  # over the spread that sampling alone gives
        return 0.0 if fits.data.ranked else float(fits.size / 2 * np.log(ratios).sum())

    def _score(self, data: Floats, fitted: Floats, weights: Floats) -> Score:
        """Score `fitted` covariances with these edge `weights`. Any hidden nodes come last."""
        fits, size = self._fits, self._fits.size
        samples = (fits.given_past if fits.data.has_sample_count else fits.data).samples
        score = Score.of(data, fitted[:, :size, :size], samples, edges_of(weights))
        return score.plus(self._variance_nats - _HEAD_START)

    def _undirected(self, data: Floats, completed: Floats, supports: Bools) -> Score:
        ridged = completed + _RIDGE * np.eye(completed.shape[1])
        fitted = np.array([nearest_sparse(*one)[0] for one in zip(ridged, supports, strict=True)])
        return self._score(
            data, fitted, _fisher(-correlations_of(np.linalg.inv(fitted)) * supports)
        )

    def _factors(self, data: Floats) -> Score:
        """Score hidden nodes behind all others, by the principal axes of what those share. Their
        number is where the eigenvalues drop by the largest ratio (Ahn and Horenstein)."""
        size = data.shape[1]
        leading = np.linalg.eigvalsh(data).mean(axis=0)[::-1][: most_hidden(size) + 1] + _RIDGE
        count = 1 + int(np.argmax(np.append(leading[:-1] / leading[1:], 0)))
        own = 1 / diagonals(np.linalg.inv(data + _RIDGE * np.eye(size)))
        values, vectors = np.linalg.eigh(data - own[:, None] * np.eye(size))
        loadings = vectors[:, :, -count:] * np.sqrt(values[:, None, -count:].clip(0))
        loadings /= np.maximum(np.linalg.norm(loadings, axis=2, keepdims=True), 1)
        weights = np.zeros((len(data), size + count, size + count))
        weights[:, size:, :size] = _fisher(transposed(loadings))
        shared = without_diagonal(loadings @ transposed(loadings))
        return self._score(data, shared + np.eye(size), weights)

    def first_score(self) -> Score:
        """Score the best of the graphical lasso's edges, no edges, and common factors alone."""
        data, edges = self._fits.given_past.correlations, _sparse_edges(self._fits.given_past)
        scores = [self._undirected(data, data, one) for one in (edges, np.zeros_like(edges))]
        self._first = min(*scores, self._factors(data), key=lambda one: one.nats)
        return self._first

    def _directed(self, data: Floats, completed: Floats) -> Score:
        """Score the best DAG. An edge weighs as its partial correlation given the other parents."""
        dag, weights = self._fits.hidden_nodes.order, np.zeros_like(completed)
        for child, parents in enumerate(dag.parents):
            family = np.r_[child, np.flatnonzero(parents)]
            partials = -correlations_of(np.linalg.inv(completed[:, family][:, :, family]))
            weights[:, child, parents] = weights[:, parents, child] = _fisher(partials[:, 0, 1:])
        return self._score(data, np.linalg.inv(dag.precisions(completed)), weights)

    def _given_hidden(self, data: Floats, completed: Floats) -> Score:
        """Score the graphical lasso's edges given the hidden nodes, which are linked to all."""
        supports, size = without_diagonal(np.ones_like(completed)) > 0, self._fits.size
        supports[:, :size, :size] = _sparse_edges(self._fits.given_all)
        return self._undirected(data, completed, supports)

    def refinements(self) -> Iterator[Candidate]:
        """Search for hidden nodes, and take the best of the graphs with them and without."""
        data, hidden = self._fits.for_hidden_nodes[0], self._fits.hidden_nodes
        completed = hidden.posterior.completed(data + _RIDGE * np.eye(self._fits.size))
        ways = [self._directed, self._given_hidden] if hidden.supported.size else [self._directed]
        scores = [self._first, *(unless_diverged(partial(way, data, completed)) for way in ways)]
        yield Candidate(min(filter(None, scores), key=lambda one: one.nats), None, self._fits.data)
