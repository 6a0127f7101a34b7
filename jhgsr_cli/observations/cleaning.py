"""From a graph's data to the two matrices that `auto` fits, and an account of what was done."""

from dataclasses import dataclass, replace

import numpy as np

from jhgsr_cli.arrays import Bools, Floats, correlations_of
from jhgsr_cli.observations import margins, outliers
from jhgsr_cli.observations.excerpt import RUN
from jhgsr_cli.observations.imputation import fill, steady_inverse
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.serial import without_serial_correlation

_RANKED_SHARE = 0.1  # of the nodes; ranking only some would bend their relations to the others
_NOISE_MARGIN = 4.0  # on a squared distance whose mean under sampling noise is below 1


@dataclass(frozen=True)
class View:
    matrix: Floats
    samples: float | None  # effective
    steps: tuple[str, ...] = ()  # what was done, in plain words
    ranked: bool = False
    unrounded: Floats | None = None  # the matrix without the noise that an ordinal scale adds
    rounding: float = 0.0  # that noise's share of a typical variance


@dataclass(frozen=True)
class Cleaned:
    covariance: View  # in the nodes' own units, by steps that keep a linear model linear
    correlation: View  # free of units, and of any monotone distortion if there were signs of one

    @classmethod
    def as_is(cls, covariance: View) -> "Cleaned":
        return cls(covariance, replace(covariance, matrix=correlations_of(covariance.matrix)))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _repair_steps(repair: outliers.Repaired) -> list[str]:
    cells = f"replaced {_counted(repair.wild_cells, 'wild cell')} by what the other nodes predict"
    rows = f"gave less weight to {_counted(repair.wild_rows, 'outlying row')}"
    return [cells] * bool(repair.wild_cells) + [rows] * bool(repair.wild_rows)


def _why_ranked(ordinal: int, long_tailed: int, nodes: int) -> str | None:
    if max(ordinal, long_tailed) < _RANKED_SHARE * nodes:
        return None
    if ordinal >= long_tailed:
        return f"{ordinal} of {nodes} nodes are on an ordinal scale"
    return f"{long_tailed} of {nodes} nodes are skewed or heavy-tailed"


def _whole_is_sound(data: Moments, rows: Floats, repair: outliers.Repaired) -> bool:
    """Whether all rows, uncleaned, beat their cleaned excerpt: neither the repair nor the other
    rows change its covariance by more than its own sampling noise."""
    excerpt = np.cov(rows, rowvar=False, bias=True)
    precision, size = steady_inverse(repair.covariance, len(rows)), len(excerpt)

    def distance(covariance: Floats) -> float:
        """1 for two independent Gaussian estimates from this many rows."""
        change = precision @ (covariance - repair.covariance)
        return float((change * change.T).sum() * len(rows) / (2 * size * (size + 1)))

    return distance(excerpt) < 1 and distance(data.covariance) < _NOISE_MARGIN


def _ranked(rows: Floats, gaps: Bools) -> Floats:
    """The covariance of the normal scores."""
    scores = margins.normal_scores(np.where(gaps, np.nan, rows))
    return fill(scores, gaps).covariance if gaps.any() else np.cov(scores, rowvar=False, bias=True)


def cleaned(data: Moments) -> Cleaned:
    """A covariance without rows, or with rows that need nothing, stays exactly as it is."""
    covariance, rows = View(data.covariance, data.samples), data.rows
    if rows is None or not data.samples or not (np.fmin.reduce(rows) < np.fmax.reduce(rows)).all():
        return Cleaned.as_is(covariance)
    partial, samples = len(rows) < data.row_count, data.samples * len(rows) / data.row_count
    steps = [f"used {len(rows):,} evenly spread rows of {data.row_count:,}"] * partial
    ordinal = int(margins.is_ordinal(rows).sum())
    if (gaps := np.isnan(rows)).any():
        rows = fill(rows, gaps).rows

    if serial := without_serial_correlation(rows, RUN if partial else len(rows)):
        rows, gaps, samples = serial.rows, gaps[serial.kept], max(2.0, samples / serial.inflation)
        steps.append(
            f"removed slow trends{' and part of the serial correlation' * (serial.coefficient > 0)}"
            f" ({serial.correlation:.2f} at lag one), which leaves {samples:,.0f} effective samples"
        )
    repair = outliers.repaired(rows, gaps)
    repairs = _repair_steps(repair)
    if serial or (not _whole_is_sound(data, rows, repair) if partial else repairs):
        covariance = View(repair.covariance, samples, (*steps, *repairs))

    long_tailed = int(margins.is_long_tailed(repair.rows).sum())
    if not (why := _why_ranked(ordinal, long_tailed, rows.shape[1])):
        return Cleaned.as_is(covariance)
    scores = _ranked(rows, gaps)
    ranked = View(correlations_of(scores), samples, (*steps, f"used ranks, since {why}"), True)
    if ordinal:
        rounding = float(margins.rounding_noise(scores).mean())
        ranked = replace(ranked, unrounded=margins.without_rounding(scores), rounding=rounding)
    return Cleaned(covariance, ranked)
