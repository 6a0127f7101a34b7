"""The fast solver of `LogDegreeProblem`: Newton's method on its dual, which has O variables.

After a change of scale, α = β = 1. For multipliers y > 0 of the degrees, the best weights are
W_ij = max(0, (y_i + y_j)/2 − Z_ij), and the dual problem is min ‖W‖_F²/2 − Σ log y_i. At its
optimum y_i d_i = 1.
"""

import numpy as np

from jhgsr_cli.solvers.edge_problems import LogDegreeProblem, squared_distances
from jhgsr_cli.solvers.jit import entry_kernel, kernel
from jhgsr_cli.solvers.problems import Solution, Status
from jhgsr_cli.support.arrays import Floats

_TOLERANCE = 1e-6  # of |y_i d_i − 1|
_MOST_STEPS, _MOST_HALVINGS = 2000, 60


@kernel
def _linearise(distances: Floats, y: Floats, gradient: Floats, hessian: Floats) -> None:
    for i in range(len(y)):
        gradient[i], hessian[i, i] = -1.0 / y[i], 1.0 / y[i] ** 2
        for j in range(i):
            weight = max(0.0, 0.5 * (y[i] + y[j]) - distances[i, j])
            curvature = 0.5 * (weight > 0)
            hessian[i, j] = hessian[j, i] = curvature
            hessian[i, i] += curvature
            hessian[j, j] += curvature
            gradient[i] += weight
            gradient[j] += weight


@kernel
def _slope(distances: Floats, y: Floats, step: Floats, length: float) -> float:
    """Return the dual objective's derivative along −step, at y − length · step."""
    slope = 0.0
    for i in range(len(y)):
        moved = y[i] - length * step[i]
        if moved <= 0:
            return np.inf
        slope += step[i] / moved
        for j in range(i):
            weight = max(0.0, 0.5 * (moved + y[j] - length * step[j]) - distances[i, j])
            slope -= weight * (step[i] + step[j])
    return slope


@entry_kernel
def newton(distances: Floats, y: Floats) -> int:
    """Improve y in place. Returns the number of steps, which is `_MOST_STEPS` on failure."""
    gradient, hessian = np.empty(len(y)), np.empty((len(y), len(y)))
    for done in range(_MOST_STEPS):
        _linearise(distances, y, gradient, hessian)
        error = 0.0
        for i in range(len(y)):
            error = max(error, abs(gradient[i] * y[i]))
        if error <= _TOLERANCE:
            return done
        step, length = np.linalg.solve(hessian, gradient), 1.0
        # The step is halved until it ends near the minimum along its line, or short of it.
        allowed = -0.1 * _slope(distances, y, step, 0.0)
        for _ in range(_MOST_HALVINGS):
            if _slope(distances, y, step, length) <= allowed:
                break
            length *= 0.5
        for i in range(len(y)):
            y[i] -= length * step[i]
    return _MOST_STEPS


def solve_log_degree(problem: LogDegreeProblem) -> Solution:
    distances = squared_distances(problem.covariance) / np.sqrt(problem.alpha * problem.beta)
    np.fill_diagonal(distances, np.inf)
    y = distances.min(axis=0) + 1.0
    steps = newton(distances, y)
    graph = np.maximum((y[:, None] + y) / 2 - distances, 0) * np.sqrt(problem.alpha / problem.beta)
    status = Status.OPTIMAL if steps < _MOST_STEPS else Status.NOT_CONVERGED
    return Solution.of_graph(graph, problem.objective(graph), status, steps)
