"""`--scheduler`, against real Dask processes on the loopback interface."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
import pytest
from helpers import RUN, TINY, finish, start, stored_trials, tables, wait_until

DEADLY = """
import os
from jhgsr_cli.runs.job import Job

def compute(job, number, usual=Job.compute):
    return os._exit(9) if number == 2 else usual(job, number)

Job.compute = compute
"""


class Cluster:
    def __init__(self, folder, cleanup):
        self.folder, self._cleanup, file = folder, cleanup, folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *arguments):
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *arguments, *local]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = self._cleanup.enter_context(subprocess.Popen(command, cwd=self.folder, **quiet))
        self._cleanup.callback(self._kill, process.pid)
        return process

    def _kill(self, pid):
        with suppress(psutil.NoSuchProcess):
            for process in (psutil.Process(pid), *psutil.Process(pid).children(recursive=True)):
                process.kill()

    def worker(self, *options):
        return self._start("worker", self.address, "--nthreads", "1", *options)

    def deadly_worker(self, *options):
        (self.folder / "deadly.py").write_text(DEADLY)
        return self.worker("--preload", "deadly.py", *options)


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "1")
    (tmp_path / "elsewhere").mkdir()
    with ExitStack() as cleanup:
        yield Cluster(tmp_path / "elsewhere", cleanup)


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


def test_a_second_worker_joins_in_and_a_dead_scheduler_is_one_line(cluster, tmp_path):
    out = tmp_path / "results"
    cluster.worker("--no-nanny")
    run = start(*TINY, "--trials", 50_000, "--scheduler", cluster.address)
    wait_until(lambda: stored_trials(out))
    cluster.worker("--no-nanny")
    wait_until(lambda: len(workers_used(out)) == 2)
    stored = set(stored_trials(out))
    cluster.scheduler.kill()
    lines = finish(run, 2).splitlines()
    said = [line for line in lines if not line.startswith(("n_graphs: ", cluster.address))]
    assert len(said) == 1 and said[0].startswith("error: lost the Dask scheduler")
    assert stored <= set(stored_trials(out))


def test_a_trial_that_kills_its_workers_has_crashed(cluster, tmp_path):
    cluster.deadly_worker()
    output = finish(start(*TINY, "--trials", 4, "--scheduler", cluster.address), 1)
    assert "trial 2 crashed: it killed every worker" in output
    assert [int(path.stem) for path in stored_trials(tmp_path / "results")] == [1, 3, 4], output


def test_the_same_when_no_worker_comes_back(cluster, jhgsr, monkeypatch):
    monkeypatch.setattr("jhgsr_cli.runs.cluster._RESTART_SECONDS", 1)
    cluster.deadly_worker("--no-nanny")
    result = jhgsr(*TINY, "--trials", 2, "--shard", "2/2", "--scheduler", cluster.address, code=1)
    assert "error: trial 2 crashed every worker" in result.stderr


def test_an_unreachable_scheduler_is_one_line(refuses, monkeypatch):
    monkeypatch.setattr("jhgsr_cli.runs.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "cannot reach a Dask scheduler" in refuses(
            *RUN, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        )
