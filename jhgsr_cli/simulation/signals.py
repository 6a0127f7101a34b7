"""Stationary Gaussian signals x = Hw on a graph, given by their filter H."""

import numpy as np

from jhgsr_cli.support.arrays import Floats


def filter_taps(rng: np.random.Generator, law: str = "uniform", count: int = 3) -> Floats:
    """Draw a filter's coefficients. The laws `uniform`, on (0, 1), and `normal` are scaled to unit
    ℓ1 norm. The law `signed` is uniform on (−1, 1), and is not scaled."""
    if law == "signed":
        return rng.uniform(-1, 1, count)
    taps = rng.standard_normal(count) if law == "normal" else rng.random(count)
    return np.asarray(taps / np.abs(taps).sum())


def polynomial_filter(graph: Floats, taps: Floats) -> Floats:
    """Return h₀I + h₁A + h₂A² + …, for the taps h and the graph A."""
    result = np.zeros_like(graph)
    for tap in taps[::-1]:
        result = result @ graph + tap * np.eye(len(graph))
    return result


def gmrf_filter(rng: np.random.Generator, graph: Floats) -> Floats:
    """Draw the filter of a Gaussian Markov random field with precision (0.01 − λ_min(A)) I + uA,
    where u is uniform on (0.9, 1)."""
    values, vectors = np.linalg.eigh(graph)
    precisions = 0.01 - values[0] + rng.uniform(0.9, 1.0) * values
    return np.asarray(vectors / np.sqrt(precisions) @ vectors.T)


def heat_filter(rng: np.random.Generator, shift: Floats) -> Floats:
    """Draw the heat kernel exp(t · shift), where t is uniform on (0.2, 0.5). The shift is A, or
    minus the Laplacian."""
    values, vectors = np.linalg.eigh(shift)
    return np.asarray(vectors * np.exp(rng.uniform(0.2, 0.5) * values) @ vectors.T)


def sample_covariance(rng: np.random.Generator, filter_: Floats, samples: int) -> Floats:
    """Draw XXᵀ / samples for that many signals, at a cost that does not depend on their number.

    The white input's scatter matrix is Wishart, so it is drawn from its Bartlett factor, which
    (unlike scipy's sampler) also covers fewer samples than nodes.
    """
    size = len(filter_)
    rank = min(size, samples)
    factor = np.tril(rng.standard_normal((size, rank)), -1)
    factor[range(rank), range(rank)] = np.sqrt(rng.chisquare(samples - np.arange(rank)))
    coloured = filter_ @ factor
    return np.asarray(coloured @ coloured.T / samples)
