"""Filters that no study offers by name, as signal models for filters.toml and the suite."""

import numpy as np

from jhgsr_cli.simulation.signal_models import polynomial, polynomial_filter
from jhgsr_cli.support.arrays import Floats, from_eigenpairs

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
