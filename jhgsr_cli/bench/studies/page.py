"""A study's page: its plots, its tables and the paired verdicts, in one HTML file."""

import base64
from collections.abc import Mapping
from itertools import combinations
from typing import Any

from jhgsr_cli.bench.judging.paired import LEAST_TRIALS
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.studies.results import StudyResults
from jhgsr_cli.bench.studies.scores import Score
from jhgsr_cli.bench.studies.views import MARKS, View, outcome, procedure, tables, views
from jhgsr_cli.drawing.templates import template

_MOST_OF_FAILURES = 4000  # characters; the file of failures has them all


def _by_group(results: StudyResults, score: Score, view: View) -> dict[str, Any]:
    groups = view.groups.values()
    pairs = {
        pair: [results.versus(*pair, score, group, len(groups)) for group in groups]
        for pair in combinations(results.names(score), 2)
    }
    return {"title": view.title, "header": list(view.groups), "pairs": pairs}


def _verdicts(results: StudyResults, score: Score) -> dict[str, Any]:
    names, several = results.names(score), len(results.study.points) > 1
    return {
        "score": score,
        "overall": {
            a: {b: a != b and results.versus(a, b, score, results.everywhere) for b in names}
            for a in names
        },
        "views": [_by_group(results, score, view) for view in views(results.study) if several],
    }


def page_html(results: StudyResults, pictures: Mapping[str, bytes]) -> str:
    """Return the page. `pictures` has a PNG for each metric, by its label."""
    study = results.study
    return template(__package__, "study.html").render(
        study=study,
        outcomes=[outcome(results, score) for score in study.scores if score.sign],
        procedure=procedure(study),
        pictures={label: base64.b64encode(png).decode() for label, png in pictures.items()},
        tables=tables(results),
        verdicts=[_verdicts(results, score) for score in study.scores if score.sign],
        undirected=[score.name for score in study.scores if not score.sign],
        failures=results.failures[:_MOST_OF_FAILURES],
        unconverged={
            n: count for n, own in results.methods.items() if (count := own.unconverged.sum())
        },
        marks=MARKS,
        margin=MARGIN,
        least_trials=LEAST_TRIALS,
    )
