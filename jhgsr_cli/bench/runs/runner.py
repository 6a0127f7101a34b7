"""Bringing a job's stored trials up to date."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from typing import Protocol

from jhgsr_cli.bench.protocol.trial import Place
from jhgsr_cli.bench.runs.backends import Backend
from jhgsr_cli.bench.runs.failures import FailureLog
from jhgsr_cli.bench.runs.job import BaseJob, digest
from jhgsr_cli.bench.runs.store import DamagedTrialError, TrialStore
from jhgsr_cli.bench.runs.worker import PLACE, Outcome, Outcomes
from jhgsr_cli.support.wording import count_of, some_of
from jhgsr_cli.user_code.reads import Reads, current_digest


class Reporter(Protocol):
    def log(self, message: str) -> None: ...

    def counting(
        self, title: str, done: int, total: int, unit: str = "trials"
    ) -> AbstractContextManager[Callable[[], None]]:
        """Show progress. The function that it gives is to be called once for each finished item."""


@dataclass(frozen=True)
class Run:
    finished: list[Outcome]  # in trial order
    failed: list[Outcome]
    reused: int

    @property
    def reads(self) -> str:
        """A digest of what the user's functions read, wherever that lies."""
        reads = (read for outcome in self.finished for read in outcome.reads)
        return digest(sorted({was for name, was in reads if name != PLACE}))


def _changed_reads(job: BaseJob, outcomes: Iterable[Outcome]) -> Reads:
    """Return what the user's functions read for these trials, and would now find otherwise."""
    reads = frozenset[tuple[str, str]]().union(*(outcome.reads for outcome in outcomes))
    now = {name: job.place if name == PLACE else current_digest(name) for name in dict(reads)}
    return reads - now.items()


def _named(reads: Reads) -> str:
    return some_of(sorted(dict(reads)), 3)


def stored_trials(
    job: BaseJob, numbers: Sequence[int], store: TrialStore, reporter: Reporter
) -> dict[int, Outcome]:
    """Return the stored trials that would come out the same now, and discard the others."""
    found, damaged = {}, []
    for number in filter(store.numbers().__contains__, numbers):
        try:
            if stored := store.load(number):
                found[number] = stored
        except DamagedTrialError as error:
            reporter.log(f"warning: {store.path(number)} is damaged ({error}); computing it again")
            damaged.append(number)
    changed = _changed_reads(job, found.values())
    if outdated := [number for number, stored in found.items() if stored.reads & changed]:
        trials = count_of(len(outdated), "stored trial is", "stored trials are")
        reporter.log(f"{job.table}: {trials} not reused, after a change in {_named(changed)}")
    store.discard([*damaged, *outdated])
    return {number: stored for number, stored in found.items() if not stored.reads & changed}


def lacking(job: BaseJob, stored: Outcome | None) -> frozenset[Place] | None:
    """Return the values of a trial that are still to be computed. None stands for the whole trial.

    A value at which a contender failed is among them, since the cause may have passed.
    """
    if stored is None or (stored.partial and job.only is None):
        return job.only
    values = {
        (c, x): cell.value for c, points in stored.cells.items() for x, cell in points.items()
    }
    failed = {place for place, value in values.items() if math.isnan(value)}
    if job.only is None or not stored.partial:
        return frozenset(failed)
    return job.only - (values.keys() - failed)


def _joined(old: Outcome | None, new: Outcome) -> Outcome:
    if old is None or not new.partial:
        return new
    cells = {c: old.cells.get(c, {}) | new.cells.get(c, {}) for c in old.cells | new.cells}
    seconds, reads = old.seconds + new.seconds, old.reads | new.reads
    return replace(new, cells=cells, seconds=seconds, partial=old.partial, reads=reads)


def run_trials(
    job: BaseJob,
    numbers: Sequence[int],
    store: TrialStore,
    backend: Backend,
    reporter: Reporter,
    unit: str = "trials",
) -> Run:
    """Compute what the store lacks of these trials, storing each as it ends."""
    if changed := store.unused_because():
        why = f"since they differ in {', '.join(changed)}"
        reporter.log(f"{job.table}: the stored trials are not reused, {why}")
    stored, failed = stored_trials(job, numbers, store, reporter), []
    missing = defaultdict(list)
    for number in numbers:
        missing[lacking(job, stored.get(number))].append(number)
    finished = {number: stored[number] for number in missing.pop(frozenset(), [])}
    reused, failures = len(finished), FailureLog(reporter.log)

    def computed() -> Outcomes:
        for only, batch in missing.items():
            yield from backend(replace(job, only=only), batch)

    if missing:
        store.create()
        with (
            reporter.counting(job.table, reused, len(numbers), unit) as advance,
            closing(computed()) as outcomes,
        ):
            for outcome in outcomes:
                if outcome.error:
                    failed.append(outcome)
                    gap = "\n" if "\n" in outcome.error else " "
                    reporter.log(
                        f"error: {job.name}, seed {job.seed}, trial {outcome.number} "
                        f"crashed:{gap}{outcome.error}"
                    )
                else:
                    finished[outcome.number] = _joined(stored.get(outcome.number), outcome)
                    store.save(finished[outcome.number])
                    finished[outcome.number].estimates.clear()  # they are on disk now
                    failures.add(outcome)
                advance()
        if edited := _changed_reads(job, finished.values()):
            reporter.log(
                f"warning: {job.table} read {_named(edited)} in another state than it is in now; "
                "the next run computes those trials again"
            )
    return Run([finished[number] for number in sorted(finished)], failed, reused)
