"""Judging the paper's claims from stored per-trial values."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from jhgsr_cli.arrays import Floats
from jhgsr_cli.experiments import catalogue
from jhgsr_cli.protocol.claims import Claim, NotRunError, Points
from jhgsr_cli.protocol.experiment import Curve, Experiment
from jhgsr_cli.protocol.settings import resolve
from jhgsr_cli.reporting.intervals import LEVEL, mean_of
from jhgsr_cli.runs.job import variant_table
from jhgsr_cli.runs.results import Results

REPRODUCED, CONTRADICTED, INCONCLUSIVE, NOT_RUN = KINDS = (
    "reproduced",
    "contradicted",
    "inconclusive",
    "not run",
)
UNTESTABLE = "untestable"
LEAST_TRIALS = 5
LEAST_GAIN = 0.25  # of the error of a guess without data, which some method must remove
_POWER = 0.8  # with which the trials that are proposed would settle a claim
_MOST_TRIALS = 100_000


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


def trials_needed(effects: Floats, negligible: float) -> float:
    """To settle an inconclusive claim, if the means and deviations are what they now seem."""
    means, deviations = effects.mean(axis=0), effects.std(axis=0, ddof=1)

    def for_margins(margins: Floats, level: float) -> Floats:
        errors = stats.norm.isf(level / 2) + stats.norm.ppf(_POWER)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(margins > 0, (errors * deviations / margins) ** 2, np.inf)

    to_show = for_margins(means, LEVEL).max()
    to_sink = for_margins(negligible - means, LEVEL / len(means)).min()
    return float(min(to_show, to_sink))


def _advice(effects: Floats, negligible: float) -> str:
    if (needed := trials_needed(effects, negligible)) > _MOST_TRIALS:
        return f"not even {_MOST_TRIALS:,} trials would settle it"
    rounded = float(f"{max(needed, 1.1 * len(effects)):.2g}")
    return f"about {rounded:,.0f} trials would settle it"


def _why_untestable(experiment: Experiment, results: Results) -> str | None:
    """If no method does much better than a guess that reads no data, comparing them shows nothing.

    Curves of one colour, such as one method on two graphs, are averaged, and so is the sweep.
    """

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


def _with_interval(values: Floats) -> tuple[float, tuple[float, float] | None]:
    mean = mean_of(values[:, None])
    value, margin = float(mean.value[0]), float(mean.margin(LEVEL)[0])
    return value, None if np.isnan(margin) else (value - margin, value + margin)


def verdict_on(experiment: Experiment, claim: Claim, tables: Mapping[str, Results]) -> Verdict:
    heading = experiment.figure, f"{experiment.name}/{claim.key}", claim.text
    try:
        effects = _effects(claim, tables, experiment.table)
    except NotRunError as error:
        return Verdict(*heading, NOT_RUN, str(error))
    verdict, reason, weakest = judge(effects, 0.0 if claim.threshold else 0.002)
    if len(effects) >= LEAST_TRIALS:
        if why := _why_untestable(experiment, tables[experiment.table]):
            verdict, reason = UNTESTABLE, why
        elif verdict == INCONCLUSIVE:
            reason += f"; {_advice(effects, 0.0 if claim.threshold else 0.002)}"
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
        verdict_on(experiment, claim, tables)
        for experiment in catalogue.papers()
        for claim in experiment.claims
    ]


def tally(found: Sequence[Verdict]) -> dict[str, int]:
    counts = Counter(verdict.verdict for verdict in found)
    return {kind: counts[kind] for kind in KINDS} | dict(counts)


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
    """Why a table may not speak for the paper: changed settings, or unconverged fits."""
    notes: list[str] = []
    for experiment in catalogue.papers():
        protocols = {"": dict[str, str]()} | {v.name: v.settings for v in experiment.variants}
        for variant, changes in protocols.items():
            if results := tables.get(variant_table(experiment.table, variant)):
                name = f"Fig. {experiment.figure}" + f" ({variant})" * bool(variant)
                notes += _table_caveats(name, resolve(experiment.settings, changes), results)
    return notes


def effect_text(value: float | None, interval: tuple[float, float] | None) -> str:
    if value is None:
        return ""
    return f"{value:+.3f}" + (f" [{interval[0]:+.3f}, {interval[1]:+.3f}]" if interval else "")
