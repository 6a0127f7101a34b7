"""Trials on a Dask cluster. docs/reference/cluster.md says what happens when a part of it fails.

joblib's Dask backend would not do: it counts the cluster's threads once, runs everything on the
submitting machine if it finds one, and never has more tasks in flight than twice that first count.
"""

import logging
import operator
import pickle
import platform
import secrets
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pkgutil import resolve_name
from typing import Any

from jhgsr_cli.bench.runs.job import Job, code_digest
from jhgsr_cli.bench.runs.worker import OTHER_CODE, Outcome, Outcomes, attempt
from jhgsr_cli.support.errors import InputError, WorkersLostError
from jhgsr_cli.support.wording import some_of

_CONNECT_SECONDS, _POLL_SECONDS = 5, 1
_QUEUE_SECONDS = 600  # without a working worker, since a batch system is slow to start one
_MOST_IN_FLIGHT = 4096  # more than any cluster has threads, and no burden to a scheduler
_RESUMES = "the finished trials are stored, and the same command resumes"
_INSTALL = "install the same on every node"
# A task names its function in this text, and carries its job as bytes. Dask would let a worker die
# that cannot unpack its task, and another version of Python crashes on our bytecode.
_ON_WORKER = f"{__name__}:attempt_on_worker"


def _other_python(process: str, its: str, ours: str) -> str:
    """Return a complaint if two versions of Python differ before their second dot."""
    if its.split(".")[:2] == ours.split(".")[:2]:
        return ""
    return f"{process} runs Python {'.'.join(its.split('.')[:3])}, but this command runs {ours}"


@cache
def _close_on_sigterm(worker: Any) -> None:
    """Have a worker give notice when a batch system ends it at its time limit. It would otherwise
    vanish as it does when a trial kills it."""

    async def leave() -> None:
        signal.signal(signal.SIGTERM, before)
        await worker.close(executor_wait=False)
        signal.raise_signal(signal.SIGTERM)

    if threading.current_thread() is threading.main_thread():  # no other may handle signals
        before = signal.signal(signal.SIGTERM, lambda *_: worker.loop.add_callback(leave))


def attempt_on_worker(python: str, solver: str, code: str, job: bytes, number: int) -> Any:
    """Return a trial's outcome, or a text that says why this worker cannot run any trial."""
    from distributed import get_worker

    worker = get_worker()
    worker.loop.add_callback(_close_on_sigterm, worker)
    name = f"the worker {worker.address}"
    if complaint := _other_python(name, platform.python_version(), python):
        return complaint
    if code != code_digest(solver):
        return f"{name} {OTHER_CODE}"
    try:
        unpacked = pickle.loads(job)
    except Exception as error:  # the code that is not numerical may differ too
        return f"{name} {OTHER_CODE} ({error})"
    outcome = attempt(unpacked, number, code)
    return replace(outcome, worker=f"{outcome.worker} ({worker.address})")


class Cluster:
    def __init__(self, client: Any, address: str, log: Callable[[str], None]) -> None:
        self._client, self._address, self._log = client, address, log
        self._numbers: dict[str, int] = {}  # of the trials that were submitted, by their Dask keys
        self._idle_since: float | None = None

    def _submit(self, job: Job, numbers: Sequence[int]) -> list[Any]:
        keys = {f"trial-{secrets.token_hex(16)}": number for number in numbers}
        self._numbers |= keys
        given = platform.python_version(), job.solver, job.identity["code"], pickle.dumps(job)
        function = resolve_name, _ON_WORKER  # in a Dask graph, a tuple is a call
        graph = {key: (operator.call, function, *given, number) for key, number in keys.items()}
        return list(self._client.get(graph, list(keys), sync=False))

    def _gave_notice(self, worker: str) -> bool:
        return any(e.get("action") == "closing-worker" for _, e in self._client.get_events(worker))

    def _why_idle(self, paused: Sequence[str]) -> Exception:
        """Return the error that says why no worker is running."""
        if paused:
            return InputError(
                f"Dask has paused every worker of {self._address} for want of memory "
                f"({some_of(paused, 2)}; see their --memory-limit)"
            )
        nobody = f"{self._address} has no workers"
        gone = [e for _, e in self._client.get_events("all") if e.get("action") == "remove-worker"]
        if not gone:
            return InputError(nobody)
        held = [self._numbers[key] for key in gone[-1]["processing-tasks"] if key in self._numbers]
        if held and not self._gave_notice(gone[-1]["worker"]):
            trials = some_of(list(map(str, sorted(held))), 5, " or ")
            return WorkersLostError(f"{nobody}: one died without notice during trial {trials}")
        return InputError(f"{nobody}: the last has left, as at a time limit")

    def _check_workers(self) -> set[str]:
        """Raise an error if no worker has run for as long as a queue may take. Returns the keys of
        the tasks that are stuck on a paused worker while another one runs."""
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        paused = [name for name, worker in workers.items() if worker["status"] == "paused"]
        if any(worker["status"] == "running" for worker in workers.values()):
            self._idle_since, held = None, self._client.processing() if paused else {}
            return {key for name in paused for key in held.get(name, ())}
        why = self._why_idle(paused)
        if self._idle_since is None:
            self._idle_since = time.monotonic()
            self._log(f"{why}; waiting up to {_QUEUE_SECONDS} s for one that can work")
        if time.monotonic() - self._idle_since >= _QUEUE_SECONDS:
            raise type(why)(f"{why}; gave up after {_QUEUE_SECONDS} s, but {_RESUMES}")
        return set()

    def _result(self, future: Any) -> Outcome:
        """Return the outcome of a task that has ended, or refuse a worker that has other code."""
        if error := future.exception():
            for name, found in self._client.run(
                resolve_name, _ON_WORKER, on_error="return"
            ).items():
                if isinstance(found, Exception):
                    is_absent = "No module named 'jhgsr_cli'" in str(found)
                    why = "has no jhgsr" if is_absent else f"{OTHER_CODE} ({found})"
                    raise InputError(f"the worker {name} {why}; {_INSTALL}")
            return Outcome(self._numbers[future.key], error=repr(error))
        outcome: Outcome | str = future.result(_QUEUE_SECONDS)
        if isinstance(outcome, str):
            raise InputError(f"{outcome}; {_INSTALL}")
        return outcome

    def _batch(self, job: Job, numbers: Sequence[int], suspects: list[int]) -> Outcomes:
        """Yield the outcomes as they come. A trial that Dask gives up, because too many workers
        died while they held it, is added to the `suspects` instead."""
        from distributed import KilledWorker, wait

        pending = set(self._submit(job, numbers))
        while pending:
            with suppress(TimeoutError):
                wait(pending, _POLL_SECONDS, return_when="FIRST_COMPLETED")
            stuck = () if any(future.done() for future in pending) else self._check_workers()
            for future in [one for one in pending if one.done() or one.key in stuck]:
                pending.remove(future)
                number, error = self._numbers[future.key], future.done() and future.exception()
                killed = error.last_worker.address if isinstance(error, KilledWorker) else None
                if not future.done() or (killed and self._gave_notice(killed)):
                    pending.update(self._submit(job, [number]))
                elif killed:
                    suspects.append(number)
                else:
                    self._idle_since = None
                    yield self._result(future)
                future.release()

    def run(self, job: Job, numbers: Sequence[int]) -> Outcomes:
        suspects, killers = list[int](), list[int]()
        try:
            for start in range(0, len(numbers), _MOST_IN_FLIGHT):
                yield from self._batch(job, numbers[start : start + _MOST_IN_FLIGHT], suspects)
            for number in suspects:  # each runs alone, since Dask blames all that a worker held
                yield from self._batch(job, [number], killers)
        except (InputError, WorkersLostError):
            raise
        except Exception as error:  # a closed client raises many kinds
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(f"lost the Dask scheduler at {self._address}; {_RESUMES}") from None
        yield from (Outcome(n, error="it killed every worker that took it") for n in killers)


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
        versions = client.get_versions()
        processes = {f"the scheduler {address}": versions["scheduler"]}
        processes |= {f"the worker {name}": own for name, own in versions["workers"].items()}
        for name, own in processes.items():
            if complaint := _other_python(name, own["host"]["python"], platform.python_version()):
                raise InputError(f"{complaint}; {_INSTALL}")
        yield Cluster(client, address, log)
    finally:
        with suppress(OSError):
            client.close()
        logging.disable(logging.NOTSET)
