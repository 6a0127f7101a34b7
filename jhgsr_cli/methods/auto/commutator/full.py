"""The commutator's propagation for small graphs, with hidden nodes.

A hidden node is one more node of every graph. Its covariances with the others, and the nodes'
gains, are `nuisances` that move until the matrices commute.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.commutator.nuisances import Completion, Factor, Gains, Nuisance
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood, scale_gradient
from jhgsr_cli.methods.auto.shared.prior import Cavity
from jhgsr_cli.methods.auto.shared.sites import LIKELY, LeastSquares, SitePropagation
from jhgsr_cli.solvers.jacobian import edge_jacobian
from jhgsr_cli.support.arrays import TINY, Floats, diagonals, from_eigenpairs, transposed
from jhgsr_cli.support.pairs import edges_of, gaps, graphs_of, pairs

# A new hidden node loosens the old sites to this precision, and its own start vaguer still.
_LOOSENED_PRECISION, _NEW_LINK_PRECISION = 50.0, 7.0
_LEAST_NEW_PRESENCE = 2 * LIKELY


class _Linearisation(NamedTuple):
    """The likelihood around the present graphs and covariances, for each graph."""

    values: Floats  # λ
    vectors: Floats  # V
    shifts: Floats  # S
    rotated: Floats  # VᵀSV
    precisions: Floats  # w
    information: Floats  # w_ij (λ_i − λ_j)²
    scale_gradients: Floats  # of (3), by edge


class FullPropagation(SitePropagation):
    _ALWAYS_ACTIVE, _FIRST_SITE_VARIANCE, _MOST_STEP = 255, 0.2, 1.0  # all pairs up to 23 nodes

    def __init__(self, likelihood: Likelihood, start: Floats) -> None:
        super().__init__(likelihood, start)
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
        """Append a hidden node that has these edges in every graph. `covariances` include its row
        and column."""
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

    def _linearise(self) -> _Linearisation:
        likelihood = self.likelihood
        values, vectors = likelihood.eigenpairs
        shifts = likelihood.shifts(graphs_of(self._point))
        rotated = transposed(vectors) @ shifts @ vectors
        spectrum = diagonals(rotated)
        precisions = likelihood.residual_precisions(values, spectrum)
        information = precisions * gaps(values) ** 2
        gradients = likelihood.by_edge(from_eigenpairs(scale_gradient(spectrum), vectors))
        return _Linearisation(values, vectors, shifts, rotated, precisions, information, gradients)

    def _gains(self, at: _Linearisation) -> Floats:
        """Estimate by how much each pair, as an edge, would lower the residuals."""
        vectors, squared = at.vectors, at.vectors**2
        gradient = vectors @ (at.information * at.rotated) @ transposed(vectors)
        descent = np.maximum(-self.likelihood.by_edge(gradient), 0)
        curvature = edges_of(squared @ at.information @ transposed(squared)) + TINY
        return np.asarray((descent**2 / curvature / self.dispersion[:, None]).sum(axis=0))

    def _jacobian(self, k: int, at: _Linearisation) -> Floats:
        """Return graph k's Jacobian. Its rows are the active edges and then the nuisances' steps,
        and its columns are the weighted residuals.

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

    def _move_nuisances(self, k: int, covariance: Floats, steps: Floats) -> None:
        for nuisance in self._nuisances:
            step, steps = np.split(steps, [nuisance.count(len(covariance))])
            nuisance.move(k, covariance, step)

    def _cavity(self) -> Cavity:
        at = self._linearise()
        self.spectrum = diagonals(at.rotated)
        if not self.steps:
            self.dispersion = np.maximum(1, edges_of(at.information * at.rotated**2).mean(axis=1))
        self._activate(self._gains(at))

        covariances, cavity = self.likelihood.covariances.copy(), self._idle_cavity()
        for k, covariance in enumerate(covariances):
            jacobian = self._jacobian(k, at)
            constraints = self._scale_constraints(k, at.scale_gradients[k])
            priors = [one.step_precision(k, at.values[k], at.vectors[k]) for one in self._nuisances]
            problem = LeastSquares(jacobian, np.zeros(jacobian.shape[1]), constraints, priors)
            self._move_nuisances(k, covariance, self._solve(k, problem, cavity))
        self.likelihood = replace(self.likelihood, covariances=covariances)
        return cavity
