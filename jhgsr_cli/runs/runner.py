"""Bringing a job's stored trials up to date."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from typing import Protocol

from jhgsr_cli.runs.backends import Backend
from jhgsr_cli.runs.job import Job
from jhgsr_cli.runs.store import DamagedTrialError, TrialStore
from jhgsr_cli.runs.worker import Outcome


class Reporter(Protocol):
    def log(self, message: str) -> None: ...

    def counting(
        self, title: str, done: int, total: int
    ) -> AbstractContextManager[Callable[[], None]]:
        """Shows progress; what it gives is called once for each finished item."""


@dataclass(frozen=True)
class Run:
    finished: list[Outcome]  # in trial order
    failed: list[Outcome]
    reused: int


def run_trials(
    job: Job,
    numbers: Sequence[int],
    store: TrialStore,
    backend: Backend,
    fresh: bool,
    reporter: Reporter,
) -> Run:
    """Compute the trials that are not stored, or all if `fresh`, storing each as it ends."""
    finished: dict[int, Outcome] = {}
    present = store.numbers()
    if not (fresh or present) and (changed := store.unused_because()):
        why = f"since they differ in {', '.join(changed)}"
        reporter.log(f"{job.table}: the stored trials are not reused, {why}")
    for number in () if fresh else filter(present.__contains__, numbers):
        try:
            if stored := store.load(number):
                finished[number] = stored
        except DamagedTrialError as error:
            reporter.log(f"warning: {store.path(number)} is damaged ({error}); computing it again")
    reused, failed = len(finished), []
    if missing := [number for number in numbers if number not in finished]:
        store.create()
        with (
            reporter.counting(job.table, reused, len(numbers)) as advance,
            closing(backend(job, missing)) as outcomes,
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
                    store.save(outcome)
                    finished[outcome.number] = outcome
                advance()
    return Run([finished[number] for number in sorted(finished)], failed, reused)
