"""The estimate of the best fit, with the choice that was made and the doubt from its rivals."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jhgsr_cli.methods.auto.outcome import stationary
from jhgsr_cli.methods.auto.outcome.confidence import (
    Rival,
    given_misfit,
    given_rivals,
    given_starts,
    given_unmeasured,
    of_misfit,
)
from jhgsr_cli.methods.auto.precision import model as precision
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.search import Candidate
from jhgsr_cli.methods.auto.shared.data import Data
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.links import LIKELY, SURE
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Floats, outer
from jhgsr_cli.support.pairs import edges_of, graphs_of

_CLEAR, _FAIR = 2.0, 1.25  # factors between the two models' misfits
# The entries of `FitResult.weights` that only one kind of model has. They are None if it lost.
_OF_ONE_MODEL = (
    *("shift", "response", "start", "density", "kept", "stray", "spread"),
    *("penalties", "similarity", "deviance"),
)


def _rivals(best: Candidate, others: Sequence[Candidate], fits: ConditionalFits) -> Iterator[Rival]:
    seen = np.s_[:, : best.score.size, : best.score.size]
    for behind, twin in best.fit.twins if best.fit else ():
        name = "another graph, whose adjacency matrix has the same square,"
        yield Rival(name, behind, edges_of(twin[seen]))
    is_noise = best.score.is_noise if best.fit else fits.given_all.misfit.deviance < _CLEAR
    for other in others:
        behind = other.score.nats - best.score.nats
        if other.fit:
            # Against a fit that leaves only noise, a filter that leaves much more says little.
            share = min(1, _CLEAR / other.score.misfits.clip(1).mean()) if is_noise else 1
            yield Rival("another stationary fit", behind, other.fit.run.presence, share)
        else:
            # With few samples, a filter owes much of its lead to the choice among many graphs.
            scarcity = 1 + best.score.size / fits.data.samples.mean()
            yield Rival(
                "the precision model", behind / scarcity**2, edges_of(1.0 * fits.first.edges)
            )


def _at_most(estimate: Estimate, confidence: Floats) -> Estimate:
    """Lower an estimate's confidence to this one."""
    links, limits = estimate.links, graphs_of(confidence)
    assert links is not None and estimate.confidence is not None
    links = links._replace(confidence=np.minimum(links.confidence, limits[:, *links.ends.T]))
    return replace(estimate, confidence=np.minimum(estimate.confidence, limits), links=links)


def _of_any_model(
    estimate: Estimate, best: Candidate, fits: ConditionalFits, ratio: float | None, forced: bool
) -> dict[str, Any]:
    """Return the entries of `FitResult.weights` that mean the same under every model."""
    assert estimate.hidden_links is not None
    factor, counted = max(ratio, 1 / ratio) if ratio else np.inf, fits.data.has_sample_count
    clarity = "narrow" if factor < _FAIR else "fair" if factor < _CLEAR else "clear"
    return {
        "choice": "forced" if forced else clarity,
        "misfit_ratio": ratio,
        "noise": best.score.misfits.tolist() if counted else None,
        "hidden_nodes": estimate.hidden_links.shape[1],
        "tested_on": "rows" if fits.rows else "covariance" if counted else None,
        "row_order": [rows.metadata.order for rows in fits.rows] or None,
        "gaps": [rows.metadata.gaps for rows in fits.rows] or None,
        "no_lags": fits.why_no_lags,
    }


def estimate_of(
    found: Sequence[Candidate], data: Data, fits: ConditionalFits, forced: bool
) -> Estimate:
    """Report the first of the fits that were `found`, of which one is the precision model's."""
    if not found:
        nothing = np.full(data.covariances.matrices.shape, np.nan)
        why = "the fit diverged from every start"
        return Estimate(nothing, nothing, np.nan, Status.NOT_CONVERGED, 0, warnings=(why,))
    best, filters = found[0], [one for one in found if one.fit]
    plain = next(one for one in found if not one.fit)
    ratio = filters[0].score.ratio(plain.score) if filters else None

    rivals = list(_rivals(best, found[1:], fits))
    if best.fit and ratio:
        confidence, doubts = given_rivals(own := given_misfit(best.fit), best.score, rivals)
        others = [one.fit for one in filters[1:] if one.fit]
        confidence, unconfirmed = given_starts(confidence, best.fit, others, ratio < 1 / _FAIR)
        measured = edges_of(outer(1.0 * ~fits.unmeasured)) > 0
        confidence = given_unmeasured(confidence, measured)
        estimate = stationary.estimate_of(best.fit, fits, confidence, measured, ratio)
        warnings = [*of_misfit(best.fit, own), *doubts, *unconfirmed]
    else:
        estimate = precision.estimate_of(fits)
        assert estimate.confidence is not None
        confidence, doubts = given_rivals(edges_of(estimate.confidence), best.score, rivals)
        estimate = _at_most(estimate, np.maximum(confidence, LIKELY))
        warnings = [*estimate.warnings, *doubts]
    if not (fits.rows or fits.data.has_sample_count) and confidence.max() < SURE:
        warnings.insert(
            0,
            "no edge is sure, since none can be tested without the number of samples behind the "
            "covariance; give it in --samples",
        )
    chosen = estimate.chosen | _of_any_model(estimate, best, fits, ratio, forced)
    chosen |= {key: chosen.get(key) for key in _OF_ONE_MODEL}
    return replace(estimate, chosen=chosen, warnings=tuple(warnings), score=best.score.nats)
