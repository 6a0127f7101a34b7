"""The stationary model's candidates, in the order in which they are worth trying.

The data are taken as they are, less a common factor, or rescaled. Each is fitted through the
commutator, which suits any filter, and all but the second also as a filter of low order.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, cycle, islice, zip_longest
from typing import Any, ClassVar

from jhgsr_cli.arrays import Floats, outer
from jhgsr_cli.estimators.auto.candidate import Candidate, Data, Stack
from jhgsr_cli.estimators.auto.divergence import median_eigenvalues
from jhgsr_cli.estimators.auto.polynomial import search as polynomial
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
_LIKELIER_ATTEMPTS, _OTHER_ATTEMPTS = 8, 6  # at a filter, in the units that are likelier or not
_ATTEMPTS_WITH_RANKS = 16  # annealing fails more often when it has the units to find as well

Candidates = Iterator[Candidate | None]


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
        estimate = estimate_of(found, judge.data, judge.baseline)
        return Candidate(self.name, estimate, judge.score(found), judge.data, judge.decisive(found))

    def _commuting(self, attempts: Iterable[Attempt], judge: Judge) -> Found | None:
        found = best_start(attempts, judge.hopeless)
        if found and self.model_hidden and not judge.hopeless(found.best):
            return with_hidden_nodes(found)
        return found

    def _filters(self, attempts: Iterable[polynomial.Attempt], judge: Judge) -> Iterator[Found]:
        """The best so far after each attempt, until that is confirmed or hopeless."""
        for found in polynomial.improving(attempts):
            yield found
            if (found.confirmed and not found.best.score.dense) or judge.hopeless(found.best):
                return

    def _as_filter(self, found: Found | None, judge: Judge) -> Candidates:
        """A commutator's fit, and then the filter that starts from it."""
        if found:
            yield self._candidate(found, judge)
            if not judge.hopeless(found.best):
                for polished in polynomial.improving([polynomial.Warm(found.best.run)]):
                    yield self._candidate(polished, judge)

    def _less_a_factor(self, data: Stack, baseline: PrecisionFit, plain: Found) -> Candidate | None:
        """A factor adds false edges and leaves the true ones, so `plain` is a good start."""
        whole, run = self.likelihood(data.matrices, data.samples), plain.best.run
        loadings = starts.first_loadings(whole.covariances)
        rest = replace(whole, covariances=whole.covariances - outer(loadings), loadings=loadings)
        warm = starts.WarmStart(
            run.graphs[:, : run.observed, : run.observed], run.likelihood.laplacian
        )
        judge = Judge(data.after("removed a common factor"), baseline)
        found = self._commuting((Attempt(s, rest) for s in (warm, *starts.FACTOR_STARTS)), judge)
        return found and self._candidate(found, judge)

    def _annealed(
        self, data: Data, as_given: Judge, rescaled: Judge
    ) -> tuple[Iterator[Candidate], Iterator[Candidate]]:
        """Two series of filters, in the nodes' own units and in fitted ones; the likelier first."""

        def series(
            likelihoods: Iterable[Likelihood], most: int, judge: Judge
        ) -> Iterator[Candidate]:
            attempts = (polynomial.Cold(one, n) for n, one in enumerate(islice(likelihoods, most)))
            return (self._candidate(found, judge) for found in self._filters(attempts, judge))

        given = cycle([self.likelihood(data.covariances.matrices, data.covariances.samples)])
        free = (self._rescalable(data.correlations, units) for units in cycle(starts.UNITS))
        if data.correlations.ranked:
            return series(free, _ATTEMPTS_WITH_RANKS, rescaled), series(given, 1, as_given)
        others = 0 if as_given.baseline.leaves_noise else _OTHER_ATTEMPTS
        return series(given, _LIKELIER_ATTEMPTS, as_given), series(free, others, rescaled)

    def candidates(self, data: Data, baseline: PrecisionFit) -> Candidates:
        as_given = Judge(data.covariances, baseline)
        rescaled = Judge(data.correlations.after("fitted each node's unit"), baseline)
        likelihood = self.likelihood(data.covariances.matrices, data.covariances.samples)
        attempts = (Attempt(start, likelihood) for start in starts.STARTS)
        if not (
            self.model_hidden and _LEAST_NODES <= likelihood.covariances.shape[1] <= FULL_UP_TO
        ):
            found = self._commuting(attempts, as_given)
            yield found and self._candidate(found, as_given)
            return

        likelier, other = self._annealed(data, as_given, rescaled)
        for candidate in likelier:
            yield candidate
            if not (as_given.promising(candidate.score) or data.correlations.ranked):
                break
        yield from self._as_filter(plain := self._commuting(attempts, as_given), as_given)
        yield from chain.from_iterable(zip_longest(other, likelier))
        if baseline.leaves_noise or (plain and as_given.promising(as_given.score(plain))):
            return
        if plain:
            yield self._less_a_factor(data.covariances, baseline, plain)
        attempts = (
            Attempt(start, self._rescalable(data.correlations, units))
            for start, units in starts.GAIN_STARTS
        )
        yield from self._as_filter(self._commuting(attempts, rescaled), rescaled)
