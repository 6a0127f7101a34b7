"""The work of `jhgsr tune`: plan the searches, run them, and print what they found."""

import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.protocol.contenders import Contender
from jhgsr_cli.bench.protocol.experiment import Search
from jhgsr_cli.bench.protocol.settings import reject_unknown
from jhgsr_cli.bench.runs.backends import Backend, backend
from jhgsr_cli.bench.runs.failures import FailureLog
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.tuning import compass_search, is_confirmed, mean_error, whole_weights
from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.adding import contenders_of, keys_of
from jhgsr_cli.commands.running import make_job
from jhgsr_cli.commands.streams import echo
from jhgsr_cli.support.errors import InputError


class _Planned(NamedTuple):
    job: Job
    start: Mapping[str, float]
    prefix: str = ""  # of the keys, where they lack it
    remark: str = ""


def _own(search: Search, job: Job, changes: Mapping[str, str]) -> _Planned:
    start = {f"{search.prefix}.{name}".lstrip("."): float(x) for name, x in search.start.items()}
    given = {key: job.settings[key] for key in start if key in changes}
    return _Planned(replace(job, tuning=search.columns), start | given)


def _added(contender: Contender, searches: Sequence[tuple[Search, Job]]) -> Iterator[_Planned]:
    """Plan one search on each set of instances on which the figure's own methods are tuned."""
    if not (start := contender.tunable(several_graphs=True)):
        raise InputError(f"{contender.name} has no weight to tune, which is a number other than 0")
    contender.check_tuning()
    distinct: dict[tuple[str, ...], _Planned] = {}
    for search, job in searches:
        cases = {c.case for c in job.experiment.curves if c.column in search.columns}
        curves = job.experiment.added_curves(contender.name)
        columns = tuple(curve.column for curve in curves if curve.case in cases)
        where = [f"{key}={value}" for key, value in search.fixed.items() if key == "cases"]
        remark = ", for " + ", ".join([*columns, *where])
        tuned = replace(job, added=contender, tuning=columns)
        distinct.setdefault(
            (*columns, *where), _Planned(tuned, start, f"{contender.name}.", remark)
        )
    yield from distinct.values()


def _search(planned: _Planned, trials: int, confirm: int | None, workers: Backend) -> bool:
    """Print the best weights. Returns whether any weights gave a finite error."""
    job, start = planned.job, planned.start
    with terminal.working(f"tuning {', '.join(job.tuning)}"):
        error = partial(mean_error, job, trials, workers)
        best, after, before = compass_search(error, start, whole_weights(error, start))
        further = range(trials + 1, trials + 1 + (confirm or 0))
        if confirm and not is_confirmed(job, further, workers, best, start):
            best, after = dict(start), before
    if job.added and not math.isfinite(after):
        failures = FailureLog(terminal.log)
        with closing(workers(job, range(1, trials + 1))) as outcomes:
            for outcome in outcomes:
                failures.add(outcome)
        terminal.log(f"error: {job.added.name} failed or did not converge under all weights tried")
        return False
    flags = " ".join(
        "--set " + shlex.quote(f"{planned.prefix}{key}={x:{'d' if isinstance(x, int) else 'g'}}")
        for key, x in best.items()
    )
    echo(f"{flags}  # error {before:.4f} -> {after:.4f}{planned.remark}")
    return True


def run_searches(
    study: str,
    trials: int,
    confirm: int | None,
    add: tuple[str, ...],
    changes: dict[str, str],
    timeout: float | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    data: Path | None,
) -> None:
    added, searches = contenders_of(add, changes, timeout), catalogue.searches(study)
    experiment = catalogue.experiment(searches[0].experiment)
    reject_unknown(changes, experiment.settings, *map(keys_of, added))
    with_jobs = [(s, make_job(experiment, s.fixed | changes, seed, "fast", data)) for s in searches]
    planned = [one for contender in added for one in _added(contender, with_jobs)]
    if not added:
        planned = [_own(search, job, changes) for search, job in with_jobs if search.start]
    if not planned:
        raise InputError(f"{study} compares fixed weights, so only a method of --add can be tuned")
    with backend(jobs, scheduler, [one.job for one in planned], terminal.log) as workers:
        succeeded = [_search(one, trials, confirm, workers) for one in planned]
    if not all(succeeded):
        raise click.exceptions.Exit(1)
