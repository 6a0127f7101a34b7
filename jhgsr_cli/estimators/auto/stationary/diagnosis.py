"""The signs that the data do not determine a graph."""

from collections.abc import Iterator

from scipy.special import chdtrc

from jhgsr_cli.arrays import correlations_of
from jhgsr_cli.estimators.auto.stationary.likelihood import Likelihood
from jhgsr_cli.estimators.auto.stationary.propagation import Propagation
from jhgsr_cli.estimators.auto.stationary.score import POOR_FIT, Score
from jhgsr_cli.pairs import edges_of

_PREFIX = "the data do not determine"
_LEVEL = 1e-3  # of the χ² test that all correlations are zero
_WIDE_POSTERIOR = 0.15  # an expected normalised error of about one edge in seven


def diagnose(data: Likelihood, best: Propagation, score: Score, confirmed: bool) -> Iterator[str]:
    correlations = edges_of(correlations_of(data.covariances))
    count = correlations.shape[1]
    uncorrelated = chdtrc(count, (data.samples - 1) * (correlations**2).sum(axis=1)) > _LEVEL
    mean, variance = best.posterior.mean[:, :count], best.posterior.variance[:, :count]
    errors = variance.sum(axis=1) / ((mean**2 + variance).sum(axis=1) + 1e-12)
    for k, error in enumerate(errors):
        if uncorrelated[k]:
            yield f"{_PREFIX} graph {k + 1}: its nodes are no more correlated than chance"
        elif error > _WIDE_POSTERIOR:
            yield f"{_PREFIX} graph {k + 1}: its expected error is {error:.2f}"
    if score.dense:
        yield (
            f"{_PREFIX} sparse graphs: the best fit links {best.posterior.presence.mean():.0%} of "
            "the pairs, as a common factor would"
        )
    elif score.blind:
        yield f"{_PREFIX} the graphs: the best fit may be a symmetry of the data, not their source"
    elif not confirmed and best.misfit > POOR_FIT:
        yield (
            f"{_PREFIX} the graphs well: no two starts agreed, and the best leaves more than "
            "sampling noise"
        )
