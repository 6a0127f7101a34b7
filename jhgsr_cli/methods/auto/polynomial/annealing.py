"""First guesses at the graphs, by simulated annealing of a `Chain`."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.polynomial.chain import Chain
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.progress import report

_ROUNDS = 60
_AVERAGED_ROUNDS = 12
# A large graph does not thaw again once this many rounds have each changed at most this share.
_FROZEN_ROUNDS, _FROZEN = 4, 0.003


class Schedule(NamedTuple):
    """An annealing schedule: the taps that a chain begins with, the rounds for which it keeps them,
    and its temperatures."""

    taps: tuple[float, float, float]
    rounds: int
    # The first and the last, times the residual variance. Small graphs freeze near 2, and from 4
    # down they first wander for long.
    temperatures: tuple[float, float] = (2.5, 1.2)
    # From the covariances and the room for hidden nodes; random graphs if None.
    graphs: Callable[[Floats, int, np.random.Generator], Floats] | None = None


# A² must count from the start, or its entries are taken for edges. Where it outweighs A, even that
# happens unless the taps are held until the graphs have formed.
USUAL = Schedule((1.0, 0.7, 0.28), 1)
NEARLY_EVEN, EVEN = Schedule((1.5, 0.3, 1.0), 15), Schedule((1.5, 0.0, 1.0), 15)
# Large graphs freeze sooner, and at those temperatures often into a glass.
HOT = Schedule((1.0, 0.7, 0.6), 5, (5, 1.8))
COOL = Schedule(USUAL.taps, 1, (1.6, 0.9))  # a single graph forms only this late


class Annealed(NamedTuple):
    graphs: Floats  # (K, N, N): how often each pair was an edge at the end; hidden nodes last
    taps: Floats  # (K, 3)
    covariances: Floats  # in the units that the chain ended with
    length: float  # (20)
    frozen: bool  # as a large graph is once it is nearly right


class _Cooling:
    """Yields each round's number and temperature, and whether it is one of the last rounds, which
    are averaged.

    A large graph skips to those once it has frozen, and takes them at a low temperature, so that
    hidden nodes can form.
    """

    def __init__(self, schedule: Schedule, may_freeze: bool) -> None:
        self._schedule, self._may_freeze = schedule, may_freeze
        self._still, self.frozen = 0, False

    def watch(self, before: Floats, after: Floats) -> None:
        if self._may_freeze:
            changed = (after != before).sum() > _FROZEN * before.sum()
            self._still = 0 if changed else self._still + 1

    def __iter__(self) -> Iterator[tuple[int, float, bool]]:
        temperatures, number = np.geomspace(*self._schedule.temperatures, _ROUNDS), 0
        while number < _ROUNDS - _AVERAGED_ROUNDS and not self.frozen:
            yield number, temperatures[number], False
            number += 1
            self.frozen = min(self._still, number - self._schedule.rounds) >= _FROZEN_ROUNDS
        for last, temperature in enumerate(temperatures[-_AVERAGED_ROUNDS:], number):
            yield last, USUAL.temperatures[1] if self._may_freeze else temperature, True


def anneal(chain: Chain, schedule: Schedule, may_freeze: bool = False) -> Annealed:
    observed, totals = chain.covariances.shape[1], np.zeros_like(chain.graphs)
    seen = np.s_[:, :observed, :observed]
    cooling = _Cooling(schedule, may_freeze)
    for number, temperature, averaged in cooling:
        report(f"stationary, annealing, round {number + 1}")
        before = chain.graphs[seen].copy()
        chain.advance(temperature, schedule.taps if number < schedule.rounds else None)
        if averaged:
            totals += chain.graphs
        cooling.watch(before, chain.graphs[seen])
    graphs = totals / _AVERAGED_ROUNDS
    return Annealed(graphs, chain.taps, chain.covariances, chain.length, cooling.frozen)
