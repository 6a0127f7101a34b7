"""What real signals do and the paper's do not: other inputs, faulty sensors, other models."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # loads scipy.signal only if it is used

from jhgsr_cli.support.arrays import Floats, from_eigenpairs


def white(rng: np.random.Generator, samples: int, nodes: int) -> Floats:
    return rng.standard_normal((samples, nodes))


def autoregressive(rng: np.random.Generator, samples: int, nodes: int, rho: float = 0.9) -> Floats:
    """Draw independent AR(1) series of variance 1, which are stationary from the first sample."""
    innovations = white(rng, samples, nodes)
    innovations[1:] *= np.sqrt(1 - rho**2)
    return np.asarray(scipy.signal.lfilter([1], [1, -rho], innovations, axis=0))


def student(rng: np.random.Generator, samples: int, nodes: int, freedom: int = 3) -> Floats:
    """Draw multivariate Student t signals, in which each sample has a scale of its own."""
    return white(rng, samples, nodes) / np.sqrt(rng.chisquare(freedom, (samples, 1)) / freedom)


def unequal(rng: np.random.Generator, samples: int, nodes: int) -> Floats:
    """Draw independent inputs whose deviations are log-normal with σ = 0.5."""
    return rng.lognormal(0, 0.5, nodes) * white(rng, samples, nodes)


def _as_they_are(rng: np.random.Generator, signals: Floats) -> Floats:
    return signals


def with_sensor_noise(rng: np.random.Generator, signals: Floats) -> Floats:
    """Add noise to each node, with a deviation of 0 to 30 % of the signals'."""
    levels = rng.uniform(0, 0.3, signals.shape[1]) * signals.std()
    return np.asarray(signals + levels * rng.standard_normal(signals.shape))


def with_common_factor(rng: np.random.Generator, signals: Floats) -> Floats:
    """Add a common factor as strong as the signals, with loadings uniform on (0.5, 1.5)."""
    loadings = rng.uniform(0.5, 1.5, signals.shape[1]) * signals.std()
    return np.asarray(signals + np.outer(rng.standard_normal(len(signals)), loadings))


def with_wild_cells(rng: np.random.Generator, signals: Floats) -> Floats:
    """Move 0.5 % of the cells by 10 of their node's deviations."""
    signs = rng.choice([-1, 0, 1], signals.shape, p=[0.0025, 0.995, 0.0025])
    return np.asarray(signals + 10 * signs * signals.std(axis=0))


def in_own_units(rng: np.random.Generator, signals: Floats) -> Floats:
    """Multiply each node by a log-normal gain with σ = 1."""
    return signals * rng.lognormal(0, 1, signals.shape[1])


def standardised(rng: np.random.Generator, signals: Floats) -> Floats:
    """Divide each node by its deviation. A constant node stays as it is."""
    deviations = signals.std(axis=0)
    return np.asarray(signals / np.where(deviations > 0, deviations, 1))


def skewed(rng: np.random.Generator, signals: Floats) -> Floats:
    """Return exp(0.8 x), where x is in units of its node's deviation."""
    return np.asarray(np.exp(0.8 * signals / signals.std(axis=0)))


def on_five_points(rng: np.random.Generator, signals: Floats) -> Floats:
    """Round the signals to whole deviations from −2 to 2."""
    return np.asarray(np.clip(np.round(signals / signals.std(axis=0)), -2, 2))


@dataclass(frozen=True)
class Departure:
    """What the filter is fed, and what the sensors then do to the observed signals."""

    inputs: Callable[[np.random.Generator, int, int], Floats] = white
    sensors: Callable[[np.random.Generator, Floats], Floats] = _as_they_are


DEPARTURES = {
    "none": Departure(),
    "serial": Departure(inputs=autoregressive),
    "student-t": Departure(inputs=student),
    "unequal-inputs": Departure(inputs=unequal),
    "sensor-noise": Departure(sensors=with_sensor_noise),
    "common-factor": Departure(sensors=with_common_factor),
    "wild-cells": Departure(sensors=with_wild_cells),
    "units": Departure(sensors=in_own_units),
    "standardised": Departure(sensors=standardised),
    "skew": Departure(sensors=skewed),
    "five-points": Departure(sensors=on_five_points),
}


def _precision_filter(precision: Floats) -> Floats:
    values, vectors = np.linalg.eigh(precision)
    return from_eigenpairs(values**-0.5, vectors)


def _symmetric(upper: Floats) -> Floats:
    return np.triu(upper, 1) + np.triu(upper, 1).T


def signed_precision_filter(rng: np.random.Generator, graph: Floats) -> Floats:
    """Draw the filter of a diagonally dominant precision matrix, whose edges have sizes of 0.5 to 1
    and either sign."""
    sizes, signs = rng.uniform(0.5, 1, graph.shape), rng.choice([-1, 1], graph.shape)
    entries = graph * _symmetric(sizes * signs)
    return _precision_filter(entries + np.diag(np.abs(entries).sum(axis=0) + 0.1))


def laplacian_filter(rng: np.random.Generator, graph: Floats) -> Floats:
    """Draw the filter of the precision matrix L + 0.1 I, where the Laplacian L has log-normal
    weights with σ = 0.5."""
    weights = graph * _symmetric(rng.lognormal(0, 0.5, graph.shape))
    return _precision_filter(np.diag(weights.sum(axis=0) + 0.1) - weights)


def causal_filter(rng: np.random.Generator, graph: Floats) -> Floats:
    """Draw the filter of a DAG in which each node is unit noise plus 0.3 to 0.8 of each earlier
    neighbour, with either sign."""
    effects = rng.uniform(0.3, 0.8, graph.shape) * rng.choice([-1, 1], graph.shape)
    return np.linalg.inv(np.eye(len(graph)) - np.triu(graph * effects, 1))
