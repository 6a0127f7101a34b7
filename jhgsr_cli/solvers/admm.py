"""The fast solver of `CommutatorProblem`: scaling, step sizes, and the test of the answer."""

import numpy as np

from jhgsr_cli.solvers.admm_kernel import EDGES, HIDDEN, Penalties, State, iterate
from jhgsr_cli.solvers.anderson import anderson
from jhgsr_cli.solvers.data_term import data_term
from jhgsr_cli.solvers.packing import pack, unpack
from jhgsr_cli.solvers.problems import CommutatorProblem, Solution, Status
from jhgsr_cli.solvers.steps import MEMORY, imbalance, run_epochs
from jhgsr_cli.support.arrays import Floats, diagonals, without_diagonal

_DRAFT_TOLERANCE = 1e-4  # looser drafts change where the reweighting ends up
_FINAL_TOLERANCE = 3e-5
_GAP = 3e-4  # between the objective at a feasible point and the dual estimate
_DECIDING, _POLISHING = 0.1, 2000  # a share of the objective, and iterations; see `finish`
# Where the sparsity term is all but fixed, the best ρ is this many times the one that balances the
# moves. It saves two iterations in five on the votes. It was not measured on weighted residuals.
_FIXED_SPARSITY_RHO = 8.0
_HIDDEN_RANGE = (1e-2, 1e6)  # of ρ_P / ρ_S
_RHO_SHARES = np.array([1.0, 0.7, 50.0, 50.0])  # of the blocks, at the start


class FastSolver:
    """A `CommutatorSolver` that costs O(K O³) an iteration and starts from its last answer."""

    def __init__(
        self,
        problem: CommutatorProblem,
        max_iterations: int = 50_000,
        residual_weights: Floats | None = None,
    ) -> None:
        """Set the problem up. `residual_weights` multiply R in C's eigenbasis, and suit `draft`
        alone."""
        count, size, _ = problem.covariances.shape
        problem, self._unit = problem.normalised()
        self._problem, self._limit, self._iterations = problem, max_iterations, 0
        values, vectors = np.linalg.eigh(problem.covariances)

        printed = problem.epsilon is not None
        radius = problem.mu if problem.epsilon is None else max(problem.epsilon, 1e-13)
        weights = np.ones(vectors.shape) if residual_weights is None else residual_weights
        self._fixed_sparsity_rho = _FIXED_SPARSITY_RHO if residual_weights is None else 1.0
        self._term = data_term(values, vectors, weights, radius, printed)

        rows = np.full(count, 1 if problem.first_column_only else size)
        if printed:
            rows = (np.arange(count) < problem.scaled_graphs).astype(rows.dtype)
        entries = size * (size + 1) // 2
        even = count == 1 or np.ptp(problem.beta[np.triu_indices(count, 1)]) == 0
        self._penalties = Penalties(
            np.zeros((count, entries)),
            problem.signed,
            printed,
            problem.beta,
            bool(even),
            rows,
            problem.gamma,
            problem.eta,
            problem.hidden == "nuclear",
            problem.laplacian,
            log_barrier=False,
        )

        # The fit's gradient in P has column and spectral norms of at most √2 μ, so a larger γ
        # keeps P at zero.
        idle = problem.hidden == "none" or (
            not printed and problem.gamma.min() >= np.sqrt(2) * problem.mu
        )
        self._state = State.zeros(2 if idle else 4, count, size)
        self._history = anderson(self._state.q.size, MEMORY)
        self._costs: Floats = np.zeros(vectors.shape)
        self._dual, self._drafts_converged, self._round_start = 0.0, True, 0

    def draft(self, edge_costs: Floats, tolerance: float = _DRAFT_TOLERANCE) -> Floats:
        self._costs, self._round_start = edge_costs, self._iterations
        self._penalties.edge_costs[:] = pack(without_diagonal(edge_costs))
        rho = self._state.rho
        if not rho.any():
            typical_cost = edge_costs.mean() + self._problem.beta.sum() / len(edge_costs)
            rho[:] = 80 * typical_cost * _RHO_SHARES[: len(rho)]
        self._drafts_converged &= self._run(tolerance, self._limit)
        return self._graphs()

    def finish(self) -> Solution:
        tolerance, last = _FINAL_TOLERANCE, self._iterations + self._limit
        while True:
            converged = self._run(tolerance, last - self._iterations)
            graphs, hidden, objective = self._feasible_point()
            closed = abs(objective - self._dual) <= _GAP * objective
            if closed or not converged:
                break
            tolerance *= 0.3
        # The degree constraint all but fixes the sparsity term. If that is most of the objective,
        # the rest decides the graphs, and must be resolved relative to its own size.
        deciding = 1 - (self._costs * np.abs(graphs)).sum() / (objective + 1e-300)
        if converged and deciding < _DECIDING:
            self._run(tolerance * max(deciding / _DECIDING, 1e-4), _POLISHING)
            polished = self._feasible_point()
            if polished[2] <= objective * (1 + _GAP):
                graphs, hidden, objective = polished
        status = Status.OPTIMAL if converged and self._drafts_converged else Status.NOT_CONVERGED
        return Solution(graphs, hidden * self._unit, objective, status, self._iterations)

    def _graphs(self) -> Floats:
        graphs = unpack(self._state.z[EDGES])
        diagonals(graphs)[:] = 0  # a Laplacian's iterate has minus the degrees there
        return graphs

    def _run(self, tolerance: float, limit: int) -> bool:
        term, state = self._term, self._state
        nuclear = (
            self._penalties.gamma if self._penalties.nuclear and len(state.q) > HIDDEN else None
        )

        def epoch(budget: int) -> tuple[int, bool]:
            done, residual, dual = iterate(
                term, self._penalties, state, self._history, nuclear, tolerance, budget
            )
            self._dual = dual - term.roots[0] * term.radius**2 if term.ball else dual
            return done, residual <= tolerance

        earlier = self._iterations - self._round_start
        spent, converged = run_epochs(
            epoch, self._retune, state.q, state.z, state.rho, limit, earlier
        )
        self._iterations += spent
        return converged

    def _retune(self, dual_move: Floats, primal_move: Floats) -> Floats:
        sparsity = 2 * np.vdot(self._penalties.edge_costs, self._state.z[EDGES])
        is_fixed = abs(self._dual - sparsity) < _DECIDING * self._dual
        pull = self._fixed_sparsity_rho if is_fixed else 1.0
        rho = self._state.rho * imbalance(pull * dual_move[EDGES], primal_move[EDGES])
        if len(rho) > HIDDEN:
            wanted = self._state.rho[HIDDEN] * imbalance(dual_move[HIDDEN:], primal_move[HIDDEN:])
            rho[HIDDEN:] = min(
                max(wanted, _HIDDEN_RANGE[0] * rho[EDGES]), _HIDDEN_RANGE[1] * rho[EDGES]
            )
            self._state.columns[:] *= self._state.rho[HIDDEN] / rho[HIDDEN]
        return rho

    def _feasible_point(self) -> tuple[Floats, Floats, float]:
        """Return the iterate, scaled onto the degree constraint, with its objective."""
        problem, z = self._problem, self._state.z
        graphs = self._graphs()
        hidden = unpack(z[HIDDEN], z[HIDDEN + 1]) if len(z) > HIDDEN else 0 * graphs
        constrained = np.arange(graphs.shape[1]) < self._penalties.degree_rows[:, None]
        degree = graphs.sum(axis=1)[constrained].min()
        if degree > 0:
            graphs, hidden = graphs / degree, hidden / degree
        candidates = [hidden]
        if len(z) > HIDDEN:
            # P − R/2 has no residual: under a large μ that is cheaper, and the ball needs it.
            residuals = problem.residuals(graphs, hidden)
            if problem.epsilon is None:
                candidates.append(hidden - residuals / 2)
            elif (norm := np.linalg.norm(residuals)) > problem.epsilon:
                candidates = [hidden - residuals / 2 * (1 - problem.epsilon / norm)]
        objectives = [problem.objective(self._costs, graphs, p) for p in candidates]
        best = int(np.argmin(objectives))
        return graphs, candidates[best], objectives[best]
