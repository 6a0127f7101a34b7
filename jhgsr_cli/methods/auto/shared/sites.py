"""Propagation with a site for each weight, and the full covariance of the active ones.

A subclass linearises its likelihood around `_point`, and hands each graph's problem to `_solve`.
"""

from typing import ClassVar, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.methods.auto.shared.prior import Cavity
from jhgsr_cli.methods.auto.shared.propagation import Propagation, typical_weight
from jhgsr_cli.support.arrays import TINY, Floats, diagonals
from jhgsr_cli.support.pairs import edges_of, pairs

_DAMPING = 0.7  # all sites move at once, which overshoots

_FIRST_NON_EDGE_SHARE = 0.3  # of a first site's variance, since a false edge is the likelier error
_LEAST_SITE_PRECISION = 1.0  # moment matching can ask for a negative one
# A decided pair's tilted variance is floored at this share of its cavity's, the latter capped.
# Its site is then at most that much sharper than the data, and can still be overruled.
_LEAST_VARIANCE_SHARE, _CAVITY_CAP = 1e-3, 1e-2
_LEAST_DATA_SHARE = 1e-10  # of a weight's precision; below it is rounding

LIKELY = 0.05  # a presence that keeps a pair active
MOST_ACTIVE = 900  # pairs solved for; the cost is cubic
_ENTERING_PRECISION = 20.0  # of a pair's site as it becomes active: about a first non-edge's
_INACTIVE_VARIANCE = 0.02  # an inactive pair counts as measured to be 0, seven deviations from 1

_SCALE_PRECISION = 1e4  # with which a graph keeps its scale: to 1 % in a step
_CONNECTING = 0.4  # a mean weight that joins two components
_EMPTY = 1e-9  # a component this light has no scale to keep
_JITTER = 1e-12  # on the diagonal, for the Cholesky factorisation


class LeastSquares(NamedTuple):
    """One graph's linearised problem, whose weighted residuals are `unknowns @ jacobian - target`.
    The unknowns are the active edges, and then the steps of any other parameters."""

    jacobian: Floats
    target: Floats
    constraints: Floats  # rows whose product with the active edges should be 1
    step_precisions: list[Floats]  # of the Gaussian priors on those steps, block by block

    @property
    def equations(self) -> int:
        return len(self.target)

    def normal_equations(self, variance: float) -> tuple[Floats, Floats]:
        """Return the precision matrix, of which only the lower triangle is valid, and its product
        with the mean."""
        precision = blas.dsyrk(1 / variance, self.jacobian.T, trans=1, lower=1)
        return precision, self.jacobian @ self.target / variance

    def squares(self, unknowns: Floats) -> float:
        return float(((unknowns @ self.jacobian - self.target) ** 2).sum())


class NormalEquations(NamedTuple):
    """A `LeastSquares` problem given by its normal equations, since its Jacobian J would not fit in
    memory."""

    gram: Floats  # J Jᵀ
    moment: Floats  # J target
    energy: float  # ‖target‖²
    equations: int
    constraints: Floats
    step_precisions: list[Floats]

    def normal_equations(self, variance: float) -> tuple[Floats, Floats]:
        return self.gram.T / variance, self.moment / variance

    def squares(self, unknowns: Floats) -> float:
        return float(self.energy + unknowns @ (self.gram @ unknowns - 2 * self.moment))


Problem = LeastSquares | NormalEquations


class SitePropagation(Propagation):
    _ALWAYS_ACTIVE: ClassVar[int]
    _active_per_likely: float = 2
    _compares_components = False  # whether the likelihood knows their relative scales
    _FIRST_SITE_VARIANCE: ClassVar[float]
    _MOST_STEP: ClassVar[float]  # of any weight: the linearisation holds only nearby

    def __init__(self, likelihood: Likelihood, start: Floats) -> None:
        super().__init__(likelihood, start)
        self._point = edges_of(start).copy()
        self._site_mean = self._point.copy()
        edge_share = _FIRST_NON_EDGE_SHARE + self._point.clip(0, 1)
        self._site_precision = 1 / (self._FIRST_SITE_VARIANCE * edge_share)
        self._active = np.ones(self._point.shape[1], dtype=bool)
        self._components = self._find_components()

    def _find_components(self) -> list[Floats]:
        """Return a (components, pairs) matrix for each graph, with 1 where a connected component
        holds both ends of a pair. If the likelihood compares their scales, all count as one."""
        count, size, _ = self.graphs.shape
        (i, j), (k, edge) = pairs(size), np.nonzero(self.posterior.mean > _CONNECTING)
        whole = np.ones((1, len(i)))
        if self._compares_components:
            return [whole] * count
        ends = k * size + i[edge], k * size + j[edge]
        side_by_side = csr_array((np.ones(len(k)), ends), shape=(count * size,) * 2)
        _, all_labels = connected_components(side_by_side, directed=False)
        components = []
        for labels in all_labels.reshape(count, size):
            large = np.flatnonzero(np.bincount(labels) > 1)[:, None]
            inside = 1.0 * (labels[i] == large) * (labels[j] == large)
            components.append(inside if len(large) > 1 else whole)
        return components

    def _scale_constraints(self, k: int, gradient: Floats) -> Floats:
        """Return one row for each component, whose product with the active edges should be 1. It
        holds the measure of scale that has this `gradient`, which the likelihood leaves free."""
        rows = self._components[k][:, self._active] * gradient[self._active]
        sizes = rows @ self._point[k, self._active]
        return np.asarray(rows[sizes > _EMPTY] / sizes[sizes > _EMPTY, None])

    def _most_active(self) -> int:
        return MOST_ACTIVE

    def _active_count(self) -> int:
        likely = self.posterior.presence.max(axis=0) > LIKELY
        wanted = max(self._ALWAYS_ACTIVE, int(self._active_per_likely * likely.sum()))
        return min(wanted, self._most_active(), len(likely))

    def _activate(self, gain: Floats) -> None:
        """Choose the active set: the likely edges, and then further pairs by what they would
        `gain`."""
        presence = self.posterior.presence.max(axis=0)
        rank = np.where(presence > LIKELY, 1 + presence, gain / (gain.max() + TINY))
        active = np.zeros(len(rank), dtype=bool)
        active[np.lexsort((gain, rank))[-self._active_count() :]] = True
        entering = active & ~self._active
        self._site_mean[:, entering] = 0.0
        self._site_precision[:, entering] = _ENTERING_PRECISION
        self._active = active

    def _idle_cavity(self) -> Cavity:
        return Cavity(np.zeros_like(self._point), np.full(self._point.shape, _INACTIVE_VARIANCE))

    def _gaussian_posterior(self, k: int, problem: Problem) -> tuple[Floats, Floats]:
        """Solve (5), likelihood times sites. Returns the means of all unknowns, and the variances
        of the active edges."""
        constraints, step_precisions = problem.constraints, problem.step_precisions
        site_precision = self._site_precision[k, self._active]
        edges = len(site_precision)
        precision, natural_mean = problem.normal_equations(self.dispersion[k])
        precision[:edges, :edges] += (_SCALE_PRECISION * constraints.T @ constraints).T
        first = edges
        for block in step_precisions:
            precision[first : first + len(block), first : first + len(block)] += block
            first += len(block)
        diagonal = diagonals(precision)
        diagonal *= 1 + _JITTER
        diagonal[:edges] += site_precision
        factor, failed = lapack.dpotrf(precision, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("the posterior precision is not positive definite")
        root, _ = lapack.dtrtri(factor, lower=1, overwrite_c=1)  # the covariance is rootᵀ root

        natural_mean[:edges] += site_precision * self._site_mean[k, self._active]
        natural_mean[:edges] += _SCALE_PRECISION * constraints.sum(axis=0)
        variances = np.einsum("ij,ij->j", root, root)
        return root.T @ (root @ natural_mean), variances[:edges]

    def _remove_sites(self, k: int, mean: Floats, variance: Floats, cavity: Cavity) -> float:
        """Fill in the active edges' `cavity`, and return their effective number of parameters."""
        site_mean = self._site_mean[k, self._active]
        data_share = 1 - variance * self._site_precision[k, self._active]
        data_share = np.maximum(data_share, _LEAST_DATA_SHARE)
        cavity.mean[k, self._active] = site_mean + (mean - site_mean) / data_share
        cavity.variance[k, self._active] = variance / data_share
        return float(data_share.sum())

    def _next_dispersion(self, k: int, squares: float, equations: int, parameters: float) -> float:
        """Return the dispersion (9) from the residual's expected square, which each fitted
        parameter raises by φ."""
        expected = squares + self.dispersion[k] * min(parameters, equations - 1)
        return max(1.0, float(expected) / equations)

    def _move_point(self, k: int, active_mean: Floats) -> float:
        """Move the point of linearisation towards the posterior mean, and return the share of the
        way that it went."""
        target = np.zeros(len(self._active))
        target[self._active] = active_mean
        move = target - self._point[k]
        share = self._MOST_STEP / max(self._MOST_STEP, float(np.abs(move).max()))
        self._point[k] += share * move
        return share

    def _solve(self, k: int, problem: Problem, cavity: Cavity) -> Floats:
        """Fill in graph k's `cavity`, and update its dispersion and its point of linearisation.
        Returns the steps that the other unknowns should take with it."""
        mean, variance = self._gaussian_posterior(k, problem)
        edges, steps = np.split(mean, [len(variance)])
        parameters = self._remove_sites(k, edges, variance, cavity) + len(steps)
        squares = problem.squares(mean)
        self.dispersion[k] = self._next_dispersion(k, squares, problem.equations, parameters)
        return self._move_point(k, edges) * steps

    def _update_sites(self, cavity: Cavity, temperature: float) -> None:
        """Match moments as in (8), against the cavity as it is. The temperature shapes only the
        tilted moments."""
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
