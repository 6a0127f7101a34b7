"""Time series whose rows change smoothly, as signal models for smooth.toml."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import interp1d
from scipy.signal import butter, filtfilt, lfilter

from jhgsr_cli.support.arrays import Floats, correlations_of

Rng = np.random.Generator
_SETTLING = 200  # rows at the start, which are dropped


def chain(nodes: int) -> Floats:
    return np.eye(nodes, k=1) + np.eye(nodes, k=-1)


def _autoregression(rows: Floats, memory: float | list[float]) -> Floats:
    memories = np.resize(memory, rows.shape[1])
    return np.array([lfilter([1], [1, -a], x) for a, x in zip(memories, rows.T, strict=True)]).T


def _band_pass(rows: Floats) -> Floats:
    """The usual filter of resting-state fMRI: 0.01 to 0.08 Hz, at a row every 2 s."""
    return np.asarray(filtfilt(*butter(4, [0.01, 0.08], "bandpass", fs=0.5), rows, axis=0))


def _interpolated(rows: Floats, kind: str) -> Floats:
    """Every third row is measured, and the others are filled in."""
    times = np.arange(len(rows))
    return np.asarray(
        interp1d(times[::3], rows[::3], kind, axis=0, fill_value="extrapolate")(times)
    )


SMOOTHERS: dict[str, Callable[[Floats], Floats]] = {
    "memory-0.8": partial(_autoregression, memory=0.8),
    "memory-0.95": partial(_autoregression, memory=0.95),
    "uneven-memory": partial(_autoregression, memory=[0.95, 0.5, 0.8]),
    "band-pass": _band_pass,
    "moving-average": lambda rows: lfilter(np.ones(5), [5], rows, axis=0),
    "linear-interpolation": partial(_interpolated, kind="linear"),
    "cubic-interpolation": partial(_interpolated, kind="cubic"),
    "forward-fill": partial(_interpolated, kind="previous"),
}


def smoothed(rng: Rng, graph: Floats, samples: int, kind: str) -> Floats:
    """Draw rows in which neighbours have a partial correlation of 0.4, and smooth them in time."""
    root = np.linalg.cholesky(correlations_of(np.linalg.inv(np.eye(len(graph)) - 0.4 * graph)))
    rows = rng.standard_normal((samples + _SETTLING, len(graph))) @ root.T
    rows = SMOOTHERS[kind](rows)[_SETTLING:]
    return np.asarray((rows / rows.std(axis=0)).round(4))


def lorenz_96(rng: Rng, graph: Floats, samples: int) -> Floats:
    """Follow Lorenz's chaotic ring, in which a node depends on the two before it and the one after.
    It is measured every 0.1 time units, with noise of deviation 0.1."""

    def slope(time: float, x: Floats) -> Floats:
        return np.asarray((np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 10)

    times, start = 0.1 * np.arange(samples + _SETTLING), rng.normal(0, 1, len(graph))
    rows = solve_ivp(slope, times[[0, -1]], start, t_eval=times, rtol=1e-6).y.T[_SETTLING:]
    return np.asarray(rows + rng.normal(0, 0.1, rows.shape))


def springs(rng: Rng, graph: Floats, samples: int) -> Floats:
    """Follow damped masses on hardening springs, each pushed at random and tied to its
    neighbours."""
    place, speed, rows = np.zeros(len(graph)), np.zeros(len(graph)), []
    step, substeps = 0.05, 8
    for _ in range(substeps * (samples + _SETTLING)):
        pull = (graph * np.tanh(place - place[:, None])).sum(axis=1)
        push = rng.normal(0, step**-0.5, len(graph))
        speed = speed + step * (1.5 * pull - place - place**3 - 0.5 * speed + push)
        rows.append(place := place + step * speed)
    return np.array(rows)[::substeps][_SETTLING:]


def oscillators(rng: Rng, graph: Floats, samples: int) -> Floats:
    """Return the sines of Kuramoto's noisy phases, each pulled towards its neighbours'."""
    rates, phases, rows = rng.uniform(1, 3, len(graph)), rng.uniform(0, 6, len(graph)), []
    step, substeps = 0.02, 10
    for _ in range(substeps * (samples + _SETTLING)):
        pull = (graph * np.sin(phases - phases[:, None])).sum(axis=1)
        phases = phases + step * (rates + 0.5 * pull + rng.normal(0, 0.5 / step**0.5, len(graph)))
        rows.append(np.sin(phases))
    return np.array(rows)[::substeps][_SETTLING:]


def slow_cause(rng: Rng, graph: Floats, samples: int, kind: str) -> Floats:
    """Draw unlinked nodes that all follow one hidden cause, and smooth them and it alike."""
    rows = rng.standard_normal((samples + _SETTLING, len(graph)))
    rows += rng.standard_normal((len(rows), 1)) * rng.uniform(0.6, 1.4, len(graph))
    return SMOOTHERS[kind](rows)[_SETTLING:]
