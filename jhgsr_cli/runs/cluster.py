"""Trials on a Dask cluster, through its own client.

joblib's Dask backend would not do: it counts the cluster's threads once, runs everything on the
submitting machine if it finds one, and never has more tasks in flight than twice that first count.
"""

import logging
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from jhgsr_cli.errors import InputError, WorkersLostError
from jhgsr_cli.runs.job import Job
from jhgsr_cli.runs.worker import Outcome, Outcomes, attempt

_CONNECT_SECONDS, _POLL_SECONDS = 5, 1
_QUEUE_SECONDS = 600  # without workers, since a batch system may take a while to start one
_RESTART_SECONDS = 30  # the same once a trial has killed the last; a nanny needs a few
_MOST_IN_FLIGHT = 4096  # more than any cluster has threads, and no burden to a scheduler


def _attempt_here(number: int, job: Job, code: str) -> Outcome:
    from distributed import get_worker

    outcome = attempt(job, number, code)
    return replace(outcome, worker=f"{outcome.worker} ({get_worker().address})")


def _deaths(keys: list[str], dask_scheduler: Any) -> list[int]:
    """How many workers died while they held each task. It runs on the scheduler."""
    return [getattr(dask_scheduler.tasks.get(key), "suspicious", 0) for key in keys]


class Cluster:
    def __init__(self, client: Any, address: str, log: Callable[[str], None]) -> None:
        self._client, self._address, self._log = client, address, log
        self._idle_since: float | None = None

    def _check_workers(self, pending: dict[Any, int]) -> None:
        if self._client.nthreads():
            self._idle_since = None
            return
        deaths = self._client.run_on_scheduler(_deaths, [future.key for future in pending])
        patience = _RESTART_SECONDS if any(deaths) else _QUEUE_SECONDS
        if self._idle_since is None:
            self._idle_since = time.monotonic()
            self._log(f"{self._address} has no workers; waiting up to {patience} s")
        if time.monotonic() - self._idle_since < patience:
            return
        if not any(deaths):
            raise InputError(f"no worker came to {self._address} in {patience} s")
        held = [
            str(n)
            for n, count in zip(pending.values(), deaths, strict=True)
            if count == max(deaths)
        ]
        raise WorkersLostError(
            f"trial {' or '.join(held[:5])} crashed every worker of {self._address}"
        )

    def _finished(self, job: Job, numbers: Sequence[int]) -> Iterator[tuple[int, Any]]:
        """Each trial's number and future, as it ends."""
        from distributed import wait

        waiting, pending = iter(numbers), dict[Any, int]()
        try:
            while True:
                room = _MOST_IN_FLIGHT - len(pending)
                if room > _MOST_IN_FLIGHT // 2 and (batch := list(islice(waiting, room))):
                    keys = [f"trial-{secrets.token_hex(16)}" for _ in batch]
                    futures = self._client.map(
                        _attempt_here, batch, key=keys, job=job, code=job.identity["code"]
                    )
                    pending |= zip(futures, batch, strict=True)
                if not pending:
                    return
                with suppress(TimeoutError):
                    wait(list(pending), _POLL_SECONDS, return_when="FIRST_COMPLETED")
                if not (done := [future for future in pending if future.done()]):
                    self._check_workers(pending)
                for future in done:
                    self._idle_since = None
                    yield pending.pop(future), future
        finally:
            for future in pending:
                future.release()

    def _outcome(self, number: int, future: Any) -> Outcome | None:
        """None if it was with too many workers as they died."""
        from distributed import KilledWorker, wait

        while future.status in ("lost", "pending"):  # its worker died before handing it over
            with suppress(TimeoutError):
                wait([future], _POLL_SECONDS)
            self._check_workers({future: number})
        if future.status != "error":
            outcome: Outcome = future.result(_QUEUE_SECONDS)
            return outcome
        error = future.exception()
        return None if isinstance(error, KilledWorker) else Outcome(number, error=repr(error))

    def _outcomes(self, job: Job, numbers: Sequence[int]) -> Outcomes:
        # Dask blames all the tasks that a dying worker held, so each suspect runs again alone.
        suspects = []
        for number, future in self._finished(job, numbers):
            if outcome := self._outcome(number, future):
                yield outcome
            else:
                suspects.append(number)
        for suspect in suspects:
            for number, future in self._finished(job, [suspect]):
                killer = Outcome(number, error="it killed every worker that took it")
                yield self._outcome(number, future) or killer

    def run(self, job: Job, numbers: Sequence[int]) -> Outcomes:
        try:
            yield from self._outcomes(job, numbers)
        except InputError:
            raise
        except Exception as error:  # a closed client raises many kinds
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(
                f"lost the Dask scheduler at {self._address}; the finished trials are stored, "
                "and the same command resumes"
            ) from None


@contextmanager
def connected(address: str, log: Callable[[str], None]) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {str(error).partition(chr(10))[0]}"
        ) from None
    logging.disable()  # Dask and Tornado log several tracebacks for a lost connection
    try:
        yield Cluster(client, address, log)
    finally:
        with suppress(OSError):
            client.close()
        logging.disable(logging.NOTSET)
