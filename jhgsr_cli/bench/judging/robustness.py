"""Each claim's verdicts under the variants of its experiment, and what they add up to."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.comparisons import Comparisons
from jhgsr_cli.bench.judging.verdicts import (
    AGAINST,
    FOR,
    IN_PART,
    INCONCLUSIVE,
    NOT_RUN,
    UNTESTABLE,
    verdict_on,
)
from jhgsr_cli.bench.protocol.claims import Claim
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.runs.job import variant_table
from jhgsr_cli.bench.runs.results import Results

DEFAULT = "default"
HOLDS, FAILS, DEPENDS = "holds", "fails", "depends"
_WHERE_SETTLED = " where settled"
_SAID_OF_A_CLAIM = {HOLDS: "holds", IN_PART: "holds at least in part", FAILS: "is not reproduced"}


@dataclass(frozen=True)
class Robustness:
    """One claim's verdicts under the default protocol and its variants."""

    figure: str
    claim: str
    text: str
    basis: str  # of the figure's `Experiment`
    outcome: str
    summary: str
    verdicts: dict[str, str]  # by variant
    reasons: dict[str, str]
    choices: list[str]  # that it depends on

    @property
    def standing(self) -> str:
        """The outcome, whether or not every variant could test and settle it."""
        return self.outcome.removesuffix(_WHERE_SETTLED)

    @property
    def has_variants(self) -> bool:
        return set(self.verdicts) != {DEFAULT}

    @property
    def holds_by_default(self) -> bool:
        return self.verdicts.get(DEFAULT) in FOR

    @property
    def is_open(self) -> bool:
        """Whether a variant might yet change its verdict. A tie takes more trials to show than a
        clear lead does, so the variants that are settled cannot speak for the others."""
        tested = [v for name, v in self.verdicts.items() if name != DEFAULT and v != UNTESTABLE]
        return self.standing != DEPENDS and (not tested or INCONCLUSIVE in self.verdicts.values())


def add_up(verdicts: Mapping[str, str], choices: Mapping[str, str]) -> tuple[str, str, list[str]]:
    """Return the outcome of a claim's verdicts, a phrase for it, and the choices that it depends
    on.

    Only a variant that tests and settles the claim has a say. A tie counts against it.
    """
    holds = {name: verdict in FOR for name, verdict in verdicts.items() if verdict in FOR + AGAINST}
    if not holds:
        if INCONCLUSIVE in verdicts.values():
            return INCONCLUSIVE, "is inconclusive wherever it is tested", []
        return UNTESTABLE, "is untestable", []
    usual = holds.get(DEFAULT, Counter(holds.values()).most_common(1)[0][0])
    if others := list(dict.fromkeys(choices[name] for name in holds if holds[name] != usual)):
        return DEPENDS, "depends on " + ", and on ".join(others), others
    outcome = IN_PART if IN_PART in verdicts.values() else HOLDS if usual else FAILS
    words = _SAID_OF_A_CLAIM[outcome]
    if len(holds) == len(verdicts) > 1:
        return outcome, f"{words} in {'every' if usual else 'any'} variant", []
    if len(verdicts) == 1:
        return outcome + _WHERE_SETTLED, f"{words} in the one protocol that was run", []
    if waiting := list(verdicts.values()).count(INCONCLUSIVE):
        summary = f"is still open in {waiting} of {len(verdicts)} protocols"
    else:
        summary = f"{words} wherever it is testable"
    return outcome + _WHERE_SETTLED, summary, []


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
    heading = first.figure, first.claim, first.text, first.basis
    return Robustness(*heading, outcome, summary, verdicts, reasons, deciding)


def across_variants(tables: Mapping[str, Results]) -> list[Robustness]:
    """Return the robustness of every claim that was run."""
    rows = (_of_claim(e, claim, tables) for e in catalogue.papers() for claim in e.claims)
    return [row for row in rows if row]


def missing_variants(tables: Mapping[str, Results]) -> list[str]:
    """Note the variants that were not run, since "every variant" in a verdict means only those that
    were."""
    notes = []
    for e in catalogue.papers():
        wanted = [variant.name for variant in e.variants if variant.in_all]
        absent = [name for name in wanted if variant_table(e.table, name) not in tables]
        if absent and (e.table in tables or absent != wanted):
            notes.append(f"Fig. {e.figure} was not run as {', '.join(absent)}")
    return notes
