"""The memory that a cgroup or a SLURM job allots."""

import numpy as np
import pytest
from helpers import TINY, stored_trials

from jhgsr_cli import fit
from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.jobs import figure_job
from jhgsr_cli.bench.runs.backends import local_workers
from jhgsr_cli.support import machine


@pytest.fixture(autouse=True)
def cgroups(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE", "CPUS_PER_TASK"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/job/step/task", "job/memory.max"),
        ("0::/", "memory.max"),
        ("5:cpu:/x\n4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
        ("4:memory:/as/the/host/names/it", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_limit_above_our_own_group_holds(tmp_path, membership, file):
    assert machine.allotted_memory().size == float("inf")
    files = {"membership": membership, file: "123000000\n", "job/step/task/memory.max": "max\n"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert str(machine.allotted_memory()) == "the cgroup allows 0.12 GB"


def test_what_cannot_fit_is_refused_before_it_starts(refuses, monkeypatch, tmp_path):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "150")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    with pytest.raises(MemoryError, match=r"needs about 0\.54 GB, and the SLURM job allows 0\.31"):
        fit(covariances=[np.eye(450)] * 3, samples=1000)
    assert "one trial of n_graphs needs" in refuses(*TINY[:3], "--set", "nodes=300")
    assert not stored_trials(tmp_path / "results")


@pytest.mark.parametrize(("megabytes", "workers"), [(0, 8), (8000, 8), (1000, 3), (250, 1)])
def test_the_workers_fit_the_memory(monkeypatch, megabytes, workers):
    monkeypatch.setattr("jhgsr_cli.bench.runs.backends.allotted_cpus", lambda: 8)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", str(megabytes))
    said = []
    assert (
        local_workers(None, [figure_job(catalogue.experiment("n-graphs"), {})], said.append)
        == workers
    )
    assert bool(said) == (workers < 8)
