"""Propagation for small graphs, with the weights' full covariance and with hidden nodes.

A hidden node is one more node of every graph. Its covariances with the others, and the nodes'
gains, are `nuisances` that move until the matrices commute.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, block_diag, lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from jhgsr_cli.arrays import TINY, Floats, diagonals, from_eigenpairs, transposed
from jhgsr_cli.estimators.auto.stationary.likelihood import Likelihood, scale_gradient
from jhgsr_cli.estimators.auto.stationary.nuisances import Completion, Factor, Gains, Nuisance
from jhgsr_cli.estimators.auto.stationary.prior import Cavity
from jhgsr_cli.estimators.auto.stationary.propagation import Propagation, typical_weight
from jhgsr_cli.pairs import edges_of, gaps, graphs_of, pairs
from jhgsr_cli.solvers.jacobian import edge_jacobian

_DAMPING = 0.7  # all sites move at once, which overshoots
_MOST_STEP = 1.0  # of any weight: the noise weights hold only near the present graphs

# A site starts with variance 0.06 at a non-edge and 0.26 at an edge, which is the likelier error.
_FIRST_SITE_VARIANCE, _FIRST_NON_EDGE_SHARE = 0.2, 0.3
_LEAST_SITE_PRECISION = 1.0  # moment matching can ask for a negative one
# A decided pair's tilted variance is floored at this share of its cavity's, the latter capped.
# Its site is then at most that much sharper than the data, and can still be overruled.
_LEAST_VARIANCE_SHARE, _CAVITY_CAP = 1e-3, 1e-2
_LEAST_DATA_SHARE = 1e-10  # of a weight's precision; below it is rounding

_ALWAYS_ACTIVE, _MOST_ACTIVE = 255, 900  # pairs solved for: all up to 23 nodes; the cost is cubic
_LIKELY = 0.05  # a presence that keeps a pair active
_ENTERING_PRECISION = 20.0  # of a pair's site as it becomes active: about a first non-edge's
_INACTIVE_VARIANCE = 0.02  # an inactive pair counts as measured to be 0, seven deviations from 1

# A new hidden node loosens the old sites to this precision, and its own start vaguer still.
_LOOSENED_PRECISION, _NEW_LINK_PRECISION = 50.0, 7.0
_LEAST_NEW_PRESENCE = 2 * _LIKELY

_CONNECTING = 0.4  # a mean weight that joins two components
_SCALE_PRECISION = 1e4  # with which each component keeps its scale: to 1 % in a step
_EMPTY = 1e-9  # a component this light has no scale to keep
_JITTER = 1e-12  # on the diagonal, for the Cholesky factorisation


class _Linearisation(NamedTuple):
    """The likelihood around the present graphs and covariances, for each graph."""

    values: Floats  # λ
    vectors: Floats  # V
    shifts: Floats  # S
    rotated: Floats  # VᵀSV
    precisions: Floats  # w
    information: Floats  # w_ij (λ_i − λ_j)²
    scale_gradients: Floats  # of (3), by edge


class FullPropagation(Propagation):
    def __init__(self, likelihood: Likelihood, start: Floats) -> None:
        super().__init__(likelihood, start)
        self._point = edges_of(start).copy()  # where the likelihood is linearised
        self._site_mean = self._point.copy()
        edge_share = _FIRST_NON_EDGE_SHARE + self._point.clip(0, 1)
        self._site_precision = 1 / (_FIRST_SITE_VARIANCE * edge_share)
        self._active = np.ones(self._point.shape[1], dtype=bool)
        self._components = self._find_components()
        self._nuisances: list[Nuisance] = []
        if likelihood.free_gains:
            self._nuisances.append(Gains(self.observed))
        if likelihood.loadings is not None:
            self._nuisances.append(Factor(likelihood.loadings.copy()))

    @property
    def nuisance_count(self) -> int:
        size = self.likelihood.covariances.shape[1]
        return sum(nuisance.count(size) for nuisance in self._nuisances)

    def add_node(self, links: Floats, covariances: Floats) -> None:
        """Append a hidden node with these edges in every graph, and the completed covariances."""
        if covariances.shape[1] == self.observed + 1:
            self._nuisances.append(Completion(self.observed))
        self.likelihood = replace(self.likelihood, covariances=covariances)
        new = np.tile(links, (len(covariances), 1))
        self._point = np.hstack([self._point, new])
        self._site_mean = np.hstack([self._site_mean, new])
        loosened = np.minimum(self._site_precision, _LOOSENED_PRECISION)
        self._site_precision = np.hstack([loosened, np.full(new.shape, _NEW_LINK_PRECISION)])
        self._active = np.r_[self._active, np.ones(len(links), dtype=bool)]
        self.posterior = self.posterior._replace(
            mean=np.hstack([self.posterior.mean, new]),
            presence=np.hstack([self.posterior.presence, new.clip(_LEAST_NEW_PRESENCE, 1)]),
        )
        self._components = self._find_components()

    def _find_components(self) -> list[Floats]:
        """Per graph, (components, pairs): 1 where a component holds both ends of a pair.

        Commuting cannot compare the scales of two components, so each is held by itself.
        """
        count, size, _ = self.likelihood.covariances.shape
        (i, j), (k, edge) = pairs(size), np.nonzero(self.posterior.mean > _CONNECTING)
        ends = k * size + i[edge], k * size + j[edge]
        side_by_side = csr_array((np.ones(len(k)), ends), shape=(count * size,) * 2)
        _, all_labels = connected_components(side_by_side, directed=False)
        components = []
        for labels in all_labels.reshape(count, size):
            large = np.flatnonzero(np.bincount(labels) > 1)[:, None]
            inside = 1.0 * (labels[i] == large) * (labels[j] == large)
            components.append(inside if len(large) > 1 else np.ones((1, len(i))))
        return components

    def _linearise(self) -> _Linearisation:
        likelihood = self.likelihood
        values, vectors = np.linalg.eigh(likelihood.covariances)
        shifts = likelihood.shifts(graphs_of(self._point))
        rotated = transposed(vectors) @ shifts @ vectors
        spectrum = diagonals(rotated)
        precisions = likelihood.residual_precisions(values, spectrum)
        information = precisions * gaps(values) ** 2
        gradients = likelihood.by_edge(from_eigenpairs(scale_gradient(spectrum), vectors))
        return _Linearisation(values, vectors, shifts, rotated, precisions, information, gradients)

    def _choose_active(self, at: _Linearisation) -> None:
        """The likely edges, and as many pairs again that would lower the residual most."""
        presence = self.posterior.presence.max(axis=0)
        likely = presence > _LIKELY
        count = min(max(_ALWAYS_ACTIVE, 2 * int(likely.sum())), _MOST_ACTIVE)
        active = np.ones(len(presence), dtype=bool)
        if count < len(presence):
            vectors, squared = at.vectors, at.vectors**2
            gradient = vectors @ (at.information * at.rotated) @ transposed(vectors)
            descent = np.maximum(-self.likelihood.by_edge(gradient), 0)
            curvature = edges_of(squared @ at.information @ transposed(squared)) + TINY
            gain = (descent**2 / curvature / self.dispersion[:, None]).sum(axis=0)
            rank = np.where(likely, 1 + presence, gain / (gain.max() + TINY))
            active = rank >= np.sort(rank)[-count]
        entering = active & ~self._active
        self._site_mean[:, entering] = 0.0
        self._site_precision[:, entering] = _ENTERING_PRECISION
        self._active = active

    def _jacobian(self, k: int, at: _Linearisation) -> Floats:
        """Rows: the active edges, then the nuisances' steps. Columns: the weighted residuals.

        The commutator is linear in the edges, so the residuals are this times the unknowns.
        """
        values, vectors, scales = at.values[k], at.vectors[k], np.sqrt(edges_of(at.precisions[k]))
        i, j = pairs(len(values))
        active, commutator = (i[self._active], j[self._active]), scales * (values[i] - values[j])
        by_edge = edge_jacobian(vectors, active, (i, j), commutator, self.likelihood.laplacian)
        others = [
            one.jacobian(k, values, vectors, at.rotated[k]) * scales for one in self._nuisances
        ]
        return np.vstack([by_edge, *others]) if others else by_edge

    def _scale_constraints(self, k: int, gradient: Floats) -> Floats:
        """(3) as rows whose product with the active edges should be 1, one for each component."""
        rows = self._components[k][:, self._active] * gradient[self._active]
        sizes = rows @ self._point[k, self._active]
        return np.asarray(rows[sizes > _EMPTY] / sizes[sizes > _EMPTY, None])

    def _gaussian_posterior(
        self, k: int, jacobian: Floats, constraints: Floats, step_precisions: list[Floats]
    ) -> tuple[Floats, Floats]:
        """(5), likelihood times sites: all unknowns' means, and the active edges' variances."""
        site_precision = self._site_precision[k, self._active]
        edges = len(site_precision)
        precision = blas.dsyrk(1 / self.dispersion[k], jacobian.T, trans=1, lower=1)
        precision[:edges, :edges] += (_SCALE_PRECISION * constraints.T @ constraints).T
        if step_precisions:
            precision[edges:, edges:] += block_diag(*step_precisions)
        diagonal = diagonals(precision)
        diagonal *= 1 + _JITTER
        diagonal[:edges] += site_precision
        factor, failed = lapack.dpotrf(precision, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("the posterior precision is not positive definite")
        root, _ = lapack.dtrtri(factor, lower=1, overwrite_c=1)  # the covariance is rootᵀ root

        natural_mean = site_precision * self._site_mean[k, self._active]
        natural_mean += _SCALE_PRECISION * constraints.sum(axis=0)
        variances = np.einsum("ij,ij->j", root, root)
        return root.T @ (root[:, :edges] @ natural_mean), variances[:edges]

    def _remove_sites(self, k: int, mean: Floats, variance: Floats, cavity: Cavity) -> float:
        """Fill in the active edges' `cavity`; returns their effective number of parameters."""
        site_mean = self._site_mean[k, self._active]
        data_share = 1 - variance * self._site_precision[k, self._active]
        data_share = np.maximum(data_share, _LEAST_DATA_SHARE)
        cavity.mean[k, self._active] = site_mean + (mean - site_mean) / data_share
        cavity.variance[k, self._active] = variance / data_share
        return float(data_share.sum())

    def _next_dispersion(self, k: int, residuals: Floats, parameters: float) -> float:
        """(9): the residual's expected square, which each fitted parameter raises by φ."""
        parameters = min(parameters, len(residuals) - 1)
        expected = (residuals**2).sum() + self.dispersion[k] * parameters
        return max(1.0, float(expected) / len(residuals))

    def _move_point(self, k: int, active_mean: Floats) -> float:
        """Towards the posterior mean; returns the share of the way that it went."""
        target = np.zeros(len(self._active))
        target[self._active] = active_mean
        move = target - self._point[k]
        share = _MOST_STEP / max(_MOST_STEP, float(np.abs(move).max()))
        self._point[k] += share * move
        return share

    def _move_nuisances(self, k: int, covariance: Floats, steps: Floats) -> None:
        for nuisance in self._nuisances:
            step, steps = np.split(steps, [nuisance.count(len(covariance))])
            nuisance.move(k, covariance, step)

    def _cavity(self) -> Cavity:
        at = self._linearise()
        self.spectrum = diagonals(at.rotated)
        if not self.steps:
            self.dispersion = np.maximum(1, edges_of(at.information * at.rotated**2).mean(axis=1))
        self._choose_active(at)

        covariances, dispersion = self.likelihood.covariances.copy(), self.dispersion.copy()
        cavity = Cavity(np.zeros_like(self._point), np.full(self._point.shape, _INACTIVE_VARIANCE))
        for k, covariance in enumerate(covariances):
            jacobian = self._jacobian(k, at)
            constraints = self._scale_constraints(k, at.scale_gradients[k])
            priors = [one.step_precision(k, at.values[k], at.vectors[k]) for one in self._nuisances]
            mean, variance = self._gaussian_posterior(k, jacobian, constraints, priors)
            edges, steps = np.split(mean, [len(variance)])
            parameters = self._remove_sites(k, edges, variance, cavity) + len(steps)
            dispersion[k] = self._next_dispersion(k, mean @ jacobian, parameters)
            share = self._move_point(k, edges)
            self._move_nuisances(k, covariance, share * steps)

        self.dispersion = dispersion
        self.likelihood = replace(self.likelihood, covariances=covariances)
        return cavity

    def _update_sites(self, cavity: Cavity, temperature: float) -> None:
        """(8), against the cavity as it is: the temperature shapes only the tilted moments."""
        posterior = self.posterior
        least_variance = _LEAST_VARIANCE_SHARE * np.minimum(cavity.variance, _CAVITY_CAP)
        variance = np.maximum(posterior.variance, least_variance)
        precision = np.maximum(1 / variance - 1 / cavity.variance, _LEAST_SITE_PRECISION)
        mean = posterior.mean + (posterior.mean - cavity.mean) / (cavity.variance * precision)
        self._site_mean += _DAMPING * (mean - self._site_mean)
        self._site_precision = 1 / (_DAMPING / precision + (1 - _DAMPING) / self._site_precision)

        self._components = self._find_components()
        for point, presence, inside in zip(
            self._point, posterior.presence, self._components, strict=True
        ):
            typical = typical_weight(inside @ (presence * point), inside @ presence)
            point /= 1 + (typical - 1) @ inside
