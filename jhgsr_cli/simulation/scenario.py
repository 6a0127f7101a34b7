"""The simulator behind studies, `simulate`, this project's own experiments and the scorecard."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from jhgsr_cli.simulation.cases import Case, links_to
from jhgsr_cli.simulation.departures import Departure
from jhgsr_cli.simulation.graph_models import connected_erdos_renyi
from jhgsr_cli.simulation.graphs import hiding_order, observed_block, rewire
from jhgsr_cli.simulation.signal_models import polynomial, sample_covariance
from jhgsr_cli.support.arrays import Floats, Ints, diagonals, from_eigenpairs
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import InputError

Rng = np.random.Generator
# Gives the generator for one purpose, such as "filter", and the graph of one index.
Streams = Callable[[str, int], Rng]
_USUAL_GRAPHS, _LEAST_OBSERVED = 3, 3
_MOST_VALUES = 2e8  # of signals that are drawn one by one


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


def _check_size(s: Scenario, graphs: int, nodes: int) -> None:
    check_size("the data", nodes, graphs)
    has_rows = s.departure or isinstance(s.signals, Sampler)
    if has_rows and graphs * s.samples * nodes > _MOST_VALUES:
        raise InputError(
            f"the data: {graphs} graphs with {s.samples:,} samples of {nodes} nodes; where the "
            f"signals are drawn one by one, their product may be {_MOST_VALUES:.0e} at most"
        )


def _graphs(rng: Streams, s: Scenario) -> Floats:
    first = s.graph(rng("graph", 0), s.nodes)
    if first.ndim == 3:
        if not s.graphs or s.graphs <= len(first):
            _check_size(s, s.graphs or len(first), first.shape[1])
            return first[: s.graphs]
        if len(first) > 1:
            raise InputError(f"graphs is {s.graphs}, but only {len(first)} are given")
        first = first[0]
    further = [rng("graph", k) for k in range(1, s.graphs or _USUAL_GRAPHS)]
    _check_size(s, 1 + len(further), len(first))
    if not s.related:
        drawn = [first, *(s.graph(own, s.nodes) for own in further)]
        if any(graph.size != first.size for graph in drawn):
            raise InputError("the graphs of one instance must all have the same number of nodes")
        return np.array([graph.reshape(first.shape) for graph in drawn])
    connected = bool(further) and connected_components(first, return_labels=False) == 1
    others = (rewire(own, first, s.rewirings, connected=connected) for own in further)
    return np.array([first, *others])


def _with_noise(filter_: Floats, noise: float) -> Floats:
    """Return a filter whose signals are distributed as this one's plus white noise."""
    if not noise:
        return filter_
    values, vectors = np.linalg.eigh(filter_ @ filter_.T)
    return from_eigenpairs(np.sqrt(values.clip(0) + noise**2 * values.mean()), vectors)


def _rows(rng: Streams, s: Scenario, k: int, graph: Floats, hidden: Ints) -> Floats:
    departure = s.departure or Departure()
    if isinstance(s.signals, Sampler):
        whole = s.signals.draw(rng("samples", k), graph, s.samples)
    else:
        inputs = departure.inputs(rng("samples", k), s.samples, len(graph))
        whole = inputs @ s.signals(rng("filter", k), graph).T
    if s.noise:
        noise = rng("noise", k).normal(size=whole.shape)
        whole = whole + s.noise * np.sqrt(whole.var(axis=0).mean()) * noise
    return departure.sensors(rng("sensors", k), np.delete(whole, hidden, axis=1))


def _at_unit_variance(case: Case) -> Case:
    variances = diagonals(case.covariances).mean(axis=1)
    rows = case.rows and [x / np.sqrt(v) for x, v in zip(case.rows, variances, strict=True)]
    return case._replace(covariances=case.covariances / variances[:, None, None], rows=rows)


def draw_from_streams(rng: Streams, s: Scenario) -> Case:
    """Draw a case. If each purpose has a generator of its own, two scenarios share their random
    numbers: a further graph, say, changes neither the hidden nodes nor the other graphs' data."""
    graphs = _graphs(rng, s)
    if s.hidden > (nodes := graphs.shape[1]) - _LEAST_OBSERVED:
        raise InputError(f"hiding {s.hidden} of {nodes} nodes leaves fewer than {_LEAST_OBSERVED}")
    own = rng("hidden", 0)
    order = hiding_order(own, graphs[0], s.hide) if isinstance(s.hide, str) else s.hide(own, nodes)
    hidden, rows = order[: s.hidden], None
    if s.departure or isinstance(s.signals, Sampler):
        rows = [_rows(rng, s, k, graph, hidden) for k, graph in enumerate(graphs)]
        covariances = np.array([np.cov(table, rowvar=False, bias=True) for table in rows])
    else:
        filters = [s.signals(rng("filter", k), graph) for k, graph in enumerate(graphs)]
        whole = [
            sample_covariance(rng("samples", k), _with_noise(filter_, s.noise), s.samples)
            for k, filter_ in enumerate(filters)
        ]
        covariances = observed_block(np.array(whole), hidden)
    counts, truth = np.full(len(graphs), s.samples), observed_block(graphs, hidden)
    case = Case(covariances, counts, truth, links_to(hidden, graphs), rows, hidden=tuple(hidden))
    return _at_unit_variance(case) if s.unit_variance else case


def draw(rng: Rng, s: Scenario) -> Case:
    """Draw a case from one generator, which will do where no key is swept."""
    return draw_from_streams(lambda purpose, k: rng, s)
