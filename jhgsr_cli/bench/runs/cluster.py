"""Trials on a Dask cluster, through its own client.

joblib's Dask backend would not do: it counts the cluster's threads once, runs everything on the
submitting machine if it finds one, and never has more tasks in flight than twice that first count.
"""

import logging
import pickle
import secrets
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from jhgsr_cli.bench.runs.job import BaseJob
from jhgsr_cli.bench.runs.same_python import guarded_map, other_python
from jhgsr_cli.bench.runs.worker import OTHER_CODE, Outcome, Outcomes, attempt
from jhgsr_cli.support.errors import InputError, WorkersLostError
from jhgsr_cli.support.wording import some_of

_CONNECT_SECONDS, _POLL_SECONDS = 5, 1
_QUEUE_SECONDS = 600  # without a working worker, since a batch system is slow to start one
_MOST_IN_FLIGHT = 4096  # more than any cluster has threads, and no burden to a scheduler
_RESUMES = "the finished trials are stored, and the same command resumes"
_INSTALL = "install the same on every node"


def _attempt_here(job: BaseJob, code: str, number: int) -> Outcome | None:
    from distributed import get_worker

    from jhgsr_cli.bench.runs.graceful_exit import arrange_graceful_exit

    arrange_graceful_exit(worker := get_worker())
    outcome = attempt(job, number, code)
    if outcome.error.endswith(OTHER_CODE):
        return None
    return replace(outcome, worker=f"{outcome.worker} ({worker.address})")


def _task(job: BaseJob) -> Callable[[int], Outcome | str]:
    """Make the Dask task of a job, which returns a trial's outcome, or the reason why its worker
    cannot run any.

    A local function travels by value, and this one unpacks the rest itself. Dask would let a worker
    die that cannot unpack its task, and the trial would take the blame.
    """
    packed = pickle.dumps(partial(_attempt_here, job, job.identity["code"]))

    def trial(number: int) -> Any:
        from distributed import get_worker

        try:
            result, why = pickle.loads(packed)(number), OTHER_CODE
        except Exception as error:
            absent = getattr(error, "name", None) == "jhgsr_cli"
            result, why = None, "has no jhgsr" if absent else f"{OTHER_CODE} ({error})"
        return result or f"the worker {get_worker().address} {why}"

    return trial


class _State(NamedTuple):
    running: int  # workers
    paused: list[str]
    deaths: list[int]  # for each task, the workers that died while they held it
    stuck: list[bool]  # and whether a paused one holds it


class Cluster:
    def __init__(self, client: Any, address: str, log: Callable[[str], None]) -> None:
        self._client, self._address, self._log = client, address, log
        self._idle_since: float | None = None
        self._had_workers = bool(client.nthreads())

    def _state(self, futures: Sequence[Any]) -> _State:
        def on_scheduler(keys: list[str], dask_scheduler: Any) -> Any:  # by value, as in `_task`
            paused = [w for w in dask_scheduler.workers.values() if w.status.name == "paused"]
            tasks = [dask_scheduler.tasks.get(key) for key in keys]
            return (
                len(dask_scheduler.running),
                [worker.address for worker in paused],
                [getattr(task, "suspicious", 0) for task in tasks],
                [getattr(task, "processing_on", None) in paused for task in tasks],
            )

        return _State(*self._client.run_on_scheduler(on_scheduler, [f.key for f in futures]))

    def _why_idle(self, state: _State, numbers: Sequence[int]) -> tuple[str, type[Exception]]:
        """Say why no worker is running, and name the error to raise if that lasts."""
        if state.paused:
            return (
                f"Dask has paused every worker of {self._address} for want of memory "
                f"({some_of(state.paused, 2)}; see their --memory-limit)"
            ), InputError
        nobody = f"{self._address} has no workers"
        if most := max(state.deaths, default=0):
            held = [str(n) for n, count in zip(numbers, state.deaths, strict=True) if count == most]
            trials = some_of(held, 5, " or ")
            return f"{nobody}: one died without notice during trial {trials}", WorkersLostError
        return nobody + ": the last has left, as at a time limit" * self._had_workers, InputError

    def _check_workers(self, pending: dict[Any, int]) -> list[Any]:
        """Raise an error if no worker has run for as long as a queue may take. Returns the futures
        that are stuck on a paused worker."""
        state = self._state(list(pending))
        if state.running:
            self._idle_since, self._had_workers = None, True
            return [future for future, stuck in zip(pending, state.stuck, strict=True) if stuck]
        why, error = self._why_idle(state, list(pending.values()))
        if self._idle_since is None:
            self._idle_since = time.monotonic()
            self._log(f"{why}; waiting up to {_QUEUE_SECONDS} s for one that can work")
        if time.monotonic() - self._idle_since >= _QUEUE_SECONDS:
            raise error(f"{why}; gave up after {_QUEUE_SECONDS} s, but {_RESUMES}")
        return []

    def _finished(self, job: BaseJob, numbers: Sequence[int]) -> Iterator[tuple[int, Any]]:
        """Submit the trials, and yield each one's number and future as it ends."""
        from distributed import wait

        def submit(batch: list[int]) -> None:
            keys = [f"trial-{secrets.token_hex(16)}" for _ in batch]
            pending.update(zip(guarded_map(self._client, task, batch, keys), batch, strict=True))

        task, waiting, pending = _task(job), iter(numbers), dict[Any, int]()
        try:
            while True:
                room = _MOST_IN_FLIGHT - len(pending)
                if room > _MOST_IN_FLIGHT // 2 and (batch := list(islice(waiting, room))):
                    submit(batch)
                if not pending:
                    return
                with suppress(TimeoutError):
                    wait(list(pending), _POLL_SECONDS, return_when="FIRST_COMPLETED")
                if not (done := [future for future in pending if future.done()]):
                    for future in self._check_workers(pending):
                        submit([pending.pop(future)])
                        future.release()
                for future in done:
                    self._idle_since, self._had_workers = None, True
                    yield pending.pop(future), future
        finally:
            for future in pending:
                future.release()

    def _outcome(self, number: int, future: Any) -> Outcome | None:
        """Return a trial's outcome, or None if Dask gave it up because too many workers died while
        they held it."""
        from distributed import KilledWorker, wait

        while future.status in ("lost", "pending"):  # its worker died before handing it over
            with suppress(TimeoutError):
                wait([future], _POLL_SECONDS)
            self._check_workers({future: number})
        if future.status != "error":
            outcome: Outcome | str = future.result(_QUEUE_SECONDS)
            if isinstance(outcome, str):
                raise InputError(f"{outcome}; {_INSTALL}")
            return outcome
        error = future.exception()
        return None if isinstance(error, KilledWorker) else Outcome(number, error=repr(error))

    def _outcomes(self, job: BaseJob, numbers: Sequence[int]) -> Outcomes:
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

    def run(self, job: BaseJob, numbers: Sequence[int]) -> Outcomes:
        try:
            yield from self._outcomes(job, numbers)
        except (InputError, WorkersLostError):
            raise
        except Exception as error:  # a closed client raises many kinds
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(f"lost the Dask scheduler at {self._address}; {_RESUMES}") from None


@contextmanager
def connected(address: str, log: Callable[[str], None]) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        with warnings.catch_warnings():  # we refuse the differences that matter, in one line
            warnings.filterwarnings("ignore", "Mismatched versions")
            client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {str(error).partition(chr(10))[0]}"
        ) from None
    logging.disable()  # Dask and Tornado log several tracebacks for a lost connection
    try:
        if other := other_python(client, address):
            raise InputError(f"{other}; {_INSTALL}")
        yield Cluster(client, address, log)
    finally:
        with suppress(OSError):
            client.close()
        logging.disable(logging.NOTSET)
