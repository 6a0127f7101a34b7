"""The values of a finished study, and the paired verdicts that follow from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.bench.judging.intervals import mean_of
from jhgsr_cli.bench.judging.paired import BEATS, Paired, paired
from jhgsr_cli.bench.protocol.naming import NO_DATA_NAME
from jhgsr_cli.bench.studies.design import Study
from jhgsr_cli.bench.studies.scores import SECONDS, Score
from jhgsr_cli.support.arrays import Bools, Floats

Group = Sequence[int]  # of points, over which each trial's values are averaged
_SHORTEST = 1e-6  # seconds; MATLAB's clock may show less as zero


class MethodResults(NamedTuple):
    values: dict[str, Floats]  # by metric: (trials, points), and NaN where a fit failed
    unconverged: Bools
    weights: Sequence[Mapping[str, Any]]  # at each point: those that were set or tuned
    failures: str  # their reports


@dataclass(frozen=True)
class StudyResults:
    study: Study
    methods: dict[str, MethodResults]  # by name; the guess that reads no data comes last

    @property
    def everywhere(self) -> Group:
        return range(len(self.study.points))

    @property
    def failures(self) -> str:
        return "".join(own.failures for own in self.methods.values())

    def names(self, score: Score) -> list[str]:
        """Return the methods that have this metric."""
        return [name for name in self.methods if (name, score) != (NO_DATA_NAME, SECONDS)]

    def values(self, method: str, score: Score, group: Group) -> Floats:
        return self.methods[method].values[score.name][:, group]

    def mean(self, method: str, score: Score, group: Group) -> tuple[float, float]:
        """Return the mean and its standard error. Both are NaN if any fit failed."""
        found = mean_of(self.values(method, score, group).mean(axis=1, keepdims=True))
        return float(found.value[0]), float(found.error[0])

    def versus(
        self, method: str, rival: str, score: Score, group: Group, comparisons: int = 1
    ) -> Paired:
        """Judge `method` against `rival` on a group of points, which is one of so many."""
        own, other = (self.values(name, score, group) for name in (method, rival))
        if score == SECONDS:
            own, other = np.log(np.maximum([own, other], _SHORTEST))
        gains = score.sign * (own - other).mean(axis=1)
        return paired(gains, score.margin, comparisons, score.binary)

    def unbeaten(self, score: Score, group: Group) -> list[str]:
        """Return the method with the best mean, and those that it is not shown to beat."""
        means = {name: self.mean(name, score, group)[0] for name in self.names(score)}
        finished = [name for name, mean in means.items() if not np.isnan(mean)]
        if not (score.sign and finished):
            return []
        best = max(finished, key=lambda name: score.sign * means[name])
        return [name for name in finished if self.versus(best, name, score, group).verdict != BEATS]
