"""A stationary fit against the precision model, at an equal number of parameters."""

import numpy as np

from jhgsr_cli.arrays import TINY
from jhgsr_cli.estimators.auto.candidate import Stack
from jhgsr_cli.estimators.auto.divergence import deviance, ridged, stationary_divergence
from jhgsr_cli.estimators.auto.precision import PrecisionFit
from jhgsr_cli.estimators.auto.stationary.score import DENSE_FACTOR
from jhgsr_cli.estimators.auto.stationary.search import Refined
from jhgsr_cli.pairs import edges_of, pair_count

# Of (18). In development, right graphs on stationary signals scored 0.05 to 0.6, runs on them that
# had failed about 1, and runs on real data 1.5 to 30.
DECISIVE, HOPELESS = 0.6, 2.0

_LEAST_DEGREE = 4  # that the precision model may always use, lest a near-empty graph disarm it
_MOST_DEGREE = 50  # its cost is cubic in the degree, and such a rival is dense anyway
_EXACT = 1e-10  # a divergence that is only rounding
_NOISE_ALLOWANCE = 3.0  # misfits this close to sampling noise say little when divided
_MOST_FORGIVEN = 4.0  # and nothing without a sample count, which alone bounds overfitting
_BENEFIT_OF_DOUBT = 1.25  # against a precision model that is known to be wrong
# When both models find one graph, and the weights are near equal, the stationary prior has the
# better estimate of them.
_SAME_GRAPH, _EQUAL_WEIGHTS = 0.9, 0.05  # a cosine, and a spread
_TIE = 0.5


def _is_tie(refined: Refined, baseline: PrecisionFit) -> bool:
    run = refined.run
    ours = run.posterior.mean[:, : pair_count(run.observed)]
    theirs = edges_of(baseline.strengths)
    cosine = (ours * theirs).sum() / (np.linalg.norm(ours) * np.linalg.norm(theirs) + TINY)
    plain = not run.likelihood.free_gains and run.likelihood.loadings is None
    equal = run.posterior.prior.spread < _EQUAL_WEIGHTS
    return bool(plain and equal and cosine > _SAME_GRAPH)


def relative_misfit(refined: Refined, data: Stack, baseline: PrecisionFit) -> float:
    """(18): below 1 if the stationary fit is the better.

    Its misfit is measured twice. The divergence is on the precision model's scale, but punishes a
    slightly wrong weight hard. The dispersion forgives that, but can be lowered by overfitting.
    """
    run, size = refined.run, refined.run.observed
    likelihood, samples = run.likelihood, data.samples
    completed = ridged(likelihood.covariances, samples)
    ours = stationary_divergence(completed, likelihood.shifts(run.graphs))

    edges = run.posterior.presence[:, : pair_count(size)].sum(axis=1)
    least = np.minimum(baseline.useful_pairs, _LEAST_DEGREE * size / 2)
    parameters = np.minimum(np.maximum(edges, least) + run.nuisance_count, _MOST_DEGREE * size / 2)
    observed = data.matrices if likelihood.loadings is not None else likelihood.covariances
    theirs = baseline.divergences(ridged(observed[:, :size, :size], samples), parameters.round())

    by_divergence = max(ours.sum(), _EXACT) / max(theirs.sum(), _EXACT)
    their_deviance = deviance(theirs, samples, size)
    by_dispersion = (run.misfit + _NOISE_ALLOWANCE) / (their_deviance + _NOISE_ALLOWANCE)
    by_dispersion = max(by_dispersion, by_divergence / (_MOST_FORGIVEN if data.counted else 1))
    ratio = float(np.sqrt(by_divergence * by_dispersion) * DENSE_FACTOR**refined.score.dense)
    if not baseline.explains:
        ratio /= _BENEFIT_OF_DOUBT
    return min(ratio, _TIE) if _is_tie(refined, baseline) else ratio
