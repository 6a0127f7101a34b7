"""The fast solver of `LogSpecTProblem`: the commutator ADMM, with a log barrier on the degrees."""

import numpy as np

from jhgsr_cli.solvers.admm_kernel import EDGES, Penalties, State, iterate
from jhgsr_cli.solvers.anderson import anderson
from jhgsr_cli.solvers.data_term import data_term
from jhgsr_cli.solvers.edge_problems import LogSpecTProblem
from jhgsr_cli.solvers.packing import unpack
from jhgsr_cli.solvers.problems import Solution, Status
from jhgsr_cli.solvers.steps import MEMORY, imbalance, run_epochs
from jhgsr_cli.support.arrays import Floats

_TOLERANCE, _MOST_ITERATIONS = 3e-5, 50_000
_EXCESS = 1e-3  # the share by which an iterate's commutator may exceed the ball
_FIRST_RHO = 10.0


def solve_logspect(problem: LogSpecTProblem) -> Solution:
    size, unit = len(problem.covariance), float(np.diag(problem.covariance).mean())
    covariance = problem.covariance / unit
    radius = problem.epsilon / (unit * problem.alpha)  # that of W / α, for which α is 1
    values, vectors = np.linalg.eigh(covariance[None])
    term = data_term(values, vectors, np.ones(vectors.shape), radius, True)
    state, unused = State.zeros(2, 1, size), np.zeros((1, 1))
    state.rho[:] = _FIRST_RHO
    history = anderson(state.q.size, MEMORY)
    penalties = Penalties(
        edge_costs=np.ones(state.q.shape[1:]),
        signed=False,
        exact_degree=False,
        beta=unused,
        even_beta=True,
        degree_rows=np.full(1, size),
        gamma=unused[0],
        eta=unused,
        nuclear=False,
        laplacian=False,
        log_barrier=True,
    )
    tolerance, iterations = _TOLERANCE, 0

    def epoch(budget: int) -> tuple[int, bool]:
        done, residual, _ = iterate(term, penalties, state, history, None, tolerance, budget)
        return done, residual <= tolerance

    def retune(dual_move: Floats, primal_move: Floats) -> Floats:
        return state.rho * imbalance(dual_move[EDGES], primal_move[EDGES])

    while True:
        limit = _MOST_ITERATIONS - iterations
        spent, converged = run_epochs(epoch, retune, state.q, state.z, state.rho, limit, iterations)
        iterations += spent
        graph = unpack(state.z[EDGES, 0])
        reach = float(np.linalg.norm(covariance @ graph - graph @ covariance)) / radius
        if not converged or reach <= 1 + _EXCESS:
            break
        tolerance *= 0.3
    graph *= problem.alpha / max(reach, 1.0)
    status = Status.OPTIMAL if converged else Status.NOT_CONVERGED
    return Solution.of_graph(graph, problem.objective(graph), status, iterations)
