"""Where trials run: in this process or in local workers, through joblib, or on Dask."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky.process_executor import TerminatedWorkerError

from jhgsr_cli.bench.runs.cluster import connected
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.worker import Outcome, Outcomes, attempt, follow_parent, prepare
from jhgsr_cli.support.machine import allotted_cpus, allotted_memory, gigabytes, require_memory

Backend = Callable[[Job, Sequence[int]], Outcomes]
_OWN_BYTES = 3e8  # of the process that directs the workers and draws the plots


def _through_joblib(job: Job, numbers: Sequence[int], **config: Any) -> Outcomes:
    with parallel_config(**config), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks .*", UserWarning, "joblib")  # on interruption
        parallel = Parallel(return_as="generator_unordered", batch_size=1)
        yield from parallel(
            delayed(attempt)(job, number, job.identity["code"]) for number in numbers
        )


def _locally(workers: int, job: Job, numbers: Sequence[int]) -> Outcomes:
    prepare()
    if workers == 1:
        yield from _through_joblib(job, numbers, n_jobs=1)
        return
    pool = partial(
        _through_joblib,
        job,
        backend="loky",
        n_jobs=workers,
        inner_max_num_threads=1,
        initializer=follow_parent,
        initargs=(os.getpid(),),
    )
    waiting, suspects = list(numbers), 0
    while waiting:
        # A dying worker takes the whole pool with it. The trials that were under way then run
        # one at a time, which shows the one at fault.
        batch = waiting[:1] if suspects else list(waiting)
        try:
            for outcome in pool(batch):
                waiting.remove(outcome.number)
                yield outcome
        except TerminatedWorkerError as error:
            if not suspects:
                suspects = workers + 1
                continue
            yield Outcome(waiting.pop(0), error=str(error))
        suspects = max(0, suspects - 1)


def local_workers(jobs: int | None, planned: Sequence[Job], log: Callable[[str], None]) -> int:
    """Return the number of local workers: as many as are asked for, within the allotted CPUs and
    memory."""
    cpus, largest = allotted_cpus(), max(planned, key=lambda job: job.memory)
    if jobs and jobs > cpus:
        log(f"--jobs {jobs} is more than the {cpus} CPUs allotted; using {cpus}")
    require_memory(largest.memory, f"one trial of {largest.table}")
    wanted, allotment = min(jobs or cpus, cpus), allotted_memory()
    # A single worker is this process. Several run beside it.
    room = int(max(1, min(wanted, (allotment.size - _OWN_BYTES) / largest.memory)))
    if room < wanted:
        log(f"{allotment}, and a worker needs {gigabytes(largest.memory)}; using {room}")
    return room


@contextmanager
def backend(
    jobs: int | None, scheduler: str | None, planned: Sequence[Job], log: Callable[[str], None]
) -> Iterator[Backend]:
    if scheduler is None:
        yield partial(_locally, local_workers(jobs, planned, log))
        return
    with connected(scheduler, log) as cluster:
        yield cluster.run
