"""Which chains each attempt at a polynomial filter anneals. An attempt's number fixes its random
numbers and its schedules."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain

import numpy as np

from jhgsr_cli.methods.auto.filters.refinement import pruned
from jhgsr_cli.methods.auto.polynomial.annealing import USUAL_TAPS, Annealed, Schedule, anneal
from jhgsr_cli.methods.auto.polynomial.chain import Chain
from jhgsr_cli.methods.auto.polynomial.cliques import FROM_CLIQUES
from jhgsr_cli.methods.auto.shared.fits import MOST_MIDDLE, MOST_SMALL, most_hidden
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood

Attempt = Callable[[Likelihood], Annealed]

_ROOM = 2  # hidden nodes; one too few is added afterwards
# Openings: the first taps, and the share of the rounds for which they are held. Where A² outweighs
# A, its entries are taken for edges unless the taps are held until the graphs have formed.
_USUAL_OPENINGS = ((USUAL_TAPS, 0.03), ((1.5, 0.6, 1.0), 0.25))
_EVEN_OPENINGS = (((1.5, 0.3, 1.0), 0.75), ((1.5, 0.0, 1.0), 0.75))
# The attempts on several small graphs: their openings, and how many graphs they expect to be alike.
# At 1, each graph is annealed alone.
_SMALL_ATTEMPTS = (
    (_USUAL_OPENINGS, 3),
    (_EVEN_OPENINGS, 3),
    (_USUAL_OPENINGS, 1),
    (_USUAL_OPENINGS, 2),
) * 2
# Three alike graphs form between these temperatures, and a single one only between the lower ones.
_JOINT, _SINGLE = (2.5, 1.2), (1.3, 0.6)

# Large graphs freeze sooner, and at the usual temperatures often into a glass.
_HOT, _USUAL = Schedule((1.0, 0.7, 0.6), 5, (5, 1.8)), Schedule(USUAL_TAPS, 1, _JOINT)
_COOL = Schedule(USUAL_TAPS, 1, (1.6, 0.9))
# A large graph gains no hidden node afterwards, so a start needs ample room.
_LARGE_ATTEMPTS = (  # the share of the observed nodes that each has room for, and its chains
    (0.12, [_HOT, FROM_CLIQUES]),
    (0.12, [_USUAL, _COOL]),
    (0.2, [FROM_CLIQUES, _COOL]),
)


def _best(chains: Iterable[Annealed]) -> Annealed:
    return min(chains, key=lambda one: one.length)


def _schedules(number: int, likelihood: Likelihood) -> list[Schedule]:
    """A single small graph is best found by many short chains, and several by few long ones. Beside
    a common factor the graphs form later, as if fewer were alike."""
    openings, alike = _SMALL_ATTEMPTS[number]
    alike = min(alike, len(likelihood.covariances), 3 if likelihood.loadings is None else 2)
    first, last = (np.interp(alike, (1, 3), ends) for ends in zip(_SINGLE, _JOINT, strict=True))
    chains, rounds = (openings, 60) if alike > 1 else ((*_USUAL_OPENINGS, *_EVEN_OPENINGS) * 2, 30)
    return [Schedule(taps, round(held * rounds), (first, last), rounds) for taps, held in chains]


def _small(likelihood: Likelihood, number: int) -> Annealed:
    covariances, rng = likelihood.covariances, np.random.default_rng(number)
    parts = np.split(covariances, len(covariances) if _SMALL_ATTEMPTS[number][1] == 1 else 1)
    # A spare hidden node can mislead the chain of a single graph, so its attempts alternate.
    room = _ROOM - (len(parts[0]) == 1 and number % 2 == 0)
    hidden, schedules = min(room, most_hidden(covariances.shape[1])), _schedules(number, likelihood)
    found = [
        _best(anneal(Chain(part, hidden, rng, likelihood.free_gains), one) for one in schedules)
        for part in parts
    ]
    return found[0]._replace(
        graphs=np.concatenate([one.graphs for one in found]),
        covariances=np.concatenate([one.covariances for one in found]),
    )


def _large(likelihood: Likelihood, number: int) -> Annealed:
    """Its second chain runs only if the first does not freeze."""
    covariances, rng = likelihood.covariances, np.random.default_rng(number)
    (share, schedules), chains, size = _LARGE_ATTEMPTS[number], [], covariances.shape[1]
    hidden = math.ceil(share * size)
    for schedule in schedules:
        graphs = schedule.graphs and schedule.graphs(covariances, hidden, rng)
        chains.append(
            anneal(Chain(covariances, hidden, rng, graphs=graphs), schedule, may_freeze=True)
        )
        if chains[-1].frozen:
            break
    best = _best(chains)
    return best._replace(graphs=pruned(best.graphs, size))


def attempts_on(size: int) -> list[Attempt]:
    """Return the attempts on this many nodes, in order. A graph of middle size gets both kinds."""
    small: list[Attempt] = [partial(_small, number=n) for n in range(len(_SMALL_ATTEMPTS))]
    large: list[Attempt] = [partial(_large, number=n) for n in range(len(_LARGE_ATTEMPTS))]
    if size <= MOST_SMALL:
        return small
    return [*chain(*zip(large, small, strict=False))] if size <= MOST_MIDDLE else large
