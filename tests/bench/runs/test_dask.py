"""`--scheduler`, against real Dask processes on the loopback interface."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client
from helpers import (
    RUN,
    TINY,
    finish,
    start,
    stored_trials,
    tables,
    wait_until,
    without_study_plots,
    write,
)

from jhgsr_cli import simulate, study

pytestmark = pytest.mark.slow
DEADLY = """
import os
from jhgsr_cli.bench.runs.job import Job

def compute(job, number, usual=Job.run):
    return os._exit(9) if number == 2 else usual(job, number)

Job.run = compute
"""
SLOW = """
import pathlib, time
from jhgsr_cli.bench.runs.job import Job

def compute(job, number):
    pathlib.Path("started").touch()
    time.sleep(600)

Job.run = compute
"""
WITHOUT_JHGSR = """
import sys

class Absent:
    def find_spec(self, name, path, target=None):
        if name == "jhgsr_cli":
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

sys.meta_path.insert(0, Absent())
"""
OTHER_SOURCE = """
import jhgsr_cli.bench.runs.job
jhgsr_cli.bench.runs.job.source_digest = lambda: "other"
"""
OTHER_RELEASE = """
import jhgsr_cli.bench.runs.cluster
vars(jhgsr_cli.bench.runs.cluster).pop("attempt_on_worker", None)
"""
OTHER_JOBS = """
import jhgsr_cli.bench.runs.cluster, jhgsr_cli.bench.experiments.n_graphs
vars(jhgsr_cli.bench.experiments.n_graphs).pop("trial", None)
"""
# As on another Python, our functions would be the end of this process.
OTHER_PYTHON = """
import os, platform
import cloudpickle.cloudpickle, distributed.versions

def system_info(usual=distributed.versions.get_system_info):
    return usual() | {"python": "3.9.18.final.0"}

distributed.versions.get_system_info = system_info
platform.python_version = lambda: "3.9.18"
cloudpickle.cloudpickle._make_function = lambda *parts: os._exit(11)
"""


@contextmanager
def dask(folder, *arguments):
    """A process of the `dask` command, which is killed with its children in the end."""
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    command = [sys.executable, "-m", "dask", *arguments, *local]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
    with subprocess.Popen(command, cwd=folder, env=environment, **quiet) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(process.pid)
                for one in (parent, *parent.children(recursive=True)):
                    one.kill()


@contextmanager
def scheduler(folder, *options):
    """A scheduler's process and address."""
    file = folder / "scheduler.json"
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", file, *options) as process:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield process, json.loads(file.read_text())["address"]


class Cluster:
    """Starts workers for the scheduler at `address`, in a folder that the run does not use."""

    def __init__(self, address, folder, cleanup):
        self.address, self.folder, self._cleanup = address, folder, cleanup

    def worker(self, *options):
        process = dask(self.folder, "worker", self.address, "--nthreads", "1", *options)
        return self._cleanup.enter_context(process)

    def wait_for_workers(self):
        with Client(self.address) as client:
            wait_until(client.nthreads)

    def changed_worker(self, code, *options):
        (self.folder / "change.py").write_text(code)
        return self.worker("--preload", "change.py", *options)


@pytest.fixture(scope="module")
def shared_address(tmp_path_factory):
    with scheduler(tmp_path_factory.mktemp("scheduler")) as (_, address):
        yield address


@pytest.fixture
def cluster(shared_address, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    with ExitStack() as cleanup:
        yield Cluster(shared_address, tmp_path / "elsewhere", cleanup)
    with Client(shared_address) as client:
        wait_until(lambda: not client.nthreads())


@pytest.fixture
def own_scheduler(cluster):
    """Gives the cluster a scheduler that the test may kill."""
    with scheduler(cluster.folder) as (process, cluster.address):
        yield process


def workers_used(out):
    return {json.loads(path.read_text())["worker"] for path in stored_trials(out)}


def test_late_workers_of_one_thread_do_all_the_work_though_one_dies(cluster, expected, tmp_path):
    out = tmp_path / "results"
    run = start(*RUN, "--scheduler", cluster.address)
    assert any("has no workers" in line for line in run.stdout)
    first = cluster.worker("--no-nanny")
    wait_until(lambda: len(stored_trials(out)) >= 3)
    first.kill()
    assert len(stored_trials(out)) < 60
    cluster.worker("--no-nanny")
    finish(run)
    assert tables(out) == expected and not list(cluster.folder.rglob("*.csv"))
    recorded = json.loads((out / "n_graphs.run.json").read_text())["workers"]
    assert set(recorded) == workers_used(out) and sum(recorded.values()) == 60
    assert len(recorded) == 2 and all("(tcp://127.0.0.1:" in name for name in recorded)


def test_a_second_worker_joins_in_and_a_dead_scheduler_is_one_line(
    cluster, own_scheduler, tmp_path
):
    out = tmp_path / "results"
    cluster.worker("--no-nanny")
    run = start(*TINY, "--trials", 2000, "--scheduler", cluster.address)
    wait_until(lambda: stored_trials(out))
    cluster.worker("--no-nanny")
    wait_until(lambda: len(workers_used(out)) == 2, pause=0.3)
    stored = set(stored_trials(out))
    own_scheduler.kill()
    lines = finish(run, 2).splitlines()
    said = [line for line in lines if not line.startswith(("n_graphs: ", cluster.address))]
    assert len(said) == 1 and said[0].startswith("error: lost the Dask scheduler")
    assert stored <= set(stored_trials(out))


def test_a_trial_that_kills_its_workers_has_crashed(cluster, tmp_path):
    cluster.changed_worker(DEADLY)
    output = finish(start(*TINY, "--trials", 4, "--scheduler", cluster.address), 1)
    assert "trial 2 crashed: it killed every worker" in output
    assert [int(path.stem) for path in stored_trials(tmp_path / "results")] == [1, 3, 4], output


def test_the_same_when_no_worker_comes_back(cluster, jhgsr, monkeypatch):
    monkeypatch.setattr("jhgsr_cli.bench.runs.cluster._QUEUE_SECONDS", 1)
    cluster.changed_worker(DEADLY, "--no-nanny")
    cluster.wait_for_workers()
    result = jhgsr(*TINY, "--trials", 2, "--shard", "2/2", "--scheduler", cluster.address, code=1)
    assert "died without notice during trial 2; gave up" in result.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("options", "whole_job"), [((), True), ((), False), (("--no-nanny",), True)]
)
def test_a_worker_at_its_time_limit_blames_no_trial(cluster, tmp_path, options, whole_job):
    first = psutil.Process(cluster.changed_worker(SLOW, *options).pid)
    cluster.wait_for_workers()
    run = start(*TINY, "--trials", 2, "--scheduler", cluster.address)
    wait_until((cluster.folder / "started").exists)
    for process in (first, *first.children(recursive=True) * whole_job):
        os.kill(process.pid, signal.SIGTERM)
    said = next(line for line in run.stdout if "has no workers:" in line)
    assert "the last has left, as at a time limit; waiting up to 600 s" in said
    cluster.worker("--no-nanny")
    finish(run)
    assert len(stored_trials(tmp_path / "results")) == 2


def test_nor_do_more_time_limits_than_dask_allows_deaths(cluster, tmp_path):
    write("strict.py", "def dask_setup(scheduler):\n    scheduler.allowed_failures = 0")
    with scheduler(tmp_path, "--preload", "strict.py") as (_, cluster.address):
        run = start(*TINY, "--trials", 1, "--scheduler", cluster.address)
        for _ in range(2):  # the second time, a suspect would run alone
            worker = cluster.changed_worker(SLOW, "--no-nanny")
            wait_until((cluster.folder / "started").exists)
            (cluster.folder / "started").unlink()
            worker.terminate()
            worker.wait()
        cluster.worker("--no-nanny")
        finish(run)
    assert len(stored_trials(tmp_path / "results")) == 1


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (WITHOUT_JHGSR, "has no jhgsr"),
        (OTHER_SOURCE, "has another version"),
        (OTHER_RELEASE, "has another version"),
        (OTHER_JOBS, "has another version"),
    ],
    ids=["none", "other source", "other release", "other jobs"],
)
def test_a_worker_with_other_code_is_one_line(cluster, jhgsr, code, message):
    worker = cluster.changed_worker(code, "--no-nanny")
    cluster.wait_for_workers()
    lines = jhgsr(*RUN, "--scheduler", cluster.address, code=2).stderr.splitlines()
    (said,) = [line for line in lines if not line.startswith("n_graphs: ")]
    assert said.startswith("error: the worker tcp://127.0.0.1:") and message in said
    assert worker.poll() is None


def test_a_worker_on_another_python_is_refused_before_any_work(cluster, refuses, tmp_path):
    cluster.changed_worker(OTHER_PYTHON, "--no-nanny")
    cluster.wait_for_workers()
    said = refuses(*RUN, "--scheduler", cluster.address)
    assert "the worker tcp://127.0.0.1:" in said and "runs Python 3.9.18, but" in said
    assert not (tmp_path / "results").exists()


def test_one_that_joins_later_is_refused_unharmed(cluster):
    run = start(*RUN, "--scheduler", cluster.address)
    assert any("has no workers" in line for line in run.stdout)
    worker = cluster.changed_worker(OTHER_PYTHON, "--no-nanny")
    said = finish(run, 2).splitlines()[-1]
    assert "the worker tcp://127.0.0.1:" in said and "runs Python 3.9.18, but" in said
    assert worker.poll() is None


def test_a_scheduler_on_another_python_is_refused(refuses, tmp_path):
    write("change.py", OTHER_PYTHON)
    with scheduler(tmp_path, "--preload", "change.py") as (_, address):
        assert f"the scheduler {address} runs Python 3.9" in refuses(*RUN, "--scheduler", address)


def test_a_paused_worker_is_named_and_not_awaited_for_ever(cluster, jhgsr, monkeypatch):
    monkeypatch.setattr("jhgsr_cli.bench.runs.cluster._QUEUE_SECONDS", 1)
    cluster.worker("--no-nanny", "--memory-limit", "20MB")
    cluster.wait_for_workers()
    said = jhgsr(*RUN, "--scheduler", cluster.address, code=2).stderr
    assert "for want of memory (tcp://127.0.0.1:" in said and "gave up after 1 s" in said


def test_trials_leave_a_worker_that_pauses_for_one_that_runs(cluster, tmp_path):
    cluster.changed_worker(SLOW, "--no-nanny")
    cluster.wait_for_workers()
    run = start(*TINY, "--trials", 2, "--scheduler", cluster.address)
    wait_until((cluster.folder / "started").exists)
    with Client(cluster.address) as client:
        client.run(lambda dask_worker: setattr(dask_worker.memory_manager, "memory_limit", 1))
    assert any("for want of memory" in line for line in run.stdout)
    cluster.worker("--no-nanny")
    finish(run)
    assert len(stored_trials(tmp_path / "results")) == 2


def test_an_unreachable_scheduler_is_one_line(refuses, monkeypatch):
    monkeypatch.setattr("jhgsr_cli.bench.runs.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "cannot reach a Dask scheduler" in refuses(
            *RUN, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        )


def test_workers_need_none_of_the_users_files_and_survive_a_crash_in_them(cluster, tiny, tmp_path):
    write("code/helper.py", "POWER = 2")
    write(
        "code/mine.py",
        """
        import os
        from helper import POWER

        def powers(covariances):
            return os._exit(3) if len(covariances) == 2 else covariances**POWER
        """,
    )
    options = "--trials", 3, "--add", "code/mine.py:powers"
    tiny(*options, "--out", "here", code=1)
    run = start(*TINY, *options, "--scheduler", cluster.address)
    assert any("has no workers" in line for line in run.stdout)
    shutil.rmtree("code")
    worker = cluster.worker("--no-nanny")
    assert "3 fits of powers failed" in finish(run, code=1) and worker.poll() is None
    assert tables(tmp_path / "results") == tables(tmp_path / "here")


def test_a_tuned_study_with_a_notebooks_functions(cluster):
    def power(covariances, exponent=2.0):
        return abs(covariances) ** exponent

    def ring(nodes):
        return nx.cycle_graph(nodes)

    keys = {
        "methods": ["kalofolias", power],
        "data": {"graph": ring, "nodes": 8, "departure": ["none", "skew"], "samples": 100},
        "trials": 2,
        "tune": True,
        "tuning_trials": 1,
        "tuning_budget": 3,
    }
    cluster.worker("--no-nanny")
    assert study(**keys, scheduler=cluster.address).equals(study(**keys, jobs=1))


def test_a_study_of_measured_data_with_swept_weights_and_progress(cluster):
    def steps(covariances, observed):
        yield from (np.nan_to_num(covariances) ** power for power in (1, 2, 3))

    instance = simulate(nodes=10, hidden=0, samples=200)
    data = {"signals": instance.signals, "graph": instance.truth, "samples": [[150, 40, 40]]}
    keys = {
        "methods": ["jh-gsr", steps],
        "data": data | {"hidden": 1, "same-hidden": False, "unit-variance": True},
        "weights": {"jh-gsr": {"beta": [1, 10], "all-nodes": True}},
        "threshold": [0.1, 0.3],
        "trials": 2,
    }
    cluster.worker("--no-nanny")
    with without_study_plots():
        there = study(**keys, scheduler=cluster.address, out="there")
        assert there.equals(study(**keys, jobs=1, out="here"))
    there, here = (pd.read_csv(f"{out}/study.progress.csv") for out in ("there", "here"))
    assert there.drop(columns="seconds").equals(here.drop(columns="seconds")) and len(here) > 24
