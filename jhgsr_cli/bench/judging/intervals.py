"""Student-t statistics of per-trial values, for verdicts and for drift."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from jhgsr_cli.support.arrays import Floats


class Mean(NamedTuple):
    """Means, one per column, with their standard errors and degrees of freedom."""

    value: Floats
    error: Floats
    freedom: Floats

    def margin(self, level: float) -> Floats:
        """Return half the width of the two-sided interval that misses with probability `level`."""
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
