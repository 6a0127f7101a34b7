"""Three ways in which the data may relate to a stationary signal: as given, through an unknown gain
at each node, or with a common factor added."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jhgsr_cli.methods.auto.commutator.starts import FACTOR_STARTS, GAIN_STARTS, STARTS, Start
from jhgsr_cli.methods.auto.shared.candidate import Data, MatrixStack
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


class ObservationModel:
    """The data as they are given."""

    has_node_parameters = False

    def __init__(self, data: Data) -> None:
        self.data = data

    @property
    def is_likeliest(self) -> bool:
        """Whether this is the first way to try. Ranks have lost their units."""
        return not self.data.correlations.ranked

    @property
    def fitted_to(self) -> MatrixStack:
        return self.data.covariances

    def likelihood(self, number: int) -> Likelihood:
        """Return the likelihood for the annealing that has this `number`."""
        return self.data.as_given

    def commutator_starts(self) -> Iterator[tuple[Start, Likelihood]]:
        return ((start, self.data.as_given) for start in STARTS)


class UnknownGains(ObservationModel):
    """Each node is measured in a unit of its own."""

    has_node_parameters = True

    @property
    def is_likeliest(self) -> bool:
        return self.data.correlations.ranked

    @property
    def fitted_to(self) -> MatrixStack:
        return self.data.correlations.after("fitted each node's unit")

    def likelihood(self, number: int) -> Likelihood:
        data = self.data.correlations
        covariances = GAIN_GUESSES[number % len(GAIN_GUESSES)](data.unrounded)
        covariances /= median_eigenvalues(covariances)
        return Likelihood(covariances, data.samples, free_gains=True, rounding=data.rounding)

    def commutator_starts(self) -> Iterator[tuple[Start, Likelihood]]:
        return ((start, self.likelihood(guess)) for start, guess in GAIN_STARTS)


class CommonFactor(ObservationModel):
    """A factor that is no part of the graph is added to all nodes."""

    has_node_parameters, is_likeliest = True, False

    @property
    def fitted_to(self) -> MatrixStack:
        return self.data.covariances.after("removed a common factor")

    def _less(self, variances: Floats) -> Likelihood:
        given = self.data.as_given
        return given.with_loadings(given.eigenpairs[1][:, :, -1] * np.sqrt(variances)[:, None])

    def likelihood(self, number: int) -> Likelihood:
        return self._less(_LEADING_SHARE * self.data.as_given.eigenpairs[0][:, -1])

    def commutator_starts(self) -> Iterator[tuple[Start, Likelihood]]:
        values = self.data.as_given.eigenpairs[0]
        small = self._less(_FIRST_SHARE * (values[:, -1] - values[:, -2]))
        return ((start, small) for start in FACTOR_STARTS)
