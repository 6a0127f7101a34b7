"""The group-sequential test of a claim: intervals that hold at all looks together.

Look 0 is the table. Each later look doubles a comparison's trials. The table spends half of the
error rate, and the later looks share the other half equally.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy import stats

from jhgsr_cli.arrays import Floats

LEVEL = 0.05
LATER_LOOKS = 8
LEAST_TRIALS = 5
_MOST_CREDIT = 1.0  # that one trial earns: the error of an empty graph
_PATIENCE = 800  # trials for a mean within the margin to prove a tie, before its sign decides

Interval = tuple[float, float]


class Finding(Enum):
    SHOWN = "shown"
    TIE = "tie"
    REVERSED = "reversed"
    OPEN = "open"


def level_at(look: int) -> float:
    return LEVEL / 2 / (LATER_LOOKS if look else 1)


def _lower_bound(values: Floats, level: float) -> float:
    """A t-bound on the mean, guarded in three ways against heavy tails.

    Trials that speak for a high mean are capped, while those against it count in full. One more
    trial is imagined, as far below the median as any lies from it. And the quantile is widened for
    a tail on the low side, by the first term of its Cornish–Fisher expansion.
    """
    capped = np.minimum(values, _MOST_CREDIT)
    middle = np.median(capped)
    sample = np.append(capped, middle - np.abs(capped - middle).max())
    count, mean, deviation = len(sample), sample.mean(), sample.std(ddof=1)
    skew = (((sample - mean) / deviation) ** 3).mean() if deviation else 0.0
    quantile = stats.t.isf(level / 2, count - 1)
    quantile -= min(skew, 0.0) * (2 * quantile**2 + 1) / (6 * np.sqrt(count))
    return float(mean - quantile * deviation / np.sqrt(count))


def interval_of(values: Floats, level: float) -> Interval:
    if len(values) < LEAST_TRIALS:
        return -np.inf, np.inf
    return _lower_bound(values, level), -_lower_bound(-values, level)


@dataclass(frozen=True)
class Evidence:
    """On one comparison, at its latest look. `joint` holds for all of the claim's at once."""

    look: int
    trials: int
    mean: float
    interval: Interval
    joint: Interval

    @classmethod
    def of(cls, values: Floats, look: int, comparisons: int) -> "Evidence":
        level = level_at(look)
        intervals = interval_of(values, level), interval_of(values, level / comparisons)
        return cls(look, len(values), float(values.mean()), *intervals)

    def finding(self, margin: float) -> Finding:
        """A tie comes first, since a difference within the margin does not matter, however sure.

        A claim needs all of its comparisons shown, so each has the plain level. One reversal
        alone sinks it, so that must hold jointly.
        """
        lower, upper = self.interval
        if -margin < lower and upper < margin:
            return Finding.TIE
        if abs(self.mean) < margin and self.trials < _PATIENCE:
            return Finding.OPEN
        if lower > 0:
            return Finding.SHOWN
        return Finding.REVERSED if self.joint[1] < 0 else Finding.OPEN

    def trials_needed(self, margin: float) -> float:
        """Roughly, if the mean stays and the intervals shrink with the root of the trials."""
        (lower, upper), mean = self.interval, self.mean
        if self.trials < LEAST_TRIALS:
            return LEAST_TRIALS
        widening = stats.norm.isf(level_at(1) / 2) / stats.norm.isf(level_at(self.look) / 2)

        def to_clear(reach: float, room: float) -> float:
            return self.trials * (widening * reach / room) ** 2 if room > 0 else np.inf

        tie = max(to_clear(mean - lower, margin + mean), to_clear(upper - mean, margin - mean))
        sign = min(to_clear(mean - lower, mean), to_clear(self.joint[1] - mean, -mean))
        return float(min(tie, max(sign, _PATIENCE * (abs(mean) < margin))))


def unsettled(evidence: Sequence[Evidence], margin: float) -> list[int]:
    """The comparisons that the claim's verdict waits for."""
    findings = [one.finding(margin) for one in evidence]
    if Finding.REVERSED in findings:
        return []
    if Finding.OPEN in findings:
        return [i for i, finding in enumerate(findings) if finding is Finding.OPEN]
    # Among many ties one may be shown by chance, so "in part" needs one that is shown jointly.
    shown = [i for i, finding in enumerate(findings) if finding is Finding.SHOWN]
    sure = Finding.TIE not in findings or any(evidence[i].joint[0] > 0 for i in shown)
    return [] if sure else shown
