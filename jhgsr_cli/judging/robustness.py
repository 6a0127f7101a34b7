"""Each claim's verdicts under the variants of its experiment, and what they add up to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jhgsr_cli.experiments import catalogue
from jhgsr_cli.judging.comparisons import Comparisons
from jhgsr_cli.judging.verdicts import (
    IN_PART,
    INCONCLUSIVE,
    NOT_RUN,
    REPRODUCED,
    UNTESTABLE,
    verdict_on,
)
from jhgsr_cli.protocol.claims import Claim
from jhgsr_cli.protocol.experiment import Experiment
from jhgsr_cli.runs.job import variant_table
from jhgsr_cli.runs.results import Results
from jhgsr_cli.wording import listed

DEFAULT = "default"
HOLDS, FAILS, DEPENDS = "holds", "fails", "depends"
_WHERE_SETTLED = " where settled"
_STANDINGS = {  # said of one claim, and of several
    HOLDS: ("holds", "hold"),
    IN_PART: ("holds in part", "hold in part"),
    FAILS: ("fails", "fail"),
    DEPENDS: ("depends on a choice", "depend on a choice"),
    INCONCLUSIVE: ("is open", "are open"),
    UNTESTABLE: ("is untestable", "are untestable"),
}
_ONE_PROTOCOL = "These verdicts rest on one protocol; --variant all, or make robustness, tries more"


@dataclass(frozen=True)
class Robustness:
    figure: str
    claim: str
    text: str
    outcome: str
    summary: str
    verdicts: dict[str, str]  # by variant
    reasons: dict[str, str]
    choices: list[str]  # that it depends on

    @property
    def standing(self) -> str:
        """The outcome, whether or not every variant could test and settle it."""
        return self.outcome.removesuffix(_WHERE_SETTLED)


def add_up(verdicts: Mapping[str, str], choices: Mapping[str, str]) -> tuple[str, str, list[str]]:
    """The outcome, a phrase for it, and the choices that it depends on.

    Only a variant that tests and settles the claim has a say. A tie counts against it.
    """
    holds = {
        name: verdict in (REPRODUCED, IN_PART)
        for name, verdict in verdicts.items()
        if verdict not in (INCONCLUSIVE, UNTESTABLE)
    }
    if not holds:
        if INCONCLUSIVE in verdicts.values():
            return INCONCLUSIVE, "inconclusive wherever it is tested", []
        return UNTESTABLE, UNTESTABLE, []
    usual = holds.get(DEFAULT, Counter(holds.values()).most_common(1)[0][0])
    if others := list(dict.fromkeys(choices[name] for name in holds if holds[name] != usual)):
        return DEPENDS, f"depends on {listed(others)}", others
    outcome = IN_PART if IN_PART in verdicts.values() else HOLDS if usual else FAILS
    words = "holds, at least in part," if outcome == IN_PART else outcome
    if len(holds) == len(verdicts) > 1:
        return outcome, f"{words} in every variant", []
    if len(verdicts) == 1:
        return outcome + _WHERE_SETTLED, f"{words} in the one protocol that was run", []
    rest = " or ".join(sorted({verdicts[name] for name in verdicts if name not in holds}))
    return outcome + _WHERE_SETTLED, f"{words} in {len(holds)} of {len(verdicts)}, else {rest}", []


def _of_claim(
    experiment: Experiment, claim: Claim, tables: Mapping[str, Results]
) -> Robustness | None:
    found = {
        name or DEFAULT: verdict_on(Comparisons(experiment, claim, name, tables))
        for name in ("", *(variant.name for variant in experiment.variants))
    }
    if not (run := {name: v for name, v in found.items() if v.verdict != NOT_RUN}):
        return None
    verdicts, first = {name: v.verdict for name, v in run.items()}, found[DEFAULT]
    choices = {variant.name: variant.choice for variant in experiment.variants}
    outcome, summary, deciding = add_up(verdicts, choices)
    reasons = {name: v.reason for name, v in run.items()}
    heading = first.figure, first.claim, first.text
    return Robustness(*heading, outcome, summary, verdicts, reasons, deciding)


def across_variants(tables: Mapping[str, Results]) -> list[Robustness]:
    """For every claim that was run."""
    rows = (_of_claim(e, claim, tables) for e in catalogue.papers() for claim in e.claims)
    return [row for row in rows if row]


def with_variants(rows: Sequence[Robustness]) -> Sequence[Robustness]:
    """Empty unless some variant has been run."""
    return rows if any(set(row.verdicts) != {DEFAULT} for row in rows) else []


def counted(rows: Sequence[Robustness]) -> str:
    counts = Counter(row.standing for row in rows)
    return listed(
        [f"{n} {words[n > 1]}" for key, words in _STANDINGS.items() if (n := counts[key])]
    )


def headline(rows: Sequence[Robustness]) -> str:
    return f"Of {len(rows)} claims, over the variants that test and settle them, {counted(rows)}"


def scope_notes(tables: Mapping[str, Results], rows: Sequence[Robustness]) -> list[str]:
    """What the verdicts have not seen, since "every variant" means those that were run."""
    if not rows:
        return [_ONE_PROTOCOL]
    notes = []
    for e in catalogue.papers():
        absent = [v.name for v in e.variants if variant_table(e.table, v.name) not in tables]
        if absent and (e.table in tables or len(absent) < len(e.variants)):
            notes.append(f"Fig. {e.figure} was not run as {', '.join(absent)}")
    return notes
