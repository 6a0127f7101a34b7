"""Which edges of some graphs are drawn, where their nodes go in a unit square, and how the edges
keep clear of the nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from jhgsr_cli.support.arrays import Bools, Floats, Ints, unit_peak

_MOST_STEPS, _PAIR_STEPS = 300, 5e6  # fewer steps on large graphs keep it to a few seconds
_PUSHES = 60
_BENDS = (0, 0.1, -0.1, 0.2, -0.2, 0.35, -0.35, 0.5, -0.5, 0.7, -0.7)  # of an edge's length
_POINTS = 60  # on a curve
VISIBLE = 0.1  # of the largest weight
MOST_DRAWN_NODES = 60  # with their labels


def node_places(graph: Floats) -> Floats:
    """Lay a graph out by springs, of which a stronger edge is a stiffer one."""
    import networkx as nx  # slow to import, and a method imports this file too

    steps = int(min(_MOST_STEPS, 20 + _PAIR_STEPS / len(graph) ** 2))
    found = nx.spring_layout(
        nx.from_numpy_array(1.0 * graph), iterations=steps, seed=0, method="energy"
    )
    places = np.array(list(found.values()))
    return np.asarray((places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-9))


def banded_order(linked: Bools) -> Ints:
    """Return the order of the nodes that brings a heat map's edges near its diagonal."""
    graph = scipy.sparse.csr_array(linked)
    return np.asarray(scipy.sparse.csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True))


def without_overlaps(places: Floats, halves: Floats) -> Floats:
    """Push apart boxes with these half widths and half heights, and keep them
    in the unit square."""
    room = halves[:, None] + halves[None]
    places = halves + places * (1 - 2 * halves)
    for _ in range(_PUSHES):
        apart = (places[:, None] - places[None]) / room
        distance = np.abs(apart).max(axis=2, keepdims=True) + 1e-9
        push = apart / distance * np.maximum(1 - distance, 0) * room
        places = np.clip(places + push.sum(axis=1) / 2, halves, 1 - halves)
    return places


class Route(NamedTuple):
    points: Floats
    clear: bool  # of every box but those at its ends
    bend: float  # it is a quadratic Bézier curve whose control point is this far to the left


def route(a: int, b: int, places: Floats, halves: Floats) -> Route:
    """Return the straightest arc from box a to box b among those that touch the
    fewest other boxes."""
    share, span = np.linspace(0, 1, _POINTS)[:, None], places[b] - places[a]
    bulge = 2 * share * (1 - share) * np.array([-span[1], span[0]])
    arcs = places[a] + share * span + np.array(_BENDS)[:, None, None] * bulge
    touched = (np.abs(arcs[:, :, None] - places) < halves).all(axis=3).any(axis=1)
    touched[:, [a, b]] = False
    outside = ((arcs < 0) | (arcs > 1)).any(axis=(1, 2))
    best = np.where(outside, len(places), touched.sum(axis=1)).argmin()
    return Route(arcs[best], not touched[best].any(), _BENDS[best])


@dataclass(frozen=True)
class Drawing:
    """What a picture shows of K graphs on N nodes. The observed nodes come first, and then any
    hidden ones."""

    graphs: Floats  # (K, N, N), at most 1, and zero where nothing is drawn
    signs: Floats  # (K, N, N), and zero where the method gives none
    differing: Bools  # (N, N)
    unsure: Bools  # (K, N, N)
    title: str
    difference: str  # what `differing` means
    leads: Bools | None = None  # (K, N, N): the row's node leads the column's

    @property
    def weights(self) -> Floats:
        """Each pair's largest weight in any graph, which the layout follows."""
        return np.asarray(self.graphs.max(axis=0))

    @cached_property
    def places(self) -> Floats:
        """The nodes' places in the unit square, which the picture and the page share."""
        return node_places(self.weights)


def by_weight(graphs: Floats, strongest: int | None = None) -> Drawing:
    """Draw the edges above `VISIBLE`, or each graph's `strongest` ones."""
    graphs = np.abs(unit_peak(graphs))
    cut: Any = VISIBLE
    title = f"Edges above {VISIBLE} of the largest"
    if strongest is not None:
        ranked = np.sort(graphs.reshape(len(graphs), -1), axis=1)[:, ::-1]
        cut = ranked[:, min(2 * strongest, ranked.shape[1] - 1), None, None]
        title = f"The {strongest} strongest edges"
    graphs, none = np.where(graphs > cut, graphs, 0.0), np.zeros(graphs.shape)
    return Drawing(graphs, none, graphs.min(axis=0) == 0, none > 0, title, "not in every graph")
