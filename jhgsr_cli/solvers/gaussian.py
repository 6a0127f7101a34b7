"""The fast solver of `GaussianProblem`: coordinate ascent where it applies, and else ADMM."""

import numpy as np

from jhgsr_cli.solvers.glasso import graphical_lasso
from jhgsr_cli.solvers.logdet import GAP, solve_by_admm
from jhgsr_cli.solvers.matrix_norm import solve_with_matrix_norm
from jhgsr_cli.solvers.problems import GaussianProblem, Solution, Status
from jhgsr_cli.support.arrays import canonical_order, diagonals, outer, without_diagonal

_LEAST_PENALTY = 0.02  # on a correlation; below it Θ is dense, and ADMM is the faster
_TOLERANCE = 1e-4


def _solve_separately(problem: GaussianProblem, rough: float | None) -> Solution | None:
    all_units = outer(np.sqrt(diagonals(problem.covariances)))
    if problem.lam < _LEAST_PENALTY * np.median(all_units, axis=(1, 2)).max():
        return None
    precisions, iterations = [], 0
    for covariance, units in zip(problem.covariances, all_units, strict=True):
        correlation, penalties = covariance / units, without_diagonal(problem.lam / units)
        # What error is left depends on the order of the nodes, so the data alone set that.
        order = canonical_order(correlation[None])
        there, back = (np.ix_(places, places) for places in (order, np.argsort(order)))
        precision, sweeps = graphical_lasso(
            correlation[there], penalties[there], rough or _TOLERANCE
        )
        if precision is None:
            return None
        precisions.append(precision[back] / units)
        iterations += sweeps
    theta = np.array(precisions)
    objective = problem.objective(theta, low_rank := np.zeros_like(theta))
    if not np.isfinite(objective) or not (rough or problem.scale_gap(theta, objective) <= GAP):
        return None
    return Solution(theta, low_rank, objective, Status.OPTIMAL, iterations)


def solve_gaussian(
    problem: GaussianProblem, max_iterations: int = 20_000, rough: float | None = None
) -> Solution:
    """Solve a problem with the solver that suits it. With `rough`, stop at that relative residual,
    without the test of the objective."""
    if problem.matrix_norm:
        return solve_with_matrix_norm(problem, max_iterations, rough)
    plain = not (problem.latent or problem.positive or problem.penalise_diagonal)
    separable = plain and (
        not problem.lam2 or (len(problem.covariances) == 1 and not problem.group)
    )
    found = _solve_separately(problem, rough) if separable else None
    return found or solve_by_admm(problem, max_iterations, rough)
