"""The signs that the data do not determine a stationary graph."""

from collections.abc import Iterator

from jhgsr_cli.arrays import TINY
from jhgsr_cli.estimators.auto.candidate import Stack
from jhgsr_cli.estimators.auto.diagnosis import UNDETERMINED, no_dependence
from jhgsr_cli.estimators.auto.stationary.propagation import Propagation
from jhgsr_cli.estimators.auto.stationary.score import POOR_FIT, Score
from jhgsr_cli.pairs import pair_count

_WIDE_POSTERIOR = 0.15  # an expected normalised error of about one edge in seven


def diagnose(data: Stack, best: Propagation, score: Score, confirmed: bool) -> Iterator[str]:
    uncorrelated, count = no_dependence(data.matrices, data.samples), pair_count(best.observed)
    mean, variance = best.posterior.mean[:, :count], best.posterior.variance[:, :count]
    errors = variance.sum(axis=1) / ((mean**2 + variance).sum(axis=1) + TINY)
    for k, error in enumerate(errors):
        if k in uncorrelated:
            yield uncorrelated[k]
        elif error > _WIDE_POSTERIOR:
            yield f"{UNDETERMINED} graph {k + 1}: its expected error is {error:.2f}"
    if score.dense:
        density = best.posterior.presence.mean()
        yield f"{UNDETERMINED} sparse graphs: the best fit links {density:.0%} of the pairs"
    elif score.blind:
        yield f"{UNDETERMINED} the graphs: the best fit may be a mere symmetry of the data"
    elif not confirmed and best.misfit > POOR_FIT:
        yield (
            f"{UNDETERMINED} the graphs well: no two starts agreed, and the best leaves more than "
            "sampling noise"
        )
