"""The two questions, and the one place where they are answered.

"Does it reproduce?" is asked of the authors' protocol alone. "Is it robust?" is asked of the
variants, which are our extension. `verify`, the report and the docs all show an `Assessment`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.conclusions import Conclusion, conclusions
from jhgsr_cli.bench.judging.protocols import caveats, departures
from jhgsr_cli.bench.judging.robustness import (
    DEPENDS,
    Robustness,
    across_variants,
    missing_variants,
)
from jhgsr_cli.bench.judging.verdicts import (
    AGAINST,
    FOR,
    INCONCLUSIVE,
    NOT_RUN,
    Verdict,
    counted,
    verdicts,
)
from jhgsr_cli.bench.runs.results import Results
from jhgsr_cli.support.wording import count_of, figures_named, listed

REPRODUCES, IS_ROBUST = "Does it reproduce?", "Is it robust?"
_MORE_TRIALS = "Where a claim is inconclusive, --until-settled, or make settle, adds trials"
_ONE_PROTOCOL = "These verdicts rest on one protocol; --variant all, or make robustness, tries more"


@dataclass(frozen=True)
class Assessment:
    answers: dict[str, str]  # by question
    verdicts: list[Verdict]  # of every claim, on the default tables
    robustness: list[Robustness]  # empty unless some variant was run
    conclusions: list[Conclusion]
    caveats: list[str]


def _in_a_word(held: int, failed: int, total: int, complete: bool = True) -> str:
    """Answer a question from the counts of claims that held and failed. The rest of the `total` are
    open, and more could be run unless it is `complete`."""
    if 2 * (held + failed) <= total:
        return "Cannot tell."
    if not failed:
        return "Yes." if held == total and complete else "So far, yes."
    return "Mostly." if 4 * held >= 3 * total else "In part." if held else "No."


def _reproduces(judged: Sequence[Verdict], changed: Sequence[str]) -> str:
    """Answer "Does it reproduce?". The figures in `changed` were run with other settings than
    today's defaults."""
    run = [v for v in judged if v.verdict != NOT_RUN]
    votes = [v for v in run if v.basis == "ours"]
    other = [v for v in run if v.figure in changed and v not in votes]
    theirs = [v for v in run if v not in votes and v not in other]
    held, failed = (sum(v.verdict in kinds for v in theirs) for kinds in (FOR, AGAINST))
    absent = len(judged) - len(run)
    sentences = [_in_a_word(held, failed, len(theirs) + len(other), complete=not absent)]
    if theirs:
        sentences.append(f"Under the authors' protocol, {counted(theirs)}.")
    if other:
        figures = figures_named(v.figure for v in other)
        sentences.append(
            f"{figures} ran another protocol than the authors'; under it, {counted(other)}."
        )
    if votes:
        sentences.append(
            f"The authors published no script for the votes; under our settings, {counted(votes)}."
        )
    if absent:
        sentences.append(
            f"The paper's other {count_of(absent, 'claim was', 'claims were')} not run."
        )
    return " ".join(sentences)


def _is_robust(rows: Sequence[Robustness], complete: bool) -> str:
    if not rows:
        return "Cannot tell. No variant of the protocol was run."
    held = [row for row in rows if row.holds_by_default]
    fragile = sum(row.standing == DEPENDS for row in held)
    unsettled = sum(row.is_open for row in held)
    firm = len(held) - fragile - unsettled
    parts = (
        (firm, "holds in every variant that tests it", "hold in every variant that tests them"),
        (fragile, "depends on a choice", "depend on a choice"),
        (unsettled, "is still open in some variant", "are still open in some variant"),
    )
    sentences = [_in_a_word(firm, fragile, len(held), complete)]
    if held:
        those = count_of(len(held), "claim that holds", "claims that hold")
        counts = listed([count_of(*part) for part in parts if part[0]])
        sentences.append(f"Of the {those} by default, {counts}.")
    else:
        sentences.append("No claim has been shown to hold by default.")
    others = [row for row in rows if not row.holds_by_default]
    if gained := sum(any(v in FOR for v in row.verdicts.values()) for row in others):
        sentences.append(
            f"Of the other {len(others)}, {count_of(gained, 'holds', 'hold')} in some variant."
        )
    return " ".join(sentences)


def assess(tables: Mapping[str, Results]) -> Assessment:
    judged, rows = verdicts(tables), across_variants(tables)
    changed = [
        e.figure for e in catalogue.papers() if e.table in tables and departures(e, tables[e.table])
    ]
    varied = rows if any(row.has_variants for row in rows) else []
    missing = missing_variants(tables) if varied else [_ONE_PROTOCOL]
    robust = _is_robust(varied, complete=len(rows) == len(judged) and not missing)
    return Assessment(
        {REPRODUCES: _reproduces(judged, changed), IS_ROBUST: robust},
        judged,
        varied,
        conclusions(judged, rows, changed),
        caveats(tables) + [_MORE_TRIALS] * any(v.verdict == INCONCLUSIVE for v in judged) + missing,
    )
