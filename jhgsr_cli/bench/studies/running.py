"""Running a study: tune each method, run its job, and join the methods' tables."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product

import numpy as np

from jhgsr_cli.bench.protocol.contenders import ALL_NODES, NO_DATA_NAME, Contender
from jhgsr_cli.bench.protocol.metrics import SECONDS
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.runner import Run, Runner
from jhgsr_cli.bench.runs.store import TrialStore
from jhgsr_cli.bench.runs.table import Table
from jhgsr_cli.bench.studies import jobs
from jhgsr_cli.bench.studies.design import Study, Tuning
from jhgsr_cli.bench.studies.points import Weights, fingerprint
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import WorkersLostError
from jhgsr_cli.support.wording import count_of

# The steps of each fit, by its point's index, its trial and its method. A step has its iteration,
# its seconds and its metrics.
Progress = dict[tuple[int, int, str], list[tuple[float, ...]]]


@dataclass(frozen=True)
class StudyResults:
    study: Study
    whole: Table  # in which the guess that reads no data comes last
    weights: dict[str, Sequence[Weights]]  # of each method at each point, as set or tuned
    failures: dict[str, str]  # the reports of each method that has any
    reads: list[str]  # for each method, a digest of what the user's functions read
    estimates: dict[str, Floats]  # that were kept, with their truths
    progress: Progress

    @property
    def methods(self) -> list[str]:
        return self.whole.methods(SECONDS.key)

    @cached_property
    def table(self) -> Table:
        """The table to judge. The control lacks the seconds, and any metric undefined for it."""
        cells = self.whole.cells.items()
        defined = {s: own for s, own in cells if s[0] != NO_DATA_NAME or not np.isnan(own).any()}
        return replace(self.whole, cells=defined)


def _methods(study: Study) -> list[Contender | None]:
    """Return the study's methods, and None for the control unless the only metric is the time."""
    return [*study.contenders, *[None] * any(score.of_graphs for score in study.scores)]


def untuned_jobs(study: Study) -> list[Job]:
    return [jobs.study_job(study, method) for method in _methods(study)]


def _tuned(study: Study, tuning: Tuning, method: Contender, runner: Runner) -> list[Weights]:
    """Return a method's weights at each point. Where its search failed, they are the start."""
    log, starts = runner.reporter.log, [jobs.start_at(point, method) for point in study.points]
    numbers = [jobs.search_number(study, point, method) for point in study.points]
    has_weights = set(method.options) - {ALL_NODES} and method.code != "auto"
    if has_weights and not any(starts) and method.name not in study.points[0].weights:
        log(
            f"warning: {method.name} is not tuned, since none of its weights has a number other "
            f"than 0 to start from; give one under [weights.{method.name}]"
        )
    needed = dict.fromkeys(number for number, start in zip(numbers, starts, strict=True) if start)
    run = replace(runner, shard=None).run(
        jobs.search_job(study, tuning, method), needed, "searches"
    )
    if run.crashed:
        raise WorkersLostError(f"the search for the weights of {method.name} crashed")
    found = {outcome.number: outcome.cells[jobs.WEIGHTS] for outcome in run.outcomes}
    if failed := sum(any(np.isnan(cell.value) for cell in own.values()) for own in found.values()):
        log(
            f"warning: at {count_of(failed, 'point', 'points')}, {method.name} failed or did not "
            "converge under all weights tried, so it is not tuned there"
        )

    def weight(start: float, stored: float) -> float:
        is_whole = isinstance(start, int) and float(stored).is_integer()
        return start if np.isnan(stored) else int(stored) if is_whole else stored

    return [
        {name: weight(x, found[number][name].value) for name, x in start.items()}
        for number, start in zip(numbers, starts, strict=True)
    ]


def study_runs(study: Study, runner: Runner) -> Iterator[tuple[Run, list[Weights]]]:
    """Compute every method's trials, or a shard of them. Yields each run with its weights."""
    for method in _methods(study):
        tuned: list[Weights] = [{}] * len(study.points)
        if study.tuning and method:
            tuned = _tuned(study, study.tuning, method, runner)
        run = runner.run(jobs.study_job(study, method, tuned), range(1, study.trials + 1))
        set_to = [
            method.with_weights(p.weights.get(method.name, {})).weights if method else {}
            for p in study.points
        ]
        yield run, [{**given, **own} for given, own in zip(set_to, tuned, strict=True)]


def _at_thresholds(study: Study, run: Run) -> Table:
    """Return a run's table, in which each point has its metrics at its own threshold."""
    name, cells = run.job.table, run.table.cells
    found = {(name, key): cells[name, key] for key in (SECONDS.key, jobs.INSTANCE)}
    for place, score in enumerate(study.scores):
        keys = (study.scores_at[point.threshold][place].key for point in study.points)
        found[name, score.key] = np.stack([cells[name, key][:, n] for n, key in enumerate(keys)], 1)
    return replace(run.table, cells=found)


def _progress(study: Study, run: Run) -> Progress:
    found = {}
    for (index, x), outcome in product(enumerate(run.job.points), run.outcomes):
        scores = study.scores_at[study.points[index].threshold]
        keys = jobs.ITERATIONS, SECONDS.key, *(score.key for score in scores if score.of_graphs)
        columns = (jobs.progress_in(outcome.cells, x, key) for key in keys)
        found[index, outcome.number, run.job.table] = list(zip(*columns, strict=False))
    return found


def run_study(study: Study, runner: Runner) -> StudyResults:
    """A trial that crashed as a whole counts as failed at every point."""
    tables, weights, failures, reads, estimates = [], {}, {}, [], dict[str, Floats]()
    numbers, progress = range(1, study.trials + 1), Progress()
    for run, own in study_runs(study, runner):
        name = run.job.table
        tables.append(_at_thresholds(study, run))
        progress |= _progress(study, run) if study.progress else {}
        reads.append(run.reads)
        weights[name], failures[name] = own, run.failures
        for number in numbers if run.job.keep_estimates else ():
            kept = TrialStore(runner.out, run.job).estimates(number)
            places = ((index, x) for index, x in enumerate(run.job.points, 1) if x in kept)
            estimates |= {f"{name}/point{index}/trial{number}": kept[x] for index, x in places}
    table = replace(reduce(operator.or_, tables), points=[point.label for point in study.points])
    for (index, point), number in product(enumerate(study.points), numbers):
        seen = [table.values(name, jobs.INSTANCE)[number - 1, index] for name in weights]
        if study.keep_estimates and point.has_truth:
            case = point.case(study.seed, number)
            estimates[f"truth/point{index + 1}/trial{number}"] = case.truth
            seen += [fingerprint(case)] if point.generators else []
        point.check_same(seen)
    failures = {name: reports for name, reports in failures.items() if reports}
    return StudyResults(study, table, {**weights}, failures, reads, estimates, progress)
