"""Whole commands: compiling, starting, reading long files, and using two cores."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from measurements.common import Row, timed

# Linux carries a parent's peak memory into its child, so a small parent does the measuring.
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
    "capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_FIT_ITSELF = (
    "import sys, timeit, numpy; from jhgsr_cli import fit; "
    "signals = [numpy.loadtxt(name, delimiter=',', skiprows=1) for name in sys.argv[1:]]; "
    "print(min(timeit.repeat(lambda: fit(signals), number=1, repeat=4)))"
)
_EXAMPLE, _REPEATS = ("spring.csv", "summer.csv", "autumn.csv"), 7


def _jhgsr(folder: str, *arguments: str, **environment: str) -> tuple[float, float]:
    """Run a command, and return its seconds and its peak of memory in megabytes."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "jhgsr_cli", *arguments]
    seconds, output = timed(
        lambda: subprocess.check_output(command, cwd=folder, env=os.environ | environment)
    )
    return seconds, int(output) / 1e3


def _fit_example(folder: str) -> Row:
    """Time the example with Python's bytecode kept, as it is in any installation."""
    changes = {"NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": ""}
    first, *later = (_jhgsr(folder, "fit", *_EXAMPLE, **changes)[0] for _ in range(1 + _REPEATS))
    command = [sys.executable, "-c", _FIT_ITSELF, *_EXAMPLE]
    itself = float(subprocess.check_output(command, cwd=folder, env=os.environ | changes))
    helps = [_jhgsr(folder, "--help", **changes)[0] for _ in range(_REPEATS)]
    return {
        "`--help`": f"{np.median(helps):.2f} s",
        "`fit`, first run": f"{first:.1f} s",
        "kernels cached": f"{np.median(later):.2f} s",
        "of that, apart from the fit itself": f"{np.median(later) - itself:.2f} s",
    }


def startup() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        _jhgsr(folder, "data", "example", ".")
        yield _fit_example(folder)


def reading() -> Iterator[Row]:
    block = np.random.default_rng(0).standard_normal((10_000, 20)).cumsum(axis=1)
    text = "".join(",".join(f"{value:.5f}" for value in row) + "\n" for row in block)
    for rows in (10**5, 10**6):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "long.csv")
            path.write_text(
                ",".join(f"n{n}" for n in range(20)) + "\n" + text * (rows // len(block))
            )
            seconds, peak = _jhgsr(folder, "fit", path.name, "--method", "s-gsr")
            size = path.stat().st_size / 1e6
        yield {
            "rows of 20 nodes": f"{rows:,}",
            "file": f"{size:.0f} MB",
            "time": f"{seconds:.1f} s",
            "peak memory": f"{peak:.0f} MB",
        }


def jobs() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        one, two = (
            _jhgsr(folder, "synth", "--exp", "hidden-nodes", "--fresh", "--jobs", n)[0]
            for n in "12"
        )
    yield {
        "work": "Fig. 1c, 100 trials",
        "one job": f"{one:.0f} s",
        "two jobs": f"{two:.0f} s",
        "ratio": f"{one / two:.2f}",
    }
