"""Each graph's variables side by side: the nodes, then their past, then the hidden nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.precision.criterion import HiddenPosterior
from jhgsr_cli.observations.cleaning import Rows
from jhgsr_cli.observations.imputation import impute
from jhgsr_cli.observations.serial import run_lengths
from jhgsr_cli.support.arrays import Bools, Floats, Ints, correlations_of, diagonals, outer

_PARTS = 100  # into which a graph's rows are cut, if neighbours in time may be alike
_IMPUTATION_STEPS = 10  # of expectation–maximisation, whose cost grows with the lags


class Columns(NamedTuple):
    """One graph's variables, all scaled to variance 1."""

    correlation: Floats
    samples: float
    rows: Floats | None = None  # gaps and hidden nodes hold their conditional means
    parts: Ints | None = None  # where each begins; parts are taken to be independent
    kept: Bools | None = None  # which of the graph's rows these are

    def with_hidden(self, posterior: HiddenPosterior) -> "Columns":
        completed = posterior.completed(self.correlation[None])[0]
        if self.rows is None:
            return self._replace(correlation=correlations_of(completed))
        rows = np.hstack([self.rows, self.rows @ posterior.weights[0].T]) / np.sqrt(
            diagonals(completed)
        )
        return self._replace(correlation=correlations_of(completed), rows=rows)


def _parts(subjects: Ints, in_runs: bool) -> Ints:
    """Cut the rows into parts that count as independent, and return where each begins. They are
    whole subjects if there are enough of those, and else runs of rows or single rows."""
    if not (in_runs or subjects.any()):
        return np.arange(len(subjects))
    starts = np.r_[True, np.diff(subjects) > 0]
    if starts.sum() < _PARTS / 2:
        starts |= run_lengths(~starts) % max(1, len(subjects) // _PARTS) == 0
    return np.flatnonzero(starts)


def of_rows(rows: Rows, lags: int = 0, in_runs: bool = False) -> Columns:
    """Put each row beside the `lags` rows before it. A row that has fewer directly before it is
    left out."""
    kept = run_lengths(rows.metadata.follows) >= lags
    places = np.flatnonzero(kept)
    values = np.hstack([rows.values[places - lag] for lag in range(lags + 1)])
    gaps = np.isnan(values)
    live = np.fmin.reduce(values) < np.fmax.reduce(values)  # a rare event may lie in a lost row
    values, covariance = np.where(live, values, 0), np.eye(len(live))
    if gaps[:, live].any():
        values[:, live], _, covariance[np.ix_(live, live)] = impute(
            values[:, live], gaps[:, live], _IMPUTATION_STEPS
        )
    values -= values.mean(axis=0)
    if not gaps[:, live].any():
        covariance = values.T @ values / len(values) + np.diag(1.0 * ~live)
    units = np.sqrt(diagonals(covariance))
    parts = _parts(rows.metadata.subjects[kept], in_runs)
    return Columns(
        covariance / outer(units), rows.samples_per_row * len(values), values / units, parts, kept
    )


def stacked(columns: Sequence[Columns]) -> tuple[Floats, Floats]:
    """Return all graphs' correlations, and their sample counts."""
    return np.array([one.correlation for one in columns]), np.array(
        [one.samples for one in columns]
    )
