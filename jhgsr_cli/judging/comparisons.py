"""A claim laid over stored tables: its comparisons, the values that each reads, and in words."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.protocol.claims import MARGIN, Claim, NotRunError, Points
from jhgsr_cli.protocol.experiment import Experiment
from jhgsr_cli.runs.job import variant_table
from jhgsr_cli.runs.results import Results

Source = tuple[str, str, str]  # a table, a column and the label of a point
Reader = Callable[[Source], Floats]  # gives its value in each trial


def plain_labels(experiment: Experiment) -> dict[str, str]:
    """By column: a paper's curve has its label, unless that is TeX."""
    return {
        curve.column: curve.column if "$" in curve.label or not experiment.figure else curve.label
        for curve in experiment.curves
    }


@dataclass(frozen=True)
class Comparisons:
    """Of one claim under one variant. Its methods raise `NotRunError` if the tables fall short."""

    experiment: Experiment
    claim: Claim
    variant: str
    stored: Mapping[str, Results]

    @cached_property
    def tables(self) -> dict[str, Results]:
        """Those that the claim reads, its experiment's first."""
        stems = (self.experiment.table, *self.claim.other_tables)
        names = [variant_table(stem, self.variant) for stem in stems]
        if missing := [name for name in names if name not in self.stored]:
            raise NotRunError(f"there is no table {missing[0]}")
        return {name: self.stored[name] for name in names}

    @property
    def home(self) -> Results:
        return next(iter(self.tables.values()))

    @property
    def margin(self) -> float:
        return 0.0 if self.claim.threshold else MARGIN

    def effects(self, read: Reader) -> Floats:
        """(trials, comparisons)."""

        def values(*columns: str, at: Points | None = None, table: str | None = None) -> Floats:
            name = variant_table(table or self.experiment.table, self.variant)
            results, points = self.tables[name], self.home.points
            if results.points != points or not set(columns) <= set(results.cells):
                raise NotRunError(f"table {name} lacks the points or columns that it compares")
            chosen = list(compress(points, at(np.array(points, dtype=float)))) if at else points
            if not chosen:
                raise NotRunError("the sweep lacks the points that it is about")
            return np.column_stack([read((name, c, x)) for c in columns for x in chosen])

        return self.claim.effect(values)

    def in_table(self, source: Source) -> Floats:
        results = self.tables[source[0]]
        return results.values(source[1])[:, results.points.index(source[2])]

    @cached_property
    def table_effects(self) -> Floats:
        """On the trials that all the tables have."""
        trials = min(results.record["trials"] for results in self.tables.values())
        return self.effects(lambda source: self.in_table(source)[:trials])

    @cached_property
    def sources(self) -> list[list[Source]]:
        """What each comparison reads: it is NaN in a made-up trial that lacks just that value."""
        every = [
            (name, column, x)
            for name, results in self.tables.items()
            for column in results.cells
            for x in results.points
        ]
        probe = np.where(np.eye(len(every)), np.nan, 0.0)
        effects = self.effects(lambda source: probe[every.index(source)])
        return [[every[i] for i in np.flatnonzero(read)] for read in np.isnan(effects).T]

    def _parts(self, index: int) -> tuple[str, str]:
        names = plain_labels(self.experiment)
        _, columns, points = zip(*self.sources[index], strict=True)
        curves = " / ".join(dict.fromkeys(names[column] for column in columns))
        return curves, "/".join(dict.fromkeys(points))

    def where(self, indices: Iterable[int]) -> str:
        """Such as "for NN-2 / NN-6 at 1, 2"; what all comparisons have in common is left out."""
        every = [self._parts(index) for index in range(len(self.sources))]
        several = [len(set(part)) > 1 for part in zip(*every, strict=True)]
        points: dict[str, list[str]] = {}
        for curves, point in (every[index] for index in indices):
            points.setdefault(curves, []).append(point)
        return "; ".join(
            (f" for {curves}" * several[0] + f" at {', '.join(found)}" * several[1]).strip()
            for curves, found in points.items()
        )
