"""The paper's conclusions, each resting on some of its claims, and how each of them fares."""

from collections.abc import Sequence
from dataclasses import dataclass

from jhgsr_cli.bench.judging.robustness import DEPENDS, HOLDS, Robustness
from jhgsr_cli.bench.judging.verdicts import (
    IN_PART,
    INCONCLUSIVE,
    REPRODUCED,
    UNTESTABLE,
    Verdict,
    counted,
)
from jhgsr_cli.support.wording import figures_named

# Each claim is in one conclusion, as "experiment/key".
CONCLUSIONS = {
    "Learning graphs jointly beats learning them apart": (
        "n-graphs/beats-sh-gsr", "n-graphs/joint-helps-j-gsr", "n-graphs/gain-grows",
        "hidden-nodes/six-beat-two", "students/joint-beats-separate",
    ),
    "Modelling the hidden nodes beats ignoring them": (
        "hidden-weight/beats-j-gsr", "n-graphs/beats-j-gsr", "n-graphs/beats-s-gsr",
        "n-graphs/hidden-matters-more", "hidden-nodes/ignoring-is-worst",
    ),
    "Modelling hidden nodes costs nothing when they have no edges": (
        "hidden-weight/exact-at-zero", "hidden-weight/alike-at-zero",
    ),
    "The group lasso of JH-GSR beats a nuclear norm": ("hidden-nodes/beats-nn",),
    "The theory's term ᾱ stays below δ̄": ("hidden-weight/alpha-below-delta",),
    "The Gaussian methods fail on signals that do not come from a GMRF": (
        "graph-similarity/gaussian-fails", "votes-2/beats-j-lvgl",
    ),
    "JH-GSR beats FGL even on GMRF signals": ("graph-similarity/beats-fgl",),
    "More hidden influence, less alike graphs and richer filters make the task harder": (
        "hidden-weight/delta-grows", "hidden-nodes/error-grows", "graph-similarity/jh-gsr-worsens",
        "graph-similarity/fgl-worsens", "graph-similarity/gmrf-is-easier", "votes-4/four-is-harder",
    ),
    "A higher α suits sparse graphs, and a higher β alike ones": (
        "sparsity/alpha-suits-sparse", "sparsity/alpha-hurts-dense",
        "sparsity/beta-needs-similarity",
    ),
    "Sparse graphs are recovered best, and almost perfectly": (
        "sparsity/sparse-is-recovered", "sparsity/dense-is-harder",
    ),
    "On the votes, joint learning makes up for the shorter period": (
        "votes-2/short-period-is-harder", "votes-2/joint-errors-alike",
        "votes-2/joint-beats-separate",
    ),
    "On the votes, JH-GSR is the best method": (
        "votes-2/best", "votes-4/best", "votes-4/hidden-model-resists",
    ),
}  # fmt: skip


@dataclass(frozen=True)
class Conclusion:
    text: str
    reproduces: str  # the answer to "Does it reproduce?"
    robust: str  # and to "Is it robust?"
    standing: str  # over the default and the variants together, for readers of `verify --json`
    detail: str  # the figures that it rests on
    claims: tuple[str, ...]


def _standing(rows: Sequence[Robustness], complete: bool) -> str:
    """Combine the claims' outcomes. A conclusion holds or fails only if all of its claims were run
    and agree."""
    found = {row.standing for row in rows} | (set() if complete else {INCONCLUSIVE})
    if DEPENDS in found:
        return DEPENDS
    if len(found) == 1 and not found & {UNTESTABLE}:
        return found.pop()
    return IN_PART if found & {HOLDS, IN_PART} else INCONCLUSIVE


def _reproduces(judged: Sequence[Verdict], changed: Sequence[str]) -> str:
    if all(v.verdict == REPRODUCED for v in judged):
        answer = "yes"
    else:
        answer = judged[0].verdict if len(judged) == 1 else counted(judged)
    return answer + " (not the authors' protocol)" * any(v.figure in changed for v in judged)


def _robust(rows: Sequence[Robustness]) -> str:
    if choices := list(dict.fromkeys(choice for row in rows for choice in row.choices)):
        return "depends on " + ", and on ".join(choices)
    if any(row.is_open for row in rows):
        return "cannot tell yet"
    if all(row.standing in (HOLDS, IN_PART) for row in rows):
        return "yes"
    return "no variant changes the verdicts"


def _figures(judged: Sequence[Verdict]) -> str:
    figures = figures_named(v.figure for v in judged)
    return figures + "; the authors published no script for the votes" * any(
        v.basis == "ours" for v in judged
    )


def conclusions(
    judged: Sequence[Verdict], rows: Sequence[Robustness], changed: Sequence[str]
) -> list[Conclusion]:
    """Return the conclusions of which some claim was run. The figures in `changed` ran with other
    settings than today's defaults."""
    found = []
    for text, claims in CONCLUSIONS.items():
        if across := [row for row in rows if row.claim in claims]:
            own = [v for v in judged if v.claim in claims]
            answers = _reproduces(own, changed), _robust(across)
            standing = _standing(across, len(across) == len(claims))
            found.append(Conclusion(text, *answers, standing, _figures(own), claims))
    return found
