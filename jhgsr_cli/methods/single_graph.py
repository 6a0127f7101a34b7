"""Three published methods that learn each graph alone and ignore hidden nodes.

A weight that has the data's units defaults to a share of the mean variance, or of its square.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from jhgsr_cli.methods.estimate import Estimate, side_by_side
from jhgsr_cli.methods.penalised import PenalisedMethod, scalar
from jhgsr_cli.solvers.edge_problems import (
    EdgeProblem,
    LaplacianProblem,
    LogDegreeProblem,
    LogSpecTProblem,
)
from jhgsr_cli.solvers.laplacian_likelihood import solve_laplacian
from jhgsr_cli.solvers.log_degree import solve_log_degree
from jhgsr_cli.solvers.logspect import solve_logspect
from jhgsr_cli.solvers.problems import Solution
from jhgsr_cli.support.arrays import Floats, diagonals
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.pairs import edges_of


class _SingleGraph(PenalisedMethod):
    fast_solver: ClassVar[Callable[[Any], Solution]]

    @property
    def bytes_per_entry(self) -> int:
        return 140

    @property
    def tunable(self) -> dict[str, float]:
        """α is left out, since beside the other weight it only sets the graph's scale."""
        return {name: weight for name, weight in self.weights(1.0).items() if name != "alpha"}

    @abstractmethod
    def weights(self, variance: float) -> dict[str, float]:
        """Return the weights in force for data of this mean variance."""

    @abstractmethod
    def problem(self, covariance: Floats, weights: dict[str, float]) -> EdgeProblem:
        """Return the problem of one graph."""

    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        if diagonals(covariances).max(axis=1).min() <= 0:
            raise InputError(f"{self.name} needs a positive variance at some node")
        weights, solve = self.weights(float(diagonals(covariances).mean())), type(self).fast_solver
        if solver != "fast":
            from jhgsr_cli.solvers.reference import solve_edge_reference as solve
        solutions = [solve(self.problem(covariance, weights)) for covariance in covariances]
        parts = [
            Estimate(s.primary, s.hidden, s.objective, s.status, s.iterations) for s in solutions
        ]
        return replace(side_by_side(parts), chosen=weights)


@dataclass(frozen=True)
class LogSpecT(_SingleGraph):
    """rLogSpecT, for stationary signals. α sets the scale, and ε/α the shape of the graph."""

    name: str = "rlogspect"
    alpha: float = 1.0
    epsilon: float | None = None
    sparsity_options: ClassVar[str] = "--epsilon"
    fast_solver = solve_logspect
    _EPSILON_SHARE: ClassVar[float] = 0.01  # at 20 nodes, larger shares ranked the edges worse

    def weights(self, variance: float) -> dict[str, float]:
        epsilon = self._EPSILON_SHARE * variance if self.epsilon is None else self.epsilon
        return {
            "alpha": scalar("alpha", self.alpha, positive=True),
            "epsilon": scalar("epsilon", epsilon, positive=True),
        }

    def problem(self, covariance: Floats, weights: dict[str, float]) -> EdgeProblem:
        return LogSpecTProblem(covariance, **weights)


@dataclass(frozen=True)
class Kalofolias(_SingleGraph):
    """The log-degree model, for smooth signals. A larger product αβ gives a denser graph."""

    name: str = "kalofolias"
    alpha: float = 1.0
    beta: float | None = None
    sparsity_options: ClassVar[str] = "--beta"
    fast_solver = solve_log_degree

    def weights(self, variance: float) -> dict[str, float]:
        beta = variance**2 if self.beta is None else scalar("beta", self.beta, positive=True)
        return {"alpha": scalar("alpha", self.alpha, positive=True), "beta": beta}

    def problem(self, covariance: Floats, weights: dict[str, float]) -> EdgeProblem:
        return LogDegreeProblem(covariance, **weights)


@dataclass(frozen=True)
class CGL(_SingleGraph):
    """The Gaussian likelihood, with a combinatorial graph Laplacian as the precision matrix."""

    name: str = "cgl"
    lam: float | None = None
    sparsity_options: ClassVar[str] = "--lam"
    fast_solver = solve_laplacian
    _LAM_SHARE: ClassVar[float] = 1e-3  # nearly the authors' 0, from which no search could start

    def weights(self, variance: float) -> dict[str, float]:
        return {"lam": self._LAM_SHARE * variance if self.lam is None else scalar("lam", self.lam)}

    def problem(self, covariance: Floats, weights: dict[str, float]) -> EdgeProblem:
        problem = LaplacianProblem(covariance, **weights)
        if edges_of(problem.edge_costs).min() <= np.finfo(float).eps * covariance.max():
            raise InputError("two nodes have the same signal, so cgl needs a lam above 0")
        return problem
