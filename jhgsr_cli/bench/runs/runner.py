"""Running a job: reuse its stored trials, compute the others, and gather them into a table."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Protocol

from jhgsr_cli.bench.protocol.metrics import SECONDS
from jhgsr_cli.bench.protocol.trial import Place
from jhgsr_cli.bench.runs.backends import Backend
from jhgsr_cli.bench.runs.job import Job, digest
from jhgsr_cli.bench.runs.store import DamagedTrialError, TrialStore
from jhgsr_cli.bench.runs.table import Table
from jhgsr_cli.bench.runs.worker import PLACE, Outcome, Outcomes, attempt
from jhgsr_cli.support.wording import count_of, some_of
from jhgsr_cli.user_code.reads import Reads, current_digest

FAILURES = ".failures.txt"  # the ending of the file that has the reports of all failures
_MOST_LOGGED = 3  # different failures of one job


class Reporter(Protocol):
    def log(self, message: str) -> None: ...

    def counting(
        self, title: str, done: int, total: int, unit: str, /
    ) -> AbstractContextManager[Callable[[], None]]:
        """Show progress. The function that it gives is to be called once for each finished item."""


class Silent:
    """A `Reporter` that says nothing."""

    def log(self, message: str) -> None:
        pass

    def counting(self, *progress: object) -> AbstractContextManager[Callable[[], None]]:
        return nullcontext(lambda: None)


@dataclass(frozen=True)
class Run:
    job: Job
    outcomes: Sequence[Outcome] = ()  # in trial order, with those that crashed
    reused: int = 0
    seconds: float = 0.0

    @property
    def crashed(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.error]

    @cached_property
    def table(self) -> Table:
        """A figure's points are those that its first trial recorded."""
        trials, columns = [outcome.cells for outcome in self.outcomes], self.job.columns
        points = self.job.points or list(trials[0][next(iter(columns.values()))])
        return Table.of(trials, columns, points)

    @property
    def reads(self) -> str:
        """A digest of what the user's functions read, wherever that lies."""
        reads = (read for outcome in self.outcomes for read in outcome.reads)
        return digest(sorted({was for name, was in reads if name != PLACE}))

    @property
    def failures(self) -> str:
        """The reports of all fits that failed, and of all trials that crashed."""
        reports = [report for outcome in self.outcomes for report, _ in outcome.reports]
        reports += [
            f"{self.job.table} crashed in trial {o.number}:\n{o.error}" for o in self.crashed
        ]
        return "".join(f"{report}\n\n" for report in reports)


def log_failures(outcomes: Outcomes, log: Callable[[str], None]) -> Outcomes:
    """Pass the outcomes on, and log the first few different failures at once, so that a hopeless
    run can be stopped."""
    seen = set[str]()
    with closing(outcomes):
        for outcome in outcomes:
            for report, message in outcome.reports:
                if message not in seen and len(seen) < _MOST_LOGGED:
                    seen.add(message)
                    log(f"error: {report}")
            yield outcome


def _changed_reads(job: Job, outcomes: Iterable[Outcome]) -> Reads:
    """Return what the user's functions read for these trials, and would now find otherwise."""
    reads = frozenset[tuple[str, str]]().union(*(outcome.reads for outcome in outcomes))
    now = {name: job.place if name == PLACE else current_digest(name) for name in dict(reads)}
    return reads - now.items()


def _named(reads: Reads) -> str:
    return some_of(sorted(dict(reads)), 3)


def _lacking(wanted: frozenset[Place] | None, stored: Outcome | None) -> frozenset[Place] | None:
    """Return the values of a trial that are still to be computed. None stands for the whole trial.

    A value at which a method failed is among them, since the cause may have passed.
    """
    if stored is None:
        return wanted
    values = {(c, x): cell.value for c, own in stored.cells.items() for x, cell in own.items()}
    good = {place for place, value in values.items() if not math.isnan(value)}
    return frozenset(values if wanted is None else wanted) - good


def _joined(old: Outcome | None, new: Outcome) -> Outcome:
    if old is None:
        return new
    cells = {c: old.cells.get(c, {}) | new.cells.get(c, {}) for c in old.cells | new.cells}
    return replace(new, cells=cells, seconds=old.seconds + new.seconds, reads=old.reads | new.reads)


def _with_kept_estimates(job: Job, stored: Outcome, store: TrialStore) -> Outcome:
    """Score a trial's kept estimates by any new metric. If an estimate is to be kept and is not
    there, forget the time of its fit, which then runs again."""
    if job.only is None:  # only a study's job names its values, and only a study keeps estimates
        return stored
    kept = store.estimates(stored.number)
    scores = frozenset((c, x) for c, x in job.only if x in kept and c != SECONDS.key)
    if only := _lacking(scores, stored):
        new = attempt(replace(job, only=only, kept=kept), stored.number, job.identity["code"])
        if not new.error:
            store.save(stored := _joined(stored, replace(new, failures=(), estimates={})))
    if not job.keep_estimates:
        return stored
    unkept = set(job.points) - kept.keys()
    left = {x: cell for x, cell in stored.cells.get(SECONDS.key, {}).items() if x not in unkept}
    return replace(stored, cells=stored.cells | {SECONDS.key: left})


@dataclass(frozen=True)
class Runner:
    out: Path  # the folder in which the trials are stored
    workers: Backend
    reporter: Reporter = field(default_factory=Silent)
    fresh: bool = False  # whether to discard the stored trials first
    shard: tuple[int, int] | None = None  # to compute only one of so many shares of the trials

    def _is_ours(self, number: int) -> bool:
        share, shares = self.shard or (1, 1)
        return (number - share) % shares == 0

    def _stored(self, job: Job, numbers: Sequence[int], store: TrialStore) -> dict[int, Outcome]:
        """Return the stored trials that would come out the same now, and discard the others."""
        log, found, damaged = self.reporter.log, {}, []
        if why := store.unused_because():
            log(f"{job.table}: the stored trials are not reused, since they differ in {why}")
        for number in filter(store.numbers().__contains__, numbers):
            try:
                if stored := store.load(number):
                    found[number] = stored
            except DamagedTrialError as error:
                log(f"warning: {store.path(number)} is damaged ({error}); computing it again")
                damaged.append(number)
        changed = _changed_reads(job, found.values())
        if outdated := {number for number, stored in found.items() if stored.reads & changed}:
            trials = count_of(len(outdated), "stored trial is", "stored trials are")
            log(f"{job.table}: {trials} not reused, after a change in {_named(changed)}")
        store.discard([*damaged, *outdated])
        return {n: _with_kept_estimates(job, found[n], store) for n in found.keys() - outdated}

    def run(
        self, job: Job, numbers: Iterable[int], unit: str = "trials", earlier: Run | None = None
    ) -> Run:
        """Compute what the store lacks of these trials, and store each as it ends. The result
        continues the `earlier` run, if one is given."""
        start, store, log = time.monotonic(), TrialStore(self.out, job), self.reporter.log
        if self.fresh and not earlier:
            # Trials beyond this run go too, since a later run would mix them with the new ones.
            store.discard(filter(self._is_ours, store.numbers()))
        ours = list(filter(self._is_ours, numbers))
        stored, missing = self._stored(job, ours, store), defaultdict(list)
        for number in ours:
            missing[_lacking(job.only, stored.get(number))].append(number)
        done = {number: stored[number] for number in missing.pop(frozenset(), [])}
        reused = len(done)

        def computed() -> Outcomes:
            for only, batch in missing.items():
                yield from self.workers(replace(job, only=only), batch)

        if missing:
            store.create()
            with (
                self.reporter.counting(job.table, reused, len(ours), unit) as advance,
                closing(log_failures(computed(), log)) as outcomes,
            ):
                for outcome in outcomes:
                    if error := outcome.error:
                        gap = "\n" if "\n" in error else " "
                        trial = f"{job.name}, seed {job.seed}, trial {outcome.number}"
                        log(f"error: {trial} crashed:{gap}{error}")
                    else:
                        store.save(outcome := _joined(stored.get(outcome.number), outcome))
                    done[outcome.number] = replace(outcome, estimates={})  # they are on disk now
                    advance()
            if edited := _changed_reads(job, done.values()):
                log(
                    f"warning: {job.table} read {_named(edited)} in another state than it is in "
                    "now; the next run computes those trials again"
                )
        old = earlier or Run(job)
        every = [*old.outcomes, *map(done.__getitem__, ours)]
        return Run(job, every, old.reused + reused, old.seconds + time.monotonic() - start)
