"""The paper's estimators, which assume that each covariance commutes with its graph."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from jhgsr_cli.methods.estimate import Estimate, side_by_side
from jhgsr_cli.methods.names import DEGREES, FORMULATIONS, SHIFTS
from jhgsr_cli.methods.penalised import STANDARDIZE, PenalisedMethod, per_graph, per_pair, scalar
from jhgsr_cli.methods.stationary_checks import fit_warning
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.solvers.admm import FastSolver
from jhgsr_cli.solvers.feasibility import is_infeasible
from jhgsr_cli.solvers.null_space import NullSpaceSolver, null_space
from jhgsr_cli.solvers.problems import CommutatorProblem, CommutatorSolver, HiddenPenalty, Status
from jhgsr_cli.support import checks
from jhgsr_cli.support.arrays import Floats, correlations_of, diagonals, unit_peak, without_diagonal
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.progress import report

# Each method: whether it learns the graphs jointly, and its penalty on P.
_RECIPES: dict[str, tuple[bool, HiddenPenalty]] = {
    "jh-gsr": (True, "columns"),
    "sh-gsr": (False, "columns"),
    "j-gsr": (True, "none"),
    "s-gsr": (False, "none"),
    "nn": (True, "nuclear"),
}
_OFFSET = 1e-3  # in W = α / (S + offset)
_SETTLED = 1e-3  # the squared relative change of S that ends the rounds
_AUTHORS_VARIANCES = 0.1, 100  # the paper's signals have mean variances of about 1 to 30
# Of the correlations in `_first_guess`. With the powers 0, 1, 2 and 4, the average precision is
# 0.35, 0.55, 0.99 and 1.00 on heat signals, and 0.36, 0.41, 0.52 and 0.92 on Tikhonov's.
_GUESS_POWER = 4

SolverFactory = Callable[[CommutatorProblem], CommutatorSolver]


def fast_solver(problem: CommutatorProblem) -> CommutatorSolver:
    space = null_space(problem)
    return FastSolver(problem) if space is None else NullSpaceSolver(problem, space)


def solver_named(name: str) -> SolverFactory:
    if name == "fast":
        return fast_solver
    from jhgsr_cli.solvers.reference import ReferenceSolver  # cvxpy takes a second to import

    return ReferenceSolver


def _first_guess(problem: CommutatorProblem) -> Floats:
    """Return the graphs that set the first round's edge costs.

    For an adjacency matrix they are all ones, as in the authors' code. But the complete graph's
    Laplacian commutes with every other Laplacian, so equal costs would always select it. For a
    Laplacian the guess therefore follows the correlations.
    """
    if not problem.laplacian:
        return np.ones(problem.covariances.shape)
    return unit_peak(without_diagonal(correlations_of(problem.covariances)) ** _GUESS_POWER)


def reweighted(
    problem: CommutatorProblem, alpha: Floats, rounds: int, factory: SolverFactory
) -> Estimate:
    """Solve with the edge costs W = α / (S_previous + 10⁻³) until S settles. The formulation
    `printed` is solved once, with W = α."""
    if is_infeasible(problem):
        nothing = np.full(problem.covariances.shape, np.nan)
        return Estimate(nothing, nothing, np.nan, Status.INFEASIBLE, 0)
    solver, done = factory(problem), 0
    graphs = _first_guess(problem)
    if problem.epsilon is not None:
        solver.draft(alpha[:, None, None] * graphs)
        rounds = done = 1
    while done < rounds:
        previous, done = graphs, done + 1
        report(f"round {done} of at most {rounds}")
        graphs = solver.draft(alpha[:, None, None] / (np.abs(previous) + _OFFSET))
        if not ((graphs - previous) ** 2).sum() >= _SETTLED * (graphs**2).sum():
            break
    found = solver.finish()
    ties = None if problem.hidden == "none" else np.linalg.norm(found.hidden, axis=1)
    return Estimate(
        found.primary, found.hidden, found.objective, found.status, found.iterations, done, ties
    )


@dataclass(frozen=True)
class Stationary(PenalisedMethod):
    """One of the paper's methods with its weights. It ignores the weights of terms that it does not
    have."""

    name: str = "jh-gsr"
    alpha: ArrayLike = 1.0
    beta: ArrayLike = 10.0
    gamma: ArrayLike = 100.0
    eta: ArrayLike = 10.0
    mu: float = 1e4
    rounds: int = 10
    degree: str = "all"
    formulation: str = "penalised"
    epsilon: float = 1e-8
    shift: str = "adjacency"

    @property
    def bytes_per_entry(self) -> int:
        joint, _ = _RECIPES[self.name]
        return 370 if joint else 140

    @property
    def tunable(self) -> dict[str, float]:
        """α is left out, since only the ratios of the weights matter."""
        joint, hidden = _RECIPES[self.name]
        used = {
            "beta": joint,
            "gamma": hidden != "none",
            "eta": joint and hidden == "columns",
            "mu": self.formulation == "penalised",
        }
        return {name: getattr(self, name) for name in used if used[name]}

    @property
    def joint_weights(self) -> tuple[str, ...]:
        return "beta", "eta"

    def _scale_warnings(self, inputs: Sequence[Moments]) -> Iterator[str]:
        if self.formulation != "penalised" or self.mu != Stationary.mu:
            return
        low, high = _AUTHORS_VARIANCES
        for data in inputs:
            if not low <= (variance := np.diag(data.covariance).mean()) <= high:
                yield (
                    f"{data.source} has mean variance {variance:.2g}, and the default weights suit "
                    f"about 1: {STANDARDIZE}, or divide --mu, --gamma and --eta by that variance"
                )

    def _graph_warnings(
        self, names: Sequence[str], covariances: Floats, graphs: Floats
    ) -> Iterator[str]:
        laplacian, printed = self.shift == "laplacian", self.formulation == "printed"
        if warning := fit_warning(names, covariances, graphs, laplacian, printed):
            yield warning

    def _constrained(self, problem: CommutatorProblem) -> CommutatorProblem:
        return problem

    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        return self.estimate_with(covariances, solver_named(solver))

    def estimate_with(self, covariances: Floats, factory: SolverFactory) -> Estimate:
        count, (joint, hidden) = len(covariances), _RECIPES[self.name]
        checks.one_of("degree", self.degree, DEGREES)
        checks.one_of("formulation", self.formulation, FORMULATIONS)
        checks.one_of("shift", self.shift, SHIFTS)
        rounds = checks.whole_number("rounds", self.rounds, 1)
        alpha = per_graph("alpha", self.alpha, count, positive=True)
        printed, laplacian = self.formulation == "printed", self.shift == "laplacian"
        if laplacian and diagonals(covariances).min() <= 0:
            raise InputError("a Laplacian shift needs a positive variance at every node")
        if printed and laplacian:
            raise InputError("the formulation 'printed' is defined for an adjacency matrix only")
        problem = CommutatorProblem(
            covariances,
            per_pair("beta", self.beta, count),
            per_graph("gamma", self.gamma, count),
            per_pair("eta", self.eta, count),
            scalar("mu", self.mu, positive=True),
            scalar("epsilon", self.epsilon) if printed else None,
            hidden,
            self.degree == "first-column",
            printed,
            laplacian,
        )
        problem = self._constrained(problem)
        if joint:
            return reweighted(problem, alpha, rounds, factory)
        unlinked = replace(problem, beta=np.zeros((1, 1)), eta=np.zeros((1, 1)))
        singles = (
            replace(unlinked, covariances=covariances[[k]], gamma=problem.gamma[[k]])
            for k in range(count)
        )
        return side_by_side(
            [reweighted(one, alpha[[k]], rounds, factory) for k, one in enumerate(singles)]
        )


@dataclass(frozen=True)
class AuthorsPrinted(Stationary):
    """The formulation `printed`, with two constraints that the authors' solvers have and the paper
    lacks: S ≥ 0, and a first column that sums to 1 in every graph and not only in the first."""

    formulation: str = "printed"
    nonnegative: bool = True
    scale_every_graph: bool = False

    def _constrained(self, problem: CommutatorProblem) -> CommutatorProblem:
        scaled = len(problem.covariances) if self.scale_every_graph else 1
        return replace(problem, signed=not self.nonnegative, scaled_graphs=scaled)
