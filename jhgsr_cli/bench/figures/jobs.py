"""The jobs of a figure: its own curves, an added method, and the searches for their weights."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.datasets import loading
from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.protocol.contenders import Contender
from jhgsr_cli.bench.protocol.experiment import Experiment, Search, name_parts, table_name
from jhgsr_cli.bench.protocol.metrics import SECONDS, VALUE
from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.protocol.trial import seconds_column
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.table import Series
from jhgsr_cli.bench.runs.tuning import Tuner
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.support.errors import InputError


def series_of(columns: Iterable[str]) -> dict[Series, str]:
    """Return the `columns` of a job that computes these curves of a figure."""
    return {(column, VALUE): column for column in columns}


def _memory(method: Contender | Stationary, settings: Mapping[str, Any]) -> float:
    """A figure without these two settings has no more than 6 graphs of 32 nodes."""
    return method.memory_needed(settings.get("nodes", 32), int(np.max(settings.get("graphs", 6))))


def figure_job(
    experiment: Experiment,
    changes: Mapping[str, str],
    seed: int = 0,
    solver: str = "fast",
    data: Path | None = None,
    variant: str = "",
    log: Callable[[str], None] = print,
) -> Job:
    """Make the job of a figure's own curves. The `changes` overrule those of the variant."""
    settings = resolve(experiment.settings, {**experiment.variant(variant).settings, **changes})
    job = Job(
        name=experiment.name,
        table=table_name(experiment.table, variant),
        trial=experiment.trial,
        columns=series_of(curve.column for curve in experiment.curves),
        stream=experiment.stream or experiment.name,
        memory=_memory(Stationary(), settings),
        seed=seed,
        settings=settings,
        solver=solver,
        data=loading.load(experiment.data_set(settings), settings, data, log),
    )
    replace(job, columns={}).run(1)  # draws instances and fits nothing, so bad settings fail now
    return job


def with_method(figure: Job, method: Contender) -> Job:
    """Make the job that runs a further method on a figure's instances."""
    columns = [curve.column for curve in catalogue.experiment(figure.name).curves_of(method.name)]
    return replace(
        figure,
        table=table_name(figure.table, added=method.name),
        columns=series_of(columns) | {(one, SECONDS.key): seconds_column(one) for one in columns},
        memory=_memory(method, figure.settings),
        solver="fast",
        added=method,
    )


def usual_trials(job: Job) -> int:
    return catalogue.experiment(job.name).variant(name_parts(job.table).variant).trials


def tuners(
    searches: Sequence[tuple[Search, Job]], added: Sequence[Contender], changed: Iterable[str]
) -> Iterator[Tuner]:
    """Plan the searches for a figure's own weights, which start from any that the user `changed`.
    An added method is tuned instead, once on each kind of instance that those searches use."""
    experiment = catalogue.experiment(searches[0][0].experiment)
    objective = experiment.score.sign, experiment.axes.best
    for search, job in () if added else searches:
        start = {f"{search.prefix}.{key}".lstrip("."): float(x) for key, x in search.start.items()}
        start |= {key: job.settings[key] for key in changed if key in start}
        if start:
            yield Tuner(replace(job, columns=series_of(search.columns)), start, *objective)
    for method in added:
        if not (start := method.tunable(several_graphs=True)):
            raise InputError(f"{method.name} has no weight to tune, which is a number other than 0")
        method.check_tuning()
        distinct: dict[tuple[str, ...], Job] = {}
        for search, job in searches:
            cases = {curve.case for curve in experiment.curves if curve.column in search.columns}
            columns = tuple(c.column for c in experiment.curves_of(method.name) if c.case in cases)
            distinct.setdefault(columns, with_method(job, method))
        for columns, job in distinct.items():
            yield Tuner(replace(job, columns=series_of(columns)), start, *objective)
