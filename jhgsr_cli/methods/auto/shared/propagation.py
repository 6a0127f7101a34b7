"""Expectation propagation between a likelihood and the edge prior.

The prior of each weight is stood in for by a Gaussian site. A step computes every weight's cavity,
tilts it with the true prior, and moves the site towards the one that matches the tilted moments.
The subclasses differ in the likelihood, and in how much of the weights' covariance they keep.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.methods.auto.shared.prior import Cavity, EdgePrior, Posterior
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support.arrays import Floats, from_eigenpairs
from jhgsr_cli.support.pairs import edges_of, graphs_of, pair_count

_FIRST_TEMPERATURE, _FIRST_THINNING = 3.0, 0.1  # on the cavity's variance, and on the edge rates
_LEAST_STEPS = 3  # the first changes are small only because the sites start at the graphs
_SETTLED = 1e-3  # the squared relative change of the graphs that ends a run,
_DISPERSION_SETTLED = 0.05  # once the dispersion too changes by less than this share
_NOISE = 1.4  # a dispersion that sampling alone may give
_UNIT_EDGE_COUNT = 0.3  # made-up edges of weight 1, so that an empty graph keeps its scale
_MOST_RESCALING = 5.0  # in one step, up or down


def relative_change(new: Floats, old: Floats) -> float:
    """Return ‖new − old‖² / ‖old‖², kept finite even if the old graph is empty."""
    return float(((new - old) ** 2).sum() / ((old**2).sum() + 1e-9))


def typical_weight(total_weight: Floats, edge_count: Floats) -> Floats:
    """Return what to divide a graph by, so that it stays on the prior's scale."""
    mean = (total_weight + _UNIT_EDGE_COUNT) / (edge_count + _UNIT_EDGE_COUNT)
    return np.clip(mean, 1 / _MOST_RESCALING, _MOST_RESCALING)


class Propagation(ABC):
    is_filter: ClassVar[bool] = False  # it models the covariance's eigenvalues too
    finds_hidden: ClassVar[bool] = True
    counts_hidden = False  # it would show one more, if that left more than noise

    def __init__(self, likelihood: Likelihood, start: Floats) -> None:
        count, self.observed, _ = likelihood.covariances.shape
        edges = edges_of(start)
        prior = EdgePrior.first(float(edges.mean()), self.observed)
        self.likelihood = likelihood
        self.posterior = Posterior(edges, np.zeros_like(edges), np.clip(edges, 0, 1), np.inf, prior)
        self.dispersion = np.zeros(count)  # φ: the residual's variance over that of sampling alone
        self.spectrum: Floats = np.zeros((count, self.observed))  # σ: diag VᵀSV
        self.cavity = Cavity(edges, np.ones_like(edges))  # of the last step
        self.steps, self.change = 0, np.inf

    @abstractmethod
    def _cavity(self) -> Cavity:
        """Return every weight's cavity distribution, and update `dispersion` and `spectrum`."""

    @abstractmethod
    def _update_sites(self, cavity: Cavity, temperature: float) -> None:
        """Move the sites towards those that match `posterior`, which is `cavity` tilted at this
        temperature."""

    def run(self, steps: int, annealing: int = 0) -> None:
        """Take up to `steps` steps, of which the first `annealing` are annealed.

        Annealing starts by doubting the data and expecting few edges, which lets a poor start shed
        its false ones.
        """
        for step in range(steps):
            before, dispersion_before = self.posterior, self.dispersion.copy()
            phase = max(0.0, 1 - step / annealing) if annealing else 0.0
            temperature = _FIRST_TEMPERATURE**phase
            prior = before.prior.thinned(_FIRST_THINNING**phase)

            cavity = self.cavity = self._cavity()
            self.posterior = prior.tilt(Cavity(cavity.mean, temperature * cavity.variance))
            self._update_sites(cavity, temperature)

            self.steps += 1
            self.change = relative_change(self.posterior.mean, before.mean)
            steady = np.allclose(self.dispersion, dispersion_before, rtol=_DISPERSION_SETTLED)
            if step > annealing and step >= _LEAST_STEPS and self.change < _SETTLED and steady:
                return

    @property
    def nuisance_count(self) -> int:
        """The number of each graph's unknowns that are not edges."""
        return 0

    @property
    def parameter_count(self) -> int:
        """The number of parameters in each graph's `fitted` covariance that are not edges."""
        by_node = self.likelihood.free_gains or self.likelihood.loadings is not None
        return self._response_size + self.observed * by_node

    @property
    def _response_size(self) -> int:
        return int(self.likelihood.covariances.shape[1])

    @property
    def leaves_noise(self) -> bool:
        """Whether sampling explains the whole residual of every graph."""
        return bool(self.dispersion.max() < _NOISE)

    @property
    def completed(self) -> Floats:
        """The covariances, with the rows that the hidden nodes are taken to have."""
        return self.likelihood.covariances

    @property
    def shift_name(self) -> str:
        return "laplacian" if self.likelihood.laplacian else "adjacency"

    @property
    def response_name(self) -> str:
        return "any"

    @property
    def fitted(self) -> Floats:
        """The covariances that the model gives the observed nodes. Unless it knows the response,
        they have the shift's eigenvectors and the data's variances along those."""
        vectors = np.linalg.eigh(self.likelihood.shifts(self.likely_graphs))[1]
        powers = (vectors * (self.completed @ vectors)).sum(axis=1)
        return from_eigenpairs(powers.clip(0), vectors[:, : self.observed])

    @property
    def graphs(self) -> Floats:
        """The posterior mean of the graphs, with the hidden nodes last."""
        return graphs_of(np.maximum(self.posterior.mean, 0))

    @property
    def likely_graphs(self) -> Floats:
        """The same with only the likely edges, which are those that the score pays for."""
        return self.graphs * (graphs_of(self.posterior.presence) >= LIKELY)

    @property
    def weights(self) -> Floats:
        """The posterior mean weight of each pair of observed nodes."""
        return self.posterior.mean[:, : pair_count(self.observed)]

    @property
    def presence(self) -> Floats:
        """The posterior probability of an edge, for each pair of observed nodes."""
        return self.posterior.presence[:, : pair_count(self.observed)]

    @property
    def misfit(self) -> float:
        """The geometric mean of `dispersion`, which is 1 when sampling explains
        the whole residual."""
        return float(np.exp(np.log(self.dispersion).mean()))
