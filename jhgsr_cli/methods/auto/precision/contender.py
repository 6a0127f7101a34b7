"""The precision model's scores, by which it competes with the filters."""

from functools import partial

import numpy as np

from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.divergence import nearest_sparse
from jhgsr_cli.methods.auto.precision.path import GlassoPath
from jhgsr_cli.methods.auto.shared.data import Data, most_hidden
from jhgsr_cli.methods.auto.shared.score import CLEAR_LEAD, Score, unless_diverged
from jhgsr_cli.support.arrays import (
    Bools,
    Floats,
    correlations_of,
    diagonals,
    transposed,
    without_diagonal,
)
from jhgsr_cli.support.pairs import edges_of, pair_count

_MOST_DEGREE = 30  # on average; the time of a fit grows with its cube
_SLACK = 1e-3  # keeps singular correlations regular, and their partial correlations below 1


def _scored(
    data: Data, fits: ConditionalFits, given: Floats, fitted: Floats, partials: Floats
) -> Score:
    """Score correlations that were `fitted` to the `given` ones with these edges. Any hidden nodes
    come last. The edges are paid for as Fisher's z, whose variance is 1 / samples at any size.

    This model has a head start, since its tests assume less than a filter does.
    """
    size, samples = fits.size, fits.first.samples
    weights = edges_of(np.arctanh(partials.clip(_SLACK - 1, 1 - _SLACK)))
    samples = samples if fits.data.has_sample_count else fits.data.samples
    score = Score.of(given, fitted[:, :size, :size], samples, weights)
    return score.with_variances(data.in_units).plus(-CLEAR_LEAD)


def _sparse_edges(path: GlassoPath) -> Bools:
    """Return a path's edges, but at most half of all pairs. All pairs would fit any covariance, and
    beside a null direction their partial correlations are so alike that they would be cheap."""
    size = path.correlations.shape[1]
    most = min(pair_count(size), _MOST_DEGREE * size) // 2
    return path.best_pairs(np.minimum(path.edges.sum(axis=(1, 2)) // 2, most))


def _undirected(completed: Floats, supports: Bools) -> tuple[Floats, Floats]:
    """Return the covariances and the partial correlations of graphs with these edges."""
    ridged = completed + _SLACK * np.eye(completed.shape[1])
    fitted = np.array([nearest_sparse(*one)[0] for one in zip(ridged, supports, strict=True)])
    return fitted, -correlations_of(np.linalg.inv(fitted)) * supports


def _factors(given: Floats) -> tuple[Floats, Floats]:
    """The same for hidden nodes behind all others, by the principal axes of what those share. Their
    number is where the eigenvalues drop by the largest ratio (Ahn and Horenstein)."""
    size = given.shape[1]
    leading = np.linalg.eigvalsh(given).mean(axis=0)[::-1][: most_hidden(size) + 1] + _SLACK
    count = 1 + int(np.argmax(np.append(leading[:-1] / leading[1:], 0)))
    own = 1 / diagonals(np.linalg.inv(given + _SLACK * np.eye(size)))
    values, vectors = np.linalg.eigh(given - own[:, None] * np.eye(size))
    loadings = vectors[:, :, -count:] * np.sqrt(values[:, None, -count:].clip(0))
    loadings /= np.maximum(np.linalg.norm(loadings, axis=2, keepdims=True), 1)
    partials = np.zeros((len(given), size + count, size + count))
    partials[:, size:, :size] = transposed(loadings)
    return without_diagonal(loadings @ transposed(loadings)) + np.eye(size), partials


def _directed(fits: ConditionalFits, completed: Floats) -> tuple[Floats, Floats]:
    """The same for the best DAG, whose partial correlations are given the other parents."""
    dag, partials = fits.hidden_nodes.order, np.zeros_like(completed)
    for child, parents in enumerate(dag.parents):
        family = np.r_[child, np.flatnonzero(parents)]
        own = -correlations_of(np.linalg.inv(completed[:, family][:, :, family]))
        partials[:, child, parents] = partials[:, parents, child] = own[:, 0, 1:]
    return np.linalg.inv(dag.precisions(completed)), partials


def _given_hidden(fits: ConditionalFits, completed: Floats) -> tuple[Floats, Floats]:
    """The same for the graphical lasso's edges given the hidden nodes, which are linked to all."""
    supports = without_diagonal(np.ones_like(completed)) > 0
    supports[:, : fits.size, : fits.size] = _sparse_edges(fits.given_all)
    return _undirected(completed, supports)


def first_score(data: Data, fits: ConditionalFits, path: GlassoPath) -> Score:
    """Score the best of the graphical lasso's edges, common factors alone, and no edges. The last
    has no head start, since it has nothing to test."""
    given, edges = path.correlations, _sparse_edges(path)
    ways = _undirected(given, edges), _factors(given), _undirected(given, np.zeros_like(edges))
    *scores, empty = (_scored(data, fits, given, *way) for way in ways)
    return min(*scores, empty.plus(CLEAR_LEAD), key=lambda one: one.nats)


def best_score(data: Data, fits: ConditionalFits, first: Score) -> Score:
    """Search for a DAG and for hidden nodes, and return their score if it beats the `first`."""
    if fits.first is not fits.given_past:  # it was rough
        first = first_score(data, fits, fits.given_past)
    given, hidden = fits.for_hidden_nodes[0], fits.hidden_nodes
    completed = hidden.posterior.completed(given + _SLACK * np.eye(fits.size))
    ways = [_directed, _given_hidden] if hidden.supported.size else [_directed]
    fitted = filter(None, (unless_diverged(partial(way, fits, completed)) for way in ways))
    found = filter(
        None, (unless_diverged(partial(_scored, data, fits, given, *one)) for one in fitted)
    )
    # Each hidden node has a head start too, since it pays for many links that are next to zero.
    lead = CLEAR_LEAD * hidden.supported.sum()
    return min([first, *(one.plus(-lead) for one in found)], key=lambda one: one.nats)
