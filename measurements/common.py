"""Instances and clocks."""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.simulation.graphs import erdos_renyi
from jhgsr_cli.simulation.scenario import Scenario, draw
from jhgsr_cli.support.arrays import Floats

Row = dict[str, str]
T = TypeVar("T")


def instance(
    seed: int,
    nodes: int,
    count: int,
    hidden: int = 1,
    degree: float = 4,
    samples: int = 10_000,
    hide: str = "lowest",
) -> Case:
    """Draw the paper's common set-up, at any size."""
    graph = partial(erdos_renyi, probability=degree / nodes)
    scenario = Scenario(graph, nodes=nodes, graphs=count, hidden=hidden, hide=hide, samples=samples)
    return draw(np.random.default_rng([2026, nodes, count, seed]), scenario)


def timed(work: Callable[..., T], *arguments: object) -> tuple[float, T]:
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def distance(found: Floats, reference: Floats) -> float:
    return float(np.linalg.norm(found - reference) / np.linalg.norm(reference))


def median_and_worst(values: Floats) -> str:
    return f"{np.median(values):.0e} ({np.max(values):.0e})"
