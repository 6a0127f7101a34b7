"""The headline and all that it rests on, as `verify` and the report show it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.caveats import agreement, caveats, departures, off_the_axes
from jhgsr_cli.bench.judging.verdicts import (
    AGAINST,
    FOR,
    INCONCLUSIVE,
    NOT_RUN,
    Verdict,
    counted,
    verdict_on,
)
from jhgsr_cli.bench.runs.table import Table
from jhgsr_cli.support.wording import count_of, figures_named, listed

REPRODUCES, IS_THEIRS, IS_ROBUST = (
    "Does it reproduce?",
    "Is our solver the authors'?",
    "Is it robust?",
)
SOURCES = {  # of a figure's settings, by the `basis` of its experiment
    "script": "The settings come from the authors' script.",
    "paper": "There is no script, and we chose some settings after seeing the results.",
    "ours": "The authors published no script for the votes, so most of these settings are ours.",
}
_SCORED = {
    "script": "With the settings of the authors' scripts ({}), {}.",
    "paper": "Without a script, and with settings that we partly chose after seeing the results "
    "({}), {}.",
}
_VOTES = (
    "The Swiss votes (Figs. 3b and 3c) cannot be reproduced from what was published, and get no "
    "score."
)
_MORE_TRIALS = "Where a claim is inconclusive, more trials may decide it: see --until-settled"
# The paper's conclusions. Each claim is in one of them, as "experiment/key".
CONCLUSIONS = {
    "Learning graphs jointly beats learning them apart": (
        "n-graphs/beats-sh-gsr", "n-graphs/joint-helps-j-gsr", "n-graphs/gain-grows",
        "hidden-nodes/six-beat-two", "students/joint-beats-separate",
    ),
    "Modelling the hidden nodes beats ignoring them": (
        "n-graphs/beats-j-gsr", "n-graphs/beats-s-gsr", "n-graphs/hidden-matters-more",
        "hidden-nodes/ignoring-is-worst",
    ),
    "JH-GSR beats a nuclear norm and the graphical lassos": (
        "hidden-nodes/beats-nn", "graph-similarity/beats-fgl", "graph-similarity/gaussian-fails",
    ),
    "More hidden nodes, less alike graphs and richer filters make the task harder": (
        "hidden-nodes/error-grows", "graph-similarity/jh-gsr-worsens",
        "graph-similarity/fgl-worsens", "graph-similarity/gmrf-is-easier",
    ),
    "On exact covariances, JH-GSR copes with a hidden node as the theory says": (
        "hidden-weight/exact-at-zero", "hidden-weight/alike-at-zero",
        "hidden-weight/alpha-below-delta", "hidden-weight/beats-j-gsr",
        "hidden-weight/stays-satisfactory",
    ),
    "Sparse graphs are recovered best, and the weights should suit the graphs": (
        "sparsity/alpha-suits-sparse", "sparsity/alpha-hurts-dense",
        "sparsity/beta-needs-similarity", "sparsity/sparse-is-recovered",
        "sparsity/dense-is-harder",
    ),
    "On the votes, joint learning makes up for the shorter period, and JH-GSR is best": (
        "votes-2/short-period-is-harder", "votes-2/joint-errors-alike",
        "votes-2/joint-beats-separate", "votes-2/best", "votes-2/beats-j-lvgl",
    ),
    "On the votes, JH-GSR copes best with more hidden cantons": (
        "votes-4/four-is-harder", "votes-4/j-lvgl-too-high", "votes-4/hidden-model-resists",
        "votes-4/best",
    ),
}  # fmt: skip


@dataclass(frozen=True)
class Conclusion:
    text: str
    claims: tuple[str, ...]
    figures: str
    by_default: str  # its claims' verdicts, counted
    fails_with: list[str]  # the variants, in words, under which a further claim fails


@dataclass(frozen=True)
class Assessment:
    answers: dict[str, str]  # by question; a line for each group of figures
    verdicts: list[Verdict]  # of every claim, under the default protocol
    varied: list[Verdict]  # under each variant that was run
    conclusions: list[Conclusion]  # of which some claim was run
    notes: dict[str, str]  # on each figure that was run: its settings, trials and axes
    caveats: list[str]

    def variants_of(self, claim: str) -> list[Verdict]:
        return [one for one in self.varied if one.claim == claim]


def title_of(verdict: Verdict) -> str:
    """Name a verdict's variant in words."""
    return catalogue.experiment(verdict.figure).variant(verdict.variant).title


def _figures(judged: Iterable[Verdict]) -> str:
    return figures_named(sorted(one.figure for one in judged))


def _reproduces(judged: Sequence[Verdict], changed: Sequence[str]) -> str:
    """Count the verdicts by where the figures' settings come from. The figures in `changed` were
    run with other settings than today's defaults, so they are counted apart."""
    scored = [one for one in judged if one.basis in _SCORED]
    run = [one for one in scored if one.verdict != NOT_RUN]
    groups = {
        sentence: [one for one in run if one.basis == basis and one.figure not in changed]
        for basis, sentence in _SCORED.items()
    }
    groups["With changed settings ({}), {}."] = [one for one in run if one.figure in changed]
    sentences = [text.format(_figures(own), counted(own)) for text, own in groups.items() if own]
    if absent := [one for one in scored if one.verdict == NOT_RUN]:
        claims = count_of(len(absent), "claim was", "claims were")
        sentences.append(f"Of {_figures(absent)}, {claims} not run.")
    return "\n".join([*sentences, _VOTES])


def _is_robust(judged: Sequence[Verdict], varied: Sequence[Verdict]) -> str:
    held = {one.claim for one in judged if one.basis in _SCORED and one.verdict in FOR}
    decided, fragile, unsure = (
        held & {one.claim for one in varied if one.verdict in kinds}
        for kinds in (FOR, AGAINST, [INCONCLUSIVE])
    )
    if not (tested := decided | fragile | unsure):
        return (
            "Cannot tell. No variant tested a claim that holds by default; --variant all, or make "
            "robustness, runs them."
        )
    parts = (
        (tested - fragile - unsure, "holds in all that test it", "hold in all that test them"),
        (fragile, "is a tie or contradicted in some", "are ties or contradicted in some"),
        (unsure - fragile, "is inconclusive in some", "are inconclusive in some"),
    )
    counts = listed([count_of(len(own), *words) for own, *words in parts if own])
    those = count_of(len(tested), "scored claim that holds", "scored claims that hold")
    return f"Variants test {those} by default. Of those, {counts}."


def _conclusions(judged: Sequence[Verdict], varied: Sequence[Verdict]) -> Iterable[Conclusion]:
    for text, claims in CONCLUSIONS.items():
        own, others = ([one for one in kind if one.claim in claims] for kind in (judged, varied))
        if others or any(one.verdict != NOT_RUN for one in own):
            failed = {one.claim for one in own if one.verdict in AGAINST}
            failing = [
                title_of(v) for v in others if v.claim not in failed and v.verdict in AGAINST
            ]
            yield Conclusion(text, claims, _figures(own), counted(own), [*dict.fromkeys(failing)])


def assess(tables: Mapping[str, Table]) -> Assessment:
    papers, check = catalogue.papers(), catalogue.experiment("authors-run")
    judged = [verdict_on(e, claim, "", tables) for e in papers for claim in e.claims]
    every = (
        verdict_on(e, c, v, tables)
        for e in papers
        for c in e.claims
        for v in e.variants_among(tables)
    )
    varied = [one for one in every if one.verdict != NOT_RUN]
    run = [(e, tables[e.table]) for e in papers if e.table in tables]
    answers = {REPRODUCES: _reproduces(judged, [e.figure for e, own in run if departures(e, own)])}
    if check.table in tables and not departures(check, tables[check.table]):
        answers[IS_THEIRS] = agreement(check, tables[check.table])
    notes = {
        e.figure: f"{SOURCES[e.basis]} The table has "
        f"{count_of(own.trials, 'trial', 'trials')}. {off_the_axes(e, own)}"
        for e, own in run
    }
    return Assessment(
        answers | {IS_ROBUST: _is_robust(judged, varied)},
        judged,
        varied,
        list(_conclusions(judged, varied)),
        notes,
        [caveat for e in (*papers, check) for caveat in caveats(e, tables)]
        + [_MORE_TRIALS] * any(one.verdict == INCONCLUSIVE for one in judged),
    )
