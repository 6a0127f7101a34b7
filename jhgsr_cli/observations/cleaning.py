"""From a graph's data to the matrices and rows that `auto` fits, with an account of the steps."""

from dataclasses import dataclass, replace

import numpy as np

from jhgsr_cli.observations import margins, outliers
from jhgsr_cli.observations.design import steps_of
from jhgsr_cli.observations.imputation import covariance_of, impute, ridge_inverse
from jhgsr_cli.observations.metadata import RowMetadata
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.repeats import without_repeats
from jhgsr_cli.observations.serial import prewhitened
from jhgsr_cli.support.arrays import Floats, Ints, correlations_of

_RANKED_SHARE = 0.1  # of the nodes; ranking only some would bend their relations to the others
_NOISE_MARGIN = 4.0  # on a squared distance whose mean under sampling noise is below 1


@dataclass(frozen=True)
class CleanedMatrix:
    """A covariance or correlation matrix, with the steps that made it."""

    matrix: Floats
    samples: float | None  # effective
    steps: tuple[str, ...] = ()  # what was done, in plain words
    ranked: bool = False
    unrounded: Floats | None = None  # the matrix without the noise that an ordinal scale adds
    rounding: float = 0.0  # that noise's share of a typical variance


@dataclass(frozen=True)
class Rows:
    """A graph's rows, centred and scaled to variance 1, in the order of their `metadata`."""

    values: Floats  # NaN where a cell is missing
    metadata: RowMetadata
    samples_per_row: float  # samples for each row, after the gaps and the design
    steps: tuple[str, ...]
    given: Floats  # as they were read
    serial: bool = False  # some node is correlated with its last value

    def reordered(self, order: Ints) -> "Rows":
        return replace(self, values=self.values[:, order], given=self.given[:, order])


@dataclass(frozen=True)
class Cleaned:
    """One graph's data in the forms that the models of `auto` read."""

    covariance: CleanedMatrix  # in the nodes' own units, by steps that keep a linear model linear
    correlation: CleanedMatrix  # free of units, and of any monotone distortion that was detected
    rows: Rows | None = None  # the same, with any serial correlation left in
    unmeasured: tuple[int, ...] = ()  # the nodes that were filled in from the other graphs

    @classmethod
    def as_is(cls, covariance: CleanedMatrix) -> "Cleaned":
        return cls(covariance, replace(covariance, matrix=correlations_of(covariance.matrix)))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _repair_steps(repair: outliers.Repaired) -> list[str]:
    cells = f"replaced {_counted(repair.wild_cells, 'outlier')} by what the other nodes predict"
    rows = f"gave less weight to {_counted(repair.wild_rows, 'outlying row')}"
    return [cells] * bool(repair.wild_cells) + [rows] * bool(repair.wild_rows)


def _why_ranked(ordinal: int, long_tailed: int, nodes: int) -> str | None:
    if max(ordinal, long_tailed) < _RANKED_SHARE * nodes:
        return None
    if ordinal >= long_tailed:
        return f"{ordinal} of {nodes} nodes are on an ordinal scale"
    return f"{long_tailed} of {nodes} nodes are skewed or heavy-tailed"


def _whole_is_sound(data: Moments, rows: Floats, repair: outliers.Repaired) -> bool:
    """Tell whether the covariance of all rows, uncleaned, is better than that of the cleaned
    subsample.

    It is, if neither the repair nor the other rows change the subsample's covariance by more than
    its own sampling noise.
    """
    subsample = np.cov(rows, rowvar=False, bias=True)
    precision, size = ridge_inverse(repair.covariance, len(rows)), len(subsample)

    def distance(covariance: Floats) -> float:
        """Return the squared distance from the repaired covariance, scaled so that two independent
        Gaussian estimates from this many rows are 1 apart."""
        change = precision @ (covariance - repair.covariance)
        return float((change * change.T).sum() * len(rows) / (2 * size * (size + 1)))

    return distance(subsample) < 1 and distance(data.covariance) < _NOISE_MARGIN


def _standard(rows: Floats) -> Floats:
    return np.asarray((rows - np.nanmean(rows, axis=0)) / np.nanstd(rows, axis=0))


def cleaned(data: Moments) -> Cleaned:
    """Remove outliers and serial correlation, and rank skewed or ordinal nodes, where the rows show
    a need.

    A covariance without rows, or with rows that need nothing, stays exactly as it is.
    """
    given, metadata = data.rows, data.metadata
    if given is None or metadata is None or not data.samples:
        return Cleaned.as_is(CleanedMatrix(data.covariance, data.samples))
    covariance = CleanedMatrix(data.covariance, data.samples, tuple(steps_of(metadata)))
    if not (np.fmin.reduce(given) < np.fmax.reduce(given)).all():
        return Cleaned.as_is(covariance)
    partial, samples_per_row = len(given) < data.row_count, data.samples / data.row_count
    steps = [f"used {len(given):,} evenly spread rows of {data.row_count:,}"] * partial
    steps += covariance.steps
    if distinct := without_repeats(given, metadata):
        steps.append(f"left out {_counted(len(given) - len(distinct[0]), 'repeated row')}")
        given, metadata = distinct
    adjusted, ordinal, gaps = metadata.adjustment, margins.is_ordinal(given), np.isnan(given)
    rows = adjusted(given) if metadata.design.required else given
    rows = impute(rows, gaps).rows if gaps.any() else rows

    filtering = []
    if serial := prewhitened(rows, metadata.follows):
        rows, gaps = serial.rows, gaps[metadata.follows]
        size = f"{serial.correlation:.2f} from one row to the next"
        filtering = [f"filtered out the serial correlation ({size})"]
    repair, samples = outliers.repaired(rows, gaps, ordinal), max(2.0, samples_per_row * len(rows))
    repairs = _repair_steps(repair)
    if serial or distinct or (not _whole_is_sound(data, rows, repair) if partial else repairs):
        covariance = CleanedMatrix(repair.covariance, samples, (*steps, *filtering, *repairs))
    result = Cleaned.as_is(covariance)

    long_tailed = int(margins.is_long_tailed(repair.rows).sum())
    why = _why_ranked(int(ordinal.sum()), long_tailed, rows.shape[1])
    if not (why or serial):
        values = (repair.rows - repair.rows.mean(axis=0)) * np.sqrt(repair.weights)[:, None]
        values = _standard(np.where(gaps, np.nan, values))
        return replace(
            result, rows=Rows(values, metadata, samples_per_row, (*steps, *repairs), given)
        )
    # What is wild in a series shows only beside its past, so ranks stand in for the repair.
    scores = adjusted(margins.normal_scores(given))
    ranking = f"used the values' ranks, since {why or 'the rows are a time series'}"
    scored = Rows(
        _standard(scores), metadata, samples_per_row, (*steps, ranking), given, bool(serial)
    )
    result = replace(result, rows=scored)
    if not why:
        return result
    matrix = covariance_of(
        margins.normal_scores(np.where(gaps, np.nan, rows)) if serial else scores
    )
    ranked = CleanedMatrix(correlations_of(matrix), samples, (*steps, *filtering, ranking), True)
    if ordinal.any() and not (serial or adjusted.degrees_of_freedom):
        rounding = float(margins.rounding_noise(matrix).mean())
        ranked = replace(ranked, unrounded=margins.without_rounding(matrix), rounding=rounding)
    return replace(result, correlation=ranked)
