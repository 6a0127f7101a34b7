"""The group-sequential test of a claim: intervals that hold at all looks together.

Look 0 is the table. Each later look doubles a comparison's trials. The table spends half of the
error rate, and the later looks share the other half equally. The rate is one-sided, since each
finding rests on one end of an interval being right.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.special import ndtri

from jhgsr_cli.bench.judging.bounded_mean import Interval, bounded, interval_of
from jhgsr_cli.support.arrays import Floats

LEVEL = 0.05
LATER_LOOKS = 8
LEAST_TRIALS = 5
# A mean within the margin gets this many trials to prove a tie, before its sign decides.
_TRIALS_FOR_A_TIE = 800


class Finding(Enum):
    SHOWN = "shown"
    TIE = "tie"
    REVERSED = "reversed"
    OPEN = "open"


def level_at(look: int) -> float:
    return LEVEL / 2 / (LATER_LOOKS if look else 1)


@dataclass(frozen=True)
class Evidence:
    """The evidence on one comparison at its latest look. The interval `joint` holds for all of the
    claim's comparisons at once."""

    look: int
    trials: int
    mean: float
    interval: Interval
    joint: Interval

    @classmethod
    def of(cls, values: Floats, look: int, comparisons: int) -> "Evidence":
        interval = joint = -np.inf, np.inf
        if len(values) >= LEAST_TRIALS:
            interval = interval_of(values, level_at(look))
            joint = (
                interval_of(values, level_at(look) / comparisons) if comparisons > 1 else interval
            )
        return cls(look, len(values), float(bounded(values).mean()), interval, joint)

    def finding(self, margin: float) -> Finding:
        """Judge the comparison. A tie comes first, since a difference within the margin does not
        matter, however sure it is.

        A claim needs all of its comparisons shown, so each is tested at the plain level. One
        reversal alone contradicts it, so that must hold in the joint interval.
        """
        lower, upper = self.interval
        if -margin < lower and upper < margin:
            return Finding.TIE
        if abs(self.mean) < margin and self.trials < _TRIALS_FOR_A_TIE:
            return Finding.OPEN
        if lower > 0:
            return Finding.SHOWN
        return Finding.REVERSED if self.joint[1] < 0 else Finding.OPEN

    def trials_needed(self, margin: float) -> float:
        """Estimate the trials that would settle it, if the mean stays and the intervals shrink with
        the root of the trials."""
        (lower, upper), mean = self.interval, self.mean
        if self.trials < LEAST_TRIALS:
            return LEAST_TRIALS
        widening = ndtri(level_at(1)) / ndtri(level_at(self.look))

        def to_clear(reach: float, room: float) -> float:
            return self.trials * (widening * reach / room) ** 2 if room > 0 else np.inf

        tie = max(to_clear(mean - lower, margin + mean), to_clear(upper - mean, margin - mean))
        sign = min(to_clear(mean - lower, mean), to_clear(self.joint[1] - mean, -mean))
        return float(min(tie, max(sign, _TRIALS_FOR_A_TIE * (abs(mean) < margin))))


def found(finding: Finding, evidence: Sequence[Evidence], margin: float) -> list[int]:
    """Return the comparisons that have this finding."""
    return [i for i, one in enumerate(evidence) if one.finding(margin) is finding]


def unsettled(evidence: Sequence[Evidence], margin: float) -> list[int]:
    """Return the comparisons that the claim's verdict waits for."""
    if found(Finding.REVERSED, evidence, margin):
        return []
    if still_open := found(Finding.OPEN, evidence, margin):
        return still_open
    # Among many ties one may be shown by chance, so "in part" needs one that is shown jointly.
    shown = found(Finding.SHOWN, evidence, margin)
    sure = len(shown) == len(evidence) or any(evidence[i].joint[0] > 0 for i in shown)
    return [] if sure else shown
