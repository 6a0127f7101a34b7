"""Whether one method beats another, from their differences on the same instances."""

import math
from typing import NamedTuple

import numpy as np
import scipy  # loads scipy.optimize only if it is used
from scipy.special import ndtri

from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.runs.table import Group, Table, mean_of
from jhgsr_cli.support.arrays import Floats

_LIMIT = 1.0  # the largest difference in one trial, either way
BEATS, TIES, LOSES, OPEN, FAILED = VERDICTS = "beats", "ties", "loses", "cannot tell", "failed"
BEFORE_A_RIVAL = {
    BEATS: "beats",
    TIES: "ties with",
    LOSES: "loses to",
    OPEN: "cannot be told from",
    FAILED: "no verdict against",
}
LEVEL, LEAST_TRIALS = 0.05, 3
_SHORTEST = 1e-6  # seconds; MATLAB's clock may show less as zero


def _lower_bound(values: Floats, level: float) -> float:
    """Return Gaffke's lower bound, by a saddlepoint approximation that needs no random numbers.

    Each saddlepoint belongs to a pole c below all values. It is that of the quantile c + h, where h
    is the harmonic mean of the distances from c. So one search for the pole finds the quantile.
    """
    heights = np.append(values + _LIMIT, 0.0)
    if not (spread := np.linalg.norm(heights - heights.mean())):
        return -_LIMIT

    def at(log_depth: float) -> tuple[float, float]:
        """Return the quantile of a pole this far below the least possible value, and the normal
        deviate of its level."""
        depth = spread * np.exp(log_depth)
        harmonic = 1 / np.mean(1 / (heights + depth))
        ratios = harmonic / (heights + depth)
        root, slope = np.sqrt(-2 * np.log(ratios).sum()), np.linalg.norm(1 - ratios)
        return float(harmonic - depth - _LIMIT), float(root + np.log(slope / root) / root)

    deviate = -ndtri(level)  # it exceeds 1, so the pole is no deeper than the spread
    pole = scipy.optimize.brentq(lambda log_depth: at(log_depth)[1] - deviate, -100, 1, xtol=1e-4)
    return at(pole)[0]


def interval_of(values: Floats, level: float) -> tuple[float, float]:
    """Return an interval for the mean difference of two scores that are each 0 or 1. Each end is
    wrong with probability `level` at most.

    Such scores often agree in every trial, and a t-interval then has no width. Gaffke's bound
    (Gaffke, 2005) adds one pseudo-trial with the worst possible value, and takes a quantile of the
    mean under random Dirichlet weights. For two-valued data that is the Clopper–Pearson bound, and
    with many trials it tends to the t-bound.
    """
    return _lower_bound(values, level), -_lower_bound(-values, level)


class Paired(NamedTuple):
    """A verdict, with the mean gain and its interval. A number that is unknown is NaN."""

    verdict: str
    gain: float
    low: float = np.nan
    high: float = np.nan


def paired(gains: Floats, margin: float, comparisons: int = 1, binary: bool = False) -> Paired:
    """Judge the first method's gain over the second, which is given for independent trials.

    The interval is Student's, at a level that holds for so many `comparisons` at once. Scores that
    are `binary` often agree in every trial, so they get the interval for bounded values instead. It
    is a tie if the whole interval lies within the margin. A failed fit's gain is NaN.

    Gains that are all equal have no spread, which does not show that none can differ. Their
    interval supposes the opposite gain on the largest share of instances that so many trials may
    have missed. That is the sign test, and it takes at least six trials.
    """
    if np.isnan(gain := float(gains.mean())):
        return Paired(FAILED, gain)
    if len(gains) < LEAST_TRIALS:
        return Paired(OPEN, gain)
    if binary:
        low, high = interval_of(gains, LEVEL / 2 / comparisons)
    elif np.allclose(gains, gain, rtol=1e-9, atol=1e-12):
        missed = 1 - (LEVEL / 2 / comparisons) ** (1 / len(gains))
        if missed >= 0.5:
            return Paired(OPEN, gain)
        low, high = gain - 2 * missed * abs(gain), gain + 2 * missed * abs(gain)
    else:
        half = float(mean_of(gains[:, None]).margin(LEVEL / comparisons)[0])
        low, high = gain - half, gain + half
    if -margin <= low and high <= margin:
        return Paired(TIES, gain, low, high)
    return Paired(BEATS if low > 0 else LOSES if high < 0 else OPEN, gain, low, high)


def versus(
    table: Table, method: str, rival: str, score: Score, group: Group, comparisons: int = 1
) -> Paired:
    """Judge `method` against `rival` on a group of points, which is one of so many."""
    own, other = (table.values(name, score.key)[:, group] for name in (method, rival))
    if score == SECONDS:
        own, other = np.log(np.maximum([own, other], _SHORTEST))
    return paired(score.sign * (own - other).mean(axis=1), score.margin, comparisons, score.binary)


def best_methods(table: Table, score: Score, group: Group) -> list[str]:
    """Return the method with the best mean, or those that share it."""
    names = table.methods(score.key)
    means = [score.sign * table.mean(name, score.key, [group]).value[0] for name in names]
    top = max((mean for mean in means if not np.isnan(mean)), default=np.nan)
    return [
        n for n, mean in zip(names, means, strict=True) if score.sign and math.isclose(mean, top)
    ]


def rivals_by_verdict(table: Table, method: str, score: Score) -> dict[str, list[str]]:
    """Sort a method's rivals by its verdict against them, on the average over all points."""
    found: dict[str, list[str]] = {verdict: [] for verdict in VERDICTS}
    for rival in table.methods(score.key):
        if rival != method:
            found[versus(table, method, rival, score, table.everywhere).verdict].append(rival)
    return found
