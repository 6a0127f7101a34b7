"""How a study's points are laid out as sheets of text: for the terminal, LaTeX and its page."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from jhgsr_cli.bench.judging import paired
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.protocol.trial import point_label
from jhgsr_cli.bench.runs.table import Group, Table
from jhgsr_cli.bench.studies.findings import Findings
from jhgsr_cli.bench.studies.running import StudyResults
from jhgsr_cli.bench.studies.style import Style
from jhgsr_cli.bench.views import latex
from jhgsr_cli.bench.views.labels import plain
from jhgsr_cli.bench.views.sheets import MARKS, Entry, Sheet, marked_means, shown, verdict_entry
from jhgsr_cli.drawing.style import template
from jhgsr_cli.support.wording import count_of, duration, listed

_MOST_COLUMNS = 12  # with more points and several swept keys, each key gets a sheet of averages
_MOST_OF_FAILURES = 4000  # characters on the page; the file of failures has them all


class View(NamedTuple):
    """The points of a study, in groups that agree in some of the swept keys."""

    keys: Sequence[str]
    groups: dict[str, Group]  # by their labels
    averaged: list[str]  # the keys that vary within a group

    @property
    def title(self) -> str:
        by = f"by {listed(self.keys)}" if self.keys else ""
        return by + (f", averaged over {listed(self.averaged)}" if self.averaged else "")


def groups_by(found: Findings, keys: Sequence[str], among: Group = ()) -> dict[str, Group]:
    """Group some points, or all, by their values of these keys."""
    groups: dict[str, list[int]] = {}
    for index in among or found.table.everywhere:
        label = ", ".join(point_label(found.points[index][key]) for key in keys)
        groups.setdefault(label or "all", []).append(index)
    return dict(groups)


def views_of(found: Findings, score: Score) -> list[View]:
    keys = found.keys_of(score)
    if len(whole := groups_by(found, keys)) <= _MOST_COLUMNS or len(keys) < 2:
        return [View(keys, whole, [])]
    return [View([key], groups_by(found, [key]), [k for k in keys if k != key]) for key in keys]


def _every_view(found: Findings) -> list[tuple[Score, View]]:
    return [(score, view) for score in found.scores for view in views_of(found, score)]


def means_sheets(found: Findings) -> list[Sheet]:
    """Return a sheet for each metric and view. A study of one point has one, of all its metrics."""
    if len(found.points) == 1:
        columns = {score.name: (score, [0]) for score in found.scores}
        return [marked_means(found.table, found.methods, "Scores", columns)]
    return [
        marked_means(
            found.table,
            found.methods,
            f"{score.label}{score.direction} {view.title}".strip(),
            {label: (score, group) for label, group in view.groups.items()},
        )
        for score, view in _every_view(found)
    ]


def latex_tables(found: Findings, means: Sequence[Sheet], style: Style) -> str:
    """Return the `means_sheets` under the names that the plots have."""
    note, tables = plain(procedure(found)) + " " + MARKS.replace("†", r"$\dagger$"), list[str]()

    def add(sheet: Sheet, caption: str, header: Sequence[str], heading: str, *ids: str) -> None:
        rows = [(style.method(name), entries) for name, entries in sheet.rows]
        label = re.sub(r"[^A-Za-z0-9]+", "-", "-".join([found.name, *ids]))
        printed = Sheet(caption, ["Method", *header], rows)
        tables.extend(latex.tables(printed, heading, f"tab:{label}", note))

    if len(found.points) == 1:
        add(means[0], "Scores", list(map(style.metric, found.scores)), "")
    else:
        for (score, view), sheet in zip(_every_view(found), means, strict=True):
            caption = style.metric(score) + score.direction
            if averaged := listed([*map(style.label, view.averaged)] or [""]):
                caption += f", averaged over {averaged}"
            heading = ", ".join(map(style.label, view.keys))
            ids = view.keys if view.averaged else ()
            add(sheet, caption, list(map(plain, sheet.header[1:])), heading, score.name, *ids)
    return "\n".join([r"% Needs \usepackage{booktabs}.", *tables])


def rivals_sheet(results: StudyResults) -> Sheet:
    """List each method's verdicts by the first metric that ranks them, and its time."""
    study, table = results.study, results.table
    score = next((score for score in study.scores if score.sign), SECONDS)
    found = {one.name: paired.rivals_by_verdict(table, one.name, score) for one in study.contenders}
    kinds = [kind for kind in paired.VERDICTS if any(own[kind] for own in found.values())]

    def row(name: str) -> list[Entry]:
        seconds = table.values(name, SECONDS.key)
        median = "" if np.isnan(seconds).all() else duration(float(np.nanmedian(seconds)))
        return [*(Entry(", ".join(found[name][kind])) for kind in kinds), Entry(median)]

    averaged = ", averaged over all points" * (len(study.points) > 1)
    scope = ", on resamples of the given data" * study.is_measured
    return Sheet(
        f"Paired verdicts by {score.name}{averaged}{scope}",
        ["method", *(paired.BEFORE_A_RIVAL[kind] for kind in kinds), "median fit"],
        [(name, row(name)) for name in found],
    )


def procedure(found: Findings) -> str:
    """Say in whole sentences how the numbers came about."""
    record, tuning = found.record, found.record.get("tuning")
    trials = count_of(found.table.trials, "trial", "trials")
    sentences = [
        f"Means and standard errors over {trials} a point.",
        *record.get("notes", ()),
    ]
    if record.get("measured"):
        sentences.append(
            "The trials only resample one data set, so errors and verdicts hold for it alone."
        )
    if not tuning:
        return " ".join([*sentences, "No method is tuned."])
    others = "other resamples of the same data" if record.get("measured") else "other trials"
    which = "unswept weights" if record.get("swept_weights") else "weights"
    return " ".join(sentences) + (
        f" At each point, every method's {which} were tuned for {tuning['metric']} by the same "
        f"search, with up to {tuning['budget']} tries on {tuning['trials']} {others}."
    )


def _outcome(table: Table, score: Score) -> str:
    """Say in whole sentences who wins by a metric, on the average over all points."""
    by = f"By {score.name}{score.direction}"
    by += ", averaged over all points," if len(table.points) > 1 else ","
    if not (best := paired.best_methods(table, score, table.everywhere)):
        return f"{by} no method has a mean, since fits of each failed."
    mean = shown(score, table.mean(best[0], score.key, [table.everywhere]).value[0])
    found = {k: own for k, own in paired.rivals_by_verdict(table, best[0], score).items() if own}
    if list(found) == [paired.BEATS]:
        return (
            f"{by} {best[0]} wins with a mean of {mean}, and beats {listed(found[paired.BEATS])}."
        )
    verbs = paired.BEFORE_A_RIVAL | {paired.FAILED: "has no verdict against"}
    others = "".join(f" It {verbs[kind]} {listed(rivals)}." for kind, rivals in found.items())
    which = "the best mean" if len(best) == 1 else f"the same best mean as {listed(best[1:])}"
    doubt = ", but is not shown to beat all others" * bool(found)
    return f"{by} {best[0]} has {which}, {mean}{doubt}.{others}"


def _verdict_sheets(found: Findings, score: Score) -> tuple[Sheet, list[Sheet]]:
    """Judge each pair of methods on the average over all points, and in each view's groups."""
    table, several = found.table, len(found.points) > 1
    names = table.methods(score.key)

    def entries(a: str, b: str, *groups: Group) -> list[Entry]:
        verdicts = (paired.versus(table, a, b, score, group, len(groups)) for group in groups)
        return list(map(verdict_entry, verdicts)) if a != b else [Entry()]

    overall = [(a, [entries(a, b, table.everywhere)[0] for b in names]) for a in names]
    by_view = [
        Sheet(
            view.title,
            ["", *view.groups],
            [
                (f"{a} against {b}", entries(a, b, *view.groups.values()))
                for a, b in combinations(names, 2)
            ],
        )
        for view in views_of(found, score)
        if several
    ]
    return Sheet(
        score.label + ", averaged over all points" * several, ["", *names], overall
    ), by_view


def page_html(found: Findings, means: Sequence[Sheet], pictures: Mapping[str, bytes]) -> str:
    """Return the page. `pictures` has the PNG of each plot, by its name."""
    ranking = [score for score in found.scores if score.sign]
    return template("jhgsr_cli.bench", "studies/study.html").render(
        name=found.name,
        record=found.record,
        outcomes=[_outcome(found.table, score) for score in ranking],
        procedure=procedure(found),
        pictures=pictures,
        means=means,
        verdicts=[_verdict_sheets(found, score) for score in ranking],
        undirected=[score.name for score in found.scores if not score.sign],
        failures=found.failures[:_MOST_OF_FAILURES],
        unconverged=found.unconverged,
        marks=MARKS,
        margin=MARGIN,
        least_trials=paired.LEAST_TRIALS,
    )
