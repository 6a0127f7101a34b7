"""A confidence interval for the mean difference of two scores that are each 0 or 1.

Such scores often agree in every trial, and a t-interval then has no width. Gaffke's bound (Gaffke,
2005) adds one pseudo-trial with the worst possible value, and takes a quantile of the mean under
random Dirichlet weights. For two-valued data that is the Clopper–Pearson bound, and with many
trials it tends to the t-bound.
"""

import numpy as np
import scipy  # loads scipy.optimize only if it is used
from scipy.special import ndtri

from jhgsr_cli.support.arrays import Floats

LIMIT = 1.0  # the largest difference in one trial, either way


def _lower_bound(values: Floats, level: float) -> float:
    """Return Gaffke's lower bound, by a saddlepoint approximation that needs no random numbers.

    Each saddlepoint belongs to a pole c below all values. It is that of the quantile c + h, where h
    is the harmonic mean of the distances from c. So one search for the pole finds the quantile.
    """
    heights = np.append(values + LIMIT, 0.0)
    if not (spread := np.linalg.norm(heights - heights.mean())):
        return -LIMIT

    def at(log_depth: float) -> tuple[float, float]:
        """Return the quantile of a pole this far below −LIMIT, and the normal
        deviate of its level."""
        depth = spread * np.exp(log_depth)
        harmonic = 1 / np.mean(1 / (heights + depth))
        ratios = harmonic / (heights + depth)
        root, slope = np.sqrt(-2 * np.log(ratios).sum()), np.linalg.norm(1 - ratios)
        return float(harmonic - depth - LIMIT), float(root + np.log(slope / root) / root)

    deviate = -ndtri(level)  # above 1, which a pole deeper than the spread cannot reach
    pole = scipy.optimize.brentq(lambda log_depth: at(log_depth)[1] - deviate, -100, 1, xtol=1e-4)
    return at(pole)[0]


def interval_of(values: Floats, level: float) -> tuple[float, float]:
    """Return an interval for the mean. Each end is wrong with probability `level` at most."""
    return _lower_bound(values, level), -_lower_bound(-values, level)
