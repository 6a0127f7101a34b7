"""How a study's points are laid out as tables, which the terminal, LaTeX and the page all show."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jhgsr_cli.bench.judging.paired import BEATS, BEFORE_A_RIVAL, FAILED
from jhgsr_cli.bench.protocol.trial import point_label
from jhgsr_cli.bench.studies.design import Study
from jhgsr_cli.bench.studies.results import Group, StudyResults
from jhgsr_cli.bench.studies.scores import SECONDS, Score
from jhgsr_cli.support.wording import count_of, listed

MARKS = "The best mean is bold, and † marks those that are not significantly worse."
_MOST_COLUMNS = 12  # with more points and several swept keys, each key gets a table of averages


class View(NamedTuple):
    heading: str  # such as "by samples"
    groups: dict[str, Group]  # by their labels
    averaged: list[str]  # the keys that vary within a group

    @property
    def title(self) -> str:
        return self.heading + (f", averaged over {listed(self.averaged)}" if self.averaged else "")


class Entry(NamedTuple):
    mean: str  # or, where fits failed, how many
    error: str = ""
    is_best: bool = False
    is_close: bool = False  # whether the paired verdict fails to show that it is worse


class Table(NamedTuple):
    caption: str
    header: list[str]
    rows: dict[str, list[Entry]]  # by method

    def parts(self, columns: int) -> Iterator["Table"]:
        """Cut a wide table into parts of at most so many columns."""
        for start in range(0, len(self.header), columns):
            part = slice(start, start + columns)
            rows = {name: entries[part] for name, entries in self.rows.items()}
            yield Table(self.caption, self.header[part], rows)


def view_by(study: Study, keys: Sequence[str]) -> View:
    """Group the points that agree in these swept keys."""
    groups: dict[str, list[int]] = {}
    for index, point in enumerate(study.points):
        label = ", ".join(point_label(point.swept[key]) for key in keys)
        groups.setdefault(label or "all", []).append(index)
    varying = (key for key in study.swept if len({point.swept[key] for point in study.points}) > 1)
    others = [key for key in varying if key not in keys]
    return View(f"by {listed(keys)}" if keys else "", dict(groups), others)


def views(study: Study) -> list[View]:
    if len(study.swept) < 2 or len(study.points) <= _MOST_COLUMNS:
        return [view_by(study, study.swept)]
    by_key = (view_by(study, [key]) for key in study.swept)
    return [view for view in by_key if len(view.groups) > 1]


def shown(score: Score, value: float) -> str:
    return f"{value:.3g}" if score == SECONDS or not score.margin else f"{value:.3f}"


def _column(results: StudyResults, score: Score, group: Group, comparisons: int) -> Iterator[Entry]:
    best = results.best(score, group)
    for name in results.methods:
        mean, error = results.mean(name, score, group)
        if name not in results.names(score):
            yield Entry("")
        elif failed := np.isnan(results.values(name, score, group)).sum():
            yield Entry(f"{failed} failed")
        else:
            verdicts = [results.versus(b, name, score, group, comparisons).verdict for b in best]
            is_close = bool(best) and name not in best and BEATS not in verdicts
            spread = "" if np.isnan(error) else shown(score, error)
            yield Entry(shown(score, mean), spread, name in best, is_close)


def _table(results: StudyResults, caption: str, columns: dict[str, tuple[Score, Group]]) -> Table:
    comparisons = len({tuple(group) for _, group in columns.values()})  # as in the verdicts
    rows = zip(*(_column(results, *one, comparisons) for one in columns.values()), strict=True)
    by_method = zip(results.methods, map(list, rows), strict=True)
    return Table(
        caption, list(columns), {name: row for name, row in by_method if any(e.mean for e in row)}
    )


def tables(results: StudyResults) -> list[Table]:
    """Return a table for each metric and view. A study of one point has one, of all its metrics."""
    study = results.study
    if len(study.points) == 1:
        return [_table(results, "Scores", {score.name: (score, [0]) for score in study.scores})]
    return [
        _table(
            results,
            f"{score.label}{score.direction} {view.title}",
            {x: (score, g) for x, g in view.groups.items()},
        )
        for score in study.scores
        for view in views(study)
    ]


def outcome(results: StudyResults, score: Score) -> str:
    """Say in whole sentences who wins by a metric, on the average over all points."""
    by = f"By {score.name}{score.direction}"
    by += ", averaged over all points," if len(results.study.points) > 1 else ","
    if not (best := results.best(score, results.everywhere)):
        return f"{by} no method has a mean, since fits of each failed."
    mean = shown(score, results.mean(best[0], score, results.everywhere)[0])
    found = {kind: own for kind, own in results.rivals_by_verdict(best[0], score).items() if own}
    if list(found) == [BEATS]:
        return f"{by} {best[0]} wins with a mean of {mean}, and beats {listed(found[BEATS])}."
    verbs = BEFORE_A_RIVAL | {FAILED: "has no verdict against"}
    others = "".join(f" It {verbs[kind]} {listed(rivals)}." for kind, rivals in found.items())
    which = "the best mean" if len(best) == 1 else f"the same best mean as {listed(best[1:])}"
    doubt = ", but is not shown to beat all others" * bool(found)
    return f"{by} {best[0]} has {which}, {mean}{doubt}.{others}"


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
