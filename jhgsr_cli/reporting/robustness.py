"""Each claim's verdicts under the variants of its experiment, and what they add up to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jhgsr_cli.experiments import catalogue
from jhgsr_cli.protocol.claims import Claim
from jhgsr_cli.protocol.experiment import Experiment
from jhgsr_cli.reporting.verdicts import (
    CONTRADICTED,
    INCONCLUSIVE,
    NOT_RUN,
    REPRODUCED,
    UNTESTABLE,
    verdict_on,
)
from jhgsr_cli.runs.job import variant_table
from jhgsr_cli.runs.results import Results

DEFAULT = "default"
HOLDS, FAILS, DEPENDS = "holds", "fails", "depends"
_WHERE_SETTLED = " where settled"
_OUTCOMES = {  # said of one claim, and of several
    HOLDS: ("holds in every variant", "hold in every variant"),
    FAILS: ("fails in every variant", "fail in every variant"),
    DEPENDS: ("depends on a choice", "depend on a choice"),
    HOLDS + _WHERE_SETTLED: ("holds wherever it is settled", "hold wherever they are settled"),
    FAILS + _WHERE_SETTLED: ("fails wherever it is settled", "fail wherever they are settled"),
    INCONCLUSIVE: ("is inconclusive throughout", "are inconclusive throughout"),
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


def add_up(verdicts: Mapping[str, str], choices: Mapping[str, str]) -> tuple[str, str]:
    """The outcome, and a phrase for it. A variant that cannot test the claim has no say."""
    tested = {name: verdict for name, verdict in verdicts.items() if verdict != UNTESTABLE}
    settled = {name: verdict for name, verdict in tested.items() if verdict != INCONCLUSIVE}
    if not tested:
        return UNTESTABLE, UNTESTABLE
    if not settled:
        return INCONCLUSIVE, "inconclusive in every variant"
    usual = settled.get(DEFAULT) or Counter(settled.values()).most_common(1)[0][0]
    if others := [choices[name] for name, verdict in settled.items() if verdict != usual]:
        return DEPENDS, f"depends on {' and '.join(dict.fromkeys(others))}"
    outcome = {REPRODUCED: HOLDS, CONTRADICTED: FAILS}[usual]
    if len(settled) < len(tested):
        return (
            outcome + _WHERE_SETTLED,
            f"{outcome} in {len(settled)} of {len(tested)}, else inconclusive",
        )
    if len(tested) == 1:
        return outcome + _WHERE_SETTLED, f"{outcome} in the one protocol that tested it"
    return outcome, f"{outcome} in every variant" + " that can test it" * (
        len(tested) < len(verdicts)
    )


def _of_claim(
    experiment: Experiment, claim: Claim, tables: Mapping[str, Results]
) -> Robustness | None:
    found = {DEFAULT: verdict_on(experiment, claim, tables)}
    for variant in experiment.variants:
        renamed = {
            table: tables[stored]
            for table in (experiment.table, *claim.other_tables)
            if (stored := variant_table(table, variant.name)) in tables
        }
        found[variant.name] = verdict_on(experiment, claim, renamed)
    if not (run := {name: v for name, v in found.items() if v.verdict != NOT_RUN}):
        return None
    verdicts, first = {name: v.verdict for name, v in run.items()}, found[DEFAULT]
    outcome = add_up(verdicts, {variant.name: variant.choice for variant in experiment.variants})
    reasons = {name: v.reason for name, v in run.items()}
    return Robustness(first.figure, first.claim, first.text, *outcome, verdicts, reasons)


def robustness(tables: Mapping[str, Results]) -> list[Robustness]:
    """Empty unless some variant has been run."""
    rows = (_of_claim(e, claim, tables) for e in catalogue.papers() for claim in e.claims)
    found = [row for row in rows if row]
    return found if any(set(row.verdicts) != {DEFAULT} for row in found) else []


def headline(rows: Sequence[Robustness]) -> str:
    counts = Counter(row.outcome for row in rows)
    parts = [
        f"{counts[key]} {words[counts[key] > 1]}" for key, words in _OUTCOMES.items() if counts[key]
    ]
    return f"Of {len(rows)} claims, {', '.join(parts)}"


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
