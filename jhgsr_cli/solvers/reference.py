"""The readable reference: every problem as a cvxpy model."""

import warnings
from itertools import combinations
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse

from jhgsr_cli.solvers.edge_problems import (
    EdgeProblem,
    LogDegreeProblem,
    LogSpecTProblem,
    squared_distances,
)
from jhgsr_cli.solvers.problems import CommutatorProblem, GaussianProblem, Solution, Status
from jhgsr_cli.support.arrays import Floats, without_diagonal
from jhgsr_cli.support.pairs import pair_count

_BELIEVABLE = 0.01  # by how much an answer that cvxpy calls optimal may fail our own test of it


def _solve(model: cp.Problem, backend: str, options: dict[str, Any]) -> tuple[Status, int]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # becomes the status
            model.solve(solver=backend, warm_start=True, **options)
    except cp.SolverError:
        return Status.NOT_CONVERGED, 0
    # Infeasible problems never get here, so any other status is the solver's failure.
    status = Status.OPTIMAL if model.status == cp.OPTIMAL else Status.NOT_CONVERGED
    return status, model.solver_stats.num_iters or 0


def _values(expressions: list[Any], size: int) -> Floats:
    missing = np.full((size, size), np.nan)
    return np.array([missing if e.value is None else e.value for e in expressions], dtype=float)


def _adjacency(edges: Any, size: int) -> Any:
    """Return the symmetric matrix that has these entries above its zero diagonal, row by row."""
    rows, columns = np.triu_indices(size, 1)
    pairs = len(rows)
    places = np.r_[rows * size + columns, columns * size + rows], np.tile(np.arange(pairs), 2)
    mirror = scipy.sparse.csr_array((np.ones(2 * pairs), places), shape=(size * size, pairs))
    return cp.reshape(mirror @ edges, (size, size), order="C")


def _hidden_penalty(problem: CommutatorProblem, hidden: list[Any]) -> Any:
    if problem.hidden == "none":
        return 0
    if problem.hidden == "nuclear":
        return sum(gamma * cp.normNuc(p) for gamma, p in zip(problem.gamma, hidden, strict=True))
    # ‖[P_k; P_l]‖₂,₁ needs only the column norms, which keeps the cones small.
    norms = [cp.norm(p, 2, axis=0) for p in hidden]
    cost = sum(gamma * cp.sum(n) for gamma, n in zip(problem.gamma, norms, strict=True))
    for k, other in combinations(range(len(hidden)), 2):
        if problem.eta[k, other] > 0:
            stacked = cp.norm(cp.vstack([norms[k], norms[other]]), 2, axis=0)
            cost += problem.eta[k, other] * cp.sum(stacked)
    return cost


class ReferenceSolver:
    """A `CommutatorSolver` with one variable per node pair.

    The model is built once, with W as a parameter, so that later rounds skip cvxpy's
    compilation and SCS starts from the last answer.
    """

    def __init__(
        self, problem: CommutatorProblem, backend: str = "CLARABEL", **options: Any
    ) -> None:
        count, size, _ = problem.covariances.shape
        self._problem, self._backend, self._options = problem, backend, options
        self._upper, pairs = np.triu_indices(size, 1), pair_count(size)
        edges = cp.Variable((count, pairs), nonneg=not problem.signed)
        self._costs = cp.Parameter((count, pairs), nonneg=True)
        self._graphs = [_adjacency(edges[k], size) for k in range(count)]
        self._hidden: list[Any] = [
            cp.Constant(np.zeros((size, size)))
            if problem.hidden == "none"
            else cp.Variable((size, size))
            for _ in range(count)
        ]
        shifts = [s - cp.diag(cp.sum(s, axis=0)) if problem.laplacian else s for s in self._graphs]
        # R is skew-symmetric, so ‖R‖_F is √2 times the norm of its upper triangle.
        residuals = [
            np.sqrt(2) * (c @ s - s @ c + p - p.T)[self._upper]
            for c, s, p in zip(problem.covariances, shifts, self._hidden, strict=True)
        ]

        magnitudes = cp.abs(edges) if problem.signed else edges
        cost = 2 * cp.sum(cp.multiply(self._costs, magnitudes)) + _hidden_penalty(
            problem, self._hidden
        )
        for k, other in combinations(range(count), 2):
            if problem.beta[k, other] > 0:
                cost += 2 * problem.beta[k, other] * cp.norm1(edges[k] - edges[other])
        degrees = [cp.sum(s, axis=0) for s in self._graphs]
        if problem.epsilon is None:
            cost += problem.mu * sum(cp.norm(r) for r in residuals)
            constraints = [(d[0] if problem.first_column_only else d) >= 1 for d in degrees]
        else:
            # A ball narrower than the solver's own tolerance stalls it, and is the same as a point.
            stacked, point = (
                cp.hstack(residuals),
                problem.epsilon < 1e-7 * problem.covariances.max(),
            )
            constraints = [
                stacked == 0 if point else cp.norm(stacked) <= problem.epsilon,
                *(degree[0] == 1 for degree in degrees[: problem.scaled_graphs]),
            ]
        # Beside exact constraints, Clarabel fails on an objective with Fig. 1a's large weights.
        self._unit = 1.0 if problem.epsilon is None else max(1.0, float(problem.beta.max()))
        self._model = cp.Problem(cp.Minimize(cost / self._unit), constraints)
        self._last = Solution.missing(problem.covariances.shape, Status.NOT_CONVERGED)

    def draft(self, edge_costs: Floats) -> Floats:
        self._costs.value = edge_costs[:, *self._upper]
        status, iterations = _solve(self._model, self._backend, self._options)
        iterations += self._last.iterations
        size = edge_costs.shape[1]
        graphs, hidden = _values(self._graphs, size), _values(self._hidden, size)
        if np.isnan(graphs).any():
            self._last = Solution.missing(graphs.shape, status, iterations)
        else:
            objective = self._problem.objective(edge_costs, graphs, hidden)
            # On badly scaled data cvxpy's own variables can drift from what they stand for.
            claimed = self._unit * self._model.solution.opt_val
            if not abs(objective - claimed) <= _BELIEVABLE * objective:
                status = Status.NOT_CONVERGED
            self._last = Solution(graphs, hidden, objective, status, iterations)
        return self._last.primary

    def finish(self) -> Solution:
        return self._last


def solve_gaussian_reference(
    problem: GaussianProblem, backend: str = "CLARABEL", **options: Any
) -> Solution:
    """Solve a `GaussianProblem`, in units in which every node has variance 1 on average."""
    count, size, _ = problem.covariances.shape
    units = problem.units
    precisions = [cp.Variable((size, size), symmetric=True) for _ in range(count)]
    low_rank: list[Any] = [
        cp.Variable((size, size), PSD=True)
        if problem.latent
        else cp.Constant(np.zeros((size, size)))
        for _ in range(count)
    ]
    edges = [cp.multiply(without_diagonal(1 / units), theta) for theta in precisions]
    hidden = [cp.multiply(1 / units, matrix) for matrix in low_rank]

    def norm(matrix: Any) -> Any:
        sums = cp.sum(cp.abs(matrix), axis=0)
        return cp.max(sums) if problem.matrix_norm else cp.sum(sums)

    cost: Any = 0
    for k in range(count):
        marginal = precisions[k] - low_rank[k]
        cost += cp.trace(problem.covariances[k] / units @ marginal) - cp.log_det(marginal)
        cost += problem.lam * norm(edges[k]) + problem.nu * cp.trace(hidden[k])
        if problem.penalise_diagonal:
            cost += problem.lam * cp.trace(cp.multiply(1 / units, precisions[k]))
    if problem.group:
        by_entry = cp.vstack([cp.vec(matrix, order="C") for matrix in edges])
        cost += problem.lam2 * cp.sum(cp.norm(by_entry, 2, axis=0))
    for k, other in () if problem.group else combinations(range(count), 2):
        cost += problem.lam2 * norm(edges[k] - edges[other])
        cost += problem.nu2 * cp.sum(cp.abs(hidden[k] - hidden[other]))
    signs = [theta >= 0 for theta in precisions if problem.positive]
    status, iterations = _solve(cp.Problem(cp.Minimize(cost), signs), backend, options)
    theta, latent = _values(precisions, size) / units, _values(low_rank, size) / units
    if np.isnan(theta).any():
        return Solution.missing(theta.shape, Status.NOT_CONVERGED, iterations)
    objective = problem.objective(theta, latent)
    if problem.scale_gap(theta - latent, objective) > _BELIEVABLE:
        status = Status.NOT_CONVERGED
    return Solution(theta, latent, objective, status, iterations)


def solve_edge_reference(
    problem: EdgeProblem, backend: str = "CLARABEL", **options: Any
) -> Solution:
    covariance, size = problem.covariance, len(problem.covariance)
    edges = cp.Variable(pair_count(size), nonneg=True)
    graph, upper = _adjacency(edges, size), np.triu_indices(size, 1)
    degrees, constraints = cp.sum(graph, axis=0), []
    if isinstance(problem, LogSpecTProblem):
        cost = 2 * cp.sum(edges) - problem.alpha * cp.sum(cp.log(degrees))
        commutator = (covariance @ graph - graph @ covariance)[upper]
        constraints.append(np.sqrt(2) * cp.norm(commutator) <= problem.epsilon)
    elif isinstance(problem, LogDegreeProblem):
        cost = 2 * squared_distances(covariance)[upper] @ edges
        cost += problem.beta * cp.sum_squares(edges) - problem.alpha * cp.sum(cp.log(degrees))
    else:
        laplacian = cp.diag(degrees) - graph
        cost = cp.trace(covariance @ laplacian) - cp.log_det(laplacian + 1 / size)
        cost += 2 * problem.lam * cp.trace(laplacian)  # which is λ‖L‖₁
    status, iterations = _solve(cp.Problem(cp.Minimize(cost), constraints), backend, options)
    found = _values([graph], size)[0]
    if np.isnan(found).any():
        return Solution.missing((1, size, size), Status.NOT_CONVERGED, iterations)
    return Solution.of_graph(found, problem.objective(found), status, iterations)
