"""First guesses: unweighted graphs whose second-order filter is the covariance's square root.

Sampling noise is of about one size all over a square root, so plain least squares serves, and an
edge changes few of its terms. That makes simulated annealing cheap.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jhgsr_cli.arrays import TINY, Floats, diagonals, from_eigenpairs, outer, transposed
from jhgsr_cli.estimators.auto.stationary.search import FULL_UP_TO
from jhgsr_cli.pairs import edges_of, graphs_of, pair_count
from jhgsr_cli.progress import report
from jhgsr_cli.solvers import gibbs

_ROUNDS, _SWEEPS = 60, 8  # the taps and the noise are fitted again in each round
_AVERAGED_ROUNDS = 12
# A large graph does not thaw again once this many rounds have each changed at most this share.
_FROZEN_ROUNDS, _FROZEN = 4, 0.003
_MOST_DENSITY, _DEGREE, _KEPT = 0.2, 5.0, 0.9
_STRAY_SHARE = 0.125  # of the density
_TAP_RIDGE = 1e-6  # for an empty graph
# With gains to fit, the diagonal says little; they move by this share, and are held near the guess.
_FREE_DIAGONAL_WEIGHT, _GAIN_STEP, _GAIN_SHRINKAGE = 0.3, 0.5, 0.5
_MOST_DEGREE = 30  # a chain this dense never thins out again, and each sweep costs as its degree


class DenseChainError(ArithmeticError):
    """As a strong common factor causes."""


class Opening(NamedTuple):
    """The taps that a chain begins with, the rounds for which it keeps them, and its cooling."""

    taps: tuple[float, float, float]
    rounds: int
    # The first and the last, times the residual variance. Small graphs freeze near 2, and from 4
    # down they first wander for long.
    temperatures: tuple[float, float] = (2.5, 1.2)


# A² must count from the start, or its entries are taken for edges. Where it outweighs A, even that
# happens unless the taps are held until the graphs have formed.
USUAL = Opening((1.0, 0.7, 0.28), 1)
NEARLY_EVEN, EVEN = Opening((1.5, 0.3, 1.0), 15), Opening((1.5, 0.0, 1.0), 15)
# Large graphs freeze sooner, and at those temperatures often into a glass.
HOT, HOT_AND_EVEN = Opening((1.0, 0.7, 0.6), 5, (5, 1.8)), Opening(NEARLY_EVEN.taps, 15, (5, 2))


class Annealed(NamedTuple):
    graphs: Floats  # (K, N, N): how often each pair was an edge at the end; hidden nodes last
    taps: Floats  # (K, 3)
    covariances: Floats  # in the units that the chain ended with
    length: float  # (20)
    frozen: bool  # as a large graph is once it is nearly right


class _Cooling:
    """Each round's number and temperature, and whether it is one of those that are averaged.

    A large graph skips to those once it has frozen, and takes them cold, for hidden nodes to form.
    """

    def __init__(self, opening: Opening, may_freeze: bool) -> None:
        self._opening, self._may_freeze = opening, may_freeze
        self._still, self.frozen = 0, False

    def watch(self, before: Floats, after: Floats) -> None:
        if self._may_freeze:
            changed = (after != before).sum() > _FROZEN * before.sum()
            self._still = 0 if changed else self._still + 1

    def __iter__(self) -> Iterator[tuple[int, float, bool]]:
        temperatures, number = np.geomspace(*self._opening.temperatures, _ROUNDS), 0
        while number < _ROUNDS - _AVERAGED_ROUNDS and not self.frozen:
            yield number, temperatures[number], False
            number += 1
            self.frozen = min(self._still, number - self._opening.rounds) >= _FROZEN_ROUNDS
        for last, temperature in enumerate(temperatures[-_AVERAGED_ROUNDS:], number):
            yield last, USUAL.temperatures[1] if self._may_freeze else temperature, True


def _root(covariances: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariances)
    return from_eigenpairs(np.sqrt(np.maximum(values, 0)), vectors)


def _terms(graphs: Floats, observed: int) -> Floats:
    """The observed entries of I, A and A²: (K, 3, O²)."""
    rows, terms = graphs[:, :observed], np.empty((len(graphs), 3, observed, observed))
    terms[:, 0], terms[:, 1] = np.eye(observed), rows[:, :, :observed]
    terms[:, 2] = rows @ transposed(rows)
    return terms.reshape(len(graphs), 3, -1)


def _taps(terms: Floats, roots: Floats, weights: Floats | float = 1.0) -> Floats:
    weighted = terms * weights
    gram = weighted @ transposed(terms) + _TAP_RIDGE * np.eye(3)
    return np.linalg.solve(gram, weighted @ roots.reshape(len(roots), -1, 1))[:, :, 0]


def fitted_taps(graphs: Floats, covariances: Floats) -> Floats:
    return _taps(_terms(graphs, covariances.shape[1]), _root(covariances))


def _prior_length(graphs: Floats, rates: tuple[float, float, float]) -> float:
    (density, kept, stray), having = rates, edges_of(graphs).sum(axis=0)
    common, other = (
        np.log(share) + having * np.log(rate) + (len(graphs) - having) * np.log1p(-rate)
        for share, rate in ((density, kept), (1 - density, stray))
    )
    return float(-np.logaddexp(common, other).sum())


def anneal(
    covariances: Floats, hidden: int, free_gains: bool, opening: Opening, rng: np.random.Generator
) -> Annealed:
    """(19), by one chain that has room for this many hidden nodes."""
    count, observed, _ = covariances.shape
    size, density = observed + hidden, min(_MOST_DENSITY, _DEGREE / observed)
    rates = density, _KEPT, _STRAY_SHARE * density
    diagonal_weight = _FREE_DIAGONAL_WEIGHT if free_gains else 1.0
    weights = (1 + (diagonal_weight - 1) * np.eye(observed)).ravel()

    graphs = np.tile(graphs_of(1.0 * (rng.random(pair_count(size)) < density)), (count, 1, 1))
    graphs[:, observed:, observed:] = 0
    totals, residuals = np.zeros_like(graphs), np.zeros_like(graphs)
    scaled, roots, log_gains = covariances, _root(covariances), np.zeros((count, observed))
    cooling = _Cooling(opening, may_freeze=observed > FULL_UP_TO)
    for number, temperature, averaged in cooling:
        report(f"stationary, annealing, round {number + 1}")
        terms = _terms(graphs, observed)
        if number >= opening.rounds:
            taps = _taps(terms, roots, weights)
        else:
            sizes = np.linalg.norm(np.array(opening.taps) @ terms, axis=1)
            taps = np.outer(np.linalg.norm(roots, axis=(1, 2)) / sizes, opening.taps)
        filters = (taps[:, None] @ terms).reshape(roots.shape)
        if free_gains and number:
            wanted = np.log((filters**2).sum(axis=2) / diagonals(scaled)) / 2
            wanted -= wanted.mean(axis=1, keepdims=True)
            log_gains += _GAIN_STEP * (wanted - _GAIN_SHRINKAGE * log_gains)
            roots = _root(scaled := covariances * outer(np.exp(log_gains)))
        residuals[:, :observed, :observed] = misses = roots - filters
        variances = misses.reshape(count, -1) ** 2 @ weights / (observed * (observed + 1)) + TINY
        sharpness = 1 / (4 * variances * temperature)
        uniforms = rng.random((_SWEEPS, pair_count(size), count + 1))
        gibbs.sample(graphs, residuals, observed, taps, sharpness, diagonal_weight, rates, uniforms)
        if graphs.sum(axis=2).mean() > _MOST_DEGREE:
            raise DenseChainError
        if averaged:
            totals += graphs
        cooling.watch(terms[:, 1].reshape(roots.shape), graphs[:, :observed, :observed])

    unexplained = np.log(variances / (roots**2).sum(axis=(1, 2))).sum()
    length = pair_count(observed + 1) / 2 * unexplained + _prior_length(graphs, rates)
    return Annealed(totals / _AVERAGED_ROUNDS, taps, scaled, float(length), cooling.frozen)
