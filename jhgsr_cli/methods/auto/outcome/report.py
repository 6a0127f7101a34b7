"""The estimate of the best fit, with the choice that was made and the doubt from its rivals."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from jhgsr_cli.methods.auto.outcome import stationary
from jhgsr_cli.methods.auto.outcome.confidence import (
    given_misfit,
    given_rivals,
    given_unmeasured,
    weight_of,
)
from jhgsr_cli.methods.auto.outcome.diagnosis import diagnose, of_rivals
from jhgsr_cli.methods.auto.outcome.hidden_signals import hidden_signals
from jhgsr_cli.methods.auto.precision import model as precision
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.contender import PrecisionModel
from jhgsr_cli.methods.auto.shared.candidate import Candidate, Data
from jhgsr_cli.methods.auto.shared.fits import Rival
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.links import LIKELY, SURE
from jhgsr_cli.support.arrays import Floats, outer
from jhgsr_cli.support.pairs import edges_of, graphs_of

_CLEAR, _FAIR = 2.0, 1.25  # factors between the two models' misfits
_NEGLIGIBLE = 0.01  # the weight of a rival
_NO_SAMPLES = (
    "no edge is sure, since none can be tested without the number of samples behind the "
    "covariance; give it in --samples"
)


def _choice(ratio: float | None, forced: bool) -> dict[str, Any]:
    factor = max(ratio, 1 / ratio) if ratio else np.inf
    clarity = "narrow" if factor < _FAIR else "fair" if factor < _CLEAR else "clear"
    return {"choice": "forced" if forced else clarity, "misfit_ratio": ratio}


def _rivals(
    best: Candidate, others: Sequence[Candidate], by_precision: Callable[[], Estimate]
) -> Iterator[Rival]:
    yield from best.fit.twins if best.fit else ()
    for other in others:
        behind = other.score.nats - best.score.nats
        if other.fit:
            yield Rival("another stationary fit", behind, other.fit.run.presence)
        elif weight_of(behind, best.score) > _NEGLIGIBLE:  # its tests take long
            confidence = by_precision().confidence
            assert confidence is not None
            yield Rival("the precision model", behind, edges_of(confidence))


def _at_most(estimate: Estimate, confidence: Floats) -> Estimate:
    """Lower an estimate's confidence to this one."""
    links, limits = estimate.links, graphs_of(confidence)
    assert links is not None and estimate.confidence is not None
    links = links._replace(confidence=np.minimum(links.confidence, limits[:, *links.ends.T]))
    return replace(estimate, confidence=np.minimum(estimate.confidence, limits), links=links)


def estimate_of(
    found: Sequence[Candidate], data: Data, fits: ConditionalFits, forced: bool
) -> Estimate:
    """Report the first of the fits that were `found`. The precision model is a rival of a
    stationary fit even if it was not refined, or not asked for."""
    if not found:
        return stationary.diverged(data)
    best, others = found[0], list(found[1:])
    if all(one.fit for one in found):
        others.append(Candidate(PrecisionModel(data, fits).first_score(), None, fits.data))
    filtered = next((one for one in found if one.fit), None)
    plain = next(one for one in [best, *others] if not one.fit)
    ratio = filtered and filtered.score.ratio(plain.score)

    by_precision = cache(lambda: precision.estimate_of(fits))
    rivals = list(_rivals(best, others, by_precision))
    if best.fit:
        assert ratio is not None
        averaged = given_rivals(own := given_misfit(best.fit), best.score, rivals)
        measured = edges_of(outer(1.0 * ~fits.unmeasured)) > 0
        confidence = given_unmeasured(averaged.confidence, measured)
        estimate = stationary.estimate_of(best, fits.cleaned, confidence, measured, ratio)
        if fits.rows and (links := estimate.hidden_links) is not None and links.size:
            signals = list(hidden_signals(best.fit.run, links, fits.rows))
            estimate = replace(estimate, hidden_signals=signals)
        warnings = tuple(diagnose(best, own))
    else:
        estimate = by_precision()
        assert estimate.confidence is not None
        averaged = given_rivals(edges_of(estimate.confidence), best.score, rivals)
        estimate = _at_most(estimate, np.maximum(averaged.confidence, LIKELY))
        warnings = estimate.warnings

    tested_on = "rows" if fits.rows else "covariance" if data.covariances.has_sample_count else None
    chosen = stationary.reported(filtered and filtered.fit) | precision.reported(fits)
    chosen |= estimate.chosen | _choice(ratio, forced) | {"tested_on": tested_on}
    warnings += tuple(of_rivals(averaged))
    if tested_on is None and averaged.confidence.max() < SURE:
        warnings = (_NO_SAMPLES, *warnings)
    return replace(estimate, chosen=chosen, warnings=warnings, score=best.score.nats)
