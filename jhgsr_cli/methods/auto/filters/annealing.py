"""First guesses at the graphs of a polynomial filter, by simulated annealing.

The square root of the covariance is taken for the filter h₀I + h₁A + h₂A², whose coefficients are
called taps. Sampling noise is of about one size all over a square root, so plain least squares
serves, and an edge changes few of its terms.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.prior import EdgePrior
from jhgsr_cli.methods.auto.shared.score import GUARD
from jhgsr_cli.solvers import gibbs
from jhgsr_cli.support.arrays import (
    TINY,
    Bools,
    Floats,
    diagonals,
    from_eigenpairs,
    outer,
    transposed,
)
from jhgsr_cli.support.pairs import edges_of, graphs_of, pair_count
from jhgsr_cli.support.progress import report

_SWEEPS = 8  # in a round, between fits of the taps and the noise
_MOST_DENSITY, _DEGREE = 0.16, 5.0  # that the prior expects
_MOST_DEGREE = 30  # a chain this dense never thins out again, and each sweep costs as its degree
_FIXED_ROUNDS = 3  # in which h₀ is held too, since the first graphs say nothing about it
_FREE_DIAGONAL = 0.3  # its weight if gains are fitted, since it then says little
_LAST = 0.2  # the share of the rounds, at the end, whose graphs are averaged
# Once this many rounds have each changed at most this share of the edges, the last ones begin.
_FROZEN_ROUNDS, _FROZEN = 4, 0.003


class Schedule(NamedTuple):
    """A chain begins with `taps`, and keeps h₁ and h₂ in that proportion for a share `held` of its
    rounds. Its temperatures are multiples of the residual's variance."""

    taps: tuple[float, float, float]
    held: float
    first: float
    last: float
    rounds: int


def _square_roots(covariances: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariances)
    return from_eigenpairs(np.sqrt(np.maximum(values, 0)), vectors)


def _filters(
    graphs: Floats, roots: Floats, weights: Floats, held: Schedule | None, number: int
) -> tuple[Floats, Floats]:
    """Fit the taps to the roots by least squares, as far as they are not `held` in this round.
    Returns them, and the observed block of their filters."""
    count, observed, _ = roots.shape
    rows, identity = graphs[:, :observed], np.broadcast_to(np.eye(observed), roots.shape)
    terms = np.stack([identity, rows[:, :, :observed], rows @ transposed(rows)], axis=1)
    terms = terms.reshape(count, 3, -1)
    if held and number < _FIXED_ROUNDS:
        sizes = np.linalg.norm(np.array(held.taps) @ terms, axis=1)
        taps = np.outer(np.linalg.norm(roots, axis=(1, 2)) / sizes, held.taps)
    else:
        basis = np.array([[1, 0, 0], [0, *held.taps[1:]]]) if held else np.eye(3)
        free = basis @ terms
        gram = free * weights @ transposed(free) + GUARD * np.eye(len(basis))
        taps = np.linalg.solve(gram, free * weights @ roots.reshape(count, -1, 1))[:, :, 0] @ basis
    return taps, (taps[:, None] @ terms).reshape(roots.shape)


def anneal(
    likelihood: Likelihood,
    hidden: int,
    schedule: Schedule,
    rng: np.random.Generator,
    start: Floats | None = None,
    hidden_only: bool = False,
    within: Bools | None = None,
) -> tuple[Likelihood, Floats]:
    """Sample unweighted graphs with `hidden` further nodes from (13), while the temperature falls.
    The chain begins with the heavier edges of `start`, or at random. With `hidden_only`, it links
    no two observed nodes, and with `within`, only those that this matrix marks.

    Returns the likelihood with the gains that the chain ended with, and how often each pair was an
    edge in the last rounds.
    """
    given, (count, observed, _) = likelihood.covariances, likelihood.covariances.shape
    size, first = observed + hidden, observed * hidden_only
    density, seen = min(_MOST_DENSITY, _DEGREE / observed), np.s_[:, :observed, :observed]
    graphs, totals = np.zeros((2, count, size, size))
    if start is None:
        graphs[:] = graphs_of(1.0 * (rng.random(pair_count(size)) < density))
        graphs[:, observed:, observed:] = graphs[:, :first, :first] = 0
    else:
        graphs[:, : start.shape[1], : start.shape[1]] = start > 0.5
    if within is not None:
        graphs[seen] *= within
        barred = np.flatnonzero(edges_of(1.0 * within) == 0)
    diagonal_weight = _FREE_DIAGONAL if likelihood.free_gains else 1.0
    weights = (1 + (diagonal_weight - 1) * np.eye(observed)).ravel()
    covariances, roots, log_gains = given, _square_roots(given), np.zeros((count, observed))
    rates, last, still = (density, EdgePrior.kept, density / 8), round(_LAST * schedule.rounds), 0

    temperatures = np.geomspace(schedule.first, schedule.last, schedule.rounds)
    pairs = observed * hidden if hidden_only else pair_count(size)
    for number, temperature in enumerate(temperatures):
        is_last = number >= schedule.rounds - last
        is_held = number < schedule.held * schedule.rounds
        if still >= _FROZEN_ROUNDS and not is_last:
            continue
        report(f"stationary, annealing, round {number + 1}")
        taps, filters = _filters(graphs, roots, weights, schedule if is_held else None, number)
        if likelihood.free_gains and number:  # they go half of the way, and stay near their guess
            wanted = np.log((filters**2).sum(axis=2) / diagonals(covariances)) / 2
            log_gains += (wanted - wanted.mean(axis=1, keepdims=True) - log_gains / 2) / 2
            roots = _square_roots(covariances := given * outer(np.exp(log_gains)))
        residuals, before = np.zeros_like(graphs), graphs[seen].copy()
        residuals[seen] = misses = roots - filters
        variances = misses.reshape(count, -1) ** 2 @ weights / (observed * (observed + 1)) + TINY
        sharpness = 1 / (4 * variances * temperature)
        uniforms = rng.random((_SWEEPS, pairs, count + 1))
        if within is not None:
            uniforms[:, barred] = 1  # with which a pair is never drawn
        gibbs.sample(
            graphs, residuals, observed, taps, sharpness, diagonal_weight, rates, uniforms, first
        )
        if graphs.sum(axis=2).mean() > _MOST_DEGREE:
            raise ArithmeticError("the graphs became dense, as they do under a common factor")
        is_still = (graphs[seen] != before).sum() < _FROZEN * before.sum()
        still = still + 1 if is_still and not is_held else 0
        totals += graphs * is_last
    return replace(likelihood, covariances=covariances), totals / last
