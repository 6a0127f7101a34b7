"""Judging the paper's claims from stored per-trial values."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.experiments import catalogue
from jhgsr_cli.judging.comparisons import Comparisons
from jhgsr_cli.judging.evidence import evidence_on, is_stale
from jhgsr_cli.judging.intervals import mean_of
from jhgsr_cli.judging.sequential import (
    LEAST_TRIALS,
    LEVEL,
    Evidence,
    Finding,
    Interval,
    unsettled,
)
from jhgsr_cli.protocol.claims import NotRunError
from jhgsr_cli.protocol.experiment import Curve, Experiment
from jhgsr_cli.protocol.settings import resolve
from jhgsr_cli.runs.job import variant_table
from jhgsr_cli.runs.results import SETTLED, Results

REPRODUCED, IN_PART, TIE, CONTRADICTED, INCONCLUSIVE, UNTESTABLE, NOT_RUN = KINDS = (
    "reproduced",
    "holds in part",
    "tie",
    "contradicted",
    "inconclusive",
    "untestable",
    "not run",
)
_ALWAYS_COUNTED = REPRODUCED, CONTRADICTED, INCONCLUSIVE, NOT_RUN
LEAST_GAIN = 0.25  # of the error of a guess without data, which some method must remove
_MOST_TRIALS = 100_000
_RESAMPLED = (
    "The trials of Figs. 3b and 3c resample one set of votes, so more of them settle a claim for "
    "these votes alone"
)


@dataclass(frozen=True)
class Verdict:
    """`effect` is the mean over the claim's comparisons on the table's trials, positive in the
    paper's direction. `weakest` is the comparison that decides, on all of its own trials. `trials`
    is the most that any comparison had."""

    figure: str
    claim: str
    text: str
    verdict: str
    reason: str
    trials: int = 0
    effect: float | None = None
    interval: Interval | None = None
    weakest: float | None = None
    weakest_interval: Interval | None = None


def judge(
    evidence: Sequence[Evidence], margin: float, where: Callable[[Iterable[int]], str]
) -> tuple[str, str, int]:
    """The verdict, its reason, and the comparison that decides."""
    count, findings = len(evidence), [one.finding(margin) for one in evidence]
    shown, tied, reversed_ = (
        [i for i in range(count) if findings[i] is kind]
        for kind in (Finding.SHOWN, Finding.TIE, Finding.REVERSED)
    )
    waiting = unsettled(evidence, margin)
    weakest = min(reversed_ or waiting or range(count), key=lambda i: evidence[i].mean)
    if evidence[weakest].trials < LEAST_TRIALS:
        return INCONCLUSIVE, f"fewer than {LEAST_TRIALS} trials", weakest
    if reversed_:
        place = f", {where(reversed_)}" * (len(reversed_) < count)
        return CONTRADICTED, f"reversed in {len(reversed_)} of {count}{place}", weakest
    if len(tied) == count:
        return TIE, f"within {margin} in {count} of {count}", weakest
    reason = f"shown in {len(shown)} of {count}"
    if waiting:
        reason += f", a tie in {len(tied)}" * bool(tied)
        return INCONCLUSIVE, f"{reason}; {_advice([evidence[i] for i in waiting], margin)}", weakest
    if tied:
        return IN_PART, f"{reason}; a tie {where(tied)}", weakest
    return REPRODUCED, reason, weakest


def _advice(waiting: Sequence[Evidence], margin: float) -> str:
    """A claim waits for its last comparison, or for the first that is reversed."""
    needs = [max(one.trials_needed(margin), 1.1 * one.trials) for one in waiting]
    sinking = [n for n, one in zip(needs, waiting, strict=True) if one.mean < -margin]
    if (needed := min([max(needs), *sinking])) > _MOST_TRIALS:
        return f"not even {_MOST_TRIALS:,} trials would settle it"
    return f"about {float(f'{needed:.2g}'):,.0f} trials would settle it"


def why_untestable(claim: Comparisons) -> str | None:
    """If no method does much better than a guess that reads no data, comparing them shows nothing.

    Curves of one colour, such as one method on two graphs, are averaged, and so is the sweep.
    """
    experiment, results = claim.experiment, claim.home
    if results.record["trials"] < LEAST_TRIALS:
        return None

    def error(curves: Iterable[Curve]) -> float:
        means = [results.means(curve.column).mean() for curve in curves]
        return float(abs(np.mean(means) - experiment.axes.best))

    stored = [curve for curve in experiment.curves if curve.column in results.cells]
    methods = [curve for curve in stored if curve.kind == "main" and not curve.right_axis]
    if not methods or not (controls := [curve for curve in stored if curve.control]):
        return None
    guess = error(controls)
    best = min(
        error(c for c in methods if c.group == group) for group in {c.group for c in methods}
    )
    if best <= (1 - LEAST_GAIN) * guess:
        return None
    return f"a guess that reads no data has error {guess:.2f}, and the best method {best:.2f}"


def _with_interval(values: Floats) -> tuple[float, Interval | None]:
    mean = mean_of(values[:, None])
    value, margin = float(mean.value[0]), float(mean.margin(LEVEL)[0])
    return value, None if np.isnan(margin) else (value - margin, value + margin)


def verdict_on(claim: Comparisons) -> Verdict:
    experiment = claim.experiment
    heading = experiment.figure, f"{experiment.name}/{claim.claim.key}", claim.claim.text
    try:
        evidence = evidence_on(claim)
    except NotRunError as error:
        return Verdict(*heading, NOT_RUN, str(error))
    verdict, reason, index = judge(evidence, claim.margin, claim.where)
    if why := why_untestable(claim):
        verdict, reason = UNTESTABLE, why
    weakest = evidence[index]
    return Verdict(
        *heading,
        verdict,
        reason,
        max(one.trials for one in evidence),
        *_with_interval(claim.table_effects.mean(axis=1)),
        weakest.mean,
        weakest.interval if weakest.trials >= LEAST_TRIALS else None,
    )


def verdicts(tables: Mapping[str, Results]) -> list[Verdict]:
    return [
        verdict_on(Comparisons(experiment, claim, "", tables))
        for experiment in catalogue.papers()
        for claim in experiment.claims
    ]


def tally(found: Sequence[Verdict]) -> dict[str, int]:
    counts = Counter(verdict.verdict for verdict in found)
    return {kind: counts[kind] for kind in KINDS if counts[kind] or kind in _ALWAYS_COUNTED}


def _any_stale(experiment: Experiment, variant: str, tables: Mapping[str, Results]) -> bool:
    for claim in experiment.claims:
        with suppress(NotRunError):
            if is_stale(Comparisons(experiment, claim, variant, tables)):
                return True
    return False


def _table_caveats(name: str, expected: Mapping[str, Any], results: Results) -> Iterator[str]:
    changed = [
        f"{key}={value}"
        for key, value in results.record["settings"].items()
        if value != np.asarray(expected.get(key)).tolist()
    ]
    if changed:
        yield f"{name} was run with {', '.join(changed)}"
    if count := int(sum(results.counts(series, "unconverged").sum() for series in results.cells)):
        yield f"{name} has {count} values from unconverged fits"


def caveats(tables: Mapping[str, Results]) -> list[str]:
    """Why a table may not speak for the paper: changed settings or unconverged fits, say."""
    notes: list[str] = []
    for experiment in catalogue.papers():
        protocols = {"": dict[str, str]()} | {v.name: v.settings for v in experiment.variants}
        for variant, changes in protocols.items():
            if results := tables.get(variant_table(experiment.table, variant)):
                name = f"Fig. {experiment.figure}" + f" ({variant})" * bool(variant)
                notes += _table_caveats(name, resolve(experiment.settings, changes), results)
                if _any_stale(experiment, variant, tables):
                    file = results.record["table"] + SETTLED
                    notes.append(f"{name}: what {file} holds of an earlier run is ignored")
    resampled = (r.settled for r in tables.values() if r.record["experiment"].startswith("votes"))
    return notes + [_RESAMPLED] * any(resampled)


def effect_text(value: float | None, interval: Interval | None) -> str:
    if value is None:
        return ""
    return f"{value:+.3f}" + (f" [{interval[0]:+.3f}, {interval[1]:+.3f}]" if interval else "")
