"""Real processes: workers, shards, signals and pipes."""

import os
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest
from helpers import COMMAND, RUN, TINY, finish, start, stored_trials, tables, two_cpus, wait_until

pytestmark = pytest.mark.slow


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


def test_two_jobs_and_three_shards_give_the_same_bytes(tiny, expected, tmp_path):
    finish(start(*RUN, "--jobs", 2, "--out", "two"))
    for shard in [
        start(*RUN, "--jobs", 1, "--shard", f"{n}/3", "--out", "shards") for n in (1, 2, 3)
    ]:
        finish(shard)
    assert not tables(tmp_path / "shards")
    assert "60 trials were stored already" in tiny("--trials", 60, "--out", "shards").stdout
    assert tables(tmp_path / "two") == tables(tmp_path / "shards") == expected


@two_cpus
@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_signal_leaves_no_worker_and_the_run_resumes(tiny, expected, tmp_path, number, code):
    out = tmp_path / "results"
    default_sigint = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    run = start(*TINY, "--trials", 5000, "--jobs", 2, start_new_session=True, **default_sigint)
    wait_until(lambda: len(stored_trials(out)) >= 3)
    children = psutil.Process(run.pid).children(recursive=True)
    (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
    assert "Traceback" not in finish(run, code)
    wait_until(lambda: all(map(is_gone, children)), 30)
    assert not tables(out)
    assert " (0 trials" not in tiny("--trials", 60).stdout
    assert tables(out) == expected


@two_cpus
def test_a_killed_local_worker_costs_no_trial(expected, tmp_path):
    run = start(*RUN, "--jobs", 2)
    wait_until(lambda: len(stored_trials(tmp_path / "results")) >= 2)
    workers_of(run)[0].kill()
    finish(run)
    assert tables(tmp_path / "results") == expected


def test_a_closed_pipe_stops_no_work_and_is_no_drift(tmp_path):
    def into_closed_pipe(*arguments):
        reader, writer = os.pipe()
        os.close(reader)
        command = [*COMMAND, *map(str, arguments)]
        with os.fdopen(writer, "wb") as pipe:
            return subprocess.run(command, stdout=pipe, stderr=pipe, cwd=tmp_path).returncode

    assert into_closed_pipe(*TINY, "--trials", 2, "--jobs", 1, "--with-auto") == 0
    assert {"n_graphs.csv", "n_graphs_with_auto.csv"} <= set(tables(tmp_path / "results"))
    assert into_closed_pipe("compare", "results", "results") == 0
    assert into_closed_pipe("compare", "results", "nowhere") == 2


def test_a_long_run_shows_progress_before_its_first_quarter(jhgsr):
    with start(*TINY, "--trials", 999_999, "--jobs", 1) as run:
        line = next(line for line in run.stdout if "/999999 trials" in line)
        run.kill()
    assert int(line.split()[1].split("/")[0]) < 10_000
