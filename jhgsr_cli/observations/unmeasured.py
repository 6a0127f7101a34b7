"""Nodes that some graphs lack. There such a node is a hidden one, whose links the others know."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jhgsr_cli.observations.imputation import ridge_inverse
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Bools, Floats, correlations_of, outer, semidefinite
from jhgsr_cli.support.wording import some_of

_MOST_STEPS, _SETTLED = 50, 1e-4  # a change of a correlation


def _regression(pooled: Floats, samples: float, measured: Bools) -> tuple[Floats, Floats]:
    """Return the weights that predict all nodes from the measured ones, and the covariance of what
    they leave."""
    weights = ridge_inverse(pooled[np.ix_(measured, measured)], samples) @ pooled[measured]
    weights[:, measured] = np.eye(measured.sum())
    return weights, (pooled - pooled[measured].T @ weights) * np.outer(~measured, ~measured)


def _pooled(correlations: Sequence[Floats], measured: Bools, samples: Floats) -> Floats:
    """Estimate one correlation matrix of all nodes, by expectation–maximisation."""
    pooled = np.eye(measured.shape[1])
    for _ in range(_MOST_STEPS):
        fits = (_regression(pooled, samples.sum(), own) for own in measured)
        parts = zip(samples / samples.sum(), correlations, fits, strict=True)
        before = pooled
        pooled = np.sum([n * (w.T @ own @ w + left) for n, own, (w, left) in parts], axis=0)
        if np.abs(pooled - before).max() < _SETTLED:
            break
    return pooled


def unrelated_noise(rows: Floats, count: int) -> Floats:
    """Return columns of white noise for these rows. If the rows are enough for that, the noise has
    exactly the variance 1, and no correlation with them."""
    noise = np.random.default_rng(0).standard_normal((len(rows), count))
    if len(rows) <= 2 * (rows.shape[1] + count):
        return noise
    basis = np.linalg.qr(np.column_stack([np.ones(len(rows)), rows, noise]))[0]
    return np.asarray(basis[:, -count:] * np.sqrt(len(rows)))


def _completed(
    data: Moments, nodes: Sequence[str], units: Floats, pooled: Floats, samples: float
) -> Moments:
    """Add the nodes that this graph lacks. Their rows are draws given the other nodes."""
    measured = np.isin(nodes, data.nodes)
    weights, left = _regression(pooled, samples, measured)
    covariance = weights.T @ correlations_of(data.covariance) @ weights + left
    rows = None
    if data.rows is not None and data.metadata is not None:
        known = np.nan_to_num(data.metadata.adjustment(data.rows)) / units[measured]
        noise = unrelated_noise(known, int((~measured).sum()))
        values, vectors = np.linalg.eigh(left[np.ix_(~measured, ~measured)])
        rows = known @ weights
        rows[:, ~measured] += noise @ (vectors * np.sqrt(values.clip(0))).T
        rows *= units
        rows[:, measured] = data.rows
    lacking = [node for node in nodes if node not in data.nodes]
    warning = (
        f"{data.source} has no values of {some_of(lacking)}, whose links there are taken from "
        "the other graphs and are not sure"
    )
    whole = replace(data, covariance=semidefinite(covariance * outer(units)), rows=rows)
    return replace(whole, nodes=tuple(nodes), unmeasured=(*data.unmeasured, *lacking)).warned(
        [warning]
    )


def with_unmeasured(inputs: Sequence[Moments], nodes: Sequence[str]) -> list[Moments]:
    """Put all graphs on these nodes, of which each has some, in the same order.

    A node that a graph lacks depends on that graph's nodes as it does in the graphs that have it.
    """
    measured = np.array([np.isin(nodes, data.nodes) for data in inputs])
    if measured.all():
        return list(inputs)
    samples = np.array([data.samples or 2 for data in inputs], dtype=float)
    units = np.zeros(measured.shape)
    units[measured] = np.concatenate([np.sqrt(np.diag(data.covariance)) for data in inputs])
    units = np.where(measured, units, units.sum(axis=0) / measured.sum(axis=0))
    pooled = _pooled([correlations_of(data.covariance) for data in inputs], measured, samples)
    return [
        data if has.all() else _completed(data, nodes, own, pooled, samples.sum())
        for data, own, has in zip(inputs, units, measured, strict=True)
    ]
