import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from helpers import ROOT

from jhgsr_cli.bench.runs.worker import prepare

pytestmark = pytest.mark.slow


def imported_by(*arguments, cwd=None):
    command = [sys.executable, "-X", "importtime", "-m", "jhgsr_cli", *arguments]
    report = subprocess.run(command, capture_output=True, text=True, check=True, cwd=cwd)
    return {line.split("|")[-1].strip() for line in report.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    imported = imported_by("--help")
    assert "click" in imported
    assert not imported & {"numba", "cvxpy", "matplotlib", "numpy", "pandas"}


def test_a_plain_fit_imports_only_what_it_uses(tmp_path):
    imported_by("data", "example", ".", cwd=tmp_path)
    imported = imported_by("fit", "spring.csv", "summer.csv", "autumn.csv", cwd=tmp_path)
    assert "numba" in imported
    assert not imported & {"cvxpy", "pandas", "openpyxl"}
    assert not any(name.startswith("scipy.stats") for name in imported)


def test_the_wheel_from_the_sdist_has_every_module_under_one_name(tmp_path):
    folders = {
        "jhgsr_cli": "jhgsr_cli",
        "experiments": "jhgsr_cli/bench/experiments",
        "data": "jhgsr_cli/data",
    }
    for folder in folders:
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    expected = {
        f"{home}/{path.relative_to(tmp_path / folder).as_posix()}"
        for folder, home in folders.items()
        for path in (tmp_path / folder).rglob("*.*")
    }
    shutil.copytree(ROOT / "tests", tmp_path / "tests")
    for name in ("pyproject.toml", "README.md", "MANIFEST.in"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_sdist('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    shutil.unpack_archive(next(tmp_path.glob("dist/*.tar.gz")), tmp_path / "dist")
    (source,) = tmp_path.glob("dist/*/")
    assert not (source / "tests").exists()
    build = build.replace("sdist", "wheel")
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_a_new_process_loads_the_kernels_instead_of_compiling():
    prepare()
    script = "from jhgsr_cli.bench.runs.worker import prepare; prepare()"
    environment = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    log = subprocess.check_output([sys.executable, "-c", script], text=True, env=environment)
    assert log.count("data loaded") == 10 and "saved" not in log
