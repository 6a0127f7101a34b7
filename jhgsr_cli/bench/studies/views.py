"""How a study's points are laid out as sheets and panels, and its page."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from jhgsr_cli.bench.judging import paired
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.protocol.contenders import NO_DATA_NAME
from jhgsr_cli.bench.protocol.experiment import Axes, Curve
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.protocol.trial import point_label
from jhgsr_cli.bench.runs.table import Group, Table
from jhgsr_cli.bench.studies.design import Study
from jhgsr_cli.bench.studies.running import StudyResults
from jhgsr_cli.bench.views.curves import Panel
from jhgsr_cli.bench.views.plots import line_of
from jhgsr_cli.bench.views.sheets import MARKS, Entry, Sheet, marked_means, shown, verdict_entry
from jhgsr_cli.drawing.style import template
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.wording import count_of, duration, listed

_MOST_COLUMNS = 12  # with more points and several swept keys, each key gets a sheet of averages
_MOST_PANELS = 12  # of curves; a study that would need more gets a table in colour
_IN_ONE_STYLE = 12  # curves; further ones get another of the four line styles, as colours run out
_LOG_FROM = 20  # the ratio of an axis's ends from which it is logarithmic
_MOST_OF_FAILURES = 4000  # characters on the page; the file of failures has them all


class View(NamedTuple):
    """The points of a study, in groups that agree in some of the swept keys."""

    heading: str  # such as "by samples"
    groups: dict[str, Group]  # by their labels
    averaged: list[str]  # the keys that vary within a group

    @property
    def title(self) -> str:
        return self.heading + (f", averaged over {listed(self.averaged)}" if self.averaged else "")


def _view_by(study: Study, keys: Sequence[str]) -> View:
    groups: dict[str, list[int]] = {}
    for index, point in enumerate(study.points):
        label = ", ".join(point_label(point.swept[key]) for key in keys)
        groups.setdefault(label or "all", []).append(index)
    varying = (key for key in study.swept if len({point.swept[key] for point in study.points}) > 1)
    others = [key for key in varying if key not in keys]
    return View(f"by {listed(keys)}" if keys else "", dict(groups), others)


def _views(study: Study) -> list[View]:
    if len(study.swept) < 2 or len(study.points) <= _MOST_COLUMNS:
        return [_view_by(study, study.swept)]
    by_key = (_view_by(study, [key]) for key in study.swept)
    return [view for view in by_key if len(view.groups) > 1]


def means_sheets(results: StudyResults) -> list[Sheet]:
    """Return a sheet for each metric and view. A study of one point has one, of all its metrics."""
    study, table, methods = results.study, results.table, results.methods
    if len(study.points) == 1:
        return [marked_means(table, methods, "Scores", {s.name: (s, [0]) for s in study.scores})]
    return [
        marked_means(
            table,
            methods,
            f"{score.label}{score.direction} {view.title}",
            {label: (score, group) for label, group in view.groups.items()},
        )
        for score in study.scores
        for view in _views(study)
    ]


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

    return Sheet(
        f"Paired verdicts by {score.name}" + ", averaged over all points" * (len(study.points) > 1),
        ["method", *(paired.BEFORE_A_RIVAL[kind] for kind in kinds), "median fit"],
        [(name, row(name)) for name in found],
    )


def _numeric_key(study: Study) -> str | None:
    """Return the numeric key with the most values, if its curves need few enough panels."""
    values = {key: {point.swept[key] for point in study.points} for key in study.swept}
    numeric = [key for key in values if all(type(x) in (int, float) for x in values[key])]
    key = max(numeric, key=lambda key: len(values[key]), default=None)
    if key is None or len(values[key]) < 2 or len(study.points) > _MOST_PANELS * len(values[key]):
        return None
    return key


def _spans_decades(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.size and 0 < _LOG_FROM * known.min() <= known.max())


def panels(results: StudyResults, score: Score) -> list[Panel]:
    """Lay one metric out as curves along a numeric key, with a panel for each value of the other
    keys. If there is no such key, there is a panel for each view."""
    study, table, layout = results.study, results.table, dict[str, dict[str, Group]]()
    if key := _numeric_key(study):
        others = [other for other in study.swept if other != key]
        for group in _view_by(study, others).groups.values():
            swept = study.points[group[0]].swept
            title = ", ".join(f"{other} = {point_label(swept[other])}" for other in others)
            along = sorted((study.points[index].swept[key], index) for index in group)
            layout[title] = {point_label(x): [index] for x, index in along}
    else:
        layout = {view.heading: view.groups for view in _views(study)}
    # The paper's methods have the colours that they have in its figures, under upper-case names.
    curves = [
        Curve(
            name,
            name,
            name if name == "auto" else name.upper(),
            n // _IN_ONE_STYLE % 4,
            control=name == NO_DATA_NAME,
        )
        for n, name in enumerate(table.methods(score.key))
    ]
    lines = {t: [line_of(table, c, score.key, own) for c in curves] for t, own in layout.items()}
    means = np.concatenate([line.means for own in lines.values() for line in own])
    is_log = score.sign < 0 and _spans_decades(means)
    axes = Axes(
        key or "",
        score.label + ", averaged over the other keys" * (not key and len(layout) > 1),
        x_log=bool(key and _spans_decades(np.array([point.swept[key] for point in study.points]))),
        y_log=is_log,
        best=float(score.sign >= 0),
        named_points=not key,
        digits=".2g" if score == SECONDS else ".3f" if is_log else ".2f",
    )
    return [Panel(title, axes, own) for title, own in lines.items()]


def procedure(study: Study) -> str:
    """Say in whole sentences how the numbers came about."""
    text = f"Means and standard errors over {count_of(study.trials, 'trial', 'trials')} a point."
    if not study.tuning:
        return text + " No method is tuned."
    return text + (
        f" At each point, every method's weights were tuned for {study.tuning.score.name} by the "
        f"same search, with up to {study.tuning.budget} tries on {study.tuning.trials} other "
        "trials."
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


def _verdict_sheets(results: StudyResults, score: Score) -> tuple[Sheet, list[Sheet]]:
    """Judge each pair of methods on the average over all points, and in each view's groups."""
    table, several = results.table, len(results.study.points) > 1
    names = table.methods(score.key)

    def entries(a: str, b: str, *groups: Group) -> list[Entry]:
        found = (paired.versus(table, a, b, score, group, len(groups)) for group in groups)
        return list(map(verdict_entry, found)) if a != b else [Entry()]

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
        for view in _views(results.study)
        if several
    ]
    return Sheet(
        score.label + ", averaged over all points" * several, ["", *names], overall
    ), by_view


def page_html(results: StudyResults, means: Sequence[Sheet], pictures: Mapping[str, bytes]) -> str:
    """Return the page. `pictures` has a PNG for each metric, by its label."""
    study = results.study
    return template("jhgsr_cli.bench", "studies/study.html").render(
        study=study,
        outcomes=[_outcome(results.table, score) for score in study.scores if score.sign],
        procedure=procedure(study),
        pictures=pictures,
        means=means,
        verdicts=[_verdict_sheets(results, score) for score in study.scores if score.sign],
        undirected=[score.name for score in study.scores if not score.sign],
        failures="".join(results.failures.values())[:_MOST_OF_FAILURES],
        unconverged=results.unconverged,
        marks=MARKS,
        margin=MARGIN,
        least_trials=paired.LEAST_TRIALS,
    )
