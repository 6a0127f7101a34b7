"""The table that holds the result of any job, and the means over its trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from jhgsr_cli.bench.protocol.metrics import VALUE
from jhgsr_cli.bench.protocol.trial import Cell, Cells
from jhgsr_cli.support.arrays import Floats, Ints

Series = tuple[str, str]  # a method, and the key of a metric
Group = Sequence[int]  # of points, over which each trial's values are averaged


class Mean(NamedTuple):
    """Means, one per column, with their standard errors and degrees of freedom."""

    value: Floats
    error: Floats
    freedom: Floats

    def margin(self, level: float) -> Floats:
        """Return half the width of Student's interval that misses with probability `level`."""
        return np.asarray(-stdtrit(self.freedom, level / 2) * self.error)


def mean_of(values: Floats) -> Mean:
    """Return the column means of (trials, columns) values. With one trial the standard error is
    NaN."""
    count, columns = values.shape
    error = values.std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else np.full(columns, np.nan)
    return Mean(values.mean(axis=0), error, np.full(columns, count - 1.0))


def difference_of(a: Mean, b: Mean) -> Mean:
    """Return the difference of two independent means, with Welch's degrees of freedom."""
    variance = a.error**2 + b.error**2
    with np.errstate(divide="ignore", invalid="ignore"):
        freedom = variance**2 / (a.error**4 / a.freedom + b.error**4 / b.freedom)
    return Mean(a.value - b.value, np.sqrt(variance), np.where(np.isfinite(freedom), freedom, 1.0))


@dataclass(frozen=True)
class Table:
    """A value for each trial, point, method and metric, which is NaN where a fit failed.

    In a figure, each curve counts as a method, and the metric is `VALUE`.
    """

    points: Sequence[str]
    cells: Mapping[Series, Floats]  # each of (trials, points, the fields of `Cell`)
    record: Mapping[str, Any] = field(default_factory=dict)  # of the run, if the table is stored

    @classmethod
    def of(
        cls, trials: Sequence[Cells], columns: Mapping[Series, str], points: Sequence[str]
    ) -> Self:
        """Gather each series from its column of the trials. What a trial lacks is NaN."""

        def cells(column: str) -> Floats:
            found = (trial.get(column, {}) for trial in trials)
            return np.array([[own.get(x, Cell(np.nan)) for x in points] for own in found], float)

        return cls(points, {series: cells(column) for series, column in columns.items()})

    def __or__(self, other: Self) -> Self:
        """Join the methods of two tables that have the same trials and points."""
        return replace(self, cells={**self.cells, **other.cells})

    @property
    def trials(self) -> int:
        return len(next(iter(self.cells.values())))

    @property
    def everywhere(self) -> Group:
        return range(len(self.points))

    def methods(self, metric: str = VALUE) -> list[str]:
        return [method for method, own in self.cells if own == metric]

    def values(self, method: str, metric: str = VALUE) -> Floats:
        return self.cells[method, metric][:, :, 0]

    def mean(self, method: str, metric: str = VALUE, groups: Sequence[Group] = ()) -> Mean:
        """Return the mean at each point, or in each group of points. It is NaN if a fit failed."""
        values = self.values(method, metric)
        averaged = [values[:, group].mean(axis=1) for group in groups]
        return mean_of(np.column_stack(averaged) if groups else values)

    def counts(self, kind: str, method: str, metric: str = VALUE) -> Ints:
        """Count, at each point, the fits that `failed`, or were `unconverged` or `infeasible`."""
        cells = self.cells[method, metric]
        each = (
            np.isnan(cells[:, :, 0]) if kind == "failed" else cells[..., Cell._fields.index(kind)]
        )
        return np.asarray(each.sum(axis=0), int)
