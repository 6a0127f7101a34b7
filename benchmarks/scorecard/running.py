"""From cases to their measures, on all cores."""

import math
import zlib
from collections.abc import Mapping

import numpy as np
from joblib import Parallel, delayed, parallel_config
from rich.console import Console
from rich.progress import track

from benchmarks.scorecard.measures import Measures
from benchmarks.scorecard.suite import Case
from jhgsr_cli.bench.runs.worker import prepare

Runs = dict[str, list[Measures]]  # by "group/case"


def generator(seed: int, name: str, number: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode()), number])


def _one(case: Case, rng: np.random.Generator) -> Measures:
    prepare()
    return case.measure(case.draw(rng))


def run(cases: Mapping[str, Case], seed: int, jobs: int, scale: float) -> Runs:
    """`scale` multiplies the instances of the cases that have several."""
    prepare()  # so that the workers find the kernels compiled
    counts = {
        name: math.ceil(c.instances * scale) if c.instances > 1 else 1 for name, c in cases.items()
    }
    tasks = [(name, n) for name, count in counts.items() for n in range(count)]
    runs: Runs = {name: [] for name in cases}
    with parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1):
        found = Parallel(return_as="generator", batch_size=1)(
            delayed(_one)(cases[name], generator(seed, name, n)) for name, n in tasks
        )
        shown = track(found, "fitting", len(tasks), console=Console(stderr=True), transient=True)
        for (name, _), measures in zip(tasks, shown, strict=True):
            runs[name].append(measures)
    return runs
