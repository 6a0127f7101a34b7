"""The simulator behind studies, `simulate`, this project's own experiments and the scorecard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy.sparse.csgraph import connected_components

from jhgsr_cli.observations.accumulator import moments_of
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.simulation.cases import Case, OwnData, links_to
from jhgsr_cli.simulation.departures import Departure
from jhgsr_cli.simulation.graph_models import connected_erdos_renyi
from jhgsr_cli.simulation.graphs import observed_block, rewire
from jhgsr_cli.simulation.hiding import Counts, Hiding, Order, everywhere, for_each_graph
from jhgsr_cli.simulation.signal_models import polynomial, sample_covariance
from jhgsr_cli.support.arrays import Bools, Floats, Ints, diagonals, from_eigenpairs
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import InputError

Rng = np.random.Generator
# Gives the generator for one purpose, such as "filter", and the graph of one index.
Streams = Callable[[str, int], Rng]
USUAL_GRAPHS = 3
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
    hidden: Counts | None = 1  # these three are the fields of `Hiding`
    hide: Order = "random"
    same_hidden: bool = True
    samples: Counts = 10_000
    noise: float = 0.0  # the deviation of white noise, as a share of the signals'
    # With a departure the signals are drawn one by one. Without, only their covariance is drawn.
    departure: Departure | None = None
    unit_variance: bool = False  # whether each graph's data are scaled to mean variance 1
    names: tuple[str, ...] | None = None  # of the nodes, which are otherwise numbered from 1


def _check_size(s: Scenario, graphs: int, nodes: int) -> None:
    check_size("the data", nodes, graphs)
    has_rows = s.departure or isinstance(s.signals, Sampler)
    if has_rows and graphs * (samples := np.max(s.samples)) * nodes > _MOST_VALUES:
        raise InputError(
            f"the data: {graphs} graphs with {samples:,} samples of {nodes} nodes; where the "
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
    further = [rng("graph", k) for k in range(1, s.graphs or USUAL_GRAPHS)]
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


def _rows(rng: Streams, s: Scenario, k: int, graph: Floats, samples: int, hidden: Ints) -> Floats:
    departure = s.departure or Departure()
    if isinstance(s.signals, Sampler):
        whole = s.signals.draw(rng("samples", k), graph, samples)
    else:
        inputs = departure.inputs(rng("samples", k), samples, len(graph))
        whole = inputs @ s.signals(rng("filter", k), graph).T
    if s.noise:
        noise = rng("noise", k).normal(size=whole.shape)
        whole = whole + s.noise * np.sqrt(whole.var(axis=0).mean()) * noise
    return departure.sensors(rng("sensors", k), np.delete(whole, hidden, axis=1))


def _data(
    rng: Streams, s: Scenario, graphs: Floats, counts: Sequence[int], observed: Bools
) -> tuple[list[Floats], list[Floats]]:
    """Return each graph's covariance on the nodes that it observes, and any rows behind it."""
    hidden, rows, every = [np.flatnonzero(~own) for own in observed], [], range(len(graphs))
    if s.departure or isinstance(s.signals, Sampler):
        rows = [_rows(rng, s, k, graphs[k], counts[k], hidden[k]) for k in every]
        covariances = [np.cov(table, rowvar=False, bias=True) for table in rows]
    else:
        filters = [_with_noise(s.signals(rng("filter", k), graphs[k]), s.noise) for k in every]
        whole = [sample_covariance(rng("samples", k), filters[k], counts[k]) for k in every]
        covariances = list(map(observed_block, whole, hidden))
    if not s.unit_variance:
        return covariances, rows
    variances = [diagonals(covariance).mean() for covariance in covariances]
    rows = list(map(np.divide, rows, np.sqrt(variances)))
    return list(map(np.divide, covariances, variances)), rows


def draw_from_streams(rng: Streams, s: Scenario) -> Case:
    """Draw a case. If each purpose has a generator of its own, two scenarios share their random
    numbers: a further graph, say, changes neither the hidden nodes nor the other graphs' data."""
    graphs = _graphs(rng, s)
    names, every = s.names or numbered(graphs.shape[1]), np.ones(graphs.shape[:2], dtype=bool)
    hiding = Hiding(s.hidden, s.hide, s.same_hidden)
    observed = hiding.observed(rng("hidden", 0), graphs[0], names, every)
    counts = for_each_graph("samples", s.samples, len(graphs))
    covariances, rows = _data(rng, s, graphs, counts, observed)
    shared, samples = everywhere(observed), np.array(counts)
    hidden, nodes = np.flatnonzero(~shared), tuple(compress(names, shared))
    truth = observed_block(graphs, hidden)
    if (observed == shared).all():
        case = Case(np.array(covariances), samples, truth, links_to(hidden, graphs), rows or None)
    else:
        own = []
        for k, seen in enumerate(observed):
            data = moments_of(rows[k]) if rows else Moments("", (), covariances[k], counts[k])
            if len(data.covariance) < seen.sum():
                raise InputError(f"the signals of a node are constant in graph {k + 1}")
            own.append(replace(data, nodes=tuple(compress(names, seen))))
        case = OwnData.of(own, names).case(nodes, truth, samples)
    return case._replace(nodes=nodes, drawn_nodes=len(names))


def draw(rng: Rng, s: Scenario) -> Case:
    """Draw a case from one generator, which will do where no key is swept."""
    return draw_from_streams(lambda purpose, k: rng, s)
