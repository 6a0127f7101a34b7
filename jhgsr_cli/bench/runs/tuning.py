"""The search behind `jhgsr tune`, the same for every method."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace

import numpy as np

from jhgsr_cli.bench.runs.backends import Backend
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.worker import Outcome
from jhgsr_cli.support.arrays import Floats

_FACTORS = (10.0, 10 ** (1 / 2), 10 ** (1 / 4))
_STANDARD_ERRORS = 2.0
_GAIN = 0.998  # a step must lower the error to this share, so that flat directions are left alone


def compass_search(
    error: Callable[[dict[str, float]], float], start: Mapping[str, float]
) -> tuple[dict[str, float], float, float]:
    """Scale each weight, and all at once, up or down while that helps, by ever smaller factors.

    Returns the best weights, their error, and the error at the start.
    """
    seen: dict[tuple[float, ...], float] = {}

    def value(weights: dict[str, float]) -> float:
        key = tuple(weights.values())
        if key not in seen:
            seen[key] = error(weights)
        return seen[key]

    best, moves = dict(start), [(name,) for name in start] + [tuple(start)]
    for factor in _FACTORS:
        while True:
            nearby = [
                best | {name: float(f"{best[name] * scale:.2g}") for name in move}
                for move in moves
                for scale in (factor, 1 / factor)
            ]
            if value(step := min(nearby, key=value)) >= _GAIN * value(best):
                break
            best = step
    return best, value(best), value(dict(start))


def _trial_errors(
    job: Job, numbers: range, backend: Backend, changes: Mapping[str, float]
) -> Floats:
    """Return each trial's mean over the job's tuning columns. It is infinite if a fit did not
    converge or the trial crashed."""
    changed = replace(job, settings={**job.settings, **changes})
    with closing(backend(changed, numbers)) as running:
        outcomes = sorted(running, key=lambda outcome: outcome.number)

    def error(outcome: Outcome) -> float:
        cells = [cell for points in outcome.cells.values() for cell in points.values()]
        if outcome.error or any(cell.unconverged for cell in cells):
            return np.inf
        return float(np.mean([cell.value for cell in cells]))

    return np.array([error(outcome) for outcome in outcomes])


def mean_error(job: Job, trials: int, backend: Backend, changes: Mapping[str, float]) -> float:
    return float(_trial_errors(job, range(1, trials + 1), backend, changes).mean())


def is_confirmed(
    job: Job, numbers: range, backend: Backend, new: Mapping[str, float], old: Mapping[str, float]
) -> bool:
    """Tell whether the new weights beat the old by more than chance, on trials
    that chose neither."""
    before, after = (_trial_errors(job, numbers, backend, weights) for weights in (old, new))
    usable = np.isfinite(before) & np.isfinite(after)
    gains = before[usable] - after[usable]
    if len(gains) < 2:
        return False
    return bool(gains.mean() > _STANDARD_ERRORS * gains.std(ddof=1) / np.sqrt(len(gains)))
