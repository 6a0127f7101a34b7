"""The signs that the data do not determine a stationary graph."""

from collections.abc import Iterator

from jhgsr_cli.methods.auto.shared.candidate import Candidate
from jhgsr_cli.methods.auto.shared.diagnosis import UNDETERMINED, no_dependence
from jhgsr_cli.methods.auto.shared.fits import POOR_FIT
from jhgsr_cli.methods.auto.stationary.confidence import calibration_factor
from jhgsr_cli.methods.links import SURE
from jhgsr_cli.support.arrays import TINY
from jhgsr_cli.support.pairs import pair_count

_WIDE_POSTERIOR = 0.15  # an expected normalised error of about one edge in seven


def diagnose(found: Candidate) -> Iterator[str]:
    data, fit, best = found.fitted_to, found.fit, found.fit.run
    uncorrelated, count = no_dependence(data.matrices, data.samples), pair_count(best.observed)
    mean, variance = best.posterior.mean[:, :count], best.posterior.variance[:, :count]
    errors = variance.sum(axis=1) / ((mean**2 + variance).sum(axis=1) + TINY)
    for k, error in enumerate(errors):
        if k in uncorrelated:
            yield uncorrelated[k]
        elif error > _WIDE_POSTERIOR:
            yield f"{UNDETERMINED} graph {k + 1}: its expected error is {error:.2f}"
    if fit.dense:
        density = best.posterior.presence.mean()
        yield f"{UNDETERMINED} sparse graphs: the best fit links {density:.0%} of the pairs"
    elif fit.degenerate:
        yield f"{UNDETERMINED} the graphs: the best fit may be a mere symmetry of the data"
    elif (
        not (fit.confirmed or found.reached_twice or calibration_factor(found).min() >= SURE)
        and best.misfit > POOR_FIT
    ):
        yield (
            f"{UNDETERMINED} the graphs well: no two starts agreed, and the best leaves more than "
            "sampling noise"
        )
