"""A point of a study: one setting of its data, weights and threshold, and how it draws a case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol.trial import generator, point_label
from jhgsr_cli.bench.runs.job import digest
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.simulation.scenario import Streams
from jhgsr_cli.support.arrays import TINY
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.labelled import Nodes

STREAM = "study"  # of random numbers
_SAME = 1e-6  # how far the fingerprints of one instance may differ, as they do between CPUs
Weights = Mapping[str, Any]


def fingerprint(case: Case) -> float:
    """Return a number that tells instances apart: a fixed random projection of their matrices."""
    weights = np.random.default_rng(0).normal(size=case.truth.shape)
    sizes = ((part, np.linalg.norm(part) + TINY) for part in (case.truth, case.covariances))
    return float(sum(np.vdot(weights, part) / size + np.log(size) for part, size in sizes))


@dataclass(frozen=True)
class Point:
    draw: Callable[[Streams, Any], Case]
    scenario: Any  # what `draw` is given: a `Scenario`, or the `Resampling` of measured data
    data: Mapping[str, Any]  # all that decides the point's instances
    name: str  # of the graph model, or of the measured signals
    # Points of one family share their random numbers, so that a trial has the same graph along a
    # sweep of the samples, say.
    family: str
    nodes: Nodes | None  # the names of all nodes, if they have any
    generators: tuple[str, ...] = ()  # the user's functions that draw the instances
    notes: tuple[str, ...] = ()  # sentences on the data, which go wherever their results do
    is_measured: bool = False
    has_truth: bool = True
    swept: Mapping[str, Any] = field(
        default_factory=dict
    )  # the values that vary, as tables show them
    weights: Mapping[str, Weights] = field(default_factory=dict)  # those that are swept, by method
    threshold: float = 0.0
    shape: tuple[int, ...] = ()  # of the covariances, on all nodes that some graph observes
    drawn_nodes: int = 0  # as its first case has them
    drawn: dict[int, Case] | None = None  # by trial, if a search keeps them to use them again

    @cached_property
    def key(self) -> str:
        return digest(self.data)

    @property
    def label(self) -> str:
        pairs = (f"{key} = {point_label(value)}" for key, value in self.swept.items())
        return ", ".join(pairs) or "the only point"

    def case(self, seed: int, trial: int, stream: str = STREAM) -> Case:
        drawn = {} if self.drawn is None else self.drawn
        if trial not in drawn:
            streams = partial(generator, seed, stream, trial, self.family)
            drawn[trial] = self.draw(streams, self.scenario)
        return drawn[trial]

    def check_same(self, fingerprints: Sequence[float]) -> None:
        """Refuse draws of one trial that differ, since no comparison on them would be paired."""
        if np.ptp([x for x in fingerprints if not np.isnan(x)] or [0]) > _SAME:
            raise InputError(
                f"{' or '.join(self.generators)} gave different results for the same seed, so the "
                "methods would not see the same instances. Give the function an argument named "
                "rng, and draw all random numbers from that"
            )
