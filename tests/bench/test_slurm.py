"""The scripts of `jhgsr slurm`, with a stand-in for sbatch that runs each job at once."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, stored_trials

SBATCH = """#!/usr/bin/env bash
set -e
tasks=1
while [[ $1 == --* ]]; do
    case $1 in --array=*-*) tasks=$(seq "${1##*-}") ;; --array=*) tasks=${1#*=} ;; esac
    shift
done
for task in $tasks; do
    SLURM_ARRAY_TASK_ID=$task SLURM_ARRAY_TASK_COUNT=$(wc -w <<<"$tasks") bash "$@" >&2
done
echo 1
"""
JHGSR = """#!/usr/bin/env bash
printf '<%s>' "$@" >>calls && echo >>calls
[ "$1" != figures ] || exit "$(cat status 2>/dev/null || echo 0)"
"""


@pytest.fixture
def shell(tmp_path, jhgsr):
    jhgsr("slurm")
    for name, text in (("sbatch", SBATCH), ("jhgsr", JHGSR)):
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SHARDS": "3"}

    def run(*command, code=0):
        (tmp_path / "calls").write_text("")
        assert subprocess.run(command, cwd=tmp_path, env=environment).returncode == code
        return (tmp_path / "calls").read_text().splitlines()

    return run


@pytest.mark.skipif(sys.platform == "win32", reason="needs bash")
def test_every_step_gets_the_options_and_one_task_can_run_again(shell, tmp_path):
    calls = shell("slurm/submit.sh", "runs", "--data", "my data", "--set", "nodes=30")
    out, options = (tmp_path / "runs/latest").resolve(), "<--data><my data><--set><nodes=30>"
    shards = [f"<figures><--out><{out}><--shard><{n}/3>{options}" for n in (1, 2, 3)]
    assert calls[:5] == [
        f"<figures><--check><--shard><1/3>{options}",
        *shards,
        f"<figures><--out><{out}>{options}",
    ]
    assert shell("sbatch", "--array=3", "slurm/shard.sbatch", out) == shards[2:]


def test_the_assembly_keeps_the_trials_of_a_fresh_run(shell, tmp_path):
    calls = shell("slurm/submit.sh", "runs", "--trials", "5", "--fresh", "--data", "my data")
    out = (tmp_path / "runs/latest").resolve()
    assert all("<--fresh>" in call for call in calls[1:4])
    assert calls[4] == f"<figures><--out><{out}><--trials><5><--data><my data>"


@pytest.mark.parametrize("option", ["--out=elsewhere", "--shard=1/2", "--check"])
def test_an_option_that_the_scripts_set_is_refused(shell, option):
    assert not shell("slurm/submit.sh", "runs", option, code=2)


def test_the_drift_check_runs_or_fails_the_job(shell, tmp_path):
    for week in "123":
        (tmp_path / "runs" / week).mkdir(parents=True)
    latest = tmp_path / "runs/latest"
    assert len(shell("bash", "slurm/assemble.sbatch", "runs/1")) == 2
    assert latest.resolve() == tmp_path / "runs/1"
    calls = shell("bash", "slurm/assemble.sbatch", "runs/2/")
    assert calls[-1] == f"<compare><{latest}><{tmp_path}/runs/2>"
    (tmp_path / "runs/2").rmdir()
    shell("bash", "slurm/assemble.sbatch", "runs/3", code=2)
    assert latest.readlink() == Path("2")


def test_a_method_that_fails_still_leaves_a_report(shell, tmp_path):
    (tmp_path / "runs/1").mkdir(parents=True)
    (tmp_path / "status").write_text("1")
    assert shell("bash", "slurm/assemble.sbatch", "runs/1", code=1)[-1].startswith("<report>")
    assert not (tmp_path / "runs/latest").exists()


def test_edited_scripts_are_kept_and_a_clone_has_them_where_it_had(jhgsr, tmp_path):
    jhgsr("slurm")
    script = tmp_path / "slurm/shard.sbatch"
    assert script.read_text() == (ROOT / "jhgsr_cli/bench/slurm/shard.sbatch").read_text()
    script.write_text("mine")
    assert "moved shard.sbatch to slurm/replaced/slurm-1" in jhgsr("slurm").stderr
    assert (tmp_path / "slurm/replaced/slurm-1/shard.sbatch").read_text() == "mine"


def test_figures_applies_a_key_where_it_exists(jhgsr, refuses, public_data, tmp_path):
    quiet = jhgsr("figures", "--check", "--data", public_data, "--set", "nodes=30")
    assert not quiet.stderr and not stored_trials(tmp_path / "results")
    assert "unknown key 'nods'" in refuses("figures", "--check", "--set", "nods=30")


def test_figures_goes_on_without_the_public_data(jhgsr, tmp_path):
    result = jhgsr("figures", "--trials", 1, "--shard", "2/2", code=2)
    assert result.stderr.count("could not download") == 2
    assert result.stderr.count("has its 0 trials") == 6
