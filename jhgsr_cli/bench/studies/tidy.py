"""A study's tidy tables, as rows that begin with their header.

They are apart from `files.py` so that `study` can return them without importing matplotlib.
"""

from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

import numpy as np

from jhgsr_cli.bench.judging.paired import versus
from jhgsr_cli.bench.protocol.metrics import SECONDS
from jhgsr_cli.bench.runs.table import Group
from jhgsr_cli.bench.studies.design import Study
from jhgsr_cli.bench.studies.running import StudyResults
from jhgsr_cli.bench.studies.style import ITERATION
from jhgsr_cli.support.files import number_text

Rows = Iterator[list[Any]]
_RESAMPLED = "trials only resample one data set"


def _places(study: Study) -> list[tuple[int, list[Any]]]:
    """Return each point's index, and its number and swept values as a row begins with them."""
    return [(index, [index + 1, *point.swept.values()]) for index, point in enumerate(study.points)]


def trial_rows(results: StudyResults) -> Rows:
    study, whole, judged = results.study, results.whole, results.table.cells
    yield ["point", *study.swept, "trial", "method", *(s.name for s in study.scores), "status"]
    for (index, place), trial, name in product(
        _places(study), range(study.trials), results.methods
    ):
        values = {s.key: float(whole.values(name, s.key)[trial, index]) for s in study.scores}
        _, unconverged, _ = whole.cells[name, SECONDS.key][trial, index]
        failed = any(np.isnan(x) for key, x in values.items() if (name, key) in judged)
        status = "failed" if failed else "not-converged" if unconverged else "ok"
        yield [*place, trial + 1, name, *values.values(), status]


def progress_rows(results: StudyResults) -> Rows:
    study, trials = results.study, range(1, results.study.trials + 1)
    metrics = [score.name for score in study.scores if score.of_graphs]
    yield ["point", *study.swept, "trial", "method", ITERATION, SECONDS.name, *metrics]
    for (index, place), trial, name in product(_places(study), trials, results.methods):
        for iteration, *numbers in results.progress[index, trial, name]:
            yield [*place, trial, name, int(iteration), *numbers]


def summary_rows(results: StudyResults) -> Rows:
    study, table = results.study, results.table
    counts = "trials", "unconverged", "failed"
    yield ["point", *study.swept, "method", "metric", "mean", "se", *counts]
    unconverged = {n: results.whole.counts("unconverged", n, SECONDS.key) for n in results.methods}
    failed = {series: table.counts("failed", *series) for series in table.cells}
    for (index, place), score in product(_places(study), study.scores):
        for name in table.methods(score.key):
            numbers = (number_text(x, ".6g") for (x,) in table.mean(name, score.key, [[index]])[:2])
            own = study.trials, unconverged[name][index], failed[name, score.key][index]
            yield [*place, name, score.name, *numbers, *own]


def verdict_rows(results: StudyResults) -> Rows:
    """The rows whose point is "all" judge the average over the points. With measured data, a
    last column says how far a verdict reaches."""
    study, table = results.study, results.table
    header = ["metric", "method", "against", "verdict", "gain", "low", "high"]
    yield ["point", *study.swept, *header, *["scope"] * study.is_measured]
    groups: list[tuple[list[Any], Group, int]] = [
        (["all", *[""] * len(study.swept)], table.everywhere, 1),
        *((place, [index], len(study.points)) for index, place in _places(study)),
    ]
    for (place, group, comparisons), score in product(groups, study.scores):
        for pair in permutations(table.methods(score.key), 2) if score.sign else ():
            verdict, *numbers = versus(table, *pair, score, group, comparisons)
            texts = [number_text(x, ".6g") for x in numbers]
            scope = _RESAMPLED * any(study.points[index].is_measured for index in group)
            yield [*place, score.name, *pair, verdict, *texts, *[scope] * study.is_measured]


def weight_rows(results: StudyResults) -> Rows:
    yield ["point", *results.study.swept, "method", "weight", "value"]
    for (index, place), (name, own) in product(_places(results.study), results.weights.items()):
        yield from ([*place, name, *weight] for weight in own[index].items())
