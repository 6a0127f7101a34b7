"""The simulator behind studies, `simulate`, this project's own experiments and the scorecard."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from jhgsr_cli.simulation.cases import Case, links_to, observe
from jhgsr_cli.simulation.departures import Departure
from jhgsr_cli.simulation.graph_models import connected_erdos_renyi
from jhgsr_cli.simulation.graphs import hiding_order, observed_block, related_graphs
from jhgsr_cli.simulation.signal_models import polynomial
from jhgsr_cli.support.arrays import Floats, Ints, diagonals, from_eigenpairs
from jhgsr_cli.support.errors import InputError

Rng = np.random.Generator
_USUAL_GRAPHS, _LEAST_OBSERVED = 3, 3


@dataclass(frozen=True)
class Sampler:
    """A signal model that is no filter. `draw(rng, graph, samples)` returns samples × nodes."""

    draw: Callable[[Rng, Floats, int], Floats]


@dataclass(frozen=True)
class Scenario:
    """How to draw a case. The defaults are the paper's common set-up, with a random node hidden."""

    # A function of a generator and the nodes. It returns one graph, or a stack of given graphs.
    graph: Callable[[Rng, int], Floats] = connected_erdos_renyi
    signals: Callable[[Rng, Floats], Floats] | Sampler = polynomial
    nodes: int = 20
    graphs: int | None = None  # by default three, or those of the stack
    rewirings: int = 3  # by which each further graph differs from the first
    related: bool = True  # else each graph is drawn afresh
    hidden: int = 1
    # A rule of `hiding_order`, or a function of a generator and the nodes that picks them.
    hide: str | Callable[[Rng, int], Ints] = "random"
    samples: int = 10_000
    noise: float = 0.0  # the deviation of white noise, as a share of the signals'
    # With a departure the signals are drawn one by one. Without, only their covariance is drawn.
    departure: Departure | None = None
    unit_variance: bool = False  # whether each graph's data are scaled to mean variance 1


def _graphs(rng: Rng, s: Scenario) -> Floats:
    first = s.graph(rng, s.nodes)
    if first.ndim == 3:
        if not s.graphs or s.graphs <= len(first):
            return first[: s.graphs]
        if len(first) > 1:
            raise InputError(f"graphs is {s.graphs}, but only {len(first)} are given")
        first = first[0]
    count = s.graphs or _USUAL_GRAPHS
    if not s.related:
        others = (s.graph(rng, s.nodes).reshape(first.shape) for _ in range(count - 1))
        return np.array([first, *others])
    connected = count > 1 and connected_components(first, return_labels=False) == 1
    return related_graphs(rng, first, count, s.rewirings, connected=connected)


def _with_noise(filter_: Floats, noise: float) -> Floats:
    """Return a filter whose signals are distributed as this one's plus white noise."""
    if not noise:
        return filter_
    values, vectors = np.linalg.eigh(filter_ @ filter_.T)
    return from_eigenpairs(np.sqrt(values.clip(0) + noise**2 * values.mean()), vectors)


def _rows(rng: Rng, s: Scenario, graph: Floats, hidden: Ints) -> Floats:
    departure = s.departure or Departure()
    if isinstance(s.signals, Sampler):
        whole = s.signals.draw(rng, graph, s.samples)
    else:
        whole = departure.inputs(rng, s.samples, len(graph)) @ s.signals(rng, graph).T
    if s.noise:
        whole = whole + s.noise * np.sqrt(whole.var(axis=0).mean()) * rng.normal(size=whole.shape)
    return departure.sensors(rng, np.delete(whole, hidden, axis=1))


def _at_unit_variance(case: Case) -> Case:
    variances = diagonals(case.covariances).mean(axis=1)
    rows = case.rows and [x / np.sqrt(v) for x, v in zip(case.rows, variances, strict=True)]
    return case._replace(covariances=case.covariances / variances[:, None, None], rows=rows)


def draw(rng: Rng, s: Scenario) -> Case:
    graphs = _graphs(rng, s)
    if s.hidden > (nodes := graphs.shape[1]) - _LEAST_OBSERVED:
        raise InputError(f"hiding {s.hidden} of {nodes} nodes leaves fewer than {_LEAST_OBSERVED}")
    order = hiding_order(rng, graphs[0], s.hide) if isinstance(s.hide, str) else s.hide(rng, nodes)
    hidden = order[: s.hidden]
    if s.departure or isinstance(s.signals, Sampler):
        rows = [_rows(rng, s, graph, hidden) for graph in graphs]
        covariances = np.array([np.cov(table, rowvar=False, bias=True) for table in rows])
        counts, truth = np.full(len(graphs), s.samples), observed_block(graphs, hidden)
        case = Case(covariances, counts, truth, links_to(hidden, graphs), rows)
    else:
        filters = [_with_noise(s.signals(rng, graph), s.noise) for graph in graphs]
        case = observe(rng, graphs, filters, s.samples, hidden)
    return _at_unit_variance(case) if s.unit_variance else case
