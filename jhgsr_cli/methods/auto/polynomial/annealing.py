"""First guesses at the graphs, by simulated annealing of a `Chain`."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.polynomial.chain import Chain
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.progress import report

_AVERAGED = 0.2  # the share of the rounds, at the end, whose graphs are averaged
_FIXED_ROUNDS = 3  # in which h₀ is held too, since the first graphs say nothing about it
# A large graph does not thaw again once this many rounds have each changed at most this share.
_FROZEN_ROUNDS, _FROZEN = 4, 0.003
_FROZEN_TEMPERATURE = 1.2


class Schedule(NamedTuple):
    """An annealing schedule. The chain begins with `taps`, and keeps h₁ and h₂ in that proportion
    for the first `held` rounds."""

    taps: tuple[float, float, float]
    held: int
    temperatures: tuple[float, float]  # the first and the last, times the residual variance
    rounds: int = 60
    # From the covariances and the room for hidden nodes; random graphs if None.
    graphs: Callable[[Floats, int, np.random.Generator], Floats] | None = None


USUAL_TAPS = (1.0, 0.7, 0.28)  # A² must count from the start, or its entries are taken for edges


class Annealed(NamedTuple):
    graphs: Floats  # (K, N, N): how often each pair was an edge at the end; hidden nodes last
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
        self.averaged = round(_AVERAGED * schedule.rounds)

    def watch(self, before: Floats, after: Floats) -> None:
        if self._may_freeze:
            changed = (after != before).sum() > _FROZEN * before.sum()
            self._still = 0 if changed else self._still + 1

    def __iter__(self) -> Iterator[tuple[int, float, bool]]:
        temperatures, number = np.geomspace(*self._schedule.temperatures, self._schedule.rounds), 0
        while number < len(temperatures) - self.averaged and not self.frozen:
            yield number, temperatures[number], False
            number += 1
            self.frozen = min(self._still, number - self._schedule.held) >= _FROZEN_ROUNDS
        for last, temperature in enumerate(temperatures[-self.averaged :], number):
            yield last, _FROZEN_TEMPERATURE if self._may_freeze else temperature, True


def anneal(chain: Chain, schedule: Schedule, may_freeze: bool = False) -> Annealed:
    observed, totals = chain.covariances.shape[1], np.zeros_like(chain.graphs)
    seen = np.s_[:, :observed, :observed]
    cooling = _Cooling(schedule, may_freeze)
    for number, temperature, averaged in cooling:
        report(f"stationary, annealing, round {number + 1}")
        before = chain.graphs[seen].copy()
        held = schedule.taps if number < schedule.held else None
        chain.advance(temperature, held, fit_h0=number >= _FIXED_ROUNDS)
        if averaged:
            totals += chain.graphs
        cooling.watch(before, chain.graphs[seen])
    graphs = totals / cooling.averaged
    return Annealed(graphs, chain.covariances, chain.length, cooling.frozen)
