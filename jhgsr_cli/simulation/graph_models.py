"""The standard random graphs of the graph-learning literature, by name.

A model takes a generator and the number of nodes, and returns an adjacency matrix. Its further
arguments are its parameters, which a study may set. Only the models that say so are connected.
"""

import math
from collections.abc import Callable

import numpy as np

from jhgsr_cli.simulation import graphs
from jhgsr_cli.support.arrays import Floats, without_diagonal
from jhgsr_cli.support.errors import InputError

Rng = np.random.Generator
_MOST_LINKS = 100  # of a node, in the models that networkx draws edge by edge


def _probability(name: str, value: float) -> float:
    if not 0 <= value <= 1:
        raise InputError(f"{name} must be from 0 to 1, not {value:g}")
    return value


def _count(name: str, value: int, least: int, most: int) -> int:
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least} to {most} for this many nodes, not {value}")
    return value


def erdos_renyi(rng: Rng, nodes: int, p: float = 0.2) -> Floats:
    return graphs.independent_links(rng, nodes, _probability("p", p))


def sparse_erdos_renyi(rng: Rng, nodes: int) -> Floats:
    return erdos_renyi(rng, nodes, 0.08)


def connected_erdos_renyi(rng: Rng, nodes: int, p: float | None = None) -> Floats:
    """Draw the paper's graph. By default p is 4 / nodes, which is the paper's 0.2 at 20 nodes."""
    return graphs.erdos_renyi(rng, nodes, 4 / nodes if p is None else _probability("p", p))


def weighted_erdos_renyi(rng: Rng, nodes: int, p: float | None = None) -> Floats:
    """Draw the paper's graph, with weights that are uniform on (0.2, 1)."""
    graph = connected_erdos_renyi(rng, nodes, p)
    weights = np.triu(rng.uniform(0.2, 1, graph.shape), 1)
    return graph * (weights + weights.T)


def log_normal_erdos_renyi(rng: Rng, nodes: int, p: float | None = None) -> Floats:
    """Draw the paper's graph, with weights that are log-normal with σ = 0.8."""
    graph = connected_erdos_renyi(rng, nodes, p)
    weights = np.triu(rng.lognormal(0, 0.8, graph.shape), 1)
    return graph * (weights + weights.T)


def tree(rng: Rng, nodes: int) -> Floats:
    """Draw one of all trees on these nodes, each with the same probability."""
    import networkx as nx  # slow to import, and most models do without it

    drawn = nx.random_labeled_tree(nodes, seed=int(rng.integers(2**32)))
    return np.asarray(nx.to_numpy_array(drawn, range(nodes)))


def grid(rng: Rng, nodes: int) -> Floats:
    """Return the grid that is nearest to a square, such as 4 × 5 for 20 nodes."""
    rows = max(n for n in range(1, math.isqrt(nodes) + 1) if nodes % n == 0)
    row, column = np.divmod(np.arange(nodes), nodes // rows)
    return np.asarray(1.0 * (abs(row[:, None] - row) + abs(column[:, None] - column) == 1))


def karate(rng: Rng, nodes: int) -> Floats:
    """Return Zachary's karate club without weights. It has 34 nodes, whatever `nodes` is."""
    import networkx as nx

    return np.asarray(nx.to_numpy_array(nx.karate_club_graph(), weight=None))


def small_world(rng: Rng, nodes: int, degree: int = 4, shortcuts: float = 0.1) -> Floats:
    """Draw a connected Watts–Strogatz graph, with the share `shortcuts` of a ring rewired."""
    if _count("degree", degree, 2, min(nodes - 1, _MOST_LINKS)) % 2:
        raise InputError(f"the degree of a small world must be even, not {degree}")
    return graphs.watts_strogatz(rng, nodes, degree, _probability("shortcuts", shortcuts))


def barabasi_albert(rng: Rng, nodes: int, links: int = 2) -> Floats:
    """Draw a connected graph by preferential attachment, with `links` edges for each new node."""
    return graphs.barabasi_albert(
        rng, nodes, _count("links", links, 1, min(nodes - 1, _MOST_LINKS))
    )


def block_model(
    rng: Rng, nodes: int, blocks: int = 2, within: float = 0.5, between: float = 0.05
) -> Floats:
    """Draw a stochastic block model with blocks of equal size."""
    block = np.arange(nodes) * _count("blocks", blocks, 1, nodes) // nodes
    chances = _probability("within", within), _probability("between", between)
    return graphs.independent_links(rng, nodes, np.where(block[:, None] == block, *chances))


def _kernel_weights(rng: Rng, nodes: int) -> Floats:
    """Draw points in the unit square, and weigh each pair at distance d by exp(−d²/0.5)."""
    points = rng.random((nodes, 2))
    return without_diagonal(np.exp(-((points[:, None] - points) ** 2).sum(axis=2) / 0.5))


def nearest_neighbours(rng: Rng, nodes: int, neighbours: int = 3) -> Floats:
    """Join each random point to its nearest ones, with the kernel's weights."""
    weights, count = _kernel_weights(rng, nodes), _count("neighbours", neighbours, 1, nodes - 1)
    near = weights >= np.sort(weights, axis=1)[:, [-count]]
    return np.asarray(weights * (near | near.T))


def gaussian_kernel(rng: Rng, nodes: int, cutoff: float = 0.75) -> Floats:
    """Keep the kernel's weights from `cutoff` up, as in Dong et al. (2016)."""
    weights = _kernel_weights(rng, nodes)
    return weights * (weights >= _probability("cutoff", cutoff))


GRAPH_MODELS: dict[str, Callable[..., Floats]] = {
    "connected-erdos-renyi": connected_erdos_renyi,
    "weighted-erdos-renyi": weighted_erdos_renyi,
    "log-normal-erdos-renyi": log_normal_erdos_renyi,
    "erdos-renyi": erdos_renyi,
    "sparse-erdos-renyi": sparse_erdos_renyi,
    "tree": tree,
    "grid": grid,
    "karate": karate,
    "small-world": small_world,
    "barabasi-albert": barabasi_albert,
    "block-model": block_model,
    "nearest-neighbours": nearest_neighbours,
    "gaussian-kernel": gaussian_kernel,
}
