"""The fast solver of `LaplacianProblem`: exact minimisation over one edge at a time.

Let h be an edge's cost and r the effective resistance between its ends. Its best weight is
max(0, w + 1/h − 1/r), and the change is a rank-one update of (L + 11ᵀ/O)⁻¹. At the optimum r ≤ h
on every pair, with equality on the edges.
"""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from jhgsr_cli.solvers.edge_problems import LaplacianProblem
from jhgsr_cli.solvers.jit import entry_kernel
from jhgsr_cli.solvers.problems import Solution, Status
from jhgsr_cli.support.arrays import Floats, laplacians, without_diagonal

_TOLERANCE = 1e-6  # of the relative change in any resistance during a sweep
_SWEEPS_PER_INVERSE, _MOST_SWEEPS = 50, 20_000  # a new inverse clears the updates' rounding


@entry_kernel
def sweep(costs: Floats, graph: Floats, inverse: Floats, column: Floats) -> tuple[int, bool]:
    """Sweep over the pairs, in place. Returns the sweeps done, and whether the last one settled."""
    size = len(graph)
    for done in range(1, _SWEEPS_PER_INVERSE + 1):
        largest = 0.0
        for i in range(size):
            for j in range(i):
                resistance = inverse[i, i] + inverse[j, j] - 2.0 * inverse[i, j]
                change = max(1.0 / costs[i, j] - 1.0 / resistance, -graph[i, j])
                if change == 0.0:
                    continue
                graph[i, j] = graph[j, i] = graph[i, j] + change
                largest = max(largest, abs(change) * resistance)
                factor = change / (1.0 + change * resistance)
                for a in range(size):
                    column[a] = inverse[i, a] - inverse[j, a]
                for a in range(size):
                    scaled = factor * column[a]
                    for b in range(size):
                        inverse[a, b] -= scaled * column[b]
        if largest <= _TOLERANCE:
            return done, True
    return _SWEEPS_PER_INVERSE, False


def solve_laplacian(problem: LaplacianProblem) -> Solution:
    size, unit = len(problem.covariance), float(problem.edge_costs.mean())
    costs = without_diagonal(problem.edge_costs) / unit
    # The start is the best tree, on which each weight is the reciprocal of its cost.
    tree = minimum_spanning_tree(costs / costs[costs > 0].min()).toarray() > 0
    graph = np.divide(1.0, costs, out=np.zeros_like(costs), where=tree | tree.T)
    sweeps, settled = 0, False
    while not settled and sweeps < _MOST_SWEEPS:
        inverse = np.linalg.inv(laplacians(graph) + 1 / size)
        done, settled = sweep(costs, graph, inverse, np.empty(size))
        sweeps += done
    status = Status.OPTIMAL if settled else Status.NOT_CONVERGED
    return Solution.of_graph(graph / unit, problem.objective(graph / unit), status, sweeps)
