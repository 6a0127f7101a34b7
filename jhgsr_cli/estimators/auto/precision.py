"""The sparse-precision model: an edge is a dependence that the other nodes do not explain.

No one penalty suits real data, so partial correlations are averaged over a path of fused graphical
lassos, from the noise level up. Numbers in brackets are the formulas of docs/auto.md. The constants
were set on the public sets of docs/real-data.md and on simulations. The other values that we
tried moved the mean average precision there by 0.01 at most.
"""

import numpy as np

from jhgsr_cli.arrays import (
    TINY,
    Bools,
    Floats,
    correlations_of,
    diagonals,
    outer,
    typical_edges,
    without_diagonal,
)
from jhgsr_cli.estimators.auto.candidate import Candidate, Stack
from jhgsr_cli.estimators.auto.confidence import confidence, precision_trust
from jhgsr_cli.estimators.auto.diagnosis import no_dependence
from jhgsr_cli.estimators.auto.divergence import deviance, precision_divergence, ridged
from jhgsr_cli.estimators.auto.evidence import edge_presence
from jhgsr_cli.estimators.estimate import Estimate, worst_status
from jhgsr_cli.pairs import edges_of, graphs_of, pair_count
from jhgsr_cli.progress import report
from jhgsr_cli.solvers.gaussian import solve_gaussian
from jhgsr_cli.solvers.problems import GaussianProblem, Solution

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
_SIGNIFICANT = 2.5  # standard errors, which one pair in 80 exceeds by chance
UNSUPPORTED = 5e-4  # the factor on other pairs, which puts them below any edge list

_SPARSE_DEGREE, _SPARSE_DENSITY = 6, 0.25  # the larger gives a graph that still counts as sparse
# Deviances of that graph: all but sampling noise; and the most that counts as an explanation,
# which real data seldom exceed and 1,000 samples of the paper's signals nearly always do.
_NOISE, _EXPLAINED = 1.3, 7.0
_CLOSE = 0.002  # a deviance per sample; that of the paper's filters is 0.01 or more
_UNCHALLENGED = 2.0  # the ratio (18) that is assumed of a rival that was not fitted
_SAME_GRAPH = 0.9  # a cosine


def _partial_correlations(precisions: Floats) -> Floats:
    return without_diagonal(-correlations_of(precisions))


def _ridge_partial_correlations(correlations: Floats, ridge: float) -> Floats:
    return _partial_correlations(
        np.linalg.inv(correlations + ridge * np.eye(correlations.shape[1]))
    )


def _similarity(correlations: Floats) -> float:
    """The mean cosine between two graphs' partial correlations; 0 for one graph."""
    edges = edges_of(_ridge_partial_correlations(correlations, _SIMILARITY_RIDGE))
    edges /= np.linalg.norm(edges, axis=1, keepdims=True) + TINY
    return max(0.0, float(edges_of(edges @ edges.T).mean())) if len(edges) > 1 else 0.0


def _assumed_samples(correlations: Floats) -> Floats:
    ranks, size = np.linalg.matrix_rank(correlations, hermitian=True), correlations.shape[1]
    return np.where(ranks < size, ranks + 1.0, _ASSUMED_SAMPLES_PER_NODE * size)


class PrecisionFit:
    """Besides being a candidate, it is the yardstick of the others."""

    def __init__(self, data: Stack) -> None:
        self._data, correlations = data, data.matrices
        count, size, _ = correlations.shape
        samples = data.samples if data.counted else _assumed_samples(correlations)
        self._samples = samples
        self._errors = samples[:, None, None] ** -0.5  # of a correlation near zero
        self._similarity = _similarity(correlations)
        pooled = samples.mean() * (1 + (count - 1) * self._similarity)  # N
        self._scarcity = min(1.0, size / pooled)
        self._pooled_error = max(float(pooled**-0.5), _LEAST_ERROR)
        self._noise = self._pooled_error * float(np.sqrt(np.log(size)))

        smallest = min(self._noise * min(1, _SMALLEST_SHARE + self._scarcity), _LARGEST_PENALTY)
        self._penalties = np.geomspace(smallest, _LARGEST_PENALTY, _PATH_STEPS)
        self._path = self._solve_path()
        signed = self._averaged()
        self.signs, self.strengths = np.sign(signed), self._strengths(signed)
        self._noticeable = edges_of(self.strengths) > _NOTICEABLE * self._noise
        self.useful_pairs = self._noticeable.sum(axis=1)

        sparse = max(_SPARSE_DEGREE * size / 2, _SPARSE_DENSITY * pair_count(size))
        self._divergences = self.divergences(
            ridged(correlations, samples), np.minimum(self.useful_pairs, sparse)
        )
        self._deviance = deviance(self._divergences, samples, size)
        self.explains = self._deviance < _EXPLAINED
        self.is_close = self.explains and self._deviance < _CLOSE * samples.mean()
        self.leaves_noise = data.counted and self._deviance < _NOISE
        self.is_faultless = self.is_close and self.leaves_noise

    def _solve_path(self) -> list[Solution]:
        """(14), in units in which the nodes' variances given all others are equal, so that one
        penalty means the same for every partial correlation."""
        correlations = self._data.matrices
        count, size, _ = correlations.shape
        inverse = np.linalg.inv(correlations + self._noise**2 * np.eye(size))
        log_deviations = np.log((1 / diagonals(inverse)).mean(axis=0)) / 2
        scaled = correlations / outer(np.exp(log_deviations - log_deviations.mean()))
        fusion = self._similarity * float(self._errors.mean()) / max(count - 1, 1)
        path = []
        for number, penalty in enumerate(self._penalties, 1):
            report(f"sparse precision, penalty {number} of {_PATH_STEPS}")
            problem = GaussianProblem(scaled, penalty, fusion, 0.0, 0.0, latent=False)
            path.append(solve_gaussian(problem, _MOST_ITERATIONS, rough=_TOLERANCE))
        return path

    def _averaged(self) -> Floats:
        """a of (15)."""
        sparse = np.mean([_partial_correlations(one.primary) for one in self._path], axis=0)
        marginal = _ridge_partial_correlations(self._data.matrices, _MARGINAL_RIDGE)
        share = _MARGINAL_SHARE + _MARGINAL_GROWTH * self._scarcity
        size = max(float(np.linalg.norm(sparse)), self._noise)
        return np.asarray(sparse + share * size * marginal / (np.linalg.norm(marginal) + TINY))

    def _strengths(self, signed: Floats) -> Floats:
        """s of (15). Two causes of one effect have a partial correlation and no edge, so a strength
        may not exceed the plain correlation."""
        own = np.minimum(np.abs(signed), np.abs(self._data.matrices) + self._errors)
        limit = _MOST_BORROWED * self._errors
        return np.asarray(own + np.clip(own.mean(axis=0) - own, -limit, limit))

    def _count_edges(self) -> Floats:
        """In each graph, the noticeable pairs that are also significant at the least penalty, which
        leaves no trace of indirect paths. At least one, since weights are read against the largest.
        """
        shrunk = np.abs(edges_of(_partial_correlations(self._path[0].primary)))
        direct = (shrunk > 0) & (shrunk + self._penalties[0] > _SIGNIFICANT * self._pooled_error)
        return np.asarray(np.maximum((self._noticeable & direct).sum(axis=1), 1))

    def _best_pairs(self, counts: Floats) -> Bools:
        ranks = np.argsort(np.argsort(-edges_of(self.strengths), axis=1, kind="stable"), axis=1)
        return graphs_of(1.0 * (ranks < counts[:, None])) > 0

    def divergences(self, covariances: Floats, edges: Floats) -> Floats:
        """Of each of these `ridged` matrices from this model on that many of its best pairs."""
        return np.array(list(map(precision_divergence, covariances, self._best_pairs(edges))))

    def resembles(self, edges: Floats) -> bool:
        """Whether these (K, pairs) weights are about this model's."""
        ours = edges_of(self.strengths)
        norms = np.linalg.norm(ours) * np.linalg.norm(edges) + TINY
        return bool((ours * edges).sum() / norms > _SAME_GRAPH)

    def trust(self, rival: Candidate | None, degree: float) -> Floats:
        """A close rival casts no doubt on a fit that leaves only noise, if there are many samples
        or it has the same graph."""
        ratio = rival.score if rival else _UNCHALLENGED if self.explains else 1.0
        agreed = rival and self.leaves_noise and self.resembles(edges_of(rival.estimate.graphs))
        if self.is_faultless or agreed:
            ratio = max(ratio, _UNCHALLENGED)
        return precision_trust(ratio, self._deviance, degree, self.explains)

    def confidence(self, rival: Candidate | None) -> Floats:
        """`rival` is the best of the other models, if one was fitted."""
        strengths = self.strengths * self._best_pairs(self._count_edges())
        presence = edge_presence(self._data.matrices, strengths, self._samples)
        trust = self.trust(rival, presence.mean() * (strengths.shape[1] - 1))
        if self.explains:
            typical = np.array([np.median(s[s > 0]) if s.any() else 1 for s in strengths])
        else:  # what the model misses becomes many light edges, so each counts by its strength
            typical = typical_edges(strengths)
        return confidence("precision", presence, edges_of(self.strengths) / typical[:, None], trust)

    def _graphs(self) -> Floats:
        """The strengths, with those beyond the number of edges made negligible, in order."""
        return self.strengths * np.where(self._best_pairs(self._count_edges()), 1, UNSUPPORTED)

    def candidate(self) -> Candidate:
        """Without its `confidence`, which depends on the other candidates."""
        data, graphs = self._data, self._graphs()
        warnings = list(no_dependence(data.matrices, data.samples).values())
        if data.counted and not self.explains:
            warnings.append(
                f"no model explains the data: the best sparse graph leaves {self._deviance:.0f} "
                "times what sampling noise would, so read the weights only as a ranking"
            )
        estimate = Estimate(
            graphs,
            np.zeros_like(graphs),
            float(data.samples @ self._divergences),
            worst_status(one.status for one in self._path),
            sum(one.iterations for one in self._path),
            ties=np.zeros(graphs.shape[:2]),
            hidden_links=np.zeros((len(graphs), 0, graphs.shape[1])),
            chosen={
                "hidden_count": None,
                "penalties": self._penalties.tolist(),
                "similarity": self._similarity,
                "deviance": self._deviance if data.counted else None,
            },
            warnings=tuple(warnings),
        )
        return Candidate("precision", estimate, 1.0, data.after("gave all nodes one scale"))
