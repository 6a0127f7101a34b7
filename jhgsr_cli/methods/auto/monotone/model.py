"""The model of a decreasing response, for one shift."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from jhgsr_cli.methods.auto.filters import refinement
from jhgsr_cli.methods.auto.filters.propagation import FilterPropagation
from jhgsr_cli.methods.auto.filters.shifts import Shift
from jhgsr_cli.methods.auto.filters.starts import first_score
from jhgsr_cli.methods.auto.monotone.response import Decreasing
from jhgsr_cli.methods.auto.monotone.starts import Start, starts
from jhgsr_cli.methods.auto.shared.candidate import Candidate, Data
from jhgsr_cli.methods.auto.shared.fits import POOR_FIT, Fit, unless_diverged
from jhgsr_cli.methods.auto.shared.score import Score

_LEAST_POWER = 0.01  # along an eigenvector, for the first guess at the response


class MonotoneModel:
    # Where this model holds, its first fit is already good, so a poor one is worth little work.
    reach, cost = 1.5, 1.5

    def __init__(self, data: Data, shift: Shift) -> None:
        self._data, self._shift = data, shift

    def _run(self, start: Start) -> FilterPropagation:
        likelihood, responses = self._data.as_given, []
        for graph, covariance, nulls in zip(
            start.graphs, likelihood.covariances, start.nulls, strict=True
        ):
            vectors = np.linalg.eigh(self._shift.matrix(graph))[1][: len(covariance)]
            powers = (vectors * (covariance @ vectors)).sum(axis=0).clip(0) + _LEAST_POWER
            responses.append(Decreasing.guess(powers, start.tail, nulls))
        return FilterPropagation(likelihood, start.graphs, self._shift, responses)

    def _first_fit(self, start: Start) -> tuple[Score, FilterPropagation]:
        run = self._run(start)
        return first_score(run).plus(self._data.lagged), run

    def first_score(self) -> Score | None:
        guesses = unless_diverged(lambda: list(starts(self._data.as_given, self._shift))) or []
        fits = (unless_diverged(partial(self._first_fit, start)) for start in guesses)
        self._first_fits = sorted(filter(None, fits), key=lambda one: one[0].nats)
        return self._first_fits[0][0] if self._first_fits else None

    def _refined(self, run: FilterPropagation) -> Candidate:
        fit = refinement.refined(run, annealed=False)
        if fit.run.posterior.prior.spread < refinement.HOPELESS or fit.run.misfit < POOR_FIT:
            fit = refinement.with_hidden_nodes_settled(fit)
        found = Fit("a power of the covariance", fit.run)
        return Candidate(fit.score.plus(self._data.lagged), found, self._data.covariances)

    def refinements(self) -> Iterator[Candidate]:
        """Refine one start after another, until a fit leaves only noise."""
        for _, run in self._first_fits:
            if found := unless_diverged(partial(self._refined, run)):
                yield found
                if found.score.misfits.max() < POOR_FIT:
                    return
