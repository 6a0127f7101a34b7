"""Expectation propagation between the commutator and the edge prior.

Each step asks the data what every weight is, given Gaussian beliefs about all the others, and
then asks the prior what that makes of each. The two subclasses differ in how much of the
weights' covariance they keep.
"""

from abc import ABC, abstractmethod

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.estimators.auto.model import Model, blindness, collapse, edges_of, graphs_of
from jhgsr_cli.estimators.auto.prior import EdgePrior, Posterior

_HEAT, _THINNING = 3.0, 0.1  # at the start of annealing: on the noise, and on the edge odds
_RUNAWAY = 5.0  # times the complete graph's spectral radius: beyond it the run has diverged
_BLINDNESS = 20.0  # enough to outweigh any saving in edges
_SETTLED = 1e-3  # the squared relative change of the graphs that ends a run


class Refinement(ABC):
    def __init__(self, model: Model, start: Floats) -> None:
        self.model, self.observed = model, start.shape[1]
        edges = edges_of(start)
        prior = EdgePrior(
            float(np.clip(edges.mean(), min(0.02, 2 / self.observed), 0.25)),
            stray=min(0.03, 0.6 / self.observed),
        )
        self.posterior = Posterior(edges, np.zeros_like(edges), np.clip(edges, 0, 1), np.inf, prior)
        self.noise = np.zeros(len(start))  # the residual's variance over that of sampling alone
        self.spectrum = np.zeros(
            start.shape[:2]
        )  # σ: the shift's diagonal in the covariance's eigenbasis
        self.steps, self.change = 0, np.inf

    @abstractmethod
    def _ask_data(self) -> tuple[Floats, Floats]:
        """Each weight's mean and variance, leaving out the belief about it;
        updates `noise` and `spectrum`."""

    @abstractmethod
    def _update_beliefs(self, seen: Floats, noise: Floats, heat: float) -> None:
        """Move the Gaussian beliefs towards those that would give `posterior`, which
        took the noise to be `heat` times what it is."""

    def run(self, steps: int, annealing: int = 0) -> None:
        """Annealing starts by doubting the data and expecting few edges, which lets a poor start
        shed its false ones."""
        for step in range(steps):
            before, noise_before = self.posterior, self.noise
            seen, noise = self._ask_data()
            phase = max(0.0, 1 - step / annealing) if annealing else 0.0
            heat = _HEAT**phase
            self.posterior = before.prior.thinned(_THINNING**phase).given(seen, heat * noise)
            self._update_beliefs(seen, noise, heat)
            self.steps += 1
            self.change = float(
                ((self.posterior.mean - before.mean) ** 2).sum() / ((before.mean**2).sum() + 1e-9)
            )
            if (
                step > max(annealing, 2)
                and self.change < _SETTLED
                and np.allclose(self.noise, noise_before, rtol=0.05)
            ):
                return

    @property
    def graphs(self) -> Floats:
        """The posterior mean, hidden nodes last."""
        return graphs_of(np.maximum(self.posterior.mean, 0))

    @property
    def misfit(self) -> float:
        """The typical `noise`; 1 when sampling explains the whole residual."""
        return float(np.exp(np.log(self.noise).mean()))

    @property
    def length(self) -> float:
        """The nats that describe the graphs, and the commutator given them. Less is better.

        Hidden nodes make the residual far from independent noise, and a denser graph that also
        commutes, such as S², absorbs some of it. So a graph with four times the edges must also
        halve the residual's variance.
        """
        if not np.abs(self.spectrum).max() < _RUNAWAY * self.observed:
            return np.inf
        equations = self.observed * (self.observed - 1) / 2
        size = self.model.covariances.shape[1]
        completions = len(self.noise) * sum(range(self.observed + 1, size + 1))
        edges = np.maximum(
            self.posterior.presence[:, : int(equations)].sum(axis=1) / self.observed, 1
        )
        misfit = np.log(self.noise * np.sqrt(edges)) + collapse(self.spectrum)
        misfit += _BLINDNESS * blindness(self.model, self.graphs, self.spectrum)
        return float(self.posterior.cost + equations / 2 * misfit.sum() + 1.5 * completions)
