"""First guesses at the graphs under any filter, since they commute with the covariance.

A filter's own likelihood finds the graphs only from nearby. The commutator is linear in the graphs
whatever the response, so it finds them from much further away.
"""

import numpy as np

from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.linearisation import Linearisation
from jhgsr_cli.methods.auto.filters.prior import Cavity, Posterior
from jhgsr_cli.methods.auto.filters.propagation import Propagation
from jhgsr_cli.methods.auto.filters.shifts import Shift
from jhgsr_cli.methods.auto.filters.starts import with_unit_edges
from jhgsr_cli.methods.auto.shared.score import FINE_RIDGE, GUARD
from jhgsr_cli.solvers.admm import FastSolver
from jhgsr_cli.solvers.problems import CommutatorProblem
from jhgsr_cli.support.arrays import Floats, from_eigenpairs, outer, transposed, without_diagonal
from jhgsr_cli.support.pairs import edges_of, gaps, graphs_of

# The paper's weights μ and β, of which the starts take one pair after another.
WEIGHTS = (100, 2), (250, 0.7), (45, 1.5)
_ROUNDS, _TOLERANCE, _ITERATIONS = 4, 2e-3, 400  # rough, since propagation refines the answer
_OFFSET = 0.1  # of the reweighting: far above the paper's 10⁻³, so that a dropped edge can return
_GAP_FLOOR = 2.0  # κ, added to (σ_i − σ_j)², since σ is itself uncertain by about one edge
_STEPS, _DOUBTING_STEPS = 20, 14
_FIRST_DOUBT = 3.0  # the factor on the cavities' variances; the edge rates fall by its square


def _floored(likelihood: Likelihood) -> Floats:
    return np.asarray(likelihood.eigenpairs[0].clip(0) + FINE_RIDGE)


def convex(likelihood: Likelihood, mu: float, beta: float) -> Floats:
    """Solve J-GSR roughly, with each entry of the commutator divided by its sampling noise."""
    covariances, count = likelihood.covariances, len(likelihood.samples)
    weights = outer(_floored(likelihood)) ** -0.5
    for weight, gap in zip(weights, np.abs(gaps(likelihood.eigenpairs[0])) * weights, strict=True):
        weight /= np.median(gap[gap > GUARD * gap.max()]) if gap.any() else 1.0
    fusion = without_diagonal(np.full((count, count), 2 * beta / max(count - 1, 1)))
    problem = CommutatorProblem(covariances, fusion, np.zeros(count), 0 * fusion, mu, hidden="none")
    solver, costs = FastSolver(problem, _ITERATIONS, weights), np.ones(covariances.shape)
    for _ in range(_ROUNDS):
        graphs = with_unit_edges(solver.draft(costs, _TOLERANCE))
        costs = 1 / ((graphs + graphs.mean(axis=0)) / 2 + _OFFSET)
    return graphs


class _Commuting(Propagation):
    """Propagation with the commutator (14) in place of the filter's residual."""

    node_precision = 600.0  # 4 % a step; freer gains make dense graphs commute

    def _linearise(self, k: int) -> Linearisation:
        likelihood, graph = self.likelihood, graphs_of(self._point[k])
        values, vectors = (one[k] for one in likelihood.eigenpairs)
        rotated = vectors.T @ self.shift.matrix(graph) @ vectors
        derivative = self.shift.derivative(graph)
        spread = (gap := gaps(np.diag(rotated))) ** 2 + _GAP_FLOOR
        deviations = np.sqrt(outer(_floored(likelihood)[k]) * spread)
        weights = np.abs(gaps(values)) / deviations
        others = np.zeros((0, *rotated.shape))
        if (by_node := likelihood.by_node(k, likelihood.covariances[k])) is not None:
            halves = vectors[:, :, None] * (by_node @ vectors)[:, None]
            products = (halves + transposed(halves)) @ rotated
            others = (transposed(products) - products) * np.sign(gaps(values)) / deviations
            others -= others.mean(axis=0) * likelihood.free_gains  # lest all of C shrink
        scales, rows = np.linalg.eigh(weights)
        # Holding a norm would favour the complete graph, which nearly commutes with anything. So
        # the likelihood's normaliser Σ log((σ_i − σ_j)² + κ) is held instead.
        held = derivative.by_edge(from_eigenpairs((gap / spread).sum(axis=1), vectors))
        pull = -vectors @ (weights**2 * rotated) @ vectors.T
        factors = rows.T[:, :, None] * vectors.T
        return Linearisation(
            -weights * rotated, scales, factors, derivative, others, pull, 0, edges_of(held)
        )

    def _tilted(self) -> Posterior:
        """At first, doubt the data and expect few edges, which lets a start shed its false ones."""
        doubt = _FIRST_DOUBT ** max(0, 1 - self.steps / _DOUBTING_STEPS)
        prior = self.posterior.prior.thinned(doubt**-2)
        return prior.tilt(Cavity(self.cavity.mean, doubt * self.cavity.variance))


def commuting(likelihood: Likelihood, graphs: Floats, shift: Shift) -> tuple[Likelihood, Floats]:
    """Move the graphs, and any gains or loadings, until they commute with the covariances as well
    as sparse graphs can."""
    run = _Commuting(likelihood, graphs, shift, responses=())
    run.run(_STEPS, _DOUBTING_STEPS + 1)
    return run.likelihood, run.graphs
