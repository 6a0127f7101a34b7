"""The chance of each edge if the precision model is right.

Penalised estimates have no standard errors, so each pair is tested afresh, given the neighbours
that the fit found. The prior of the stationary model then weighs those tests across the graphs.
"""

import numpy as np

from jhgsr_cli.arrays import Bools, Floats
from jhgsr_cli.estimators.auto.stationary.prior import Cavity, EdgePrior
from jhgsr_cli.pairs import edges_of

_MOST_NEIGHBOURS, _SAMPLES_PER_NEIGHBOUR = 30, 4
_RIDGE = 1e-6  # for nodes that repeat each other
_LEAST_TYPICAL = 3.0  # standard errors; on pure noise the prior would else learn noise for edges
_LARGEST = 2.0  # times a typical edge: a few much stronger ones would widen the prior for all
# Of a typical edge. Hidden nodes and bends leave that much between nodes without an edge, however
# many the samples.
_MODEL_ERROR = 0.22
_STEPS = 15  # of expectation–maximisation


def given_neighbours(correlation: Floats, node: int, neighbours: Bools) -> Floats:
    """The partial correlation of `node` with each node, given its other neighbours."""
    rows = correlation[neighbours]
    inverse = np.linalg.inv(rows[:, neighbours] + _RIDGE * np.eye(len(rows)))
    slopes = inverse @ rows
    variances = np.maximum(1 - (rows * slopes).sum(axis=0), _RIDGE)
    partial = (correlation[node] - rows[:, node] @ slopes) / np.sqrt(variances[node] * variances)
    own = slopes[:, node]
    partial[neighbours] = own / np.sqrt(own**2 + variances[node] * np.diag(inverse))
    return np.asarray(partial)


def given_at_most_one(correlation: Floats, node: int, neighbours: Bools) -> Floats:
    """The least size of `node`'s correlation with each node, plain or given one other neighbour."""
    rows, own = correlation[neighbours], correlation[neighbours, node, None]
    variances = np.maximum((1 - own**2) * (1 - rows**2), _RIDGE)
    sizes = np.abs(correlation[node] - own * rows) / np.sqrt(variances)
    sizes[:, neighbours] += np.eye(len(rows))
    return np.asarray(np.vstack([sizes, np.abs(correlation[node])]).min(axis=0))


def _fisher(correlations: Floats) -> Floats:
    return np.asarray(np.arctanh(np.minimum(np.abs(correlations), 1 - _RIDGE)))


def _tests(correlation: Floats, strengths: Floats, samples: float) -> tuple[Floats, Floats]:
    """Each pair's Fisher z from its less impressed end, and the variance of that."""
    most = min(_MOST_NEIGHBOURS, samples // _SAMPLES_PER_NEIGHBOUR)
    ranks = np.argsort(np.argsort(-strengths, axis=1, kind="stable"), axis=1)
    neighbours = (strengths > 0) & (ranks < most)
    degrees = neighbours.sum(axis=1)
    variances = 1 / np.maximum(samples - 3 - np.maximum.outer(degrees, degrees), 1)
    rows = list(enumerate(neighbours))
    given_all = _fisher(np.array([given_neighbours(correlation, *row) for row in rows]))
    # Two causes of one effect are dependent given that effect, and not given less.
    given_less = _fisher(np.array([given_at_most_one(correlation, *row) for row in rows]))
    sizes = np.minimum(given_all, given_less + np.sqrt(variances))
    return edges_of(np.minimum(sizes, sizes.T)), edges_of(variances)


def edge_presence(correlations: Floats, strengths: Floats, samples: Floats) -> Floats:
    """(24), as (K, pairs). `strengths` is zero but for the edges of the fit."""
    tests = map(_tests, correlations, strengths, samples)
    sizes, variances = map(np.array, zip(*tests, strict=True))
    found = edges_of(strengths) > 0
    typical = np.array(
        [np.median(z[f]) if f.any() else 0 for z, f in zip(sizes, found, strict=True)]
    )
    typical = np.maximum(typical, _LEAST_TYPICAL * np.sqrt(variances.mean(axis=1)))[:, None]
    cavity = Cavity(np.minimum(sizes / typical, _LARGEST), variances / typical**2 + _MODEL_ERROR**2)
    posterior = EdgePrior.first(float(found.mean()), correlations.shape[1]).tilt(cavity)
    for _ in range(_STEPS):
        posterior = posterior.prior.tilt(cavity)
    return posterior.presence
