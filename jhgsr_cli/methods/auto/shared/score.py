"""The one score by which every fit of every model is compared: a penalised Gaussian likelihood.

Each model is a way to write the covariances with a graph and some further parameters. Its score is
the number of nats that describe those and then the data, so less is better.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import betaln

from jhgsr_cli.methods.auto.shared.divergence import median_eigenvalues
from jhgsr_cli.methods.auto.shared.propagation import Propagation
from jhgsr_cli.support.arrays import Floats, diagonals, outer
from jhgsr_cli.support.pairs import edges_of, pair_count

RIDGE = 0.03  # of the correlations' median eigenvalue; few samples add to it
_TYPICAL = 0.3  # the least partial correlation that a stationary edge of weight 1 counts as
# `excess` is measured against the noise of each node's covariances, and of at least this many. A
# smaller graph has so few that its edges alone would seem to leave much to gain.
_LEAST_COVARIANCES = 9
_LEAST_EXCESS = 0.01  # by chance, a fit can take fewer nats than noise does on average
_MOST_LOG_RATIO = np.log(1e6)


def _choice_nats(chosen: int, among: int) -> float:
    """Return the nats that say how many of some places are chosen, and which."""
    return float(-betaln(chosen + 1, among - chosen + 1))


def _edge_nats(weights: Floats, samples: Floats, sparse: bool) -> float:
    """Return the nats (17) that describe (K, places) weights, each as exactly as `samples` measure
    a partial correlation: which places have an edge, in which graphs, its sign, and its size. Alike
    graphs and even sizes are cheap. Where a `sparse` graph is expected, one with over half of all
    edges does not get cheaper again."""
    present, sizes = weights != 0, np.abs(weights)
    counts, anywhere = present.sum(axis=1), int(present.any(axis=0).sum())
    among = weights.shape[1]
    places = _choice_nats(min(anywhere, among // 2) if sparse else anywhere, among)
    places += _choice_nats(counts.sum(), len(weights) * anywhere) * (len(weights) > 1)
    signs = _choice_nats((weights.sum(axis=0) < 0).sum(), anywhere)
    spreads = np.array([own[own > 0].var() if own.any() else 0 for own in sizes])
    return places + signs + float(counts @ np.log1p(samples * spreads) / 2)


class Score(NamedTuple):
    nats: float  # (16)
    misfits: Floats  # each graph's divergence from the data, over that of sampling noise
    size: int  # the number of observed nodes

    @classmethod
    def of(
        cls, data: Floats, fitted: Floats, samples: Floats, weights: Floats, parameters: int = 0
    ) -> Self:
        """Score the `fitted` covariances of the observed nodes.

        `weights` are the (K, pairs) edges, with those of any hidden nodes last, and `parameters`
        counts each graph's other numbers. A misfit beyond sampling noise is taken for more noise,
        as in a quasi-likelihood, so that a slightly wrong model does not lose by the sample count.
        """
        size, misfits = data.shape[1], _misfits(data, fitted, samples)
        dispersions = np.maximum(misfits, 1)
        nats = pair_count(size + 1) / 2 * (misfits / dispersions + np.log(dispersions)).sum()
        nats += parameters / 2 * np.log1p(samples / dispersions).sum()
        observed, to_hidden = np.split(weights, [pair_count(size)], axis=1)
        nats += _edge_nats(observed, samples / dispersions, sparse=True)
        nats += _edge_nats(to_hidden, samples / dispersions, sparse=False)
        return cls(float(nats), misfits, size)

    def plus(self, nats: float) -> Self:
        return self._replace(nats=self.nats + nats)

    @property
    def _of_noise(self) -> float:
        """The nats that sampling noise takes even under the true model."""
        return len(self.misfits) * pair_count(self.size + 1) / 2

    @property
    def excess(self) -> float:
        """The nats beyond those of sampling noise, as a multiple of those."""
        unit = max(self._of_noise, len(self.misfits) * self.size * _LEAST_COVARIANCES / 2)
        return max((self.nats - self._of_noise) / unit, _LEAST_EXCESS)

    @property
    def unexplained(self) -> float:
        """The nats that the misfit beyond sampling noise takes."""
        return float(self._of_noise * np.log(np.maximum(self.misfits, 1)).mean())

    def ratio(self, other: "Score") -> float:
        """Return this fit's misfit over the other's, were their parameters as costly."""
        logarithm = (self.nats - other.nats) / self._of_noise
        return float(np.exp(np.clip(logarithm, -_MOST_LOG_RATIO, _MOST_LOG_RATIO)))


def _misfits(data: Floats, fitted: Floats, samples: Floats) -> Floats:
    """Return each graph's Kullback–Leibler divergence over the one that its true covariance would
    have. Both matrices get a ridge, so that nearly singular directions do not decide."""
    size, units = data.shape[1], outer(np.sqrt(diagonals(data)))
    data, fitted = data / units, fitted / units
    ridges = (RIDGE + (size / samples) ** 2) * median_eigenvalues(data)[:, 0, 0]
    data, fitted = (x + ridges[:, None, None] * np.eye(size) for x in (data, fitted))
    volumes = np.linalg.slogdet(fitted)[1] - np.linalg.slogdet(data)[1]
    divergences = ((np.linalg.inv(fitted) * data).sum(axis=(1, 2)) - size + volumes) / 2
    # A direction that the ridge dominates carries no sampling noise. Few samples spread the
    # eigenvalues, and so understate the number of the others.
    directions = size - ridges * diagonals(np.linalg.inv(data)).sum(axis=1)
    understated = 1 - np.minimum(directions / samples, 1) * (1 - directions / size)
    return np.asarray(divergences * 4 * samples * understated / (directions**2 * (1 + 1 / size)))


def score_of(run: Propagation) -> Score:
    """Score a stationary fit."""
    likelihood, size, weights = run.likelihood, run.observed, edges_of(run.likely_graphs)
    given = likelihood.covariances[:, :size, :size]
    added = likelihood.rounding * given * np.eye(size)
    if likelihood.loadings is not None:
        added += outer(likelihood.loadings)
    # A steep response measures a weight more exactly than a typical edge's correlation would.
    present = weights > 0
    information = (present / run.cavity.variance).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
    scales = np.maximum(_TYPICAL, np.sqrt(information * run.dispersion / likelihood.samples))
    partials = scales[:, None] * weights
    samples, parameters = likelihood.samples, run.parameter_count
    return Score.of(given + added, run.fitted + added, samples, partials, parameters)
