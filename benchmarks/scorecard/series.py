"""Simulated series whose rows change smoothly, each with a chain of links and without any."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import interp1d
from scipy.signal import butter, filtfilt, lfilter

from benchmarks.scorecard.instance import Instance
from benchmarks.scorecard.studies import CHAIN, Rng, chain
from jhgsr_cli.support.arrays import Floats

ROWS = 600
_SETTLING = 200  # rows at the start, which are dropped


def _autoregression(rows: Floats, memory: float | Floats) -> Floats:
    memories = np.broadcast_to(memory, rows.shape[1])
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
    "uneven-memory": partial(_autoregression, memory=np.resize([0.95, 0.5, 0.8], len(CHAIN))),
    "band-pass": _band_pass,
    "moving-average": lambda rows: lfilter(np.ones(5), [5], rows, axis=0),
    "linear-interpolation": partial(_interpolated, kind="linear"),
    "cubic-interpolation": partial(_interpolated, kind="cubic"),
    "forward-fill": partial(_interpolated, kind="previous"),
}


def smoothed(rng: Rng, kind: str, linked: bool = True, noise: float = 0.0) -> Instance:
    """The chain, or independent nodes, behind a filter. `noise` is added after it, as a share of
    each node's deviation."""
    count = ROWS + _SETTLING
    rows = chain(rng, count) if linked else rng.standard_normal((count, len(CHAIN)))
    rows = SMOOTHERS[kind](rows)[_SETTLING:]
    rows = rows / rows.std(axis=0) + noise * rng.standard_normal(rows.shape)
    return Instance([rows.round(4)], linked * CHAIN[None])


def _solved(slope: Callable[[Floats], Floats], start: Floats, step: float) -> Floats:
    times = step * np.arange(ROWS + _SETTLING)
    found = solve_ivp(lambda _, x: slope(x), times[[0, -1]], start, t_eval=times, rtol=1e-6)
    return np.asarray(found.y.T[_SETTLING:])


def lorenz_96(rng: Rng, step: float = 0.1, noise: float = 0.1) -> Instance:
    """Lorenz's chaotic ring, in which a node depends on the two before it and the one after."""

    def slope(x: Floats) -> Floats:
        return np.asarray((np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 10)

    rows, identity = _solved(slope, rng.normal(0, 1, len(CHAIN)), step), np.eye(len(CHAIN))
    ring = sum(np.roll(identity, shift, axis=0) for shift in (-2, -1, 1, 2))
    return Instance([rows + rng.normal(0, noise, rows.shape)], np.array([ring]))


def springs(rng: Rng, linked: bool = True) -> Instance:
    """Damped masses on hardening springs, each pushed at random and tied to the next."""
    place, speed, rows = np.zeros(len(CHAIN)), np.zeros(len(CHAIN)), []
    step, substeps = 0.05, 8
    for _ in range(substeps * (ROWS + _SETTLING)):
        pull = linked * (CHAIN * np.tanh(place - place[:, None])).sum(axis=1)
        push = rng.normal(0, step**-0.5, len(CHAIN))
        speed = speed + step * (1.5 * pull - place - place**3 - 0.5 * speed + push)
        rows.append(place := place + step * speed)
    return Instance([np.array(rows)[::substeps][_SETTLING:]], linked * CHAIN[None])


def oscillators(rng: Rng, linked: bool = True) -> Instance:
    """The sines of Kuramoto's noisy phases, each of which is pulled towards its neighbours'."""
    rates, phases, rows = rng.uniform(1, 3, len(CHAIN)), rng.uniform(0, 6, len(CHAIN)), []
    step, substeps = 0.02, 10
    for _ in range(substeps * (ROWS + _SETTLING)):
        pull = linked * (CHAIN * np.sin(phases - phases[:, None])).sum(axis=1)
        phases = phases + step * (rates + 0.5 * pull + rng.normal(0, 0.5 / step**0.5, len(CHAIN)))
        rows.append(np.sin(phases))
    return Instance([np.array(rows)[::substeps][_SETTLING:]], linked * CHAIN[None])


def slow_cause(rng: Rng, kind: str) -> Instance:
    """Unlinked nodes that all follow one hidden cause. It and they are behind the same filter."""
    rows = rng.standard_normal((2 * ROWS + _SETTLING, len(CHAIN)))
    rows += rng.standard_normal((len(rows), 1)) * rng.uniform(0.6, 1.4, len(CHAIN))
    return Instance([SMOOTHERS[kind](rows)[_SETTLING:]], 0 * CHAIN[None])
