"""The jobs of a study: one for each method, and one for each method's searches for weights.

A stored value is filed under digests of its metric, and of its point and weights. So a study that
gains a point, a metric or trials computes only those.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol.contenders import NO_DATA_NAME, Contender, Fit
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.protocol.trial import Cell, Trial
from jhgsr_cli.bench.runs.job import Job, digest, place_of
from jhgsr_cli.bench.runs.tuning import Tuner
from jhgsr_cli.bench.runs.worker import Outcome, Outcomes
from jhgsr_cli.bench.studies.design import Study, Tuning
from jhgsr_cli.bench.studies.points import STREAM, Point, fingerprint
from jhgsr_cli.bench.studies.scores import without_data

INSTANCE = "instance"  # the column of the fingerprints of what a user's generators drew
WEIGHTS = "weights"  # the column of a search's result
Weights = Mapping[str, Any]


def _trial(
    points: Mapping[str, tuple[Point, Weights]], scores: Sequence[Score], keep: bool, t: Trial
) -> None:
    """Score a method at each point under its weights there, or without a method the control."""
    wanted = points.keys() if t.only is None else {x for _, x in t.only}
    for x, (point, weights) in points.items():
        if x not in wanted:
            continue
        case = point.case(t.seed, t.number, t.stream)
        if point.generators and x not in t.estimates:
            t.store(INSTANCE, x, fingerprint(case))
        if not t.added:
            for score in scores:  # a value that is undefined is no failure of the control
                t.cells.setdefault(score.key, {})[x] = Cell(without_data(score, case.truth))
            continue
        if x in t.estimates:
            run = partial(Fit, t.estimates[x], None)
        else:
            rng = t.rng("method", point.family)
            run = partial(t.added.with_weights(weights).run, case, rng, point.label)
        if (fit := t.compete(x, case.truth, run, scores, SECONDS.key, point.label)) and keep:
            t.estimates[x] = fit.graphs


def study_job(study: Study, method: Contender | None, tuned: Sequence[Weights] = ()) -> Job:
    """Make the job of one method, with its `tuned` weights at each point. Without a method it is
    the job of the guess that reads no data."""
    name, scores = method.name if method else NO_DATA_NAME, [s for s in study.scores if s.of_graphs]
    pairs = list(zip(study.points, tuned or [{}] * len(study.points), strict=True))
    keys = [digest([point.key, weights])[:16] for point, weights in pairs]
    columns, shapes = [score.key for score in scores], {point.shape for point in study.points}
    keep = study.keep_estimates and method is not None
    return Job(
        name="study",  # and not this study's name, so that a renamed file finds its trials
        table=name,
        trial=partial(_trial, dict(zip(keys, pairs, strict=True)), scores, keep),
        columns={(name, column): column for column in (*columns, SECONDS.key, INSTANCE)},
        stream=STREAM,
        memory=max(method.memory_needed(n, k) if method else 1.0 for k, n, _ in shapes),
        seed=study.seed,
        added=method,
        points=keys,
        only=frozenset(product(columns + [SECONDS.key] * bool(method), keys)),
        keep_estimates=keep,
        place=place_of(study.folder),
    )


def search_number(point: Point) -> int:
    """Return the number under which a point's search is stored. Other points do not change it."""
    return int(point.key[:12], 16)


def start_at(point: Point, method: Contender) -> dict[str, float]:
    return method.tunable(several_graphs=point.shape[0] > 1)


def _until_failure(job: Job, numbers: Sequence[int]) -> Outcomes:
    """Run trials in this process. One bad fit rules a set of weights out, so that ends the run."""
    for trial in map(job.run, numbers):
        yield Outcome(trial.number, trial.cells, failures=tuple(trial.failures))
        if trial.failures or any(cell.unconverged for cell in trial.cells[SECONDS.key].values()):
            return


def _search(study: Study, tuning: Tuning, t: Trial) -> None:
    """Search for a method's weights at the point that has this trial's number."""
    assert t.added
    point = replace(next(p for p in study.points if search_number(p) == t.number), drawn={})
    score = tuning.score
    job = study_job(replace(study, points=(point,), scores=(score,)), t.added)
    tuner = Tuner(
        replace(job, columns={("", score.key): score.key}), start_at(point, t.added), score.sign
    )
    best, error, _ = tuner.search(tuning.trials, _until_failure, tuning.budget)
    # If no weights worked, the search counts as failed, so that the next run repeats it.
    t.cells[WEIGHTS] = {name: Cell(x if np.isfinite(error) else np.nan) for name, x in best.items()}


def search_job(study: Study, tuning: Tuning, method: Contender) -> Job:
    """Make the job whose trials are the searches for one method's weights, one at each point."""
    settings = {"metric": tuning.score.key, "trials": tuning.trials, "budget": tuning.budget}
    return replace(
        study_job(study, method),
        table=f"{method.name}.tuning",
        trial=partial(_search, replace(study, contenders=(), keep_estimates=False), tuning),
        settings=settings | {"timeout": method.timeout},
        only=None,
        keep_estimates=False,
    )
