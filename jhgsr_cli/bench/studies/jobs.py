"""The jobs of a study. Each method has its own, so a change to one method recomputes no other.

A stored value is filed under digests of its metric, and of its point and weights. So a study that
gains a point, a metric or trials computes only those.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol.contenders import Contender, Fit
from jhgsr_cli.bench.protocol.naming import NO_DATA_NAME
from jhgsr_cli.bench.protocol.trial import Cell, Failure, Place, Trial
from jhgsr_cli.bench.runs.job import BaseJob, digest
from jhgsr_cli.bench.runs.tuning import compass_search, whole_weights
from jhgsr_cli.bench.studies.design import Tuning
from jhgsr_cli.bench.studies.points import STREAM, TUNING_STREAM, Point, fingerprint
from jhgsr_cli.bench.studies.scores import SECONDS, Score
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import FunctionError

INSTANCE = "instance"  # the column of the fingerprints of what a user's generators drew


def _fit(contender: Contender, case: Case, trial: Trial, point: Point) -> Fit:
    return contender.run(case, trial.rng("method", point.family), point.label)


@dataclass(frozen=True)
class _OnPoints(BaseJob):
    points: Sequence[Point] = ()

    @property
    def memory(self) -> float:
        shapes = {point.shape for point in self.points}
        return max(self.added.memory_needed(n, k) if self.added else 1.0 for k, n, _ in shapes)


@dataclass(frozen=True)
class StudyJob(_OnPoints):
    """One method at all points, or without a method the guess that reads no data."""

    scores: Sequence[Score] = ()  # of the graphs, so without the seconds
    tuned: Sequence[Mapping[str, Any]] = ()  # the weights at each point
    keep_estimates: bool = False
    kept: Mapping[str, Floats] = field(default_factory=dict)  # estimates that need no new fit

    @property
    def table(self) -> str:
        return self.added.name if self.added else NO_DATA_NAME

    @cached_property
    def keys(self) -> list[str]:
        """What stands for each point in the stored trials."""
        pairs = zip(self.points, self.tuned, strict=True)
        return [digest([point.key, weights])[:16] for point, weights in pairs]

    @property
    def columns(self) -> list[str]:
        return [score.key for score in self.scores] + [SECONDS.key] * bool(self.added)

    @property
    def places(self) -> frozenset[Place]:
        return frozenset((column, x) for column in self.columns for x in self.keys)

    def _estimate(self, trial: Trial, case: Case, index: int) -> Floats | None:
        point, x = self.points[index], self.keys[index]
        if not self.added or x in self.kept:
            return self.kept.get(x)
        fit = _fit(self.added.with_weights(self.tuned[index]), case, trial, point)
        trial.store(SECONDS.key, x, fit.seconds or 0.0, fit)
        if self.keep_estimates:
            trial.estimates[x] = fit.graphs
        return fit.graphs

    def _measure(self, trial: Trial, index: int) -> None:
        point, x = self.points[index], self.keys[index]
        case = point.case(self.seed, trial.number)
        if point.generators and x not in self.kept:
            trial.store(INSTANCE, x, fingerprint(case))
        try:
            graphs = self._estimate(trial, case, index)
        except FunctionError as error:
            trial.record_failure(self.columns, x, Failure(self.table, point.label, str(error)))
            return
        for score in self.scores:
            try:
                if graphs is None:  # a value that is undefined is no failure of the control
                    trial.cells.setdefault(score.key, {})[x] = Cell(score.without_data(case.truth))
                else:
                    trial.store(score.key, x, score(case.truth, graphs))
            except FunctionError as error:
                what = f"the metric {score.name} of {self.table}"
                trial.record_failure([score.key], x, Failure(what, point.label, str(error)))

    def run(self, number: int) -> Trial:
        trial = Trial(STREAM, self.seed, number, {}, self.columns)
        wanted = {x for _, x in self.only or self.places}
        for x, index in {x: index for index, x in enumerate(self.keys)}.items():
            if x in wanted:
                self._measure(trial, index)
        return trial


def number_of(point: Point) -> int:
    """Return the number under which a point's search is stored. Other points do not change it."""
    return int(point.key[:12], 16)


@dataclass(frozen=True, kw_only=True)
class TuningJob(_OnPoints):
    """The searches for one method's weights. Its unit of work is the search at one point."""

    tuning: Tuning

    @property
    def table(self) -> str:
        assert self.added
        return f"{self.added.name}.tuning"

    def start(self, point: Point) -> dict[str, float]:
        assert self.added
        return self.added.tunable(several_graphs=point.shape[0] > 1)

    def run(self, number: int) -> Trial:
        point = next(point for point in self.points if number_of(point) == number)
        trials = [Trial(TUNING_STREAM, self.seed, n + 1, {}, ()) for n in range(self.tuning.trials)]
        cases = [point.case(self.seed, trial.number, TUNING_STREAM) for trial in trials]
        score = self.tuning.score

        def error(weights: dict[str, float]) -> float:
            """Weights under which any fit fails, or does not converge, are ruled out."""
            assert self.added
            contender, found = self.added.with_weights(weights), []
            for trial, case in zip(trials, cases, strict=True):
                try:
                    fit = _fit(contender, case, trial, point)
                    found.append(score(case.truth, fit.graphs))
                except FunctionError:
                    return np.inf
                if fit.status != Status.OPTIMAL:
                    return np.inf
            return -score.sign * float(np.mean(found))

        start, result = self.start(point), Trial(TUNING_STREAM, self.seed, number, {}, ())
        best, least, _ = compass_search(
            error, start, whole_weights(error, start), self.tuning.budget
        )
        # If no weights worked, the search counts as failed, so that the next run repeats it.
        worked = np.isfinite(least)
        result.cells["weights"] = {name: Cell(x if worked else np.nan) for name, x in best.items()}
        return result
