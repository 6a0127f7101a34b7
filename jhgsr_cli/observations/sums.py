"""Nodes that are the sum or the mean of others, such as a questionnaire's scales."""

import numpy as np
from scipy.linalg import solve_triangular

from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Floats, correlations_of

_EXACT = 1e-6  # the share of a node's variance that the others leave
_ROUNDED = 3e-3  # and the variance itself, where a mean of whole numbers may have lost digits
_SPARE_SAMPLES = 30  # beyond the nodes' number, so that no fit is exact by chance
_MOST_OTHERS = 5  # dependences that are no sums, after which the search ends
_NEGLIGIBLE, _EQUAL = 0.02, 1.1


def _first_dependence(correlations: Floats, tolerances: Floats) -> Floats | None:
    """Return the weights of the first linear dependence among the nodes, if any. The last weight is
    −1."""
    try:
        factor = np.linalg.cholesky(correlations + _EXACT / 100 * np.eye(len(correlations)))
    except np.linalg.LinAlgError:
        return None
    if not len(explained := np.flatnonzero(np.diag(factor) ** 2 < tolerances)):
        return None
    n = explained[0]
    return np.append(solve_triangular(factor[:n, :n].T, factor[n, :n]), -1)


def _total_among(weights: Floats, deviations: Floats) -> int | None:
    """Return the member of a dependence that the others make up with equal
    weights, of either sign."""
    if len(weights) < 3 or (weights < 0).all():  # a copy, or shares of a whole
        return None
    sizes = np.abs(weights) / deviations
    others = [np.delete(sizes, n) for n in range(len(sizes))]
    totals = [n for n, own in enumerate(others) if own.max() < _EQUAL * own.min()]
    if len(weights) == 3:  # a difference looks like a sum, and comes after its parts
        return max(totals, default=None)
    return max(totals, key=deviations.__getitem__, default=None)


def sums(data: Moments) -> dict[str, list[str]]:
    """Return each node that is a sum or mean of others, with those others."""
    if data.rows is None or (data.samples or 0) < len(data.nodes) + _SPARE_SAMPLES:
        return {}
    correlations, deviations = correlations_of(data.covariance), np.sqrt(np.diag(data.covariance))
    whole = ~(data.rows % 1 > 0).any(axis=0)
    tolerances = _EXACT + _ROUNDED * (whole.mean() > 0.5) / np.maximum(deviations**2, 1)
    kept, found = np.arange(len(data.nodes)), dict[str, list[str]]()
    while len(data.nodes) - len(kept) - len(found) < _MOST_OTHERS:
        weights = _first_dependence(correlations[np.ix_(kept, kept)], tolerances[kept])
        if weights is None:
            break
        members = np.flatnonzero(np.abs(weights) > _NEGLIGIBLE * np.abs(weights).max())
        total = _total_among(weights[members], deviations[kept[members]])
        if total is not None:
            names = [data.nodes[n] for n in kept[members]]
            found[names[total]] = names[:total] + names[total + 1 :]
        kept = np.delete(kept, len(weights) - 1 if total is None else members[total])
    return found
