"""The signs that the data do not determine a graph."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from jhgsr_cli.estimators.auto.model import Model, blindness, edges_of
from jhgsr_cli.estimators.auto.refinement import Refinement

_PREFIX = "the data do not determine"


def is_dense(found: Refinement) -> bool:
    """Whether it links half of all pairs, or a third and still leaves more than sampling noise.

    Such graphs nearly commute with anything that has a common factor, and trap the search.
    """
    return bool(found.posterior.presence.mean() > (0.35 if found.misfit > 2 else 0.5))


def is_blind(found: Refinement) -> bool:
    """Whether some covariance cannot be a function of its graph."""
    return bool(blindness(found.model, found.graphs, found.spectrum).max() > 0.02)


def diagnose(model: Model, best: Refinement, confirmed: bool) -> Iterator[str]:
    deviations = np.sqrt(np.einsum("kii->ki", model.covariances))
    correlations = edges_of(model.covariances / (deviations[:, :, None] * deviations[:, None, :]))
    count = correlations.shape[1]
    uncorrelated = chdtrc(count, (model.samples - 1) * (correlations**2).sum(axis=1)) > 1e-3
    mean, variance = best.posterior.mean[:, :count], best.posterior.variance[:, :count]
    doubt = variance.sum(axis=1) / ((mean**2 + variance).sum(axis=1) + 1e-12)
    for k in range(len(doubt)):
        if uncorrelated[k]:
            yield f"{_PREFIX} graph {k + 1}: its nodes are no more correlated than chance"
        elif doubt[k] > 0.15:
            yield f"{_PREFIX} graph {k + 1}: its expected error is {doubt[k]:.2f}"
    if is_dense(best):
        yield (
            f"{_PREFIX} sparse graphs: the best fit links {best.posterior.presence.mean():.0%} of "
            "the pairs, as a common factor would"
        )
    elif is_blind(best):
        yield f"{_PREFIX} the graphs: the best fit may be a symmetry of the data, not their source"
    elif not confirmed and best.misfit > 2:
        yield (
            f"{_PREFIX} the graphs well: no two starts agreed, and the best leaves more than "
            "sampling noise"
        )
