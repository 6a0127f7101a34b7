"""A stationary fit against the precision model, at an equal number of parameters."""

from weakref import WeakKeyDictionary

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.estimators.auto.candidate import Stack
from jhgsr_cli.estimators.auto.divergence import deviance, ridged, stationary_divergence
from jhgsr_cli.estimators.auto.polynomial.fit import PolynomialPropagation
from jhgsr_cli.estimators.auto.precision import PrecisionFit
from jhgsr_cli.estimators.auto.stationary.likelihood import Likelihood
from jhgsr_cli.estimators.auto.stationary.propagation import Propagation
from jhgsr_cli.estimators.auto.stationary.score import DENSE_FACTOR, POOR_FIT, is_crowded
from jhgsr_cli.estimators.auto.stationary.search import Found, Refined
from jhgsr_cli.pairs import pair_count

# Of (18). In development, right graphs on stationary signals scored 0.05 to 0.6, runs on them that
# had failed about 1, and runs on real data 1.5 to 30.
_OVERWHELMING, _DECISIVE, _HOPELESS = 0.3, 0.6, 2.0
# A filter that leaves more than noise is wrong or the wrong model, and the commutator's graph is
# then the better at equal ratios. So is one that needs uneven weights: free weights, taps and units
# can mimic any smooth field, at a spread of 0.5 or more.
_INEXACT_FILTER, _EVEN_WEIGHTS = 2.0, 0.125
# Failed filters scatter widely, so it takes much to give up at once, and less after a few.
_HOPELESS_FILTER, _BEATEN_FILTER, _FAIR_CHANCE = 8.0, 1.25, 3
_EXACT_FILTER = 0.8  # decisive for a filter that leaves only noise, as at 50 samples

_LEAST_DEGREE = 4  # that the precision model may always use, lest a near-empty graph disarm it
_MOST_DEGREE = 50  # its cost is cubic in the degree, and such a rival is dense anyway
_EXACT = 1e-10  # a divergence that is only rounding
_NOISE_ALLOWANCE = 3.0  # misfits this close to sampling noise say little when divided
_MOST_FORGIVEN = 4.0  # and nothing without a sample count, which alone bounds overfitting
_BENEFIT_OF_DOUBT = 1.25  # against a precision model that is known to be wrong
# When both models find one graph, and the weights are near equal, the stationary prior has the
# better estimate of them.
_EQUAL_WEIGHTS, _TIE = 0.05, 0.5  # a spread, and the ratio that it then gets


def _is_tie(refined: Refined, baseline: PrecisionFit) -> bool:
    run = refined.run
    same = baseline.resembles(run.posterior.mean[:, : pair_count(run.observed)])
    plain = not run.likelihood.free_gains and run.likelihood.loadings is None
    equal = run.posterior.prior.spread < _EQUAL_WEIGHTS
    any_filter = not isinstance(run, PolynomialPropagation)
    return bool(plain and equal and any_filter and same)


def _rounded(covariances: Floats, likelihood: Likelihood) -> Floats:
    """With white noise for that of an ordinal scale, which hid the smallest eigenvalues."""
    return covariances + likelihood.rounding_noise[:, None, None] * np.eye(covariances.shape[1])


def _relative_misfit(refined: Refined, data: Stack, baseline: PrecisionFit) -> float:
    """(18): below 1 if the stationary fit is the better.

    Its misfit is measured twice. The divergence is on the precision model's scale, but punishes a
    slightly wrong weight hard. The dispersion forgives that, but can be lowered by overfitting.
    """
    run, size = refined.run, refined.run.observed
    likelihood, samples = run.likelihood, data.samples
    completed = ridged(_rounded(run.completed, likelihood), samples)
    ours = stationary_divergence(completed, likelihood.shifts(run.graphs))

    edges = run.posterior.presence[:, : pair_count(size)].sum(axis=1)
    least = np.minimum(baseline.useful_pairs, _LEAST_DEGREE * size / 2)
    parameters = np.minimum(np.maximum(edges, least) + run.nuisance_count, _MOST_DEGREE * size / 2)
    observed = data.matrices if likelihood.loadings is not None else likelihood.covariances
    theirs = baseline.divergences(
        ridged(_rounded(observed[:, :size, :size], likelihood), samples), parameters.round()
    )

    by_divergence = max(ours.sum(), _EXACT) / max(theirs.sum(), _EXACT)
    their_deviance = deviance(theirs, samples, size)
    by_dispersion = (run.misfit + _NOISE_ALLOWANCE) / (their_deviance + _NOISE_ALLOWANCE)
    by_dispersion = max(by_dispersion, by_divergence / (_MOST_FORGIVEN if data.counted else 1))
    ratio = float(np.sqrt(by_divergence * by_dispersion) * DENSE_FACTOR**refined.score.dense)
    if isinstance(run, PolynomialPropagation):
        inexact = _INEXACT_FILTER if run.misfit > POOR_FIT else 1
        ratio *= max(inexact, run.posterior.prior.spread / _EVEN_WEIGHTS)
        # A sparse graph is known to suffice, so a crowded one gains only by fitting the noise.
        if baseline.leaves_noise and is_crowded(run) and not refined.score.dense:
            ratio *= DENSE_FACTOR
    if not baseline.explains:
        ratio /= _BENEFIT_OF_DOUBT
    return min(ratio, _TIE) if _is_tie(refined, baseline) else ratio


class Judge:
    """Of the stationary fits to one stack. It remembers, since (17) is slow on large graphs."""

    def __init__(self, data: Stack, baseline: PrecisionFit) -> None:
        self.data, self.baseline = data, baseline
        self._ratios: WeakKeyDictionary[Propagation, float] = WeakKeyDictionary()

    def _ratio(self, refined: Refined) -> float:
        if refined.run not in self._ratios:
            self._ratios[refined.run] = _relative_misfit(refined, self.data, self.baseline)
        return self._ratios[refined.run]

    def score(self, found: Found) -> float:
        """Hidden nodes earn the precision model more parameters, which must not turn the choice."""
        return min(map(self._ratio, filter(None, (found.best, found.without_hidden))))

    def hopeless(self, refined: Refined) -> bool:
        return self.baseline.explains and self._ratio(refined) > _HOPELESS

    def enough_filters(self, found: Found, attempts: int) -> bool:
        """Few samples let a wrong filter leave only noise, but not with equal weights."""
        _, run, score = found.best
        right = found.confirmed and not score.dense and run.posterior.prior.spread < _EQUAL_WEIGHTS
        beaten = self.baseline.explains and attempts >= _FAIR_CHANCE
        return right or self._ratio(found.best) > (_BEATEN_FILTER if beaten else _HOPELESS_FILTER)

    def promising(self, score: float) -> bool:
        return score < _DECISIVE

    def decisive(self, found: Found) -> bool:
        run = found.best.run
        if isinstance(run, PolynomialPropagation):
            limit = _EXACT_FILTER if run.leaves_noise else _DECISIVE * found.confirmed
        else:
            limit = _DECISIVE if run.misfit < POOR_FIT else _OVERWHELMING
        return self.score(found) * DENSE_FACTOR**found.best.score.dense < limit
