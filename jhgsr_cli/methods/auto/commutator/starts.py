"""First guesses at the graphs."""

from dataclasses import dataclass

import numpy as np

from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.solvers.admm import FastSolver
from jhgsr_cli.solvers.problems import CommutatorProblem
from jhgsr_cli.support.arrays import (
    TINY,
    Floats,
    from_eigenpairs,
    outer,
    typical_edges,
    without_diagonal,
)
from jhgsr_cli.support.pairs import edges_of, gaps, graphs_of

_ROUNDS, _TOLERANCE, _ITERATIONS = 4, 2e-3, 400  # rough, since propagation refines the answer
_REWEIGHTING_OFFSET = 0.1  # far above the paper's 10⁻³, so that a dropped edge can return
_GUIDING_OFFSET = 0.3  # higher still, since that guide is a rough one
_NOISE_FLOOR, _LOGARITHM_FLOOR = 0.01, 0.03  # on eigenvalues, which may be zero
_EQUAL_EIGENVALUES = 1e-9  # of the largest gap
_MOST_DENSITY, _MOST_DEGREE = 0.28, 8  # generous: annealing sheds edges more easily than it adds


def _with_unit_edges(graphs: Floats) -> Floats:
    return np.asarray(graphs / typical_edges(graphs)[:, None, None])


def _residual_weights(likelihood: Likelihood) -> Floats:
    """Return the weights 1 / √(λ_i λ_j), scaled so that the median weighted eigenvalue gap is 1."""
    values = np.linalg.eigvalsh(likelihood.covariances)
    floored = np.maximum(values, 0) + _NOISE_FLOOR
    weights = outer(floored if likelihood.weigh_noise else np.ones_like(values)) ** -0.5
    for weight, gap in zip(weights, np.abs(gaps(values)) * weights, strict=True):
        weight /= np.median(gap[gap > _EQUAL_EIGENVALUES * gap.max()]) if gap.any() else 1.0
    return weights


@dataclass(frozen=True)
class ConvexStart:
    """A start from J-GSR with each residual divided by its noise. Its reweighting draws on all
    graphs."""

    mu: float
    beta: float  # half the pull of all other graphs together
    guided: bool = False  # first by the `LogarithmStart`, which keeps it off the complete graph
    laplacian: bool = False

    def __str__(self) -> str:
        return f"convex, mu {self.mu:g}, beta {self.beta:g}" + ", guided" * self.guided

    def graphs(self, likelihood: Likelihood) -> Floats:
        covariances, count = likelihood.covariances, len(likelihood.covariances)
        fusion = without_diagonal(np.full((count, count), 2 * self.beta / max(count - 1, 1)))
        problem = CommutatorProblem(
            covariances, fusion, np.zeros(count), 0 * fusion, self.mu, hidden="none"
        )
        solver = FastSolver(problem, _ITERATIONS, _residual_weights(likelihood))
        costs: Floats = np.ones(covariances.shape)
        if self.guided:
            costs = 1 / (LogarithmStart().graphs(likelihood) + _GUIDING_OFFSET)
        for _ in range(_ROUNDS):
            graphs = _with_unit_edges(solver.draft(costs, _TOLERANCE))
            costs = 1 / ((graphs + graphs.mean(axis=0)) / 2 + _REWEIGHTING_OFFSET)
        return graphs


@dataclass(frozen=True)
class LogarithmStart:
    """A start from the largest entries of log C, which is the graph itself under a heat kernel."""

    laplacian: bool = False

    def __str__(self) -> str:
        return "logarithm"

    def graphs(self, likelihood: Likelihood) -> Floats:
        values, vectors = likelihood.eigenpairs
        logs = np.log(np.maximum(values, 0) + _LOGARITHM_FLOOR)
        scores = edges_of(from_eigenpairs(logs, vectors))
        scores /= scores.std(axis=1, keepdims=True) + TINY
        scores += scores.mean(axis=0)
        density = min(_MOST_DENSITY, _MOST_DEGREE / values.shape[1])
        cut = np.quantile(scores, 1 - density, axis=1, keepdims=True)
        return _with_unit_edges(graphs_of(np.maximum(scores - cut, 0)))


Start = ConvexStart | LogarithmStart

STARTS: tuple[Start, ...] = (
    ConvexStart(100, 2),
    ConvexStart(250, 0.7),
    LogarithmStart(laplacian=True),
    LogarithmStart(),
    ConvexStart(50, 2, guided=True),
)
_GUIDED = ConvexStart(100, 2, guided=True)
FACTOR_STARTS = (_GUIDED, ConvexStart(30, 2, guided=True), STARTS[0])
# Each with the number of a guess at the units.
GAIN_STARTS = ((ConvexStart(250, 0.7), 2), (ConvexStart(45, 1.5), 1), (_GUIDED, 2), (STARTS[0], 0))
LONE_START = ConvexStart(250, 2)  # for the ablation: the middle of the starts
