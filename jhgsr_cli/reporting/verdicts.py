"""Judging the paper's claims from stored per-trial values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.experiments import catalogue
from jhgsr_cli.protocol.claims import Claim, NotRunError, Points
from jhgsr_cli.protocol.experiment import Experiment
from jhgsr_cli.reporting.intervals import LEVEL, mean_of
from jhgsr_cli.runs.results import Results

REPRODUCED, CONTRADICTED, INCONCLUSIVE, NOT_RUN = KINDS = (
    "reproduced",
    "contradicted",
    "inconclusive",
    "not run",
)
LEAST_TRIALS = 5


@dataclass(frozen=True)
class Verdict:
    """`effect` is the mean over the claim's comparisons, positive in the paper's direction, and
    `weakest` is the comparison that decides; each has its 95 % interval."""

    figure: str
    claim: str
    text: str
    verdict: str
    reason: str
    trials: int = 0
    effect: float | None = None
    interval: tuple[float, float] | None = None
    weakest: float | None = None
    weakest_interval: tuple[float, float] | None = None


def _effects(claim: Claim, tables: Mapping[str, Results], home: str) -> Floats:
    """The claim's effect, on the trials that every table which it reads has."""
    names = (home, *claim.other_tables)
    if missing := [name for name in names if name not in tables]:
        raise NotRunError(f"there is no table {missing[0]}")
    trials = min(tables[name].record["trials"] for name in names)

    def values(*columns: str, at: Points | None = None, table: str | None = None) -> Floats:
        results = tables[table or home]
        if results.points != tables[home].points or not set(columns) <= set(results.cells):
            raise NotRunError(f"table {table or home} lacks the points or columns that it compares")
        x = np.array(results.points, dtype=float)
        chosen = np.ones(len(x), dtype=bool) if at is None else np.array(at(x))
        if not chosen.any():
            raise NotRunError("the sweep lacks the points that it is about")
        return np.hstack([results.values(column)[:trials, chosen] for column in columns])

    return claim.effect(values)


def judge(effects: Floats, negligible: float) -> tuple[str, str, int]:
    """The verdict on (trials, comparisons), its reason, and the comparison that decides.

    A claim needs all its comparisons, so each may be tested at the plain level. One alone can
    sink it, so that test is Bonferroni-corrected.
    """
    trials, count = effects.shape
    mean = mean_of(effects)
    if trials < LEAST_TRIALS:
        return INCONCLUSIVE, f"fewer than {LEAST_TRIALS} trials", int(np.argmin(mean.value))
    lower, upper = mean.value - mean.margin(LEVEL), mean.value + mean.margin(LEVEL / count)
    if upper.min() < -negligible:
        return (
            CONTRADICTED,
            f"reversed in {np.sum(upper < -negligible)} of {count}",
            int(np.argmin(upper)),
        )
    if upper.min() < negligible:
        return (
            CONTRADICTED,
            f"absent in {np.sum(upper < negligible)} of {count}",
            int(np.argmin(upper)),
        )
    verdict = REPRODUCED if lower.min() > 0 else INCONCLUSIVE
    return verdict, f"shown in {np.sum(lower > 0)} of {count}", int(np.argmin(lower))


def _with_interval(values: Floats) -> tuple[float, tuple[float, float] | None]:
    mean = mean_of(values[:, None])
    value, margin = float(mean.value[0]), float(mean.margin(LEVEL)[0])
    return value, None if np.isnan(margin) else (value - margin, value + margin)


def _verdict(experiment: Experiment, claim: Claim, tables: Mapping[str, Results]) -> Verdict:
    heading = experiment.figure, f"{experiment.name}/{claim.key}", claim.text
    try:
        effects = _effects(claim, tables, experiment.table)
    except NotRunError as error:
        return Verdict(*heading, NOT_RUN, str(error))
    verdict, reason, weakest = judge(effects, claim.negligible)
    return Verdict(
        *heading,
        verdict,
        reason,
        len(effects),
        *_with_interval(effects.mean(axis=1)),
        *_with_interval(effects[:, weakest]),
    )


def verdicts(tables: Mapping[str, Results]) -> list[Verdict]:
    return [
        _verdict(experiment, claim, tables)
        for experiment in catalogue.papers()
        for claim in experiment.claims
    ]


def tally(found: Sequence[Verdict]) -> dict[str, int]:
    counts = Counter(verdict.verdict for verdict in found)
    return {kind: counts[kind] for kind in KINDS}


def caveats(tables: Mapping[str, Results]) -> list[str]:
    """Why a table may not speak for the paper: changed settings, or unconverged fits."""
    notes = []
    for experiment in catalogue.papers():
        if results := tables.get(experiment.table):
            defaults = {
                key: np.asarray(setting.default).tolist()
                for key, setting in experiment.settings.items()
            }
            changed = [
                f"{key}={value}"
                for key, value in results.record["settings"].items()
                if value != defaults.get(key)
            ]
            if changed:
                notes.append(f"Fig. {experiment.figure} was run with {', '.join(changed)}")
            if count := int(
                sum(results.counts(series, "unconverged").sum() for series in results.cells)
            ):
                notes.append(f"Fig. {experiment.figure} has {count} values from unconverged fits")
    return notes


def effect_text(value: float | None, interval: tuple[float, float] | None) -> str:
    if value is None:
        return ""
    return f"{value:+.3f}" + (f" [{interval[0]:+.3f}, {interval[1]:+.3f}]" if interval else "")
