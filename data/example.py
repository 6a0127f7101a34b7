"""A small generated example with a known truth: 16 sensors in three seasons, one unobserved."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.simulation.graphs import observed_block, related_graphs, watts_strogatz
from jhgsr_cli.simulation.signal_models import filter_taps, polynomial_filter
from jhgsr_cli.support.arrays import Floats

SEASONS = ("spring", "summer", "autumn")
_NODES, _SAMPLES = 16, 5000


class Example(NamedTuple):
    nodes: list[str]
    signals: Floats  # (seasons, samples, nodes)
    graphs: Floats
    hidden_links: Floats  # (seasons, nodes)


def example() -> Example:
    rng = np.random.default_rng(0)
    graphs = related_graphs(rng, watts_strogatz(rng, _NODES, 4, 0.2), len(SEASONS), 2)
    signals = np.array(
        [
            rng.standard_normal((_SAMPLES, _NODES)) @ polynomial_filter(g, filter_taps(rng))
            for g in graphs
        ]
    )
    names = [f"s{n + 1:02}" for n in range(_NODES - 1)]
    return Example(
        names,
        signals[:, :, :-1],
        observed_block(graphs, np.array([_NODES - 1])),
        graphs[:, -1, :-1],
    )
