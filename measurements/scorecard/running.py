"""The scorecard as a job, whose points are the cases and whose metrics are the measures."""

import math
import tempfile
import zlib
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import click
import numpy as np

from jhgsr_cli.bench.protocol.trial import Cell, Cells, Trial
from jhgsr_cli.bench.runs.backends import backend
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.runner import Runner
from jhgsr_cli.bench.runs.table import Table
from jhgsr_cli.commands import terminal
from jhgsr_cli.methods.auto.estimator import Auto
from measurements.scorecard.suite import Case, Group

FRESH = 1000  # seeds below it serve development, and each later one is published once
AMOUNT, TOTAL = "amount", "total"  # the two series of each measure
_MEMORY = Auto().memory_needed(nodes=1000, graphs=1)
Instances = Sequence[tuple[str, str, int, Case]]  # each one's group, case's name, number and case


def _trial(instances: Instances, t: Trial) -> None:
    """A trial is one instance of one case, so that the cases of one instance run side by side."""
    group, name, number, case = instances[t.number]
    rng = np.random.default_rng([t.seed, zlib.crc32(f"{group}/{name}".encode()), number])
    for measure, (amount, total) in case.measure(case.draw(rng)).items():
        t.store(f"{AMOUNT} {measure}", name, amount)
        t.store(f"{TOTAL} {measure}", name, total)


def run(groups: Mapping[str, Group], seed: int, jobs: int | None, scale: float) -> dict[str, Table]:
    """Return each group's table. `scale` multiplies the instances of a case that has several."""
    instances = [
        (group, name, number, case)
        for group, own in groups.items()
        for name, case in own.cases.items()
        for number in range(
            math.ceil(case.instances * scale) if case.instances > 1 else case.instances
        )
    ]
    job = Job("scorecard", "scorecard", partial(_trial, instances), {}, "", _MEMORY, seed)
    # Nothing is resumed, since a job's identity covers neither `fit` nor this folder's code.
    with tempfile.TemporaryDirectory() as out, backend(jobs, None, [job], terminal.log) as workers:
        done = Runner(Path(out), workers, terminal).run(job, range(len(instances)), "instances")
    if done.crashed:
        raise click.ClickException(f"{len(done.crashed)} instances crashed")
    trials: dict[str, dict[int, Cells]] = {group: {} for group in groups}
    for (group, _, number, _), outcome in zip(instances, done.outcomes, strict=True):
        for column, cells in outcome.cells.items():
            trials[group].setdefault(number, {}).setdefault(column, {}).update(cells)
    for group, study in ((name, own.study) for name, own in groups.items() if own.study):
        trial = trials[group].setdefault(0, {})
        for measure, by_case in study(jobs).items():
            trial[f"{AMOUNT} {measure}"] = {case: Cell(value) for case, value in by_case.items()}
            trial[f"{TOTAL} {measure}"] = dict.fromkeys(by_case, Cell(1))
    tables = {}
    for group, own in trials.items():
        columns = {(c.partition(" ")[0], c.partition(" ")[2]): c for t in own.values() for c in t}
        tables[group] = Table.of(list(own.values()), columns, list(groups[group].cases))
    return tables
