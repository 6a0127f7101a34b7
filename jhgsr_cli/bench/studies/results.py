"""The values of a finished study, and the paired verdicts that follow from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.bench.judging.intervals import mean_of
from jhgsr_cli.bench.judging.paired import VERDICTS, Paired, paired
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
    fingerprints: Floats  # (trials, points), of the instances that a user's generators drew
    reads: str  # a digest of what the user's functions read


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

    @cached_property
    def _blank(self) -> set[str]:
        """The metrics that the control lacks: the seconds, and any that is undefined for it."""
        values = self.methods[NO_DATA_NAME].values if NO_DATA_NAME in self.methods else {}
        return {metric for metric, own in values.items() if np.isnan(own).any()}

    def names(self, score: Score) -> list[str]:
        """Return the methods that have this metric."""
        lacking = NO_DATA_NAME if score.name in self._blank else None
        return [name for name in self.methods if name != lacking]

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

    def best(self, score: Score, group: Group) -> list[str]:
        """Return the method with the best mean, or those that share it."""
        means = {name: score.sign * self.mean(name, score, group)[0] for name in self.names(score)}
        top = max((mean for mean in means.values() if not np.isnan(mean)), default=np.nan)
        return [name for name, mean in means.items() if score.sign and math.isclose(mean, top)]

    def rivals_by_verdict(self, method: str, score: Score) -> dict[str, list[str]]:
        """Sort a method's rivals by its verdict against them, on the average over all points."""
        found: dict[str, list[str]] = {verdict: [] for verdict in VERDICTS}
        for rival in self.names(score):
            if rival != method:
                found[self.versus(method, rival, score, self.everywhere).verdict].append(rival)
        return found
