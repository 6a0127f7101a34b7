"""The stationary model's candidates, in the order in which they are worth trying.

The data are taken as they are, less a common factor, or rescaled. Each is fitted through the
commutator, which suits any filter, and as a filter of low order.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, cycle, islice, repeat, zip_longest
from typing import Any, ClassVar, NamedTuple

from jhgsr_cli.arrays import Floats
from jhgsr_cli.estimators.auto.candidate import Candidate, Data, Stack
from jhgsr_cli.estimators.auto.divergence import median_eigenvalues
from jhgsr_cli.estimators.auto.polynomial.search import improving
from jhgsr_cli.estimators.auto.polynomial.starts import LARGE_ATTEMPTS, Cold, Warm
from jhgsr_cli.estimators.auto.precision import PrecisionFit
from jhgsr_cli.estimators.auto.stationary import starts
from jhgsr_cli.estimators.auto.stationary.comparison import Judge
from jhgsr_cli.estimators.auto.stationary.likelihood import Likelihood
from jhgsr_cli.estimators.auto.stationary.outcome import estimate_of
from jhgsr_cli.estimators.auto.stationary.search import (
    FULL_UP_TO,
    Attempt,
    Found,
    best_start,
    with_hidden_nodes,
)

_LEAST_NODES = 8  # to fit a number for each node as well; with fewer, any covariance would fit
_LIKELIER_ATTEMPTS, _OTHER_ATTEMPTS = 8, 6  # at a filter, under the likeliest reading, and another
_AMPLE_SAMPLES = 20  # for each node
_ATTEMPTS_WITH_RANKS = 16  # annealing fails more often when it has the units to find as well

Candidates = Iterator[Candidate | None]


class _Judges(NamedTuple):
    as_given: Judge
    rescaled: Judge
    factored: Judge


def _large_attempts(baseline: PrecisionFit, samples_per_node: float) -> int:
    """At a filter. On its signals the precision model's deviance is about the samples per node."""
    if baseline.leaves_noise:
        return int(samples_per_node < _AMPLE_SAMPLES)
    return 1 if baseline.is_close else len(LARGE_ATTEMPTS)


@dataclass(frozen=True)
class StationaryModel:
    """Its fields are the switches of the ablation."""

    name: ClassVar[str] = "stationary"
    model_hidden: bool = True
    weigh_noise: bool = True

    def likelihood(self, covariances: Floats, samples: Floats, **unknowns: Any) -> Likelihood:
        scaled = covariances / median_eigenvalues(covariances)
        return Likelihood(scaled, samples, weigh_noise=self.weigh_noise, **unknowns)

    def _rescalable(self, data: Stack, units: starts.Units) -> Likelihood:
        covariances = units(data.unrounded)
        return self.likelihood(covariances, data.samples, free_gains=True, rounding=data.rounding)

    def _candidate(self, found: Found, judge: Judge) -> Candidate:
        score = judge.score(found)
        estimate = estimate_of(found, judge.data, judge.baseline, score)
        return Candidate(self.name, estimate, score, judge.data, judge.decisive(found))

    def _commuting(self, attempts: Iterable[Attempt], judge: Judge) -> Found | None:
        found = best_start(attempts, judge.hopeless)
        if found and self.model_hidden and not judge.hopeless(found.best):
            return with_hidden_nodes(found)
        return found

    def _filters(
        self, likelihoods: Iterable[Likelihood], most: int, judge: Judge
    ) -> Iterator[Candidate]:
        """The best so far after each annealed start, until more of them are pointless."""
        attempts = (Cold(one, n) for n, one in enumerate(islice(likelihoods, most)))
        for number, found in enumerate(improving(attempts), 1):
            yield self._candidate(found, judge)
            if judge.enough_filters(found, number):
                return

    def _as_filter(self, found: Found | None, judge: Judge) -> Candidates:
        """A commutator's fit, and then the filter that starts from it."""
        if found:
            yield self._candidate(found, judge)
            if not judge.hopeless(found.best):
                for polished in improving([Warm(found.best.run)]):
                    yield self._candidate(polished, judge)

    def _less_a_factor(self, whole: Likelihood, judge: Judge, plain: Found) -> Candidate | None:
        """A factor adds false edges and leaves the true ones, so `plain` is a good start."""
        run, rest = plain.best.run, whole.with_loadings(starts.first_loadings(whole.covariances))
        warm = starts.WarmStart(
            run.graphs[:, : run.observed, : run.observed], run.likelihood.laplacian
        )
        found = self._commuting((Attempt(s, rest) for s in (warm, *starts.FACTOR_STARTS)), judge)
        return found and self._candidate(found, judge)

    def _annealed(self, data: Data, judges: _Judges) -> tuple[Iterator[Candidate], ...]:
        """Series of filters: as given and in fitted units, the likelier first; less a factor."""
        plain = self.likelihood(data.covariances.matrices, data.covariances.samples)
        free = (self._rescalable(data.correlations, units) for units in cycle(starts.UNITS))
        guesses = (starts.leading_loadings(plain.covariances, s) for s in starts.FACTOR_SHARES)
        others = 0 if judges.as_given.baseline.leaves_noise else _OTHER_ATTEMPTS
        factored = self._filters(cycle(map(plain.with_loadings, guesses)), others, judges.factored)
        if data.correlations.ranked:
            likelier = self._filters(free, _ATTEMPTS_WITH_RANKS, judges.rescaled)
            return likelier, self._filters([plain], 1, judges.as_given), factored
        likelier = self._filters(repeat(plain), _LIKELIER_ATTEMPTS, judges.as_given)
        return likelier, self._filters(free, others, judges.rescaled), factored

    def candidates(self, data: Data, baseline: PrecisionFit) -> Candidates:
        as_given, rescaled, factored = judges = _Judges(
            Judge(data.covariances, baseline),
            Judge(data.correlations.after("fitted each node's unit"), baseline),
            Judge(data.covariances.after("removed a common factor"), baseline),
        )
        likelihood = self.likelihood(data.covariances.matrices, data.covariances.samples)
        attempts = (Attempt(start, likelihood) for start in starts.STARTS)
        size = likelihood.covariances.shape[1]
        if not (self.model_hidden and _LEAST_NODES <= size <= FULL_UP_TO):
            if self.model_hidden and size > FULL_UP_TO:
                most = _large_attempts(baseline, likelihood.samples.min() / size)
                yield from self._filters(repeat(likelihood), most, as_given)
            found = self._commuting(attempts, as_given)
            yield found and self._candidate(found, as_given)
            return

        likelier, *others = self._annealed(data, judges)
        for candidate in () if baseline.is_close else likelier:
            yield candidate
            if not (as_given.promising(candidate.score) or data.correlations.ranked):
                break
        yield from self._as_filter(plain := self._commuting(attempts, as_given), as_given)
        yield from chain.from_iterable(zip_longest(*others, likelier))
        if baseline.leaves_noise or (plain and as_given.promising(as_given.score(plain))):
            return
        if plain:
            yield self._less_a_factor(likelihood, factored, plain)
        attempts = (
            Attempt(start, self._rescalable(data.correlations, units))
            for start, units in starts.GAIN_STARTS
        )
        yield from self._as_filter(self._commuting(attempts, rescaled), rescaled)
