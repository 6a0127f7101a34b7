"""The estimates of the paper's methods after each round of reweighting."""

import time

import numpy as np

from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.stationary import Stationary, fast_solver
from jhgsr_cli.solvers.problems import CommutatorProblem, Solution
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.progress import Step


class _WatchedSolver:
    """The fast solver, which keeps each round's graphs with the seconds that it has run by then."""

    def __init__(self, problem: CommutatorProblem) -> None:
        self._start = time.perf_counter()
        self._solver = fast_solver(problem)
        self.rounds: list[tuple[float, Floats]] = []

    def draft(self, edge_costs: Floats) -> Floats:
        graphs = self._solver.draft(edge_costs)
        self.rounds.append((time.perf_counter() - self._start, graphs))
        return graphs

    def finish(self) -> Solution:
        found = self._solver.finish()
        self.rounds[-1] = time.perf_counter() - self._start, found.primary
        return found


def estimate_by_round(
    method: Stationary, covariances: Floats
) -> tuple[Estimate, list[Step[Floats]]]:
    """Return the method's estimate, and those of the rounds before its last.

    A method that learns each graph alone has a solver for each. Its round r is then round r of each
    graph, or the last of one that has settled, and it has taken as long as they have together.
    """
    solvers: list[_WatchedSolver] = []

    def watched(problem: CommutatorProblem) -> _WatchedSolver:
        solvers.append(_WatchedSolver(problem))
        return solvers[-1]

    found, steps = method.estimate_with(covariances, watched), []
    for done in range(1, found.rounds):
        seconds, graphs = zip(*(solver.rounds[:done][-1] for solver in solvers), strict=True)
        steps.append(Step(done, sum(seconds), np.concatenate(graphs)))
    return found, steps
