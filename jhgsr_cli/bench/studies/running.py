"""Running a study: tune each method, and bring its stored trials up to date."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol.contenders import Contender
from jhgsr_cli.bench.protocol.trial import Cell
from jhgsr_cli.bench.runs.backends import Backend
from jhgsr_cli.bench.runs.failures import failures_text
from jhgsr_cli.bench.runs.job import BaseJob, place_of
from jhgsr_cli.bench.runs.runner import Reporter, Run, lacking, run_trials, stored_trials
from jhgsr_cli.bench.runs.store import TrialStore
from jhgsr_cli.bench.runs.worker import Outcome, Outcomes, attempt
from jhgsr_cli.bench.studies.design import Study
from jhgsr_cli.bench.studies.jobs import INSTANCE, StudyJob, TuningJob, number_of
from jhgsr_cli.bench.studies.points import fingerprint
from jhgsr_cli.bench.studies.results import MethodResults, StudyResults
from jhgsr_cli.bench.studies.scores import SECONDS
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import WorkersLostError
from jhgsr_cli.support.wording import count_of

_NAME = "study"  # of every study's jobs, so that a renamed file finds its trials


class Silent:
    """A `Reporter` that says nothing."""

    def log(self, message: str) -> None:
        pass

    @contextmanager
    def counting(
        self, title: str, done: int, total: int, unit: str = ""
    ) -> Iterator[Callable[[], None]]:
        yield lambda: None


def jobs_of(study: Study) -> list[StudyJob]:
    """Return a job for each method, with its weights as given, and one for the control."""
    scores = [score for score in study.scores if score.of_graphs]
    return [
        StudyJob(
            _NAME,
            {},
            study.seed,
            added=contender,
            place=place_of(study.folder),
            points=study.points,
            scores=scores,
            tuned=[{}] * len(study.points),
            keep_estimates=study.keep_estimates and contender is not None,
        )
        for contender in (*study.contenders, None)
        if contender or scores  # the control takes no time worth measuring
    ]


def _here(job: BaseJob, numbers: Sequence[int]) -> Outcomes:
    return (attempt(job, number, job.identity["code"]) for number in numbers)


def _tuned_weight(start: float, stored: float) -> float:
    """Read a search's result. It is the start if the search failed, and an int if it can be."""
    if np.isnan(stored):
        return start
    return int(stored) if isinstance(start, int) and float(stored).is_integer() else stored


def _method_results(job: StudyJob, run: Run, trials: int) -> MethodResults:
    """Lay the trials out as arrays. One that crashed as a whole has failed at every point."""
    by_number = {outcome.number: outcome.cells for outcome in run.finished}

    def cells(key: str) -> Floats:
        stored = (by_number.get(number, {}).get(key, {}) for number in range(1, trials + 1))
        return np.array([[own.get(x, Cell(np.nan)) for x in job.keys] for own in stored])

    values = {score.name: cells(score.key)[:, :, 0] for score in (*job.scores, SECONDS)}
    given = job.added.weights if job.added else {}
    crashes = [f"{job.table} crashed in trial {one.number}:\n{one.error}\n\n" for one in run.failed]
    return MethodResults(
        values,
        cells(SECONDS.key)[:, :, 1] > 0,
        [{**given, **tuned} for tuned in job.tuned],
        failures_text(run.finished) + "".join(crashes),
        cells(INSTANCE)[:, :, 0],
        run.reads,
    )


@dataclass(frozen=True)
class StudyRun:
    study: Study
    out: Path
    workers: Backend
    reporter: Reporter
    fresh: bool = False

    def _tuned(self, contender: Contender) -> list[Mapping[str, Any]]:
        tuning, points = self.study.tuning, self.study.points
        assert tuning
        settings = {
            "metric": tuning.score.key,
            "trials": tuning.trials,
            "budget": tuning.budget,
            "timeout": contender.timeout,
        }
        job = TuningJob(
            _NAME,
            settings,
            self.study.seed,
            added=contender,
            place=place_of(self.study.folder),
            points=points,
            tuning=tuning,
        )
        numbers = list(dict.fromkeys(number_of(point) for point in points if job.start(point)))
        if contender.options and not numbers:
            self.reporter.log(
                f"warning: {contender.name} is not tuned, since none of its weights has a number "
                f"other than 0 to start from; give one under [weights.{contender.name}]"
            )
        store = TrialStore(self.out, job)
        if self.fresh:
            store.start_afresh()
        run = run_trials(job, numbers, store, self.workers, self.reporter, "searches")
        if run.failed:
            raise WorkersLostError(f"the search for the weights of {contender.name} crashed")
        found = {outcome.number: outcome.cells["weights"] for outcome in run.finished}
        if failed := sum(any(np.isnan(c.value) for c in own.values()) for own in found.values()):
            self.reporter.log(
                f"warning: at {count_of(failed, 'point', 'points')}, {contender.name} failed or "
                "did not converge under all weights tried, so it is not tuned there"
            )
        return [
            {
                name: _tuned_weight(x, found[number_of(point)][name].value)
                for name, x in job.start(point).items()
            }
            for point in points
        ]

    def _use_kept(self, job: StudyJob, stored: Outcome, store: TrialStore) -> None:
        """Score a trial's kept estimates by any new metric. If an estimate is to be kept and is
        not there, forget its fit, which then runs again."""
        kept = store.estimates(stored.number)
        only = frozenset((s.key, x) for s in job.scores for x in job.keys if x in kept)
        if only and lacking(scoring := replace(job, only=only, kept=kept), stored):
            run = run_trials(scoring, [stored.number], store, _here, Silent())
            stored = run.finished[0] if run.finished else stored
        fits = stored.cells.get(SECONDS.key, {})
        if job.keep_estimates and (unkept := fits.keys() & set(job.keys) - kept.keys()):
            left = {x: cell for x, cell in fits.items() if x not in unkept}
            store.save(replace(stored, cells=stored.cells | {SECONDS.key: left}))

    def compute(self, shard: tuple[int, int] = (1, 1)) -> Iterator[tuple[StudyJob, Run]]:
        """Compute every method's trials, or one of so many shares of them."""
        numbers = range(shard[0], self.study.trials + 1, shard[1])
        for job in jobs_of(self.study):
            if self.study.tuning and job.added:
                job = replace(job, tuned=self._tuned(job.added))
            job = replace(job, only=job.places)
            store = TrialStore(self.out, job)
            if self.fresh:
                store.start_afresh(shard)
            for stored in stored_trials(job, numbers, store, self.reporter).values():
                self._use_kept(job, stored, store)
            yield job, run_trials(job, numbers, store, self.workers, self.reporter)

    def finish(self) -> tuple[StudyResults, dict[str, Floats]]:
        """Compute all trials. Returns their values, and the kept estimates with their truths."""
        study, numbers = self.study, range(1, self.study.trials + 1)
        methods, estimates = {}, {}
        for job, run in self.compute():
            methods[job.table] = _method_results(job, run, study.trials)
            for number in numbers if job.keep_estimates else ():
                kept = TrialStore(self.out, job).estimates(number)
                for index, x in enumerate(job.keys, 1):
                    if x in kept:
                        estimates[f"{job.table}/point{index}/trial{number}"] = kept[x]
        for (index, point), number in product(enumerate(study.points), numbers):
            seen = [own.fingerprints[number - 1, index] for own in methods.values()]
            if study.keep_estimates:
                case = point.case(study.seed, number)
                estimates[f"truth/point{index + 1}/trial{number}"] = case.truth
                seen += [fingerprint(case)] if point.generators else []
            point.check_same(seen)
        return StudyResults(study, methods), estimates
