"""The paper's conclusions, each resting on some of its claims, and which of them stand."""

from collections.abc import Sequence
from dataclasses import dataclass

from jhgsr_cli.judging.robustness import DEPENDS, FAILS, HOLDS, Robustness, counted
from jhgsr_cli.judging.verdicts import IN_PART, INCONCLUSIVE, UNTESTABLE
from jhgsr_cli.wording import listed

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
    "That model costs nothing when hidden nodes have no edges": (
        "hidden-weight/exact-at-zero", "hidden-weight/alike-at-zero",
    ),
    "Its column sparsity beats a nuclear norm": ("hidden-nodes/beats-nn",),
    "The theory's term ᾱ stays below δ̄": ("hidden-weight/alpha-below-delta",),
    "JH-GSR beats the Gaussian methods on signals that are no GMRF": (
        "graph-similarity/gaussian-fails", "votes-2/beats-j-lvgl",
    ),
    "JH-GSR beats FGL on GMRF signals too": ("graph-similarity/beats-fgl",),
    "More hidden influence, less alike graphs and richer filters make the task harder": (
        "hidden-weight/delta-grows", "hidden-nodes/error-grows", "graph-similarity/jh-gsr-worsens",
        "graph-similarity/fgl-worsens", "graph-similarity/gmrf-is-easier", "votes-4/four-is-harder",
    ),
    "A higher α suits sparse graphs, and a higher β alike ones": (
        "sparsity/alpha-suits-sparse", "sparsity/alpha-hurts-dense",
        "sparsity/beta-needs-similarity",
    ),
    "The sparsest graphs are recovered best, and almost perfectly": (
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
_HEADINGS = {
    HOLDS: "These stand",
    IN_PART: "These stand in part",
    DEPENDS: "These depend on a choice",
    FAILS: "These do not stand",
    INCONCLUSIVE: "These have no answer yet",
}


@dataclass(frozen=True)
class Conclusion:
    text: str
    standing: str
    detail: str
    claims: tuple[str, ...]


def _standing(rows: Sequence[Robustness], complete: bool) -> str:
    """A conclusion stands or falls only if all of its claims were run and agree."""
    found = {row.standing for row in rows} | (set() if complete else {INCONCLUSIVE})
    if DEPENDS in found:
        return DEPENDS
    if len(found) == 1 and not found & {UNTESTABLE}:
        return found.pop()
    return IN_PART if found & {HOLDS, IN_PART} else INCONCLUSIVE


def _conclusion(text: str, claims: tuple[str, ...], rows: Sequence[Robustness]) -> Conclusion:
    figures = list(dict.fromkeys(row.figure for row in rows))
    parts = [f"Fig{'s' * (len(figures) > 1)}. {', '.join(figures)}"]
    if len(rows) < len(claims) or len({row.standing for row in rows}) > 1:
        parts.append(f"of {len(claims)} claims, {counted(rows)}")
    if choices := list(dict.fromkeys(choice for row in rows for choice in row.choices)):
        parts.append(f"what decides is {listed(choices)}")
    return Conclusion(text, _standing(rows, len(rows) == len(claims)), "; ".join(parts), claims)


def conclusions(rows: Sequence[Robustness]) -> list[Conclusion]:
    """Those of which some claim was run."""
    return [
        _conclusion(text, claims, own)
        for text, claims in CONCLUSIONS.items()
        if (own := [row for row in rows if row.claim in claims])
    ]


def by_standing(found: Sequence[Conclusion]) -> dict[str, list[Conclusion]]:
    """Under a heading each."""
    groups = {
        heading: [c for c in found if c.standing == key] for key, heading in _HEADINGS.items()
    }
    return {heading: group for heading, group in groups.items() if group}
