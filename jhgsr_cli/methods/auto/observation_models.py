"""Three ways in which the data may relate to a stationary signal: as given, through an unknown gain
at each node, or with a common factor added."""

from dataclasses import dataclass

import numpy as np

from jhgsr_cli.methods.auto.shared.candidate import Data
from jhgsr_cli.methods.auto.shared.divergence import median_eigenvalues
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.support.arrays import Floats, outer

# Annealing takes its factor as given: left to fit one, it prefers a dense graph and no factor.
_LEADING_SHARE = 0.75  # of the largest eigenvalue
_FIRST_SHARE = 0.05  # of its excess over the next, since a factor grows more safely than it shrinks


@dataclass(frozen=True)
class GainGuess:
    """A first guess at the nodes' standard deviations, made from their correlations alone.

    Equal ones would be a poor guess: a node with more edges varies more, and hiding that makes the
    complete graph commute. So a deviation is a `power` of the node's sum of squared correlations.
    On the paper's signals, power 1 cuts the error of the log deviations from 0.32 to 0.19.
    """

    power: float
    pooling: float  # the weight of the mean over the graphs

    def __call__(self, correlations: Floats) -> Floats:
        own = np.log((correlations**2).sum(axis=1))
        blend = own + self.pooling * (own.mean(axis=0) - own)
        return correlations * outer(np.exp(self.power * blend))


GAIN_GUESSES = (GainGuess(1, 0.5), GainGuess(1.5, 0.5), GainGuess(1, 0))


def _scaled(covariances: Floats) -> Floats:
    return covariances / median_eigenvalues(covariances)


class ObservationModels:
    """Makes the likelihood under each of those ways. Three of its methods take the `number` of an
    attempt, so that a plan can treat them alike."""

    def __init__(self, data: Data, weigh_noise: bool = True) -> None:
        self._data, given = data, data.covariances
        self.as_given = Likelihood(_scaled(given.matrices), given.samples, weigh_noise=weigh_noise)

    def unchanged(self, number: int) -> Likelihood:
        return self.as_given

    def rescaled(self, number: int) -> Likelihood:
        """Return the likelihood with unknown gains. Each `number` has its own guess at them."""
        data = self._data.correlations
        covariances = _scaled(GAIN_GUESSES[number % len(GAIN_GUESSES)](data.unrounded))
        return Likelihood(covariances, data.samples, free_gains=True, rounding=data.rounding)

    def less_a_factor(self, number: int) -> Likelihood:
        values, vectors = np.linalg.eigh(self.as_given.covariances)
        variances = _LEADING_SHARE * values[:, -1:]
        return self.as_given.with_loadings(vectors[:, :, -1] * np.sqrt(variances))

    def less_a_small_factor(self) -> Likelihood:
        """Return the likelihood with a small common factor, for a fit that lets the factor grow."""
        values, vectors = np.linalg.eigh(self.as_given.covariances)
        variances = _FIRST_SHARE * (values[:, -1:] - values[:, -2:-1])
        return self.as_given.with_loadings(vectors[:, :, -1] * np.sqrt(variances))
