"""Instances and clocks."""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from jhgsr_cli.bench.protocol.instances import observe
from jhgsr_cli.bench.protocol.trial import Case
from jhgsr_cli.simulation import graphs, signals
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
    """The paper's common set-up, at any size."""
    rng = np.random.default_rng([2026, nodes, count, seed])
    family = graphs.related_graphs(rng, graphs.erdos_renyi(rng, nodes, degree / nodes), count, 3)
    filters = [signals.polynomial_filter(graph, signals.filter_taps(rng)) for graph in family]
    return observe(
        rng, family, filters, samples, graphs.hiding_order(rng, family[0], hide)[:hidden]
    )


def timed(work: Callable[..., T], *arguments: object) -> tuple[float, T]:
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def distance(found: Floats, reference: Floats) -> float:
    return float(np.linalg.norm(found - reference) / np.linalg.norm(reference))


def median_and_worst(values: Floats) -> str:
    return f"{np.median(values):.0e} ({np.max(values):.0e})"
