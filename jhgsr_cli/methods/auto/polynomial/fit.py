"""Propagation under the Gaussian likelihood of a covariance that is a polynomial in the graph."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import hankel, solve_triangular

from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.methods.auto.shared.prior import Cavity
from jhgsr_cli.methods.auto.shared.propagation import typical_weight
from jhgsr_cli.methods.auto.shared.sites import LeastSquares, Problem, SitePropagation
from jhgsr_cli.support.arrays import TINY, Floats, from_eigenpairs, outer, transposed
from jhgsr_cli.support.pairs import edges_of, graphs_of, pair_count, pairs

# A ridge on both covariances smooths the likelihood. It falls from the first to the last in this
# many steps, and keeps nearly singular directions from deciding.
_FIRST_RIDGE, _LAST_RIDGE, _RIDGE_STEPS = 0.5, 0.03, 8
_NEGATIVE_SHARE = 0.5  # of the ridge, which a step may use up; beyond it the polynomial is raised
_COEFFICIENT_PRECISION = 1e-3  # of a step; it only matters to a graph with few eigenvalues
_NODE_STEP_PRECISION = 30.0  # of a log gain or a loading
_FIRST_DISPERSION = 0.5  # of the mean squared residual, much of which is the start's own error


class Linearisation(NamedTuple):
    """One graph's likelihood around the present point. W whitens the model's covariance Σ on the
    observed nodes."""

    residual: Floats  # log(W C Wᵀ)
    powers: Floats  # W Sʳ, for r below the polynomial's degree: (degree, O, N)
    coupling: Floats  # c_{r+s+1}: an edge changes Σ by the sum of that times Sʳ E Sˢ
    others: Floats  # how W Σ Wᵀ changes with each coefficient, and each log gain or loading


class PolynomialPropagation(SitePropagation):
    """Fits the graphs and the polynomials together. `start` has the hidden nodes last, and
    `coefficients` is (K, degree + 1), with the lowest power first."""

    is_filter = counts_hidden = True
    _ALWAYS_ACTIVE, _FIRST_SITE_VARIANCE, _MOST_STEP = 100, 0.05, 0.5

    def __init__(self, likelihood: Likelihood, start: Floats, coefficients: Floats) -> None:
        super().__init__(likelihood, start)
        self.coefficients = coefficients.copy()
        self._entries = np.tril_indices(self.observed)
        halved = np.where(self._entries[0] == self._entries[1], 0.5, 1.0)
        self._weights = np.sqrt(likelihood.samples[:, None] * halved)

    @property
    def nuisance_count(self) -> int:
        links = self.posterior.presence[:, pair_count(self.observed) :].sum(axis=1).mean()
        by_node = self.likelihood.free_gains or self.likelihood.loadings is not None
        return round(self.coefficients.shape[1] + links + self.observed * by_node)

    def _model(self, k: int, graph: Floats) -> tuple[Floats, Floats]:
        """Return the graph's powers, and the model's covariance of all nodes."""
        powers = [np.eye(len(graph))]
        for _ in self.coefficients[k, 1:]:
            powers.append(powers[-1] @ graph)
        stacked = np.array(powers)
        return stacked, np.tensordot(self.coefficients[k], stacked, 1)

    def _noise(self, k: int) -> Floats:
        """Return the variances that are added to both the model's covariance and the data's."""
        phase = max(0.0, 1 - self.steps / _RIDGE_STEPS)
        ridge = _FIRST_RIDGE**phase * _LAST_RIDGE ** (1 - phase)
        return ridge + self.likelihood.rounding * np.diag(self.likelihood.covariances[k])

    def _factor(self, k: int) -> Floats | float:
        """Return what a common factor adds to both covariances."""
        return 0.0 if self.likelihood.loadings is None else outer(self.likelihood.loadings[k])

    @property
    def completed(self) -> Floats:
        """The expected covariance of all nodes, given that of the observed ones."""
        size, completed = self.observed, []
        for k, (graph, given) in enumerate(
            zip(self.graphs, self.likelihood.covariances, strict=True)
        ):
            values, vectors = np.linalg.eigh(self._model(k, graph)[1])
            model = from_eigenpairs(np.maximum(values, 0) + _LAST_RIDGE / 10, vectors)
            regression = np.linalg.solve(model[:size, :size] + self._factor(k), model[:size])
            completed.append(model + regression.T @ (given - model[:size, :size]) @ regression)
        return np.array(completed)

    def _linearise(self, k: int) -> Linearisation:
        size = self.observed
        powers, model = self._model(k, graphs_of(self._point[k]))
        model, noise = model[:size, :size], np.diag(self._noise(k))
        lift = max(0.0, -np.linalg.eigvalsh(model + _NEGATIVE_SHARE * noise)[0])
        self.coefficients[k, 0] += lift
        model += lift * np.eye(size)
        noise += self._factor(k)
        whitening = solve_triangular(np.linalg.cholesky(model + noise), np.eye(size), lower=True)
        whitened = whitening @ (self.likelihood.covariances[k] + noise) @ whitening.T
        values, vectors = np.linalg.eigh(whitened)
        powers = whitening @ powers[:, :size]
        others = (powers[:, :, :size] @ whitening.T)[:, *self._entries]
        if self.likelihood.free_gains or self.likelihood.loadings is not None:
            # Node a's gain or loading changes Σ by e_a yᵀ + y e_aᵀ, for y = Σ e_a or y = u.
            (i, j), loadings = self._entries, self.likelihood.loadings
            coloured = whitening @ (model if loadings is None else loadings[k, :, None])
            by_node = whitening[i] * coloured[j] + whitening[j] * coloured[i]
            others = np.vstack([others, by_node.T])
        residual = from_eigenpairs(np.log(np.maximum(values, TINY)), vectors)
        return Linearisation(residual, powers[:-1], hankel(self.coefficients[k, 1:]), others)

    def _gains(self, k: int, at: Linearisation) -> Floats:
        """Estimate by how much each pair, as an edge, would lower graph k's residual."""
        coupled = np.tensordot(at.coupling, at.powers, 1)
        descent = (transposed(at.powers) @ at.residual @ coupled).sum(axis=0)
        one, other = (
            np.einsum("ria,sia->ars", x, x).reshape(len(descent), -1) for x in (at.powers, coupled)
        )
        gains = edges_of(np.maximum(descent, 0) ** 2 / (one @ other.T + TINY))
        return np.asarray(gains * self.likelihood.samples[k] / self.dispersion[k])

    def _regularisers(self, k: int, at: Linearisation) -> tuple[Floats, list[Floats]]:
        """Return a constraint on the graph's scale, which the coefficients would otherwise absorb,
        and the priors on the steps."""
        point = self._point[k, self._active]
        precisions = np.full(len(at.others), _NODE_STEP_PRECISION)
        precisions[: self.coefficients.shape[1]] = _COEFFICIENT_PRECISION
        return point[None] / (point @ point + TINY), [np.diag(precisions)]

    def _least_squares(self, k: int, at: Linearisation) -> Problem:
        """Return graph k's linearised problem (22)."""
        (i, j), point = self._entries, self._point[k, self._active]
        a, b = (ends[self._active] for ends in pairs(at.powers.shape[2]))
        by_node = at.powers.transpose(2, 0, 1)
        changes = transposed(by_node[a]) @ (at.coupling @ by_node)[b]
        by_edge = changes[:, i, j] + changes[:, j, i]
        return LeastSquares(
            np.vstack([by_edge, at.others]) * self._weights[k],
            (at.residual[i, j] + point @ by_edge) * self._weights[k],
            *self._regularisers(k, at),
        )

    def _cavity(self) -> Cavity:
        linearised = [self._linearise(k) for k in range(len(self._point))]
        if not self.steps:
            residuals = np.array([at.residual[self._entries] for at in linearised]) * self._weights
            self.dispersion = np.maximum(1, _FIRST_DISPERSION * (residuals**2).mean(axis=1))
        self._activate(np.sum([self._gains(*one) for one in enumerate(linearised)], axis=0))

        cavity, likelihood = self._idle_cavity(), self.likelihood
        steps = [
            self._solve(k, self._least_squares(k, at), cavity) for k, at in enumerate(linearised)
        ]
        of_coefficients, by_node = np.split(np.array(steps), [self.coefficients.shape[1]], axis=1)
        self.coefficients += of_coefficients
        if likelihood.loadings is not None:
            self.likelihood = likelihood.with_loadings(likelihood.loadings + by_node)
        elif likelihood.free_gains:
            rescaled = likelihood.covariances / outer(np.exp(by_node))
            self.likelihood = replace(likelihood, covariances=rescaled)
        return cavity

    def _update_sites(self, cavity: Cavity, temperature: float) -> None:
        super()._update_sites(cavity, temperature)
        presence = self.posterior.presence
        typical = typical_weight((presence * self._point).sum(axis=1), presence.sum(axis=1))
        self._point /= typical[:, None]
        self.coefficients *= typical[:, None] ** np.arange(self.coefficients.shape[1])
