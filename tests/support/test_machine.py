"""The CPUs and BLAS threads that the program allows itself."""

import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from helpers import two_cpus
from threadpoolctl import threadpool_info, threadpool_limits

from jhgsr_cli import fit
from jhgsr_cli.support import machine
from jhgsr_cli.support.machine import allotted_cpus, limited_threads


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


def test_limits_that_overlap_leave_the_callers_threads():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def second():
        first_in.wait()
        with limited_threads(1):
            second_in.set()
            first_out.wait()

    with ThreadPoolExecutor() as pool:
        before, later = blas_threads(), pool.submit(second)
        with limited_threads(1):
            first_in.set()
            second_in.wait()
            during = blas_threads()
        first_out.set()
        later.result()
    assert set(during) == {1} and blas_threads() == before
    with threadpool_limits(1), limited_threads(2):
        assert set(blas_threads()) == {1}


@pytest.mark.parametrize(
    ("per_task", "on_node", "most"), [("1", "64", 1), (None, "1", 1), ("64", "1", 64)]
)
def test_slurms_allotment_is_respected(monkeypatch, per_task, on_node, most):
    for name, value in (("SLURM_CPUS_PER_TASK", per_task), ("SLURM_CPUS_ON_NODE", on_node)):
        monkeypatch.setenv(name, value or "")
    assert allotted_cpus() == min(most, joblib.cpu_count())


@two_cpus
def test_a_large_fit_keeps_to_its_allotment(monkeypatch):
    seen = []

    def fit_instead(*arguments):
        seen.extend(pool["num_threads"] for pool in threadpool_info())
        raise StopIteration

    machine._thread_pools.cache_clear()  # earlier tests may have loaded a peer's BLAS since
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    monkeypatch.setattr("jhgsr_cli.methods.auto.estimator.Auto.fit", fit_instead)
    with threadpool_limits(2), pytest.raises(StopIteration):
        fit(covariances=[np.eye(200)])
    assert set(seen) == {1}
