"""First guesses at the graphs."""

import numpy as np

from jhgsr_cli.arrays import Floats, transposed, without_diagonal
from jhgsr_cli.estimators.auto.model import Model, edges_of, gaps, graphs_of, with_unit_edges
from jhgsr_cli.solvers.admm import FastSolver
from jhgsr_cli.solvers.problems import CommutatorProblem

_ROUNDS, _TOLERANCE, _ITERATIONS = 4, 2e-3, 400


def convex_start(model: Model, mu: float, beta: float) -> Floats:
    """J-GSR with each residual divided by its noise, solved roughly.

    μ is relative to the median weighted eigenvalue gap, and reweighting leans on all graphs.
    """
    count, size, _ = model.covariances.shape
    values = np.linalg.eigvalsh(model.covariances)
    floored = np.maximum(values, 0) + 0.01 if model.weigh_noise else np.ones_like(values)
    weights = (floored[:, :, None] * floored[:, None, :]) ** -0.5
    for weight, gap in zip(weights, np.abs(gaps(values)) * weights, strict=True):
        weight /= np.median(gap[gap > 1e-9 * gap.max()]) if gap.any() else 1.0
    fusion = without_diagonal(np.full((count, count), 2 * beta / max(count - 1, 1)))
    problem = CommutatorProblem(
        model.covariances,
        fusion,
        np.zeros(count),
        0 * fusion,
        mu,
        hidden="none",
    )
    solver, costs = FastSolver(problem, _ITERATIONS, weights), np.ones((count, size, size))
    for _ in range(_ROUNDS):
        graphs = with_unit_edges(solver.draft(costs, _TOLERANCE))
        costs = 1 / ((graphs + graphs.mean(axis=0)) / 2 + 0.1)
    return graphs


def logarithm_start(model: Model) -> Floats:
    """The largest entries of log C, which is the graph itself under a heat kernel."""
    values, vectors = np.linalg.eigh(model.covariances)
    scores = edges_of(vectors * np.log(np.maximum(values, 0) + 0.03)[:, None] @ transposed(vectors))
    scores /= scores.std(axis=1, keepdims=True) + 1e-300
    scores += scores.mean(axis=0)
    cut = np.quantile(scores, 1 - min(0.28, 8 / values.shape[1]), axis=1, keepdims=True)
    return with_unit_edges(graphs_of(np.maximum(scores - cut, 0)))
