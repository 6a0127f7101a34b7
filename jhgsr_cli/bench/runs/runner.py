"""Bringing a job's stored trials up to date."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from typing import Protocol

from jhgsr_cli.bench.protocol.trial import Place
from jhgsr_cli.bench.runs.backends import Backend
from jhgsr_cli.bench.runs.failures import FailureLog
from jhgsr_cli.bench.runs.job import BaseJob
from jhgsr_cli.bench.runs.store import DamagedTrialError, TrialStore
from jhgsr_cli.bench.runs.worker import Outcome, Outcomes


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


def _stored(numbers: Sequence[int], store: TrialStore, reporter: Reporter) -> dict[int, Outcome]:
    found = {}
    for number in filter(store.numbers().__contains__, numbers):
        try:
            if stored := store.load(number):
                found[number] = stored
        except DamagedTrialError as error:
            reporter.log(f"warning: {store.path(number)} is damaged ({error}); computing it again")
    return found


def _lacking(job: BaseJob, stored: Outcome | None) -> frozenset[Place] | None:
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
    return replace(new, cells=cells, seconds=old.seconds + new.seconds, partial=old.partial)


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
    stored, failed = _stored(numbers, store, reporter), []
    missing = defaultdict(list)
    for number in numbers:
        missing[_lacking(job, stored.get(number))].append(number)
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
    return Run([finished[number] for number in sorted(finished)], failed, reused)
