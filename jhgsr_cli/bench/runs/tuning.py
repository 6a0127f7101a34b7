"""The search for a method's weights, which serves `jhgsr tune` and a study's `tune`."""

from collections.abc import Callable, Collection, Mapping
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from jhgsr_cli.bench.runs.backends import Backend
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.table import mean_of
from jhgsr_cli.bench.runs.worker import Outcomes
from jhgsr_cli.support.arrays import Floats

Weights = Mapping[str, float]
_FACTORS = (10.0, 10 ** (1 / 2), 10 ** (1 / 4))
_STANDARD_ERRORS = 2.0  # by which further trials must confirm a gain
_GAIN = 0.998  # a step must lower the error to this share, so that flat directions are left alone


def _scaled(weight: float, factor: float, whole: bool) -> float:
    scaled = float(f"{weight * factor:.2g}")
    return (round(scaled) or weight) if whole else scaled


def compass_search(
    error: Callable[[Weights], float],
    start: Weights,
    whole: Collection[str] = (),
    budget: float = np.inf,
) -> tuple[Weights, float, float]:
    """Scale each weight, and all at once, up or down while that helps, by ever smaller factors.

    The weights named in `whole` stay whole numbers. At most `budget` sets of weights are tried.
    Returns the best weights, their error, and the error at the start.
    """
    seen: dict[tuple[float, ...], float] = {}

    def value(weights: Weights) -> float:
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


@dataclass(frozen=True)
class Tuner:
    """Tunes the method that is added to a job, or else the job's settings, for its `columns`."""

    job: Job
    start: Weights
    sign: int  # 1 if a higher value is better, and −1 if a lower one is
    perfect: float = 0.0  # the value from which the error is measured

    def outcomes(self, weights: Weights, numbers: range, workers: Backend) -> Outcomes:
        """Run these trials under some weights, on random numbers that no table uses."""
        job = replace(self.job, stream=f"tuning {self.job.stream}")
        if job.added:
            return workers(replace(job, added=job.added.with_weights(weights)), numbers)
        return workers(replace(job, settings={**job.settings, **weights}), numbers)

    def errors(self, weights: Weights, numbers: range, workers: Backend) -> Floats:
        """Return each trial's error. It is infinite if a fit failed or did not converge, or if the
        trial has no outcome."""
        found, columns = np.full(len(numbers), np.inf), self.job.columns.values()
        with closing(self.outcomes(weights, numbers, workers)) as outcomes:
            for one in (one for one in outcomes if not (one.error or one.failures)):
                cells = [cell for column in columns for cell in one.cells[column].values()]
                if not any(cell.unconverged for cell in cells):
                    mean = np.mean([cell.value for cell in cells])
                    found[numbers.index(one.number)] = self.sign * (self.perfect - mean)
        return found

    def is_confirmed(self, weights: Weights, numbers: range, workers: Backend) -> bool:
        """Tell whether these weights beat the start by more than chance."""
        before, after = (self.errors(one, numbers, workers) for one in (self.start, weights))
        usable = np.isfinite(before) & np.isfinite(after)
        if len(gains := before[usable] - after[usable]) < 2:
            return False
        (gain,), (error,), _ = mean_of(gains[:, None])
        return bool(gain > _STANDARD_ERRORS * error)

    def search(
        self, trials: int, workers: Backend, budget: float = np.inf, confirm: int = 0
    ) -> tuple[Weights, float, float]:
        """Return the best weights on so many trials, their error, and the error at the start. With
        `confirm`, the start stays unless that many further trials confirm the gain."""

        def error(weights: Weights) -> float:
            return float(self.errors(weights, range(1, trials + 1), workers).mean())

        # People write alpha=1 for a real number too. An int stays whole only if a fraction fails.
        start = self.start
        ints = [name for name, weight in start.items() if isinstance(weight, int)]
        whole = [name for name in ints if error({**start, name: start[name] + 0.5}) == np.inf]
        best, after, before = compass_search(error, start, whole, budget)
        further = range(trials + 1, trials + 1 + confirm)
        if confirm and not self.is_confirmed(best, further, workers):
            return start, before, before
        return best, after, before
