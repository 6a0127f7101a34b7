"""A claim laid over stored tables: its comparisons, the values that each reads, and in words."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from jhgsr_cli.bench.protocol.claims import MARGIN, Claim, NotRunError, Points
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.runs.job import variant_table
from jhgsr_cli.bench.runs.results import Results
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.wording import listed

Source = tuple[str, str, str]  # a table, a column and the label of a point
Reader = Callable[[Source], Floats]  # gives its value in each trial


def series_labels(experiment: Experiment) -> dict[str, str]:
    """Return each column's label: that of the legend in a figure of the paper, and else the
    column's own name."""
    return {c.column: c.label if experiment.figure else c.column for c in experiment.curves}


@dataclass(frozen=True)
class Comparisons:
    """The comparisons that one claim makes under one variant. The methods raise `NotRunError` if
    the tables lack what the claim is about."""

    experiment: Experiment
    claim: Claim
    variant: str
    stored: Mapping[str, Results]

    @cached_property
    def tables(self) -> dict[str, Results]:
        """The tables that the claim reads, of which its own experiment's is the first."""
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
        return MARGIN if self.claim.kind == "difference" else 0.0

    @cached_property
    def stricter(self) -> "Comparisons | None":
        return replace(self, claim=self.claim.stricter) if self.claim.stricter else None

    def effects(self, read: Reader) -> Floats:
        """Return the (trials, comparisons) effects, from the values that `read` gives."""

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
        """The effects in the trials that all of the claim's tables have."""
        trials = min(results.record["trials"] for results in self.tables.values())
        return self.effects(lambda source: self.in_table(source)[:trials])

    @cached_property
    def sources(self) -> list[list[Source]]:
        """The values that each comparison reads. They are found by probing: a comparison is NaN in
        a made-up trial that lacks just such a value."""
        every = [
            (name, column, x)
            for name, results in self.tables.items()
            for column in results.cells
            for x in results.points
        ]
        probe = np.where(np.eye(len(every)), np.nan, 0.0)
        effects = self.effects(lambda source: probe[every.index(source)])
        return [[every[i] for i in np.flatnonzero(read)] for read in np.isnan(effects).T]

    @property
    def is_averaged(self) -> bool:
        """Whether the claim averages the comparisons of its stricter reading, and so has fewer."""
        return self.stricter is not None and len(self.stricter.sources) > len(self.sources)

    def _particulars(self, part: int) -> list[tuple[str, ...]]:
        """Return each comparison's columns (part 1) or points (part 2), or none if they are the
        same in all."""
        read = [tuple(dict.fromkeys(source[part] for source in own)) for own in self.sources]
        return read if len(set(read)) > 1 else [()] * len(read)

    def _names(self, columns: Collection[str]) -> list[str]:
        """Name columns as the legend does, except that a method stands for its curves if all of
        them are meant."""
        curves = [curve for curve in self.experiment.curves if curve.kind == "main"]
        partial = {curve.method for curve in curves if curve.column not in columns}
        names = (
            c.label if c.method in partial else c.method for c in curves if c.column in columns
        )
        return list(dict.fromkeys(names))

    def where(self, indices: Iterable[int]) -> str:
        """Say in words where these comparisons are, such as "for JH-GSR-2 and
        NN-2 at H = 1 and 2"."""
        columns, points = map(self._particulars, (1, 2))
        places: dict[tuple[str, ...], dict[str, None]] = {}
        for index in indices:
            places.setdefault(columns[index], {}).update(dict.fromkeys(points[index]))

        def phrase(curves: tuple[str, ...], at: list[str]) -> str:
            whose = f"for {listed(self._names(curves))}" if curves else ""
            return f"{whose} at {self.experiment.axes.point.format(listed(at))}" if at else whose

        return "; ".join(phrase(curves, list(at)).strip() for curves, at in places.items())
