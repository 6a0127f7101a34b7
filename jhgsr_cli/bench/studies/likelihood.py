"""How well an estimate's edges predict held-out rows, which scores it where no truth is known.

Methods return weights on scales of their own, so only their edges can be compared. Each graph's
edges get the Gaussian model that best fits the rows which the method saw.
"""

import numpy as np

from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.support.arrays import Bools, Floats, correlations_of, unit_peak

_MOST_SWEEPS, _SETTLED = 500, 1e-7  # a change of a correlation


def seen_and_held_out(case: Case) -> Floats:
    """Return, for each graph, the correlations that a method saw and the held-out moments. The
    first have the ridge of `ridge_inverse`, so that a model exists for any number of samples."""
    assert case.held_out is not None
    size = case.covariances.shape[-1]
    ridges = (size / case.samples[:, None, None]) ** 2
    seen = (correlations_of(case.covariances) + ridges * np.eye(size)) / (1 + ridges)
    return np.stack([seen, case.held_out], axis=1)


def selected_covariance(covariance: Floats, edges: Bools) -> Floats:
    """Return the most likely covariance whose inverse is 0 off the edges, by Dempster's covariance
    selection. Each node is regressed on its neighbours in turn, until nothing moves."""
    fitted = covariance.copy()
    for _ in range(_MOST_SWEEPS):
        before = fitted.copy()
        for node in np.flatnonzero(edges.sum(axis=1) < len(edges) - 1):
            near = np.flatnonzero(edges[node])
            slopes = np.linalg.solve(fitted[np.ix_(near, near)], covariance[near, node])
            fitted[node] = fitted[:, node] = fitted[:, near] @ slopes
            fitted[node, node] = covariance[node, node]
        if np.abs(fitted - before).max() < _SETTLED:
            break
    return fitted


def likelihood_gain(moments: Floats, estimate: Floats, threshold: float) -> Floats:
    """Return by how many nats a held-out row is likelier under each graph's model than under that
    of independent nodes."""
    gains = []
    for (seen, held_out), edges in zip(moments, unit_peak(estimate) > threshold, strict=True):
        fitted = selected_covariance(seen, edges)
        misfit = np.trace(np.linalg.solve(fitted, held_out)) + np.linalg.slogdet(fitted)[1]
        gains.append((np.trace(held_out) - misfit) / 2)
    return np.array(gains)
