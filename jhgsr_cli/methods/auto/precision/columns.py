"""Each graph's variables side by side: the nodes, then their past, then the hidden nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.precision.criterion import HiddenPosterior
from jhgsr_cli.observations.cleaning import Rows
from jhgsr_cli.observations.imputation import impute
from jhgsr_cli.observations.metadata import RowMetadata
from jhgsr_cli.observations.serial import LEAST_STEPS, run_lengths
from jhgsr_cli.support.arrays import Bools, Floats, Ints, Texts, correlations_of, diagonals, outer

_PARTS = 100  # into which a graph's rows are cut, if neighbours in time may be alike
_IMPUTATION_STEPS = 10  # of expectation–maximisation, whose cost grows with the lags


class Subjects(NamedTuple):
    starts: Ints  # where each one's rows begin
    names: Texts


_NO_PLACES = np.empty(0, dtype=np.intp)
_NO_SUBJECTS = Subjects(_NO_PLACES, np.empty(0, dtype=object))


class Columns(NamedTuple):
    """One graph's variables, all scaled to variance 1."""

    correlation: Floats
    samples: float
    rows: Floats | None = None  # stored by column; gaps and hidden nodes hold conditional means
    parts: Ints = _NO_PLACES  # where each begins; parts are taken to be independent
    kept: Bools | None = None  # which of the graph's rows these are
    subjects: Subjects = _NO_SUBJECTS
    in_order: bool = False  # whether neighbouring rows may be alike

    def with_hidden(self, posterior: HiddenPosterior) -> "Columns":
        completed = posterior.completed(self.correlation[None])[0]
        if self.rows is None:
            return self._replace(correlation=correlations_of(completed))
        return self.with_more(self.rows @ posterior.weights[0].T, completed)

    def with_first(self, weights: Floats) -> "Columns":
        """Replace the first columns by sums of the leading ones, with a row of `weights` for each.
        The sums must have variance 1."""
        assert self.rows is not None
        count, width = weights.shape
        rows, correlation = self.rows.copy("F"), self.correlation.copy()
        rows[:, :count] = rows[:, :width] @ weights.T
        correlation[:count] = weights @ correlation[:width]
        correlation[:, :count] = correlation[:, :width] @ weights.T
        return self._replace(correlation=correlation, rows=rows)

    def with_more(self, rows: Floats, covariance: Floats) -> "Columns":
        """Append further columns. `covariance` is that of the present ones and these."""
        assert self.rows is not None
        whole = np.asfortranarray(np.hstack([self.rows, rows]) / np.sqrt(diagonals(covariance)))
        return self._replace(correlation=correlations_of(covariance), rows=whole)


def _parts(subjects: Ints, in_runs: bool) -> Ints:
    """Cut the rows into parts that count as independent, and return where each begins. They are
    whole subjects if there are enough of those, and else runs of rows or single rows."""
    if not (in_runs or subjects.any()):
        return np.arange(len(subjects))
    starts = np.r_[True, np.diff(subjects) > 0]
    if starts.sum() < _PARTS / 2:
        starts |= run_lengths(~starts) % max(1, len(subjects) // _PARTS) == 0
    return np.flatnonzero(starts)


def _subjects(metadata: RowMetadata, kept: Bools) -> Subjects:
    if (name := metadata.design.subject) is None:
        return _NO_SUBJECTS
    starts = np.flatnonzero(np.diff(metadata.subjects[kept], prepend=-1))
    return Subjects(starts, metadata.labels[name][kept][starts])


def has_past(rows: Rows, lags: int) -> bool:
    """Tell whether enough rows have this many others directly before them."""
    return bool((run_lengths(rows.metadata.follows) >= lags).sum() >= LEAST_STEPS)


def of_rows(rows: Rows, lags: int = 0, in_runs: bool = False) -> Columns:
    """Put each row beside the `lags` rows before it. A row that has fewer directly before it is
    left out. If too few would be left, all stay, and their past is zero."""
    reach = lags if has_past(rows, lags) else 0
    kept = run_lengths(rows.metadata.follows) >= reach
    places = np.flatnonzero(kept)
    values = np.hstack([rows.values[places - lag] for lag in range(reach + 1)])
    values = np.pad(values, ((0, 0), (0, (lags - reach) * rows.values.shape[1])))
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
    samples, subjects = rows.samples_per_row * len(values), _subjects(rows.metadata, kept)
    return Columns(
        covariance / outer(units),
        samples,
        np.asfortranarray(values / units),
        parts,
        kept,
        subjects,
        in_runs,
    )


def stacked(columns: Sequence[Columns]) -> tuple[Floats, Floats]:
    """Return all graphs' correlations, and their sample counts."""
    return np.array([one.correlation for one in columns]), np.array(
        [one.samples for one in columns]
    )
