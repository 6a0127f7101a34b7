import subprocess
import sys
import time

import numpy as np

from jhgsr_cli.bench.experiments.auto import Scenario, draw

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


def case(seed, **changes):
    return draw(np.random.default_rng(seed), Scenario(**changes))


def distance(found, reference):
    return np.linalg.norm(found - reference) / np.linalg.norm(reference)


def start(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def finish(process, code=0):
    output = process.communicate(timeout=600)[0]
    assert process.returncode == code, output
    return output


def wait_until(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stored_trials(out):
    return sorted(out.glob("trials/*/*/0*.json"))


def tables(out):
    return {path.name: path.read_bytes() for path in out.glob("*.csv")}
