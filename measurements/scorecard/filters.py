"""Filters and graphs that no study offers by name, for the suite and its study files."""

import numpy as np

from jhgsr_cli.simulation.graph_models import erdos_renyi, tree
from jhgsr_cli.simulation.signal_models import polynomial, polynomial_filter
from jhgsr_cli.support.arrays import Floats, from_eigenpairs, laplacians

Rng = np.random.Generator


def of_order(rng: Rng, graph: Floats, order: int = 3) -> Floats:
    """Draw a polynomial filter. The graph is first scaled to spectral radius 2, since the highest
    power would otherwise drown the others."""
    return polynomial(rng, 2 * graph / np.linalg.eigvalsh(graph)[-1], order)


def uneven_inputs(rng: Rng, graph: Floats) -> Floats:
    """Draw the paper's filter, on inputs whose variances are uniform on (0.5, 1.5)."""
    deviations = np.sqrt(rng.uniform(0.5, 1.5, len(graph)))
    return polynomial(rng, graph) * deviations


def even(rng: Rng, graph: Floats) -> Floats:
    """Draw the paper's filter without its first power, so that only A² shows."""
    return polynomial_filter(graph, rng.uniform(0.2, 1, 3) * [1, 0, 1])


def mostly_square(rng: Rng, graph: Floats) -> Floats:
    """Draw the paper's filter with a second power that outweighs the other two."""
    return polynomial_filter(graph, rng.uniform([0.1, 0, 0.5], [0.6, 0.6, 1]))


def wavy(rng: Rng, graph: Floats) -> Floats:
    """Draw a filter whose response rises and falls about twice over the eigenvalues."""
    values, vectors = np.linalg.eigh(graph)
    return from_eigenpairs(1.3 + np.cos(rng.uniform(5, 8) * values / values[-1]), vectors)


def band_pass(rng: Rng, graph: Floats) -> Floats:
    values, vectors = np.linalg.eigh(laplacians(graph))
    return from_eigenpairs(0.1 + np.exp(-(((values / values[-1] - 0.4) / 0.25) ** 2)), vectors)


def high_pass(rng: Rng, graph: Floats) -> Floats:
    values, vectors = np.linalg.eigh(laplacians(graph))
    return from_eigenpairs(0.1 + values / values[-1], vectors)


def narrow_grid(rng: Rng, nodes: int) -> Floats:
    """Return a grid of four rows."""
    row, column = np.divmod(np.arange(nodes), nodes // 4)
    return np.asarray(1.0 * (abs(row[:, None] - row) + abs(column[:, None] - column) == 1))


def meshed_tree(rng: Rng, nodes: int) -> Floats:
    """Draw a graph like a power grid's: a tree with a few loops, and log-normal weights."""
    weights = np.triu(rng.lognormal(0, 0.8, (nodes, nodes)), 1)
    return np.maximum(tree(rng, nodes), erdos_renyi(rng, nodes, 0.8 / nodes)) * (
        weights + weights.T
    )
