"""The verdict on a claim of the paper, from the trials of its table and nothing else.

A claim is one or more comparisons. Each is judged by `paired`, as two methods in a study are.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

import numpy as np

from jhgsr_cli.bench.judging.paired import BEATS, LEAST_TRIALS, LOSES, OPEN, TIES, Paired, paired
from jhgsr_cli.bench.protocol.claims import Claim
from jhgsr_cli.bench.protocol.experiment import Curve, Experiment, table_name
from jhgsr_cli.bench.runs.table import Table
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
FOR, AGAINST = (REPRODUCED, IN_PART), (TIE, CONTRADICTED)  # the verdicts that decide a claim
LEAST_GAIN = 0.25  # of the error of a guess without data, which some method must remove
Comparisons = dict[str, Paired]  # by a phrase that says where each is, such as "at H = 2"


class NotRunError(LookupError):
    """The stored tables lack what a claim is about."""


@dataclass(frozen=True)
class Verdict:
    """The verdict on one claim under one variant, which is "" for the default protocol.

    `effect` and `interval` are those of the comparison that decides. They are positive in the
    paper's direction. `basis` is that of the figure's `Experiment`, and `margin` the claim's.
    """

    figure: str
    claim: str
    text: str
    basis: str
    margin: float
    variant: str
    verdict: str
    reason: str  # in whole sentences
    trials: int = 0
    effect: float | None = None
    interval: tuple[float, float] | None = None


def tables_read(experiment: Experiment, claim: Claim, variant: str) -> list[str]:
    """Name the tables that a claim reads, of which its own experiment's is the first."""
    return [table_name(stem, variant) for stem in (experiment.table, *claim.other_tables)]


def _effects(
    experiment: Experiment, claim: Claim, variant: str, tables: Mapping[str, Table]
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Return each comparison's effect in every trial, and for a rise also that of each step."""
    names = tables_read(experiment, claim, variant)
    if missing := [name for name in names if name not in tables]:
        raise NotRunError(f"there is no table {missing[0]}")
    points, trials = tables[names[0]].points, min(tables[name].trials for name in names)
    chosen = {x: index for index, x in enumerate(points) if claim.at(float(x))}
    if len(chosen) < (2 if claim.over == "rise" else 1):
        raise NotRunError("the sweep lacks the points that it is about")

    def values(*columns: str, table: str = "") -> Floats:
        results = tables[name := table_name(table or experiment.table, variant)]
        if results.points != points or not set(columns) <= set(results.methods()):
            raise NotRunError(f"table {name} lacks the points or columns that it compares")
        return np.asarray(np.mean([results.values(c)[:trials] for c in columns], axis=0))

    found, steps = dict[str, Floats](), dict[str, Floats]()
    point = experiment.axes.point.format
    parts = claim.effect if isinstance(claim.effect, Mapping) else {"": claim.effect}
    for part, effect in parts.items():
        at = dict(zip(chosen, effect(values).T[list(chosen.values())], strict=True))
        if claim.over == "average":
            found[part] = np.mean(list(at.values()), axis=0)
        elif claim.over == "each":
            found |= {f"{part} at {point(x)}".strip(): own for x, own in at.items()}
        else:
            first, *_, last = at
            found[f"{part} from {point(first)} to {last}".strip()] = at[last] - at[first]
            steps |= {
                f"{part} from {point(a)} to {b}".strip(): at[b] - at[a] for a, b in pairwise(at)
            }
    return found, steps


def why_untestable(experiment: Experiment, results: Table) -> str | None:
    """Return a reason if no method does much better than a guess that reads no data. Comparing the
    methods then shows nothing.

    The curves of one method, such as those on two graphs, are averaged, and so is the sweep.
    """

    def error(curves: Iterable[Curve]) -> float:
        means = [results.mean(curve.column).value.mean() for curve in curves]
        return float(abs(np.mean(means) - experiment.axes.best))

    stored = [curve for curve in experiment.curves if curve.column in results.methods()]
    fitted = [curve for curve in stored if curve.kind == "main" and curve.scores_a_method]
    controls = [curve for curve in stored if curve.control]
    if results.trials < LEAST_TRIALS or not (fitted and controls):
        return None
    guess = error(controls)
    best = min(error(c for c in fitted if c.method == m) for m in {c.method for c in fitted})
    if best <= (1 - LEAST_GAIN) * guess:
        return None
    return (
        f"A guess that reads no data has error {guess:.2f}, and the best method {best:.2f}. "
        f"We compare methods only if one of them removes {100 * LEAST_GAIN:.0f} % of that error"
    )


def with_interval(mean: float, low: float, high: float) -> str:
    """Word an effect, as in "0.120 (interval 0.080 to 0.150)"."""
    digits = 4 if 0 < min(abs(low), abs(high)) < 0.0005 else 3
    known = f" (interval {low:z.{digits}f} to {high:z.{digits}f})" * bool(np.isfinite(low))
    return f"{mean:z.{digits}f}{known}".replace("-", "−")


def _where(places: Sequence[str]) -> str:
    """Join places, with the words that all begin with said once, as in " at weight 0.9 and 1"."""
    words = [place.split() for place in places]
    start = [same[0] for same in takewhile(lambda w: len(set(w)) == 1, zip(*words, strict=False))]
    rest = listed([" ".join(own[len(start) :]) for own in words])
    return "".join(f" {part}" for part in (*start, rest) if part)


def _judged(found: Comparisons, steps: Comparisons, margin: float) -> tuple[str, Paired, str]:
    """Return a claim's verdict, the comparison that decides it, and the reason in words."""
    held, tied, lost, undecided = (
        [place for place in found if found[place].verdict == kind]
        for kind in (BEATS, TIES, LOSES, OPEN)
    )
    deciding = min(lost or undecided or found, key=lambda place: found[place].gain)
    said = [
        words.format(_where(places))
        for places, words in (
            (lost, "The opposite holds{}"),
            (undecided, "The trials leave it open{}"),
            (tied, f"The difference{{}} is below {margin}, our margin for a tie"),
        )
        if places
    ]
    if len(found) > 1 and held:
        said.insert(0, f"It holds in {len(held)} of {len(found)} comparisons")
    said.append(f"The effect{_where([deciding])} is {with_interval(*found[deciding][1:])}")
    falls = {place: step for place, step in steps.items() if step.verdict == LOSES}
    said += [f"But {place} it is {with_interval(*step[1:])}" for place, step in falls.items()]
    if lost or undecided:
        verdict = CONTRADICTED if lost else INCONCLUSIVE
    else:
        verdict = TIE if not held else IN_PART if tied or falls else REPRODUCED
    return verdict, found[deciding], ". ".join(said)


def verdict_on(
    experiment: Experiment,
    claim: Claim,
    variant: str,
    tables: Mapping[str, Table],
    looks: int = 1,
) -> Verdict:
    """Judge a claim. Its comparisons share the error rate, and so do the `looks` that are taken at
    a growing table."""
    key = f"{experiment.name}/{claim.key}"
    heading = experiment.figure, key, claim.text, experiment.basis, claim.margin, variant
    try:
        effects = _effects(experiment, claim, variant, tables)
    except NotRunError as error:
        return Verdict(*heading, NOT_RUN, f"It cannot be judged, because {error}.")
    trials = len(next(iter(effects[0].values())))
    if why := why_untestable(experiment, tables[table_name(experiment.table, variant)]):
        return Verdict(*heading, UNTESTABLE, f"{why}.", trials)
    found, steps = (
        {place: paired(gains, claim.margin, len(own) * looks) for place, gains in own.items()}
        for own in effects
    )
    verdict, deciding, reason = _judged(found, steps, claim.margin)
    interval = None if np.isnan(deciding.low) else (deciding.low, deciding.high)
    reason += f". {claim.ours}." if claim.ours else "."
    return Verdict(*heading, verdict, reason, trials, deciding.gain, interval)


def counted(judged: Sequence[Verdict]) -> str:
    """Count the verdicts in words, such as "4 of 5 claims are reproduced and 1 is a tie"."""
    irregular = {IN_PART: ("holds in part", "hold in part"), TIE: ("is a tie", "are ties")}
    counts = Counter(one.verdict for one in judged)
    (count, words), *rest = (
        (counts[kind], irregular.get(kind, (f"is {kind}", f"are {kind}")))
        for kind in KINDS
        if counts[kind]
    )
    subject = "the one claim" if len(judged) == 1 else f"{count} of {len(judged)} claims"
    return listed([f"{subject} {words[count > 1]}", *(count_of(n, *said) for n, said in rest)])
