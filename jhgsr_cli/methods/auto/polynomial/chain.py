"""One Markov chain on unweighted graphs under (19), at whatever temperatures it is given."""

import numpy as np

from jhgsr_cli.methods.auto.polynomial.roots import (
    best_taps,
    filter_terms,
    scaled_taps,
    square_roots,
)
from jhgsr_cli.solvers import gibbs
from jhgsr_cli.support.arrays import TINY, Floats, diagonals, outer
from jhgsr_cli.support.pairs import edges_of, graphs_of, pair_count

_SWEEPS = 8  # between fits of the taps and the noise
_MOST_DENSITY, _DEGREE, _KEPT = 0.16, 5.0, 0.9
_STRAY_SHARE = 0.125  # of the density
# With gains to fit, the diagonal says little; they move by this share, and are held near the guess.
_FREE_DIAGONAL_WEIGHT, _GAIN_STEP, _GAIN_SHRINKAGE = 0.3, 0.5, 0.5
_MOST_DEGREE = 30  # a chain this dense never thins out again, and each sweep costs as its degree


class DenseChainError(ArithmeticError):
    """The chain's graphs became dense, as they do under a strong common factor."""


class Chain:
    """A Gibbs sampler of (K, N, N) graphs, whose last `hidden` nodes are hidden. It starts from
    `graphs`, or from random ones.

    With `hidden_only`, no two observed nodes are ever linked.
    """

    def __init__(
        self,
        covariances: Floats,
        hidden: int,
        rng: np.random.Generator,
        free_gains: bool = False,
        hidden_only: bool = False,
        graphs: Floats | None = None,
    ) -> None:
        count, observed, _ = covariances.shape
        size, density = observed + hidden, min(_MOST_DENSITY, _DEGREE / observed)
        self._given, self._rng, self._free_gains = covariances, rng, free_gains
        self._rates = density, _KEPT, _STRAY_SHARE * density
        self._first = observed * hidden_only
        self._pairs = observed * hidden if hidden_only else pair_count(size)
        self._diagonal_weight = _FREE_DIAGONAL_WEIGHT if free_gains else 1.0
        self._weights = (1 + (self._diagonal_weight - 1) * np.eye(observed)).ravel()

        if graphs is None:
            graph = graphs_of(1.0 * (rng.random(pair_count(size)) < density))
            graph[observed:, observed:] = graph[: self._first, : self._first] = 0
            graphs = np.tile(graph, (count, 1, 1))
        self.graphs = np.ascontiguousarray(graphs)
        self.covariances, self._roots = covariances, square_roots(covariances)  # in fitted units
        self.taps: Floats = np.zeros((count, 3))
        self._log_gains = np.zeros((count, observed))
        self._variances, self._rounds = np.ones(count), 0

    def _fit_gains(self, filters: Floats) -> None:
        wanted = np.log((filters**2).sum(axis=2) / diagonals(self.covariances)) / 2
        wanted -= wanted.mean(axis=1, keepdims=True)
        self._log_gains += _GAIN_STEP * (wanted - _GAIN_SHRINKAGE * self._log_gains)
        self.covariances = self._given * outer(np.exp(self._log_gains))
        self._roots = square_roots(self.covariances)

    def advance(
        self, temperature: float, held_taps: tuple[float, float, float] | None, fit_h0: bool = False
    ) -> None:
        """Run one round: fit the noise, any gains, and the taps unless they are held, and then
        sample the graphs. With `fit_h0`, only the proportion of h₁ to h₂ is held."""
        count, observed, _ = self._given.shape
        terms = filter_terms(self.graphs, observed)
        if held_taps and fit_h0:
            basis = np.array([[1, 0, 0], [0, *held_taps[1:]]])
            self.taps = best_taps(basis @ terms, self._roots, self._weights) @ basis
        elif held_taps:
            self.taps = scaled_taps(terms, self._roots, held_taps)
        else:
            self.taps = best_taps(terms, self._roots, self._weights)
        filters = (self.taps[:, None] @ terms).reshape(self._given.shape)
        if self._free_gains and self._rounds:
            self._fit_gains(filters)
        residuals = np.zeros_like(self.graphs)
        residuals[:, :observed, :observed] = misses = self._roots - filters
        squares = misses.reshape(count, -1) ** 2 @ self._weights
        self._variances = squares / (observed * (observed + 1)) + TINY
        gibbs.sample(
            self.graphs,
            residuals,
            observed,
            self.taps,
            1 / (4 * self._variances * temperature),
            self._diagonal_weight,
            self._rates,
            self._rng.random((_SWEEPS, self._pairs, count + 1)),
            self._first,
        )
        self._rounds += 1
        if self.graphs.sum(axis=2).mean() > _MOST_DEGREE:
            raise DenseChainError

    @property
    def length(self) -> float:
        """The description length (20) of the present graphs."""
        (density, kept, stray), having = self._rates, edges_of(self.graphs).sum(axis=0)
        common, other = (
            np.log(share) + having * np.log(rate) + (len(self.graphs) - having) * np.log1p(-rate)
            for share, rate in ((density, kept), (1 - density, stray))
        )
        unexplained = np.log(self._variances / (self._roots**2).sum(axis=(1, 2))).sum()
        entries = pair_count(self._given.shape[1] + 1)
        return float(entries / 2 * unexplained - np.logaddexp(common, other).sum())
