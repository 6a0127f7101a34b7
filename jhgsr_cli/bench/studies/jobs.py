"""The jobs of a study: one for each method, and one for each method's searches for weights.

A stored value is filed under digests of its metric, and of its data and weights. So a study that
gains a point, a metric or trials computes only those. And points that differ only in the threshold,
or in another method's weights, share one fit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from jhgsr_cli.bench.protocol.contenders import NO_DATA_NAME, Contender, Fit, as_key
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.protocol.trial import Cell, Cells, Trial
from jhgsr_cli.bench.runs.job import Job, digest, place_of
from jhgsr_cli.bench.runs.tuning import Tuner
from jhgsr_cli.bench.runs.worker import Outcome, Outcomes
from jhgsr_cli.bench.studies.design import Study, Tuning
from jhgsr_cli.bench.studies.points import STREAM, Point, Weights, fingerprint
from jhgsr_cli.bench.studies.scores import without_data
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import FunctionError
from jhgsr_cli.support.progress import Step

INSTANCE = "instance"  # the column of the fingerprints of what a user's generators drew
WEIGHTS = "weights"  # the column of a search's result
ITERATIONS = "iterations"  # what `progress_in` takes in place of a metric's key, to count them


class _Task(NamedTuple):
    """One fit of each trial, with the metrics of all points that it serves."""

    point: Point
    weights: Weights
    scores: dict[str, Score]


def _progress_column(key: str) -> str:
    """At a point it has the number of steps, and at that point and a number the step's value."""
    return f"progress of {key}"


def progress_in(cells: Cells, x: str, key: str) -> list[float]:
    """Return a trial's values of a metric at each step of one fit, or none if that failed."""
    own = cells.get(_progress_column(key), {})
    return [own[f"{x} {n}"].value for n in range(int(own[x].value) if x in own else 0)]


def _if_defined(score: Score, case: Case, graphs: Floats) -> float:
    """A user's metric may be undefined for an early estimate, such as an empty graph."""
    try:
        return score(case, graphs)
    except FunctionError:
        return np.nan


def _store_progress(t: Trial, x: str, case: Case, fit: Fit, scores: Sequence[Score]) -> None:
    assert fit.seconds is not None
    steps = [*fit.earlier, Step(fit.iterations, fit.seconds, fit.graphs)]
    series: dict[str, list[float]] = {
        score.key: [_if_defined(score, case, step.value) for step in steps] for score in scores
    }
    series[ITERATIONS] = [step.iteration for step in steps]
    series[SECONDS.key] = [step.seconds for step in steps]
    for key, own in series.items():
        cells = t.cells.setdefault(_progress_column(key), {})
        cells |= {x: Cell(len(own))} | {f"{x} {n}": Cell(value) for n, value in enumerate(own)}


def _trial(tasks: Mapping[str, _Task], keep: bool, t: Trial) -> None:
    """Score a method at each point under its weights there, or without a method the control."""
    wanted = tasks.keys() if t.only is None else {x for _, x in t.only}
    for x, (point, weights, by_key) in tasks.items():
        if x not in wanted:
            continue
        case, scores = point.case(t.seed, t.number, t.stream), list(by_key.values())
        if point.generators and x not in t.estimates:
            t.store(INSTANCE, x, fingerprint(case))
        if not t.added:
            for score in scores:  # a value that is undefined is no failure of the control
                t.cells.setdefault(score.key, {})[x] = Cell(without_data(score, case))
            continue
        if x in t.estimates:
            run = partial(Fit, t.estimates[x], None)
        else:
            rng = t.rng("method", point.family)
            run = partial(t.added.with_weights(weights).run, case, rng, point.label)
        if not (fit := t.compete(x, case, run, scores, SECONDS.key, point.label)):
            continue
        if keep:
            t.estimates[x] = fit.graphs
        if t.added.shows_progress and fit.seconds is not None:
            _store_progress(t, x, case, fit, scores)


def study_job(study: Study, method: Contender | None, tuned: Sequence[Weights] = ()) -> Job:
    """Make the job of one method, with its `tuned` weights at each point. Without a method it is
    the job of the guess that reads no data."""
    name, keys, tasks = method.name if method else NO_DATA_NAME, [], dict[str, _Task]()
    for point, own in zip(study.points, tuned or [{}] * len(study.points), strict=True):
        weights = {**point.weights.get(name, {}), **own}
        keys.append(digest([point.key, weights])[:16])
        task = tasks.setdefault(keys[-1], _Task(point, weights, {}))
        task.scores.update({s.key: s for s in study.scores_at[point.threshold] if s.of_graphs})
    values = {
        (key, x)
        for x, task in tasks.items()
        for key in (*task.scores, *[SECONDS.key] * bool(method))
    }
    columns = {key for key, _ in values} | {SECONDS.key, INSTANCE}
    if method and method.shows_progress:
        values |= {(_progress_column(key), x) for key, x in values}
    keep, shapes = study.keep_estimates and method is not None, {p.shape for p in study.points}
    return Job(
        name="study",  # and not this study's name, so that a renamed file finds its trials
        table=name,
        trial=partial(_trial, tasks, keep),
        columns={(name, column): column for column in sorted(columns)},
        stream=STREAM,
        memory=max(method.memory_needed(n, k) if method else 1.0 for k, n, _ in shapes),
        seed=study.seed,
        added=method,
        points=keys,
        only=frozenset(values),
        keep_estimates=keep,
        place=place_of(study.folder),
    )


def search_number(study: Study, point: Point, method: Contender) -> int:
    """Return the number under which a point's search is stored. Other points do not change it."""
    metric = study.scores_at[point.threshold][0].key
    return int(digest([point.key, point.weights.get(method.name, {}), metric])[:12], 16)


def start_at(point: Point, method: Contender) -> dict[str, float]:
    """Return the weights to tune at a point, which are those that no list sweeps."""
    swept = point.weights.get(method.name, {})
    tunable = method.with_weights(swept).tunable(several_graphs=point.shape[0] > 1)
    return {name: start for name, start in tunable.items() if as_key(name) not in swept}


def _until_failure(job: Job, numbers: Sequence[int]) -> Outcomes:
    """Run trials in this process. One bad fit rules a set of weights out, so that ends the run."""
    for trial in map(job.run, numbers):
        yield Outcome(trial.number, trial.cells, failures=tuple(trial.failures))
        if trial.failures or any(cell.unconverged for cell in trial.cells[SECONDS.key].values()):
            return


def _search(study: Study, tuning: Tuning, t: Trial) -> None:
    """Search for a method's weights at the point that has this trial's number."""
    assert t.added
    point = next(p for p in study.points if search_number(study, p, t.added) == t.number)
    score = study.scores_at[point.threshold][0]
    alone = replace(
        study, points=(replace(point, drawn={}),), scores_at={point.threshold: (score,)}
    )
    job = replace(study_job(alone, t.added), columns={("", score.key): score.key})
    tuner = Tuner(job, start_at(point, t.added), score.sign)
    best, error, _ = tuner.search(tuning.trials, _until_failure, tuning.budget)
    # If no weights worked, the search counts as failed, so that the next run repeats it.
    t.cells[WEIGHTS] = {name: Cell(x if np.isfinite(error) else np.nan) for name, x in best.items()}


def search_job(study: Study, tuning: Tuning, method: Contender) -> Job:
    """Make the job whose trials are the searches for one method's weights, one at each point."""
    settings = {"metric": study.scores[0].name, "trials": tuning.trials, "budget": tuning.budget}
    return replace(
        study_job(study, replace(method, shows_progress=False)),
        table=f"{method.name}.tuning",
        trial=partial(_search, replace(study, contenders=(), keep_estimates=False), tuning),
        settings=settings | {"timeout": method.timeout},
        only=None,
        keep_estimates=False,
    )
