"""What runs inside a worker."""

import os
import platform
import signal
import threading
import time
import traceback
from collections.abc import Generator
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from jhgsr_cli.bench.protocol.trial import Cells, Failure
from jhgsr_cli.bench.runs.job import Job, code_digest
from jhgsr_cli.methods.gaussian import AuthorsGaussian, Gaussian
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.solvers import gibbs
from jhgsr_cli.solvers.information import lower_information
from jhgsr_cli.solvers.ordering import Dag, order_search
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import out_of_memory
from jhgsr_cli.support.machine import cpu_name
from jhgsr_cli.user_code.reads import PACKAGE, Reads, recording

OTHER_CODE = "has another version of jhgsr or of a numerical library"
PLACE = "the folder that the run or its study is in"  # counts as read, since paths depend on it


@dataclass(frozen=True)
class Outcome:
    """A trial's values, or in `error` why there are none."""

    number: int
    cells: Cells = field(default_factory=dict)
    seconds: float = 0.0
    cpu: str = ""
    worker: str = ""
    error: str = ""
    failures: tuple[Failure, ...] = ()  # of a contender, whose values are then NaN
    estimates: dict[str, Floats] = field(default_factory=dict)  # to be kept, by point
    reads: Reads = frozenset()  # of the user's functions

    @property
    def reports(self) -> list[tuple[str, str]]:
        """The report of each failure, and its message alone."""
        return [
            (f"{what} failed in trial {self.number}, at {where}:\n{message}", message)
            for what, where, message in self.failures
        ]


Outcomes = Generator[Outcome, None, None]


@cache
def prepare() -> None:
    """Load the kernels, compiling them if need be, and hold BLAS to one thread.

    The parent calls this before it starts workers, which then find the cache filled.
    """
    covariances = np.array([[[2.0, 1.0], [1.0, 2.0]]])
    gaussian = Gaussian("fgl", lam=0.5), Gaussian("lvgl"), AuthorsGaussian("fgl", matrix_norm=True)
    for method in (Stationary(), Stationary("nn"), *gaussian):
        method.estimate(covariances, None, "fast")
    graphs, rates, uniforms = np.zeros((2, 1, 2, 2)), (0.5, 0.5, 0.5), np.ones((1, 1, 2))
    gibbs.sample(graphs[0], graphs[1], 2, np.ones((1, 3)), np.ones(1), 1.0, rates, uniforms, 0)
    order_search(Dag.empty(np.arange(2)), covariances, np.ones(1), 1.0).precisions(covariances)
    lower_information(covariances, np.arange(2), np.arange(2), np.ones(2), np.ones(1))
    threadpool_limits(1)  # last, since the kernels bring a BLAS of their own


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit when the parent is gone, even by `kill -9`.

    This process may have been started through a launcher, which then outlives the parent.
    """
    starter = os.getppid()

    def is_followed() -> bool:
        if os.name == "posix":
            try:
                os.kill(parent, 0)  # which sends no signal
            except OSError:
                return False
        return os.getppid() == starter

    def watch() -> None:
        while is_followed():
            time.sleep(0.3)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def attempt(job: Job, number: int, code: str) -> Outcome:
    """Run one trial; `code` is the digest that the caller will store it under."""
    try:
        if code != code_digest(job.solver):
            return Outcome(number, error=f"this worker {OTHER_CODE}")
        prepare()
        start = time.perf_counter()
        with recording() as reads:
            trial = job.run(number)
        if not all(name.startswith(PACKAGE) for name, _ in reads):
            reads.add((PLACE, job.place))
        how = time.perf_counter() - start, cpu_name(), platform.node()
        return Outcome(
            number, trial.cells, *how, "", tuple(trial.failures), trial.estimates, frozenset(reads)
        )
    except MemoryError as error:
        return Outcome(number, error=out_of_memory(error))
    except Exception:
        return Outcome(number, error=traceback.format_exc())
