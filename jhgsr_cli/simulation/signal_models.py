"""The standard models of signals on a graph, by name.

A model takes a generator and an adjacency matrix A, and returns the filter H of the signals x = Hw,
where w is white noise. Its further arguments are its parameters, which a study may set. L is the
combinatorial Laplacian, and λ stands for its eigenvalues.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import connected_components

from jhgsr_cli.simulation import departures
from jhgsr_cli.support import checks
from jhgsr_cli.support.arrays import TINY, Floats, diagonals, from_eigenpairs, laplacians, outer
from jhgsr_cli.support.errors import InputError

Rng = np.random.Generator
_ZERO = 1e-10  # of the largest eigenvalue: what is smaller belongs to a connected component
_MOST_ORDER, _MOST_STEPS, _MOST_SIGMA = 20, 1000, 3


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


def _heat_filter(rng: np.random.Generator, shift: Floats) -> Floats:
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


def _relative_spectrum(graph: Floats) -> tuple[Floats, Floats]:
    """Return λ / λmax, and the eigenvectors of L."""
    values, vectors = np.linalg.eigh(laplacians(graph))
    return values / (values[-1] + TINY), vectors


def polynomial(rng: Rng, graph: Floats, order: int = 2, taps: str = "uniform") -> Floats:
    """Draw the paper's filter h₀I + h₁A + h₂A², with the laws of `filter_taps`."""
    checks.one_of("taps", taps, ("uniform", "normal", "signed"))
    count = checks.whole_number("order", order, 1, _MOST_ORDER) + 1
    return polynomial_filter(graph, filter_taps(rng, taps, count))


def heat(rng: Rng, graph: Floats, time: float = 3.0) -> Floats:
    """Return the filter exp(−time · λ/λmax)."""
    values, vectors = _relative_spectrum(graph)
    return from_eigenpairs(np.exp(-time * values), vectors)


def normalised_heat(rng: Rng, graph: Floats, time: float = 1.5) -> Floats:
    """Return exp(−time · N), for the normalised Laplacian N. An isolated node's row of N is 0."""
    degrees = graph.sum(axis=0)
    normalised = laplacians(graph) / outer(np.sqrt(np.where(degrees > 0, degrees, 1.0)))
    values, vectors = np.linalg.eigh(normalised)
    return from_eigenpairs(np.exp(-time * values), vectors)


def tikhonov(rng: Rng, graph: Floats, smoothing: float = 10.0) -> Floats:
    """Return the filter 1 / (1 + smoothing · λ/λmax)."""
    values, vectors = _relative_spectrum(graph)
    return from_eigenpairs(1 / (1 + smoothing * values), vectors)


def consensus(rng: Rng, graph: Floats, steps: int = 3) -> Floats:
    """Draw a product of factors 1 − r λ/λmax, each with its own r, uniform on (0.4, 0.95)."""
    values, vectors = _relative_spectrum(graph)
    rates = rng.uniform(0.4, 0.95, (checks.whole_number("steps", steps, 1, _MOST_STEPS), 1))
    return from_eigenpairs((1 - rates * values).prod(axis=0), vectors)


def smooth(rng: Rng, graph: Floats) -> Floats:
    """Return the filter under which the covariance is the pseudo-inverse of L."""
    values, vectors = np.linalg.eigh(laplacians(graph))
    return from_eigenpairs(np.where(values > _ZERO * values[-1], values, np.inf) ** -0.5, vectors)


def flows(rng: Rng, graph: Floats, inputs: float = 0.5) -> Floats:
    """Draw the filter of flows on a network, (L + leaks)⁻¹ times the inputs' deviations.

    Those are log-normal with σ = `inputs`. The first node of each connected part leaks, through an
    edge of weight 1 to a reference whose signal is 0, like the slack bus of a power grid.
    """
    if not 0 <= inputs <= _MOST_SIGMA:
        raise InputError(f"inputs must be from 0 to {_MOST_SIGMA}, not {inputs:g}")
    system, parts = laplacians(graph), connected_components(graph)[1]
    diagonals(system)[np.unique(parts, return_index=True)[1]] += 1
    return np.asarray(np.linalg.inv(system) * rng.lognormal(0, inputs, len(graph)))


def adjacency_diffusion(rng: Rng, graph: Floats) -> Floats:
    """Draw the filter exp(tA), where t is uniform on (0.2, 0.5)."""
    return _heat_filter(rng, graph)


def laplacian_diffusion(rng: Rng, graph: Floats) -> Floats:
    """Draw the filter exp(−tL), where t is uniform on (0.2, 0.5)."""
    return _heat_filter(rng, graph - np.diag(graph.sum(axis=0)))


def dag(rng: Rng, graph: Floats) -> Floats:
    """Draw the filter of a linear causal model, in which each edge points to its higher node."""
    return departures.causal_filter(rng, graph).T


SIGNAL_MODELS: dict[str, Callable[..., Floats]] = {
    "polynomial": polynomial,
    "gmrf": gmrf_filter,
    "heat": heat,
    "normalised-heat": normalised_heat,
    "tikhonov": tikhonov,
    "consensus": consensus,
    "smooth": smooth,
    "flows": flows,
    "adjacency-diffusion": adjacency_diffusion,
    "laplacian-diffusion": laplacian_diffusion,
    "signed-precision": departures.signed_precision_filter,
    "laplacian-precision": departures.laplacian_filter,
    "dag": dag,
}
