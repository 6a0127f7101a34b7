import shutil
import subprocess
import sys
import textwrap
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.studies.design import read_study
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.simulation.scenario import Scenario, draw
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS
from jhgsr_cli.support.machine import allotted_cpus
from jhgsr_cli.user_code.matlab import find_program

ROOT = Path(__file__).parents[1]
FULL_RUN = ROOT / "docs/results"
SAMPLES = ROOT / "tests/samples"
TINY = (
    "synth",
    "--exp",
    "n-graphs",
    "--set",
    "nodes=8",
    "--set",
    "p=0.5",
    "--set",
    "graphs=1,2",
    "--set",
    "rewirings=1",
)
RUN = (*TINY, "--trials", 60)
COMMAND = (sys.executable, "-m", "jhgsr_cli")

needs_octave = pytest.mark.skipif(not find_program(), reason="needs Octave or MATLAB")
needs_latex = pytest.mark.skipif(
    not shutil.which("kpsewhich")
    or subprocess.run(
        ["kpsewhich", "IEEEtran.cls", "pgfplots.sty"], capture_output=True
    ).returncode,
    reason="needs pdflatex with IEEEtran and pgfplots",
)
two_cpus = pytest.mark.skipif(allotted_cpus() < 2, reason="needs two CPUs")


def case(seed, signals="polynomial", **changes):
    return draw(np.random.default_rng(seed), Scenario(signals=SIGNAL_MODELS[signals], **changes))


@cache
def _departures():
    study = read_study(
        catalogue.STUDIES["departures"], {"methods": ["correlation"], "weights": {}}, Context()
    )
    return {point.swept["case"]: point.scenario for point in study.points}


def departing(name, seed, **changes):
    """The signals and the truth of a case of `synth --exp departures`."""
    drawn = draw(np.random.default_rng(seed), replace(_departures()[name], **changes))
    return drawn.rows, drawn.truth


def write(name, text):
    """Writes a file into the test's folder."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(textwrap.dedent(text).lstrip())


def distance(found, reference):
    return np.linalg.norm(found - reference) / np.linalg.norm(reference)


def without_plots():
    """Runs in this process write their tables alone. It serves as a context or as a decorator."""
    return mock.patch("jhgsr_cli.bench.figures.panels.draw", lambda *_: [])


def without_study_plots():
    return mock.patch.multiple(
        "jhgsr_cli.bench.studies.files",
        plots_of=lambda *_: {},
    )


def called(function, arguments, seed=0, timeout=None):
    """What a `UserFunction` returns, as an array."""
    rng = np.random.default_rng(seed)
    return function.call(arguments, rng, lambda result: result.values, timeout)[-1].value


def start(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def finish(process, code=0):
    output = process.communicate(timeout=600)[0]
    assert process.returncode == code, output
    return output


def wait_until(condition, seconds=120, pause=0.02):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(pause)


def stored_trials(out):
    return sorted(out.glob("trials/*/*/0*.json"))


def tables(out):
    return {path.name: path.read_bytes() for path in out.glob("*.csv") if ".plot." not in path.name}
