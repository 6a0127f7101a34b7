"""The filter models. Each is a sequence of starts, and yields the fits that come of those."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.filters.annealing import Schedule, anneal
from jhgsr_cli.methods.auto.filters.cliques import graphs_from_cliques
from jhgsr_cli.methods.auto.filters.commutator import WEIGHTS, commuting, convex
from jhgsr_cli.methods.auto.filters.fit import best_of
from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.refinement import Filtered, guessed, pruned, refinements
from jhgsr_cli.methods.auto.filters.responses import Decreasing, Family, Flexible, Polynomial
from jhgsr_cli.methods.auto.filters.shifts import ADJACENCY, LAPLACIAN, Shift
from jhgsr_cli.methods.auto.filters.starts import (
    denoised,
    density,
    largest,
    of_power,
    pseudo_inverse,
)
from jhgsr_cli.methods.auto.shared.data import MOST_MIDDLE, MOST_SMALL, most_hidden
from jhgsr_cli.methods.auto.shared.score import unless_diverged
from jhgsr_cli.support.arrays import Bools, Floats, correlations_of
from jhgsr_cli.support.pairs import edges_of

Start = Callable[[], Filtered]  # makes a first guess


class _Plan(NamedTuple):
    """How one start anneals small graphs."""

    openings: tuple[int, ...]  # of its chains. A single graph has all four, for half of the rounds
    gains: int  # which of the guesses at the gains it takes
    room: int  # for hidden nodes in a single graph, whose chain a spare one can mislead


_PLANS = [
    _Plan((0,), 0, 1),
    _Plan((1,), -1, 2),
    _Plan((0, 2), -1, 1),
    _Plan((1, 3), 0, 2),
    _Plan((0, 2), 0, 1),
    _Plan((1, 3), -1, 2),
    _Plan((0, 2), -1, 1),
]
# How a chain opens: its first taps, and the share of its rounds for which they are held. Where A²
# outweighs A, its entries are taken for edges unless the taps are held until the graphs form.
_OPENINGS: list[tuple[tuple[float, float, float], float]] = [
    ((1, 0.7, 0.28), 0.03),
    ((1.5, 0.6, 1), 0.25),
    ((1, 1.2, 1), 0.75),
    ((1.5, 0.1, 1), 0.75),
]
# A chain ends at half of its first temperature. That rises with each of the first few graphs, since
# alike graphs form from a higher one.
_TEMPERATURE, _PER_GRAPH, _MOST_ALIKE = 0.4, 0.7, 6
_ROUNDS = 60
# For large graphs, which freeze sooner and then often into a wrong state; for the graphs that
# cliques give; and for small graphs that are nearly right.
_LARGE = [
    Schedule((1, 0.7, 0.6), 0.08, first, min(first / 2, 1.2), _ROUNDS) for first in (4.5, 2.5, 1.8)
]
_WARM, _COOL = Schedule((1, 1, 1), 0, 1.5, 1, _ROUNDS), Schedule((1, 1, 1), 0, 0.7, 0.5, 15)
# For the square root of a graph, which forms only in a narrow range of temperatures.
_OF_ROOTS = [
    Schedule(*_OPENINGS[opening], first, first / 2, _ROUNDS)
    for opening, first in ((3, 1.1), (3, 1.8), (3, 2.4), (3, 3.2), (1, 2.2), (1, 3.2), (0, 3.2))
]
_FLEXIBLE: list[Family] = [Flexible.through, Flexible.closely_through]
_EMPTY = 0.5  # a mean degree
_ROOM = 0.12  # for hidden nodes in the chain of a large graph, as a share of the observed ones


def _guesses(starts: Iterable[Start]) -> Iterator[Filtered]:
    """Make each start's guess when it is asked for, and leave out those that diverge."""
    return filter(None, map(unless_diverged, starts))


def _best_first(guesses: Iterable[Filtered]) -> list[Filtered]:
    """Sort by the score. A guess with next to no edges comes last, since it stays empty."""
    return sorted(
        guesses,
        key=lambda one: (one.run.presence.mean() * one.run.observed < _EMPTY, one.score.nats),
    )


def _led_by_a_guess(guesses: Iterator[Filtered]) -> Iterator[Filtered]:
    """Yield the first guess before the fits, so that a hopeless model can be given up early."""
    first = list(itertools.islice(guesses, 1))
    yield from first
    yield from refinements(itertools.chain(first, guesses))


def _room(size: int) -> int:
    """A small graph can gain hidden nodes afterwards, so its chain needs no more than two."""
    return math.ceil(_ROOM * size) if size > MOST_SMALL else min(2, most_hidden(size))


def _chain(
    name: str,
    likelihood: Likelihood,
    rng: np.random.Generator,
    room: int,
    schedule: Schedule,
    start: Floats | None = None,
    within: Bools | None = None,
) -> Filtered:
    likelihood, graphs = anneal(likelihood, room, schedule, rng, start, within=within)
    if likelihood.size > MOST_SMALL:
        graphs = pruned(graphs, likelihood.size)
    return guessed(name, likelihood, graphs, ADJACENCY, Polynomial.through)


def _annealed(likelihood: Likelihood, number: int) -> Filtered:
    """Return the best of a few chains. The `number` fixes their schedules and random numbers."""
    count, room, plan = len(likelihood.samples), _room(likelihood.size), _PLANS[number]
    chain = partial(_chain, f"annealing {number + 1}", likelihood, np.random.default_rng(number))
    if likelihood.size > MOST_SMALL:
        return chain(room, _LARGE[number])
    openings, rounds = [_OPENINGS[n] for n in plan.openings], _ROUNDS
    if count == 1:
        openings, rounds, room = _OPENINGS, _ROUNDS // 2, min(room, plan.room)
    alike = min(count, _MOST_ALIKE if likelihood.loadings is None else 2)  # a factor delays them
    first = _TEMPERATURE + _PER_GRAPH * alike
    chains = [chain(room, Schedule(*one, first, first / 2, rounds)) for one in openings]
    if number < len(WEIGHTS) and not likelihood.node_parameters:
        chains.append(chain(room, _COOL, convex(likelihood, *WEIGHTS[number])))
    return best_of(chains)


def _annealed_apart(likelihood: Likelihood, number: int) -> Filtered:
    """Anneal each graph alone. A joint chain expects them to be alike, and fails otherwise."""
    graphs, name = [], f"annealing {number + 1}, apart"
    for k in range(len(likelihood.samples)):
        source = likelihood.source._replace(samples=likelihood.samples[[k]])
        alone = Likelihood(source, likelihood.covariances[[k]])
        graphs.append(_annealed(alone, number).run.graphs[0])
    return guessed(name, likelihood, np.array(graphs), ADJACENCY, Polynomial.through)


def _annealed_as_one(likelihood: Likelihood, number: int) -> Filtered:
    """Anneal one graph from the samples of all, and let each graph's own chain begin with it."""
    samples, name = likelihood.samples, f"annealing {number + 1}, as one"
    mean = np.average(likelihood.covariances, axis=0, weights=samples)[None]
    together = Likelihood(likelihood.source._replace(samples=samples.sum(keepdims=True)), mean)
    common = _annealed(together, number).run.graphs
    room, rng = common.shape[1] - likelihood.size, np.random.default_rng(number)
    return _chain(name, likelihood, rng, room, _WARM, common)


def _from_cliques(likelihood: Likelihood, number: int) -> Filtered:
    room, rng = _room(likelihood.size), np.random.default_rng(number)
    start = graphs_from_cliques(likelihood, room, rng)
    return _chain(f"cliques {number + 1}", likelihood, rng, room, _WARM, start)


def _simplest(
    name: str, likelihood: Likelihood, graphs: Floats, shift: Shift, families: Sequence[Family]
) -> Filtered:
    """Guess the first response that fits about as well as any. The score would take one too simple
    while a hidden node is missing."""
    guesses = [guessed(name, likelihood, graphs, shift, family) for family in families]
    enough = guesses[0].score.most_noise * min(one.score.misfits.mean() for one in guesses)
    return next(one for one in guesses if one.score.misfits.mean() <= enough)


def _commuting(likelihood: Likelihood, number: int) -> Filtered:
    """Start from adjacency matrices that commute with the covariances."""
    if likelihood.loadings is not None:  # a factor grows more safely than it shrinks
        likelihood = likelihood.with_loadings(likelihood.loadings / 4)
    # Guessed gains commute less well, so they begin with the least μ.
    graphs = convex(likelihood, *WEIGHTS[number - likelihood.free_gains])
    families: list[Family] = [Polynomial.through, partial(Polynomial.through, order=4)]
    if likelihood.size <= MOST_SMALL:
        likelihood, graphs = commuting(likelihood, graphs, ADJACENCY)
        if not likelihood.node_parameters:  # with those, such a response could fit anything
            families += _FLEXIBLE
    return _simplest(f"commutator {number + 1}", likelihood, graphs, ADJACENCY, families)


def any_filter(*likelihoods: Likelihood) -> Iterator[Filtered]:
    """Yield the fits of a filter of the adjacency matrix, which is a polynomial unless the data
    need more. The starts take turns with the `likelihoods`, which differ in their guessed gains."""
    first, last = likelihoods[0], likelihoods[-1]
    starts: list[Start]
    if first.size <= MOST_SMALL:
        starts = [partial(_annealed, likelihoods[one.gains], n) for n, one in enumerate(_PLANS)]
        # Annealing reads the square root of a covariance, which is poor if the samples are few.
        place = 2 if first.pooled is first else 1
        starts.insert(place, partial(_commuting, first, 0))
        starts.insert(place + 2, partial(_commuting, last, 1))
        if first.node_parameters:
            return _led_by_a_guess(_guesses(starts))
        if first.pooled is not first:
            starts.insert(2, partial(_annealed_as_one, first, 1))
            starts.insert(6, partial(_annealed_as_one, first, 3))
        elif len(first.samples) > 1:
            starts.insert(3, partial(_annealed_apart, first, 1))
            starts.insert(6, partial(_annealed_apart, first, 3))
        return refinements(_guesses(starts))  # a poor guess at a very sparse graph often recovers
    starts = [
        partial(way, first, n) for n in range(len(_LARGE)) for way in (_from_cliques, _annealed)
    ]
    if first.size <= MOST_MIDDLE:
        starts.insert(2, partial(_commuting, first, 1))

    def rough() -> Filtered:
        """Annealing is too slow for a first guess, so that takes the largest entries of √C."""
        graphs = denoised(of_power(first, 0.5), ADJACENCY)
        return guessed("", first, graphs, ADJACENCY, Polynomial.through)

    return itertools.chain(_guesses([rough]), refinements(_guesses(starts)))


def _inverses(likelihood: Likelihood, shift: Shift) -> Iterator[Filtered]:
    """Yield guesses that undo a decreasing response. Some power of the covariance is then the shift
    itself: −1 for smooth signals, −1/2 for Tikhonov's, and the logarithm, as the power 0, for heat.
    The right power is the one whose result is sparsest, and the next is there to confirm it."""

    def guess(name: str, scores: Floats, tail: float, nulls: Sequence[int] = (0,)) -> Filtered:
        families = (partial(Decreasing.through, tail=tail, nulls=own) for own in nulls)
        return guessed(name, likelihood, denoised(scores, shift), shift, *families)

    pooled = likelihood.pooled
    size, samples = pooled.size, pooled.samples
    powers = {tail: -shift.sign * of_power(pooled, -tail) for tail in (0, 0.5, 1)}
    tails = sorted(powers, key=lambda tail: density(powers[tail]))[:2]
    first, later = ([partial(guess, f"power {-tail:g}", powers[tail], tail)] for tail in tails)
    if (samples <= 2 * size).any():  # the floor on the eigenvalues then leaves little of any power
        correlations = edges_of(correlations_of(pooled.covariances))
        first.append(partial(guess, "correlations", -shift.sign * correlations, 0))
    if shift.is_laplacian and (samples > size).all():
        for hidden, name in enumerate(("pseudo-inverse", "pseudo-inverse with a hidden node")):
            (scores, root), nulls = pseudo_inverse(pooled, hidden)
            if all(nulls) and (not hidden or denoised(scores, shift)[:, -1].any()):
                first.append(partial(guess, name, scores, 1, nulls))
                later.append(partial(guess, f"root of the {name}", root, 1, nulls))
    ranked = _best_first(_guesses(first))
    yield from ranked[:1]
    yield from _best_first([*ranked[1:], *_guesses(later)])


def decreasing(likelihood: Likelihood, shift: Shift) -> Iterator[Filtered]:
    """Yield the fits of a filter whose response falls with the eigenvalue of this shift."""
    return _led_by_a_guess(_inverses(likelihood, shift))


def any_of_laplacian(likelihood: Likelihood) -> Iterator[Filtered]:
    """Yield the fits of a filter of the Laplacian that need not fall, such as a band-pass.

    The commutator begins at the largest entries of log C, of √C or of −log C. The convex problem
    would take the complete graph, whose Laplacian commutes with all.
    """

    def rough(scores: Floats) -> Filtered:
        return guessed("", likelihood, largest(scores), LAPLACIAN, Polynomial.through)

    log, root = of_power(likelihood, 0), of_power(likelihood, 0.5)
    firsts = _best_first(_guesses(partial(rough, one) for one in (log, root, -log)))

    def start(number: int) -> Filtered:
        graphs = commuting(likelihood, firsts[number].run.graphs, LAPLACIAN)[1]
        return _simplest(f"commutator {number + 1}", likelihood, graphs, LAPLACIAN, _FLEXIBLE)

    yield from firsts[:1]
    yield from refinements(_guesses(partial(start, number) for number in range(len(firsts))))


def square_root(likelihood: Likelihood, graphs: Bools) -> Iterator[Filtered]:
    """Yield the fit of a polynomial in sparser graphs, of which these may be the squares.

    If these graphs are the entries of the filter, the covariance is mere noise beyond two steps in
    them. Some guesses at the roots are the sparsest graphs that commute with the rest of it. Others
    anneal among these graphs' edges alone. All make only one start, since they would repeat each
    other's mistakes.
    """
    size, steps = likelihood.size, graphs + np.eye(likelihood.size)
    masked = replace(likelihood, covariances=likelihood.covariances * (steps @ steps > 0))
    chain = partial(_chain, "square root", likelihood, np.random.default_rng(0), _room(size))

    def commuting_root(mu: float, beta: float) -> Filtered:
        return chain(_COOL, convex(masked, mu, beta))

    starts = [partial(commuting_root, *pair) for pair in WEIGHTS]
    starts += [partial(chain, one, within=graphs.any(axis=0)) for one in _OF_ROOTS]
    return refinements(_best_first(_guesses(starts))[:1])
