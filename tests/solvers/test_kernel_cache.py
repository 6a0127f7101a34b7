"""A small kernel in fresh processes, whose cache is damaged or cannot be written."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
KERNEL = """
import numpy as np
from jhgsr_cli.solvers.jit import entry_kernel, kernel

@kernel
def square(x):
    return x * x

@entry_kernel
def total(values):
    return square(values[0]) + square(values[1])

print(total(np.array([3.0, 4.0])))
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    (tmp_path / "small.py").write_text(KERNEL)

    def run(before=""):
        command = [sys.executable, "-B", "-c", f"{before}\nimport small"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.stdout, done.stderr) == ("25.0\n", "")
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb[ci]")}

    return run


def test_a_whole_cache_is_used_and_a_damaged_one_is_made_again(run):
    files = run()
    assert len(files) == 2 and run() == files
    code, index = sorted(files)
    for path, damage in [
        (index, lambda content: b""),
        (index, lambda content: content[:-9]),
        (code, lambda content: content[:500] + bytes(500) + content[1000:]),
    ]:
        path.write_bytes(damaged := damage(path.read_bytes()))
        mended = run()
        assert path.read_bytes() != damaged
    assert run() == mended


def test_a_quota_is_no_obstacle(run):
    files = run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))")
    assert not files


def test_numba_may_lose_its_private_option(run):
    run("import numba.core.cpu as cpu; del cpu.CPUTargetOptions.__mro__[1]._nrt")
