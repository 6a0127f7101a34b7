"""Where a drawing's nodes go in a unit square, and how its edges keep clear of them."""

from typing import NamedTuple

import numpy as np
import scipy  # loads scipy.sparse only if it is used, which the renderer's process does not

from jhgsr_cli.support.arrays import Bools, Floats, Ints

_MOST_STEPS, _PAIR_STEPS = 300, 5e7  # fewer steps on large graphs keep it to a second or two
_SHORTENING = 0.8  # the power of an edge's weight
_PUSHES = 60
_BENDS = (0, 0.1, -0.1, 0.2, -0.2, 0.35, -0.35, 0.5, -0.5, 0.7, -0.7)  # of an edge's length
_POINTS = 60  # on a curve


def node_places(graph: Floats) -> Floats:
    """Lay a graph out by stress majorisation (Gansner, Koren and North 2004), starting from
    classical scaling. A stronger edge is given a shorter length.

    networkx's Kamada–Kawai minimises the same stress, but in Python loops over all pairs.
    """
    size, lengths = len(graph), scipy.sparse.csr_array(graph, dtype=float)
    if lengths.nnz:
        lengths.data = (np.median(lengths.data) / lengths.data) ** _SHORTENING
    hops = scipy.sparse.csgraph.shortest_path(lengths, directed=False)
    hops[np.isinf(hops)] = 0.3 * hops[np.isfinite(hops)].max() + 1  # components sit side by side
    squares = hops**2 - (hops**2).mean(axis=0)
    gram = (squares.mean(axis=1, keepdims=True) - squares) / 2
    # All of them: asked for two, LAPACK may return fewer where eigenvalues are equal.
    values, vectors = (part[..., -2:] for part in np.linalg.eigh(gram))
    jitter = np.random.default_rng(0).normal(0, 0.1, (size, 2))  # parts nodes that are alike
    places = vectors * np.sqrt(np.abs(values)) + jitter
    weights = np.where(hops > 0, hops, np.inf) ** -2
    for _ in range(int(min(_MOST_STEPS, 10 + _PAIR_STEPS / size**2))):
        apart = np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in places.T))
        pull = weights * hops / (apart + 1e-9)
        wanted = (weights - pull) @ places + pull.sum(axis=1, keepdims=True) * places
        places += 0.8 * (wanted / weights.sum(axis=1, keepdims=True) - places)
    low, high = places.min(axis=0), places.max(axis=0)
    return np.asarray((places - low) / np.maximum(high - low, 1e-9))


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
