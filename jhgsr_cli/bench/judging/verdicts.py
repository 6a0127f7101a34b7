"""Judging the paper's claims from stored per-trial values."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging import reasons
from jhgsr_cli.bench.judging.bounded_mean import Interval
from jhgsr_cli.bench.judging.comparisons import Comparisons
from jhgsr_cli.bench.judging.evidence import evidence_on
from jhgsr_cli.bench.judging.intervals import mean_of
from jhgsr_cli.bench.judging.sequential import (
    LEAST_TRIALS,
    LEVEL,
    Evidence,
    Finding,
    found,
    unsettled,
)
from jhgsr_cli.bench.protocol.claims import NotRunError
from jhgsr_cli.bench.protocol.experiment import Curve
from jhgsr_cli.bench.runs.results import Results
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.wording import count_of, listed

REPRODUCED, IN_PART, TIE, CONTRADICTED, INCONCLUSIVE, UNTESTABLE, NOT_RUN = KINDS = (
    "reproduced",
    "holds in part",
    "tie",
    "contradicted",
    "inconclusive",
    "untestable",
    "not run",
)
FOR, AGAINST = (REPRODUCED, IN_PART), (TIE, CONTRADICTED)  # the verdicts that settle a claim
_ALWAYS_COUNTED = REPRODUCED, CONTRADICTED, INCONCLUSIVE, NOT_RUN
LEAST_GAIN = 0.25  # of the error of a guess without data, which some method must remove


@dataclass(frozen=True)
class Verdict:
    """The verdict on one claim under one protocol.

    `effect` is the mean over the claim's comparisons in the table's trials, and is positive in the
    paper's direction. `weakest` is the mean of the comparison that decides, in all of its own
    trials. `trials` is the most that any comparison had. `basis` is that of the figure's
    `Experiment`.
    """

    figure: str
    claim: str
    text: str
    basis: str
    verdict: str
    reason: str  # in whole sentences
    trials: int = 0
    effect: float | None = None
    interval: Interval | None = None
    weakest: float | None = None
    weakest_interval: Interval | None = None


def _said_of(verdict: str) -> tuple[str, str]:
    """Return a verdict as it is said of one claim and of several, such as "is a tie" and "are
    ties"."""
    irregular = {IN_PART: ("holds in part", "hold in part"), TIE: ("is a tie", "are ties")}
    return irregular.get(verdict, (f"is {verdict}", f"are {verdict}"))


def judge(evidence: Sequence[Evidence], margin: float) -> tuple[str, int]:
    """Return the verdict, and the comparison that decides it."""
    tied, reversed_ = (found(kind, evidence, margin) for kind in (Finding.TIE, Finding.REVERSED))
    waiting = unsettled(evidence, margin)
    weakest = min(reversed_ or waiting or range(len(evidence)), key=lambda i: evidence[i].mean)
    if reversed_:
        return CONTRADICTED, weakest
    if len(tied) == len(evidence):
        return TIE, weakest
    return INCONCLUSIVE if waiting else IN_PART if tied else REPRODUCED, weakest


def why_untestable(claim: Comparisons) -> str | None:
    """Return a reason if no method does much better than a guess that reads no data. Comparing the
    methods then shows nothing.

    The curves of one method, such as those on two graphs, are averaged, and so is the sweep.
    """
    experiment, results = claim.experiment, claim.home
    if results.record["trials"] < LEAST_TRIALS:
        return None

    def error(curves: Iterable[Curve]) -> float:
        means = [results.means(curve.column).mean() for curve in curves]
        return float(abs(np.mean(means) - experiment.axes.best))

    stored = [curve for curve in experiment.curves if curve.column in results.cells]
    fitted = [curve for curve in stored if curve.kind == "main" and not curve.right_axis]
    if not fitted or not (controls := [curve for curve in stored if curve.control]):
        return None
    guess = error(controls)
    best = min(error(c for c in fitted if c.method == m) for m in {c.method for c in fitted})
    if best <= (1 - LEAST_GAIN) * guess:
        return None
    return (
        f"A guess that reads no data has error {guess:.2f}, and the best method {best:.2f}. "
        f"We compare methods only if one of them removes {100 * LEAST_GAIN:.0f} % of that error"
    )


def _with_interval(values: Floats) -> tuple[float, Interval | None]:
    mean = mean_of(values[:, None])
    value, margin = float(mean.value[0]), float(mean.margin(LEVEL)[0])
    return value, None if np.isnan(margin) else (value - margin, value + margin)


def _stricter_reading(claim: Comparisons) -> tuple[str, int]:
    """Return a sentence on the claim's stricter reading, and its trials, if it is contradicted or
    has trials beyond the table."""
    with suppress(NotRunError):
        if strict := claim.stricter:
            evidence = evidence_on(strict)
            verdict, _ = judge(evidence, strict.margin)
            if verdict == CONTRADICTED or any(one.look for one in evidence):
                sentence = reasons.of_stricter(strict, evidence, _said_of(verdict)[0])
                return sentence, max(one.trials for one in evidence)
    return "", 0


def verdict_on(claim: Comparisons) -> Verdict:
    experiment = claim.experiment
    key = f"{experiment.name}/{claim.claim.key}"
    heading = experiment.figure, key, claim.claim.text, experiment.basis
    try:
        evidence = evidence_on(claim)
    except NotRunError as error:
        return Verdict(*heading, NOT_RUN, f"It cannot be judged, because {error}.")
    verdict, index = judge(evidence, claim.margin)
    weakest, (aside, its_trials) = evidence[index], _stricter_reading(claim)
    if why := why_untestable(claim):
        verdict, sentences = UNTESTABLE, [why]
    else:
        sentences = [*reasons.of(claim, evidence, weakest), claim.claim.ours, aside]
    return Verdict(
        *heading,
        verdict,
        " ".join(f"{sentence}." for sentence in sentences if sentence),
        max(its_trials, *(one.trials for one in evidence)),
        *_with_interval(claim.table_effects.mean(axis=1)),
        weakest.mean,
        weakest.interval if weakest.trials >= LEAST_TRIALS else None,
    )


def verdicts(tables: Mapping[str, Results]) -> list[Verdict]:
    """Judge every claim on the default tables."""
    return [
        verdict_on(Comparisons(experiment, claim, "", tables))
        for experiment in catalogue.papers()
        for claim in experiment.claims
    ]


def tally(judged: Sequence[Verdict]) -> dict[str, int]:
    counts = Counter(verdict.verdict for verdict in judged)
    return {kind: counts[kind] for kind in KINDS if counts[kind] or kind in _ALWAYS_COUNTED}


def counted(judged: Sequence[Verdict]) -> str:
    """Count the verdicts in words, such as "4 of 5 claims are reproduced and 1 is a tie"."""
    (kind, count), *rest = ((kind, count) for kind, count in tally(judged).items() if count)
    subject = "the one claim" if len(judged) == 1 else f"{count} of {len(judged)} claims"
    others = [count_of(count, *_said_of(kind)) for kind, count in rest]
    return listed([f"{subject} {_said_of(kind)[count > 1]}", *others])
