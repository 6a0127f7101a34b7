"""Signals that a graph has filtered: the paper's, the departures from them, and other filters."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.scorecard.instance import Instance
from jhgsr_cli.bench.datasets.loading import load
from jhgsr_cli.bench.experiments import departures, students
from jhgsr_cli.simulation.graph_models import GRAPH_MODELS, connected_erdos_renyi
from jhgsr_cli.simulation.scenario import Scenario, draw
from jhgsr_cli.simulation.signal_models import polynomial
from jhgsr_cli.simulation.signals import polynomial_filter
from jhgsr_cli.support.arrays import Floats

Rng = np.random.Generator


def scenario(rng: Rng, s: Scenario) -> Instance:
    case = draw(rng, s)
    if case.rows:
        return Instance(case.rows, case.truth)
    assert case.hidden_links is not None
    return Instance(
        list(case.covariances), case.truth, {"samples": s.samples}, case.hidden_links > 0
    )


STUDENTS = Scenario(
    graph=lambda rng, nodes: load("students", {}, None, print)["students"],
    signals=partial(polynomial, taps="signed"),
    hide=lambda rng, nodes: np.array([students.HIDDEN_STUDENT - 1]),
)


def of_order(order: int) -> Callable[[Rng, Floats], Floats]:
    """Filter the graph at spectral radius 2, lest the highest power be all that is left."""
    return lambda rng, graph: polynomial(rng, 2 * graph / np.linalg.eigvalsh(graph)[-1], order)


def uneven_inputs(rng: Rng, graph: Floats) -> Floats:
    """Draw the paper's filter, on inputs whose variances are uniform on (0.5, 1.5)."""
    deviations = np.sqrt(rng.uniform(0.5, 1.5, len(graph)))
    return polynomial(rng, graph) * deviations


def large(nodes: int, graphs: int, hidden: int, samples: int) -> Scenario:
    """Return the paper's set-up at mean degree 6."""
    graph = partial(connected_erdos_renyi, p=6 / nodes)
    return Scenario(graph, nodes=nodes, graphs=graphs, hidden=hidden, samples=samples)


_STANDARD_GRAPHS = [name for name in GRAPH_MODELS if not name.startswith(("connected", "weighted"))]


def standard(rng: Rng, signals: Callable[[Rng, Floats], Floats], **changes: Any) -> Instance:
    """Draw an instance as the leaderboard does, on any of its graphs. One in three has a hidden
    node."""
    graph, hidden = GRAPH_MODELS[rng.choice(_STANDARD_GRAPHS)], int(rng.random() < 1 / 3)
    usual = Scenario(graph, signals, graphs=1, hidden=hidden, samples=1000, noise=0.02)
    return scenario(rng, replace(usual, **changes))


def even(rng: Rng, graph: Floats) -> Floats:
    """Draw the paper's filter without its first power, so that only A² shows."""
    return polynomial_filter(graph, rng.uniform(0.2, 1, 3) * [1, 0, 1])


def identical(rng: Rng) -> Instance:
    """Draw three times one graph, under any of the departures that keep the paper's filters."""
    names = [name for name, case in departures.CASES.items() if case.signals is polynomial]
    return scenario(rng, replace(departures.CASES[rng.choice(names)], rewirings=0))


def with_factor_by_node(rng: Rng, signals: Floats) -> Floats:
    """Add a common factor, whose loadings are 0.5 to 1.5 of each node's own deviation."""
    loadings = rng.uniform(0.5, 1.5, signals.shape[1]) * signals.std(axis=0)
    return np.asarray(signals + np.outer(rng.standard_normal(len(signals)), loadings))


def with_gaps(rng: Rng, name: str) -> Instance:
    """Leave 15 % of the cells missing at random."""
    whole = scenario(rng, departures.CASES[name])
    tables = [np.where(rng.random(table.shape) < 0.15, np.nan, table) for table in whole.tables]
    return replace(whole, tables=tables, options={"missing": "estimate"})
