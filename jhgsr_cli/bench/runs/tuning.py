"""The search behind `jhgsr tune` and a study's `tune`, the same for every method."""

from collections.abc import Callable, Collection, Mapping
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


def _scaled(weight: float, factor: float, whole: bool) -> float:
    scaled = float(f"{weight * factor:.2g}")
    return (round(scaled) or weight) if whole else scaled


def compass_search(
    error: Callable[[dict[str, float]], float],
    start: Mapping[str, float],
    whole: Collection[str] = (),
    budget: float = np.inf,
) -> tuple[dict[str, float], float, float]:
    """Scale each weight, and all at once, up or down while that helps, by ever smaller factors.

    The weights named in `whole` stay whole numbers. At most `budget` sets of weights are tried.
    Returns the best weights, their error, and the error at the start.
    """
    seen: dict[tuple[float, ...], float] = {}

    def value(weights: dict[str, float]) -> float:
        key = tuple(weights.values())
        if key not in seen and len(seen) < budget:
            seen[key] = error(weights)
        return seen.get(key, np.inf)

    best, moves = dict(start), [(name,) for name in start] + [tuple(start)]
    before = value(best)
    for factor in _FACTORS:
        while True:
            nearby = [
                best | {name: _scaled(best[name], scale, name in whole) for name in move}
                for move in moves
                for scale in (factor, 1 / factor)
            ]
            needed = min(value(best) * _GAIN, value(best) / _GAIN)  # an error may be negative
            if value(step := min(nearby, key=value)) >= needed:
                break
            best = step
    return best, value(best), before


def whole_weights(
    error: Callable[[dict[str, float]], float], start: Mapping[str, float]
) -> list[str]:
    """Return the weights that must stay whole: they start as an int, and a fraction fails.

    The type alone does not tell, since people write alpha=1 for a real number too.
    """
    ints = [name for name, weight in start.items() if isinstance(weight, int)]
    return [name for name in ints if error({**start, name: start[name] + 0.5}) == np.inf]


def _with_weights(job: Job, weights: Mapping[str, float]) -> Job:
    if job.added:
        return replace(job, added=job.added.with_weights(weights))
    return replace(job, settings={**job.settings, **weights})


def _trial_errors(
    job: Job, numbers: range, backend: Backend, changes: Mapping[str, float]
) -> Floats:
    """Return each trial's mean distance from a perfect score, over the job's tuning columns. It is
    infinite if a fit failed or did not converge, or the trial crashed."""
    with closing(backend(_with_weights(job, changes), numbers)) as running:
        outcomes = sorted(running, key=lambda outcome: outcome.number)

    def error(outcome: Outcome) -> float:
        cells = [cell for column in job.tuning for cell in outcome.cells.get(column, {}).values()]
        if outcome.error or outcome.failures or any(cell.unconverged for cell in cells):
            return np.inf
        return abs(job.experiment.axes.best - float(np.mean([cell.value for cell in cells])))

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
