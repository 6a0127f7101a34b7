"""Random connected graphs, related copies of them, and which nodes to hide."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from jhgsr_cli.support.arrays import Floats, Ints
from jhgsr_cli.support.errors import InputError

_ATTEMPTS = 2000
# Large graphs get fewer attempts, so that a hopeless search ends in seconds. Work is counted in the
# time that it takes to draw one pair of nodes.
_MOST_WORK, _WORK_OF_AN_EDGE = 2e8, 2000


def _redraw_until_connected(draw: Callable[[], Floats], what: str, edges: int = 0) -> Floats:
    """Each draw makes a whole matrix, and treats so many `edges` one by one."""
    work = 0
    for attempts in range(1, _ATTEMPTS + 1):  # noqa: B007
        graph = draw()
        if graph.any(axis=0).all() and connected_components(graph, return_labels=False) == 1:
            return graph
        if (work := work + graph.size + _WORK_OF_AN_EDGE * edges) > _MOST_WORK:
            break
    raise InputError(f"no connected {what} in {attempts} draws; ask for a denser graph")


def independent_links(rng: np.random.Generator, nodes: int, probability: float | Floats) -> Floats:
    """Draw an Erdős–Rényi graph. Unlike the other graphs here, it need not be connected."""
    upper = np.triu(rng.random((nodes, nodes)) < probability, 1)
    return (upper | upper.T).astype(float)


def erdos_renyi(rng: np.random.Generator, nodes: int, probability: float) -> Floats:
    return _redraw_until_connected(
        lambda: independent_links(rng, nodes, probability),
        f"graph on {nodes} nodes with the link probability p = {probability:g}",
    )


def watts_strogatz(rng: np.random.Generator, nodes: int, degree: int, probability: float) -> Floats:
    import networkx as nx  # slow to import, and most experiments do without it

    def draw() -> Floats:
        graph = nx.watts_strogatz_graph(nodes, degree, probability, seed=int(rng.integers(2**32)))
        return np.asarray(nx.to_numpy_array(graph))

    return _redraw_until_connected(draw, f"small world of mean degree {degree}", nodes * degree)


def barabasi_albert(rng: np.random.Generator, nodes: int, links: int) -> Floats:
    import networkx as nx

    graph = nx.barabasi_albert_graph(nodes, links, seed=int(rng.integers(2**32)))
    order = rng.permutation(nodes)  # the generator puts the hubs first
    return np.asarray(nx.to_numpy_array(graph))[np.ix_(order, order)]


def rewire(
    rng: np.random.Generator,
    graph: Floats,
    links: int,
    among: Ints | None = None,
    distinct: bool = True,
    connected: bool = True,
) -> Floats:
    """Return a copy in which `links` edges have each moved one end, within the nodes `among`.

    A move picks a node, drops one of its original edges and joins it to an original non-neighbour.
    If the moves are `distinct`, exactly 2 * links pairs differ. Otherwise they are independent, and
    two of them may drop or join the same pair.
    """
    allowed = np.zeros(graph.shape, dtype=bool)
    allowed[np.ix_(among, among) if among is not None else ...] = True
    np.fill_diagonal(allowed, False)

    def draw() -> Floats:
        # The pairs that may be dropped and those that may be joined, and each node's counts.
        copy, free = graph.copy(), allowed & np.array([graph > 0, graph == 0])
        counts = free.sum(axis=2)
        for _ in range(links):
            if not len(movable := np.flatnonzero(counts.all(axis=0))):
                raise InputError(f"the graph has no room for {links} rewirings")
            node = rng.choice(movable)
            old, new = (rng.choice(np.flatnonzero(ends)) for ends in free[:, node])
            copy[node, new] = copy[new, node] = graph[node, old]
            copy[node, old] = copy[old, node] = 0.0
            for kind, end in enumerate((old, new) if distinct else ()):
                free[kind, node, end] = free[kind, end, node] = False
                counts[kind, [node, end]] -= 1
        return copy

    what = f"graph after {links} rewirings"
    return _redraw_until_connected(draw, what, links) if connected else draw()


def related_graphs(
    rng: np.random.Generator, first: Floats, count: int, links: int, **rewiring: Any
) -> Floats:
    """Return `first` and count − 1 independent rewirings of it, made with the
    options of `rewire`."""
    return np.array([first, *(rewire(rng, first, links, **rewiring) for _ in range(count - 1))])


def hiding_order(
    rng: np.random.Generator, graph: Floats, rule: str, last_first: bool = False
) -> Ints:
    """Return all nodes in the order in which to hide them: by `lowest` or `highest` degree, or at
    `random`.

    Nodes of equal degree come in random order, or with `last_first` from the highest number down.
    """
    sign = {"lowest": 1, "highest": -1, "random": 0}[rule]
    nodes = np.arange(len(graph))[::-1] if last_first and sign else rng.permutation(len(graph))
    return nodes[np.argsort(sign * np.count_nonzero(graph, axis=0)[nodes], kind="stable")]


def observed_block(matrices: Floats, hidden: Ints) -> Floats:
    """Return a stack of matrices without the rows and columns of the hidden nodes."""
    return np.ascontiguousarray(np.delete(np.delete(matrices, hidden, axis=-1), hidden, axis=-2))
