"""Numbers that stand for a missing value."""

import numpy as np

from jhgsr_cli.support.arrays import Floats

_NINES = [
    float("9" * whole + last + fraction)
    for whole in range(1, 10)
    for last in ("", "9", "8", "7", "0")
    for fraction in ("", ".9", ".99", ".999", ".25")
    if whole > 1 or (last, fraction) in {("", ""), ("9", ""), ("8", ""), ("7", ""), ("", ".99")}
]
_REPEATED = [float(digit * count) for digit in "678" for count in range(2, 8)]
_INTEGER_LIMITS = [2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)]
_FILL_VALUE = 1e19  # and anything larger, such as NetCDF's
_SIZES = np.array([*_NINES, *_REPEATED, *_INTEGER_LIMITS, _FILL_VALUE])
_USUAL = np.r_[_SIZES, -_SIZES, -1]

_LEAST_VALUES = 10  # that show a column's range
_REPEATS = 3  # from which a value is more than an outlier
_ALONE = 10.0  # ranges of the other values by which a mere outlier, or an unusual code, must be out


def _distance(value: float, others: Floats) -> float:
    """Return how far a value lies beyond the others, in units of their range, or 0 if they are too
    few to tell."""
    if len(others) < _LEAST_VALUES or not np.ptp(others):
        return 0.0
    return float(max(others.min() - value, value - others.max()) / np.ptp(others))


def _is_code(value: float, count: int, others: Floats) -> bool:
    """Tell whether a value that is a usual code, such as −99, is one here. The less it could be
    anything else, the nearer to the other values it may lie."""
    distance = _distance(value, others)
    if value <= -9 and count >= _REPEATS and len(others) >= _LEAST_VALUES and others.min() >= 0:
        return True
    if value <= -99 or (value == 9 and count >= _REPEATS):  # the latter on a scale from 1 to 5
        return distance >= 1
    return distance >= (2 if count >= _REPEATS else _ALONE)


def missing_codes(column: Floats, extremes: Floats) -> list[float]:
    """Return the codes among a node's values. `column` may be a subsample, and `extremes` are then
    the least and the largest of all."""
    column, extremes = column[~np.isnan(column)], extremes[~np.isnan(extremes)]
    values = np.unique(np.r_[column, extremes])
    single = values.clip(-_FILL_VALUE, _FILL_VALUE).astype(np.float32)  # as it may have been stored
    usual = values[np.isin(single, _USUAL.astype(np.float32))]
    others = column[~np.isin(column, usual)]
    codes = [value for value in usual.tolist() if _is_code(value, (column == value).sum(), others)]
    for value in np.setdiff1d(extremes, usual).tolist():
        rare_repeat = _REPEATS <= (column == value).sum() < len(column) / 4
        if rare_repeat and _distance(value, others[others != value]) >= _ALONE:
            codes.append(value)
    return codes
