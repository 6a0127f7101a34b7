"""Signals that a graph has filtered: the paper's, the departures from them, and other filters."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.scorecard.instance import Instance
from jhgsr_cli.bench.datasets.loading import load
from jhgsr_cli.bench.experiments import auto, departures, students
from jhgsr_cli.bench.protocol.instances import observe
from jhgsr_cli.simulation import graphs, signals
from jhgsr_cli.support.arrays import Floats, Ints

Rng = np.random.Generator
Filter = Callable[[Rng, Floats], Floats]


def _observed(
    rng: Rng, family: Floats, filters: list[Floats], samples: int, places: Ints
) -> Instance:
    case = observe(rng, family, filters, samples, places)
    links = np.delete(family[:, places], places, axis=2) > 0
    return Instance(list(case.covariances), case.truth, {"samples": samples}, links)


def scenario(rng: Rng, s: auto.Scenario, filter_: Filter | None = None) -> Instance:
    """A case of `jhgsr synth --exp auto` or `auto-transfer`, or that with another filter."""
    family, hidden = auto.draw_graphs(rng, s)
    filters = [
        filter_(rng, graph) if filter_ else auto.draw_filter(rng, graph, s.signals)
        for graph in family
    ]
    return _observed(rng, family, filters, s.samples, hidden)


def on_students(rng: Rng) -> Instance:
    family = load("students", {}, None, print)["students"]
    filters = [signals.polynomial_filter(g, signals.filter_taps(rng, "signed")) for g in family]
    return _observed(rng, family, filters, 10_000, np.array([students.HIDDEN_STUDENT - 1]))


def of_order(order: int) -> Filter:
    """Of the graph at spectral radius 2, lest the highest power be all that is left."""

    def draw(rng: Rng, graph: Floats) -> Floats:
        taps = signals.filter_taps(rng, count=order + 1)
        return signals.polynomial_filter(2 * graph / np.linalg.eigvalsh(graph)[-1], taps)

    return draw


def uneven_inputs(rng: Rng, graph: Floats) -> Floats:
    """The paper's filter, on inputs whose variances are uniform on (0.5, 1.5)."""
    deviations = np.sqrt(rng.uniform(0.5, 1.5, len(graph)))
    return auto.draw_filter(rng, graph, "polynomial") * deviations


def large(rng: Rng, nodes: int, count: int, hidden: int, samples: int) -> Instance:
    family = graphs.related_graphs(rng, graphs.erdos_renyi(rng, nodes, 6 / nodes), count, 3)
    filters = [auto.draw_filter(rng, graph, "polynomial") for graph in family]
    return _observed(rng, family, filters, samples, rng.permutation(nodes)[:hidden])


def scattered(rng: Rng) -> Instance:
    """One graph of 20 nodes at mean degree 1.5, which unlike the others need not be connected."""
    graph = graphs.independent_links(rng, 20, 1.5 / 19)
    filters = [auto.draw_filter(rng, graph, "polynomial")]
    return _observed(rng, graph[None], filters, 10_000, np.array([], dtype=int))


def departure(rng: Rng, name: str, **changes: object) -> Instance:
    return Instance(*departures.draw(rng, replace(departures.CASES[name], **changes)))  # type: ignore[arg-type]


def identical(rng: Rng) -> Instance:
    """Three times one graph, under any of the departures that keep the paper's filters."""
    usual = departures.CASES["none"].filter
    names = [name for name, case in departures.CASES.items() if case.filter is usual]
    return departure(rng, rng.choice(names), rewirings=0)


def with_factor_by_node(rng: Rng, signals: Floats) -> Floats:
    """Its loadings are 0.5 to 1.5 of each node's own deviation."""
    loadings = rng.uniform(0.5, 1.5, signals.shape[1]) * signals.std(axis=0)
    return np.asarray(signals + np.outer(rng.standard_normal(len(signals)), loadings))


def with_gaps(rng: Rng, name: str) -> Instance:
    """15 % of the cells are missing at random."""
    whole = departure(rng, name)
    tables = [np.where(rng.random(table.shape) < 0.15, np.nan, table) for table in whole.tables]
    return replace(whole, tables=tables, options={"missing": "estimate"})
