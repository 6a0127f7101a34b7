"""Real processes: workers, shards, Dask and signals."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
import pytest
from helpers import TINY, finish, start, stored_trials, tables, wait_until

from jhgsr_cli.machine import allotted_cpus

RUN = (*TINY, "--trials", 60)
two_cpus = pytest.mark.skipif(allotted_cpus() < 2, reason="needs two CPUs")


@pytest.fixture
def expected(jhgsr, tmp_path):
    jhgsr(*RUN, "--jobs", 1, "--out", "expected")
    return tables(tmp_path / "expected")


def workers_of(process):
    return [
        child
        for child in psutil.Process(process.pid).children()
        if "Loky" in " ".join(child.cmdline())
    ]


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_two_jobs_and_three_shards_give_the_same_bytes(jhgsr, expected, tmp_path):
    finish(start(*RUN, "--jobs", 2, "--out", "two"))
    for shard in [
        start(*RUN, "--jobs", 1, "--shard", f"{n}/3", "--out", "shards") for n in (1, 2, 3)
    ]:
        finish(shard)
    assert not tables(tmp_path / "shards")
    assert "60 trials were stored already" in jhgsr(*RUN, "--out", "shards").stdout
    assert tables(tmp_path / "two") == tables(tmp_path / "shards") == expected


def test_dask_gives_the_same_bytes_though_a_worker_is_killed(expected, tmp_path):
    elsewhere, quiet = (
        tmp_path / "elsewhere",
        {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL},
    )
    elsewhere.mkdir()
    with ExitStack() as cleanup:

        def dask(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = cleanup.enter_context(subprocess.Popen(command, cwd=elsewhere, **quiet))
            cleanup.callback(process.kill)
            return process

        dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        wait_until(
            lambda: (
                (elsewhere / "scheduler.json").exists()
                and (elsewhere / "scheduler.json").read_text().endswith("}")
            )
        )
        address = json.loads((elsewhere / "scheduler.json").read_text())["address"]
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2)
        run = start(*RUN, "--scheduler", address, "--out", "dask")
        wait_until(lambda: len(stored_trials(tmp_path / "dask")) >= 5 or run.poll() is not None)
        workers[0].kill()
        assert len(stored_trials(tmp_path / "dask")) < 60
        finish(run)
    assert tables(tmp_path / "dask") == expected
    assert not list(elsewhere.rglob("*.csv"))


def test_an_unreachable_scheduler_is_one_line(refuses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert "cannot reach a Dask scheduler" in refuses(
            *RUN, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        )


@two_cpus
@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_signal_leaves_no_worker_and_the_run_resumes(jhgsr, expected, tmp_path, number, code):
    out = tmp_path / "results"
    default_sigint = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    run = start(*TINY, "--trials", 5000, "--jobs", 2, start_new_session=True, **default_sigint)
    wait_until(lambda: len(stored_trials(out)) >= 3)
    children = psutil.Process(run.pid).children(recursive=True)
    (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
    assert "Traceback" not in finish(run, code)
    wait_until(lambda: all(map(is_gone, children)), 30)
    assert not tables(out)
    assert " (0 trials" not in jhgsr(*RUN, "--jobs", 1).stdout
    assert tables(out) == expected


@two_cpus
def test_a_killed_local_worker_costs_no_trial(expected, tmp_path):
    run = start(*RUN, "--jobs", 2)
    wait_until(lambda: len(stored_trials(tmp_path / "results")) >= 2)
    workers_of(run)[0].kill()
    finish(run)
    assert tables(tmp_path / "results") == expected


def test_slurms_allotment_is_respected(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert allotted_cpus() == 1
