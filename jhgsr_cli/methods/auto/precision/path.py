"""Partial correlations, averaged over a path of fused graphical lassos from the noise level up.

No one penalty suits all measured data. The constants were set on the public sets of
docs/real-data.md and on simulations.
"""

from functools import cached_property

import numpy as np

from jhgsr_cli.methods.auto.precision.divergence import Misfit, sparse_misfit
from jhgsr_cli.methods.auto.shared.score import SIGNIFICANT
from jhgsr_cli.methods.estimate import worst_status
from jhgsr_cli.solvers.gaussian import solve_gaussian
from jhgsr_cli.solvers.problems import GaussianProblem, Solution, Status
from jhgsr_cli.support.arrays import (
    TINY,
    Bools,
    Floats,
    correlations_of,
    diagonals,
    outer,
    without_diagonal,
)
from jhgsr_cli.support.pairs import edges_of, graphs_of, pair_count, strongest
from jhgsr_cli.support.progress import report

_PATH_STEPS = 4
_LARGEST_PENALTY = 0.4  # few partial correlations are larger
_SMALLEST_SHARE = 0.05  # of the noise level, plus O / N: fewer samples need more shrinkage
_LEAST_ERROR = 0.003  # of a correlation: no real data follow the model more closely
_TOLERANCE, _MOST_ITERATIONS = 3e-3, 2000  # 30 times tighter changes no ranking that we measured
_SIMILARITY_RIDGE = 1.0
# The ridge term is all but the correlation, less what strong common factors add to it. Its share
# grows with O / N, since few samples support little conditioning.
_MARGINAL_RIDGE, _MARGINAL_SHARE, _MARGINAL_GROWTH = 10.0, 0.2, 0.5
_MOST_BORROWED = 1.5  # standard errors that a weight may move towards the other graphs'
_ASSUMED_SAMPLES_PER_NODE = 20  # behind a regular covariance that comes without its count
_NOTICEABLE = 0.5  # of the noise level, since the average over the path shrinks a strength
_SPARSE_DEGREE = 6  # of a graph that still counts as sparse, if that leaves half of the pairs out
_MOST_NEIGHBOURS, _SAMPLES_PER_NEIGHBOUR = 12, 4


def _partial_correlations(precisions: Floats) -> Floats:
    return without_diagonal(-correlations_of(precisions))


def _ridge_partial_correlations(correlations: Floats, ridge: float) -> Floats:
    return _partial_correlations(
        np.linalg.inv(correlations + ridge * np.eye(correlations.shape[1]))
    )


def _similarity(correlations: Floats) -> float:
    """Return the mean cosine between two graphs' partial correlations, or 0 if
    there is one graph."""
    edges = edges_of(_ridge_partial_correlations(correlations, _SIMILARITY_RIDGE))
    edges /= np.linalg.norm(edges, axis=1, keepdims=True) + TINY
    return max(0.0, float(edges_of(edges @ edges.T).mean())) if len(edges) > 1 else 0.0


def assumed_samples(correlations: Floats) -> Floats:
    ranks, size = np.linalg.matrix_rank(correlations, hermitian=True), correlations.shape[1]
    return np.where(ranks < size, ranks + 1.0, _ASSUMED_SAMPLES_PER_NODE * size)


class GlassoPath:
    """The regularisation path of one stack of correlations, and the edges that it supports.

    A `rough` one thresholds the inverse at each penalty, in place of solving the graphical lasso.
    """

    def __init__(self, correlations: Floats, samples: Floats, rough: bool = False) -> None:
        count, size, _ = correlations.shape
        self.correlations, self.samples = correlations, samples
        self._errors = samples[:, None, None] ** -0.5  # of a correlation near zero
        self.similarity = _similarity(correlations)
        pooled = samples.mean() * (1 + (count - 1) * self.similarity)  # N
        self._scarcity = min(1.0, size / pooled)
        self._pooled_error = max(float(pooled**-0.5), _LEAST_ERROR)
        self._noise = self._pooled_error * float(np.sqrt(np.log(size)))

        smallest = min(self._noise * min(1, _SMALLEST_SHARE + self._scarcity), _LARGEST_PENALTY)
        self.penalties = np.geomspace(smallest, _LARGEST_PENALTY, _PATH_STEPS)
        path = self._thresholded() if rough else self._solve_path()
        self.status = worst_status(one.status for one in path)
        self.iterations = sum(one.iterations for one in path)
        self._least_shrunk = edges_of(_partial_correlations(path[0].primary))
        signed = self._averaged(path)
        self.signs, self.strengths = np.sign(signed), self._strengths(signed)
        self._noticeable = edges_of(self.strengths) > _NOTICEABLE * self._noise

    def _thresholded(self) -> list[Solution]:
        ridge = (self._noise**2 + self._scarcity**2) * np.eye(self.correlations.shape[1])
        inverse = correlations_of(np.linalg.inv(self.correlations + ridge))
        kept = (inverse * (np.abs(inverse) > penalty) for penalty in self.penalties)
        return [Solution(one, 0 * one, np.nan, Status.OPTIMAL, 0) for one in kept]

    def _solve_path(self) -> list[Solution]:
        """Solve (17) at each penalty. The nodes are scaled to equal variances given all others, so
        that one penalty means the same for every partial correlation."""
        correlations = self.correlations
        count, size, _ = correlations.shape
        inverse = np.linalg.inv(correlations + self._noise**2 * np.eye(size))
        log_deviations = np.log((1 / diagonals(inverse)).mean(axis=0)) / 2
        scaled = correlations / outer(np.exp(log_deviations - log_deviations.mean()))
        fusion = self.similarity * float(self._errors.mean()) / max(count - 1, 1)
        path = []
        for number, penalty in enumerate(self.penalties, 1):
            report(f"sparse precision, penalty {number} of {_PATH_STEPS}")
            problem = GaussianProblem(scaled, penalty, fusion, 0.0, 0.0, latent=False)
            path.append(solve_gaussian(problem, _MOST_ITERATIONS, rough=_TOLERANCE))
        return path

    def _averaged(self, path: list[Solution]) -> Floats:
        """Return a of (18): the partial correlations averaged over the path, plus a share of
        heavily ridged ones."""
        sparse = np.mean([_partial_correlations(one.primary) for one in path], axis=0)
        marginal = _ridge_partial_correlations(self.correlations, _MARGINAL_RIDGE)
        share = _MARGINAL_SHARE + _MARGINAL_GROWTH * self._scarcity
        size = max(float(np.linalg.norm(sparse)), self._noise)
        return np.asarray(sparse + share * size * marginal / (np.linalg.norm(marginal) + TINY))

    def _strengths(self, signed: Floats) -> Floats:
        """Return s of (18). Two causes of one effect have a partial correlation and no edge, so a
        strength may not exceed the plain correlation."""
        own = np.minimum(np.abs(signed), np.abs(self.correlations) + self._errors)
        limit = _MOST_BORROWED * self._errors
        return np.asarray(own + np.clip(own.mean(axis=0) - own, -limit, limit))

    @property
    def most_neighbours(self) -> int:
        """The number of nodes that a test can afford to condition on."""
        return min(_MOST_NEIGHBOURS, int(self.samples.min()) // _SAMPLES_PER_NEIGHBOUR)

    def best_pairs(self, counts: Floats) -> Bools:
        return graphs_of(1.0 * strongest(edges_of(self.strengths), counts)) > 0

    @cached_property
    def edges(self) -> Bools:
        """Each graph's strongest pairs. It has as many as are both noticeable and significant at
        the least penalty, which leaves no trace of indirect paths."""
        shrunk = np.abs(self._least_shrunk)
        direct = (shrunk > 0) & (shrunk + self.penalties[0] > SIGNIFICANT * self._pooled_error)
        return self.best_pairs((self._noticeable & direct).sum(axis=1))

    @property
    def linked(self) -> Bools:
        """The pairs that are an edge in any graph."""
        return np.asarray(self.edges.any(axis=0))

    @cached_property
    def misfit(self) -> Misfit:
        """What the strongest pairs leave unexplained, if they are as many as a sparse graph has."""
        count, size, _ = self.correlations.shape
        support = self.best_pairs(np.full(count, min(_SPARSE_DEGREE * size, pair_count(size)) / 2))
        return sparse_misfit(self.correlations, self.samples, support)
