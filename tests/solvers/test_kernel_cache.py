"""A small kernel in fresh processes, whose cache is damaged or cannot be written."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's folders")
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


@pytest.fixture
def homeless(monkeypatch, tmp_path):
    """The runtime folder of a user whose cache cannot be created."""
    (tmp_path / "file").touch()
    (tmp_path / "runtime").mkdir(0o700)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file/kernels"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file/cache"))
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path / "runtime"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return tmp_path / "runtime"


@on_linux
def test_kernels_are_cached_without_a_home(run, homeless):
    assert [path.is_relative_to(homeless) for path in run()] == [True, True]


@on_linux
def test_kernels_are_not_kept_in_a_folder_that_others_can_write(run, homeless):
    homeless.chmod(0o777)
    assert not any(path.is_relative_to(homeless) for path in run())


def test_without_any_folder_the_kernels_still_run(run):
    assert not run("import jhgsr_cli.solvers.jit as jit; jit.cache_folder = lambda: None")


def test_numba_may_lose_its_private_option(run):
    run("import numba.core.cpu as cpu; del cpu.CPUTargetOptions.__mro__[1]._nrt")
