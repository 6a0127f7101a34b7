import os
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest
from click.testing import CliRunner
from helpers import RUN, TINY, tables, without_plots
from hypothesis import settings

from jhgsr_cli.commands.main import main
from jhgsr_cli.reading.inputs import read_files
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.solvers.jit import cache_folder

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

PUBLIC_DATA = os.environ.get("JHGSR_DATA")


def pytest_sessionstart(session):
    """Compiles once, and elsewhere: code rounds differently in the process that compiled it."""
    if not hasattr(session.config, "workerinput"):
        compile_ = "from jhgsr_cli.bench.runs.worker import prepare; prepare()"
        subprocess.run([sys.executable, "-c", compile_], check=True)


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    """Each test runs in an empty folder, and sees neither the user's data nor the network. All
    share the compiled kernels."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache_folder().parent))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("JHGSR_DATA_URL", "http://127.0.0.1:1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("jhgsr_cli.bench.datasets.loading.BACKOFF", 0)
    monkeypatch.delenv("JHGSR_DATA", raising=False)
    monkeypatch.setattr(
        "jhgsr_cli.bench.datasets.loading.cache_folder", lambda: tmp_path / "cache/jhgsr/data"
    )


@pytest.fixture(scope="session")
def public_data():
    if not PUBLIC_DATA or not Path(PUBLIC_DATA, "swissvotes").is_dir():
        pytest.skip("needs the public data sets: point JHGSR_DATA at them")
    return Path(PUBLIC_DATA).resolve()


@pytest.fixture
def jhgsr():
    """Runs a command in this process, and checks its exit code."""

    def run(*arguments, code=0):
        result = CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def refuses(jhgsr):
    """Checks that a command gives one line and exit 2, and returns the line."""

    def run(*arguments):
        result = jhgsr(*arguments, code=2)
        assert result.stderr.startswith("error: ") and result.stderr.count("\n") == 1
        return result.stderr

    return run


@pytest.fixture
def tiny(jhgsr):
    """A small run of Fig. 1b in this process. Its plots would take most of the time, so they are
    drawn only on request."""

    def run(*arguments, plots=False, **options):
        with nullcontext() if plots else without_plots():
            return jhgsr(*TINY, "--jobs", 1, *arguments, **options)

    return run


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    """The tables of `RUN`, computed in this process."""
    out = tmp_path_factory.mktemp("expected")
    with without_plots():
        result = CliRunner().invoke(main, list(map(str, (*RUN, "--jobs", 1, "--out", out))))
    assert result.exit_code == 0, result.output
    return tables(out)


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes, or what a function writes to the path that it is given."""

    def run(content, name="a.csv", **options):
        path = tmp_path / name
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_files([path], ReadOptions(**options))

    return run
