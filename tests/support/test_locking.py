"""Writing tables into a folder that runs, hosts and users share."""

import errno
import os
import subprocess
import sys

import pytest
from helpers import TINY, finish, start, stored_trials, tables

from jhgsr_cli.bench.figures.files import read_folder
from jhgsr_cli.support.outputs import exclusively

pytestmark = pytest.mark.slow
KILLED_ELSEWHERE = """
import os, socket, pathlib
socket.gethostname = lambda: "elsewhere"
from jhgsr_cli.support import outputs
outputs._LEASE_SECONDS = 2
os.umask(0o077)
with outputs.exclusively(pathlib.Path("results"), print):
    os._exit(9)
"""


def test_a_run_waits_while_another_writes_and_both_stay_whole(tiny, tmp_path):
    out = tmp_path / "results"
    with exclusively(out, print):
        runs = [start(*TINY, "--trials", 2, "--jobs", 1, "--seed", seed) for seed in (1, 2)]
        assert all(any("another run holds" in line for line in run.stdout) for run in runs)
        assert not tables(out)
    for run in runs:
        finish(run)
    folders = out, out / "replaced/n_graphs-1"
    seeds = {read_folder(folder, pytest.fail)["n_graphs"].record["seed"] for folder in folders}
    assert seeds == {1, 2}


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_tables_are_written_without_flock(tiny, tmp_path, monkeypatch, number):
    def flock(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", flock)
    tiny("--trials", 1)
    assert tables(tmp_path / "results")


def test_a_run_killed_on_another_host_blocks_only_for_its_lease(tiny, tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-c", KILLED_ELSEWHERE])
    marker = tmp_path / "results/.writing"
    assert "elsewhere" in marker.read_text()
    assert marker.stat().st_mode & 0o044 == 0o044  # a colleague need only read it
    monkeypatch.setattr("jhgsr_cli.support.outputs._LEASE_SECONDS", 2)
    assert "another run holds results/.writing" in tiny("--trials", 1).stderr
    assert tables(tmp_path / "results") and not marker.exists()


def test_the_wait_for_a_living_holder_ends(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr("jhgsr_cli.support.outputs._WAIT_SECONDS", 0.1)
    with exclusively(tmp_path / "results", print):
        assert ".writing is still held" in tiny("--trials", 1, code=2).stderr
    assert stored_trials(tmp_path / "results") and not tables(tmp_path / "results")
