"""The attempts at the paper's model: polynomial filters from annealing, and the commutator."""

from collections.abc import Callable, Iterator
from functools import cache, partial

from jhgsr_cli.methods.auto.commutator import search as commutator
from jhgsr_cli.methods.auto.polynomial import search as polynomial
from jhgsr_cli.methods.auto.polynomial.attempts import attempts_on
from jhgsr_cli.methods.auto.shared.candidate import Candidate
from jhgsr_cli.methods.auto.shared.fits import MOST_SMALL, Fit, unless_diverged
from jhgsr_cli.methods.auto.shared.score import Score, score_of
from jhgsr_cli.methods.auto.stationary.observation_models import ObservationModel

_LEAST_NODES = 8  # to fit a number for each node as well; with fewer, any covariance would fit
_NOISE, _EQUAL = 1.3, 0.01  # a misfit that sampling may give; a spread


class StationaryModel:
    """The model under one way in which the data may relate to stationary signals."""

    def __init__(self, observation: ObservationModel) -> None:
        self._observation, self._data = observation, observation.data
        self._is_small = self._data.size <= MOST_SMALL
        self._attempts = attempts_on(self._data.size)
        self._chain = cache(lambda n: self._attempts[n](observation.likelihood(n)))
        # An attempt that fails scores no better than an empty graph, so the reach is long. It is
        # shorter with a number for each node, which lets a filter come close to most measured data.
        likeliest = 2.5 if observation.has_node_parameters else 4.0
        self.reach, self.cost = (likeliest, 0.8) if observation.is_likeliest else (2.0, 1.05)

    def _first_score(self) -> Score:
        """Annealing gives a far better first fit, but is cheap enough only on a small graph."""
        observation, likelihood = self._observation, self._observation.likelihood(0)
        if self._is_small and (observation.is_likeliest or not observation.has_node_parameters):
            return polynomial.chain_score(likelihood, self._chain(0))
        return polynomial.rough_score(likelihood)

    def first_score(self) -> Score | None:
        fits_each_node = _LEAST_NODES <= self._data.size <= MOST_SMALL
        if self._observation.has_node_parameters and not fits_each_node:
            return None
        score = unless_diverged(self._first_score)
        return score and score.plus(self._data.lagged)

    def _annealed(self, number: int) -> Fit:
        likelihood = self._observation.likelihood(number)
        return polynomial.from_chain(likelihood, self._chain(number), number)

    def _commuting(self) -> Fit | None:
        """Return the commutator's fit, which suits any filter, or the polynomial that starts from
        it if that scores better."""
        if not (found := commutator.best_start(self._observation.commutator_starts())):
            return None
        found = commutator.with_hidden_nodes(found)
        polished = unless_diverged(partial(polynomial.polished, found.run))
        return min(found, polished or found, key=lambda one: score_of(one.run).nats)

    def refinements(self) -> Iterator[Candidate]:
        """Make one attempt after another, until a filter with equal weights leaves only noise."""
        attempts: list[Callable[[], Fit | None]] = [
            partial(self._annealed, number) for number in range(len(self._attempts))
        ]
        # With a number for each node to fit, the commutator is slow and succeeds less often.
        attempts.insert(1 + 2 * self._observation.has_node_parameters, self._commuting)
        for attempt in attempts:
            if fit := unless_diverged(attempt):
                score, run = score_of(fit.run).plus(self._data.lagged), fit.run
                yield Candidate(score, fit, self._observation.fitted_to)
                is_exact = run.is_filter and score.misfits.max() < _NOISE
                if is_exact and run.posterior.prior.spread < _EQUAL:
                    return
