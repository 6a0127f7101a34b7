"""Which nodes of an instance are hidden, in each of its graphs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.simulation.graphs import hiding_order
from jhgsr_cli.support.arrays import Bools, Floats, Ints
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import nearest

T = TypeVar("T")
Counts = int | tuple[int, ...]  # one for all graphs, or one for each
# A rule of `hiding_order`, a list of nodes' names, or such a list for each graph.
Order = str | list[str] | tuple[list[str], ...]
HIDING_RULES = "lowest", "random", "highest"
LEAST_OBSERVED = 3


def for_each_graph(name: str, value: T | tuple[T, ...], count: int) -> tuple[T, ...]:
    if not isinstance(value, tuple):
        return (value,) * count
    if len(value) != count:
        raise InputError(f"{name} has a value for {len(value)} graphs, but there are {count}")
    return value


def everywhere(observed: Bools) -> Bools:
    """Tell which nodes every graph observes."""
    return np.asarray(observed.all(axis=0))


@dataclass(frozen=True)
class Hiding:
    """Each graph hides the first nodes of an order, so a larger count extends the same set."""

    count: Counts | None = 1  # None for all that are named
    order: Order = "random"
    same: bool = True  # whether the graphs share one order; else no two hide the same node

    def observed(
        self, rng: np.random.Generator, graph: Floats, nodes: Sequence[str], measured: Bools
    ) -> Bools:
        """Return which of the `measured` nodes each graph keeps, as graphs × nodes. A rule chooses
        among those that all graphs have, by their degrees in `graph`."""
        observed, shared, taken = measured.copy(), everywhere(measured), 0
        places = {node_key(node): n for n, node in enumerate(nodes)}
        by_rule: Ints = np.arange(0)
        if isinstance(self.order, str):
            by_rule = hiding_order(rng, graph, self.order)
            by_rule = by_rule[shared[by_rule]]
        counts: Sequence[int | None] = for_each_graph("hidden", self.count, len(measured))
        orders: Sequence[str | list[str]] = for_each_graph("hide", self.order, len(measured))
        for own, count, order in zip(observed, counts, orders, strict=True):
            candidates = (by_rule if isinstance(order, str) else _places(order, places))[taken:]
            if not isinstance(order, str) and (count or 0) > len(candidates):
                raise InputError(f"hidden needs more nodes than the {len(order)} that hide names")
            own[candidates[:count]] = False
            taken += 0 if self.same else count or 0
        if (left := everywhere(observed).sum()) < LEAST_OBSERVED:
            hidden = max(shared.sum() - left, taken, *(count or 0 for count in counts))
            raise InputError(
                f"hiding {hidden} of {shared.sum()} nodes leaves fewer than {LEAST_OBSERVED} that "
                "every graph observes"
            )
        return observed


def _places(names: Sequence[str], places: Mapping[str, int]) -> Ints:
    for name in names:
        if node_key(name) not in places:
            raise InputError(
                f"hide has {name!r}, which is neither a rule nor a node"
                + nearest(name, [*HIDING_RULES, *places])
            )
    return np.array([places[node_key(name)] for name in names], dtype=np.intp)
