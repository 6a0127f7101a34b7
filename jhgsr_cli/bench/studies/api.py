"""The public functions `simulate`, `score` and `study`."""

import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from jhgsr_cli.bench.protocol.metrics import as_graphs
from jhgsr_cli.bench.protocol.trial import generator
from jhgsr_cli.bench.runs.backends import backend
from jhgsr_cli.bench.runs.runner import Runner, Silent
from jhgsr_cli.bench.studies import scores, tidy, values
from jhgsr_cli.bench.studies.design import read_study, study_of
from jhgsr_cli.bench.studies.graph_files.files import checked_graphs
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.points import STREAM
from jhgsr_cli.bench.studies.running import run_study, untuned_jobs
from jhgsr_cli.bench.studies.sweep import points_of
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import FitWarning, FunctionError, InputError
from jhgsr_cli.support.labelled import Labelled, Nodes, labelled
from jhgsr_cli.user_code.process import stop_processes

if TYPE_CHECKING:
    import pandas as pd

Named = str | Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Instance:
    """What `simulate` returns: K graphs on O observed nodes, and data on them.

    Attributes:
        truth: (K, O, O) adjacency matrices.
        covariances: (K, O, O) sample covariances.
        samples: (K,) the number of signals behind each.
        signals: K arrays X of samples × O, such that XᵀX / samples is the covariance.
        nodes: the names of the observed nodes, if the given graph has more than their numbers.
    """

    truth: Floats = field(repr=False)
    covariances: Floats = field(repr=False)
    samples: Floats
    nodes: Nodes | None
    _draw_signals: Callable[[], list[Floats]] = field(repr=False)

    @cached_property
    def signals(self) -> list[Floats]:
        return self._draw_signals()


def simulate(*, seed: int = 0, trial: int = 1, **data: Any) -> Instance:
    """Draw related graphs and signals on them, and hide some nodes.

    Args:
        seed, trial: the instance is the one that a study with this seed has in this trial.
        data: the keys of a study's `data` table, such as graph="small-world", signals="heat",
            nodes=30, graphs=3, hidden=2, samples=1000 and noise=0.02. A model may be a function,
            and `graph` an adjacency matrix, a stack of them or a networkx graph. The defaults are
            the paper's set-up, with a random node hidden.

    >>> simulate(graph="grid", signals="heat", nodes=12, graphs=1, hidden=2).covariances.shape
    (1, 10, 10)
    """
    seed, trial = values.whole("seed", seed, 0, 2**63), values.whole("trial", trial, 1)
    try:
        point, *others = points_of(data, seed, Context())
        if others:
            raise InputError(
                f"simulate draws one instance, so {', '.join(point.swept)} is no list; a value "
                "for each graph goes in double brackets"
            )
        if point.is_measured:
            raise InputError("signals must be a model; only a study draws from measured ones")
        case = point.case(seed, trial)
    except FunctionError as error:
        raise InputError(str(error)) from None
    rng, _ = generator(seed, STREAM, trial, "method", point.family).spawn(2)
    nodes = None if Labelled(case.truth, point.nodes).is_numbered else case.nodes
    return Instance(case.truth, case.covariances, case.samples, nodes, partial(case.signals, rng))


def _labelled(name: str, given: Any) -> Labelled:
    if isinstance(given, Instance):
        return Labelled(given.truth, given.nodes)
    try:
        return labelled(given)
    except InputError as error:
        raise InputError(f"{name} must be matrices of one size, but {error}") from None


def _on_same_nodes(truth: Any, estimate: Any) -> tuple[Floats, Floats]:
    true, given = _labelled("truth", truth), _labelled("estimate", estimate)
    true = true._replace(values=checked_graphs(true.values, "truth"))
    if not true.is_numbered and hasattr(estimate, "graphs"):  # the result of `fit`
        given = Labelled.of(estimate.graphs, estimate.nodes)
    try:
        return true.values, given.on_nodes_of(true)
    except InputError as error:
        raise InputError(f"estimate cannot be matched with truth: {error}") from None


def score(
    truth: Any,
    estimate: Any,
    metrics: str | Sequence[str] = scores.NAMES,
    *,
    threshold: float = scores.THRESHOLD,
) -> dict[str, float]:
    """Score estimated graphs as a study does, and return each metric's mean over the graphs.

    Args:
        truth: (K, O, O) adjacency matrices, one such matrix, or the result of `simulate`.
        estimate: matrices of the same shape, or the result of `fit`. The magnitudes off the
            diagonal are scored, so a Laplacian or a precision matrix will do. The nodes of a
            networkx graph or a data frame are matched with the truth's by their labels.
        metrics: any of "nerr", "average-precision", "f1", "precision", "recall", "exact-recovery".
        threshold: for the last four, an edge is a weight above this share of the largest.

    >>> instance = simulate()
    >>> score(instance, instance.truth, ["nerr", "f1"])
    {'nerr': 0.0, 'f1': 1.0}
    """
    true, given = _on_same_nodes(truth, estimate)
    true = true.reshape(-1, *true.shape[-2:])
    if (graphs := as_graphs(given, true.shape)) is None:
        raise InputError(f"estimate has the shape {given.shape}, and truth has {true.shape}")
    if not np.isfinite(graphs).all():
        raise InputError("estimate has NaN or infinity")
    threshold = values.number("threshold", threshold, 0, 1)
    names = (
        values.choice("metric", name, scores.NAMES)
        for name in values.several("metrics", values.plain(metrics))
    )
    case = Case(np.empty(0), np.empty(0), true)  # of which these metrics read only the truth
    return {name: scores.score_named(name, threshold)(case, graphs) for name in names}


def study(
    file: str | PathLike[str] | None = None,
    *,
    methods: Sequence[Named] | Mapping[str, Named] | None = None,
    metrics: Sequence[Named] | None = None,
    data: Mapping[str, Any] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    weights: Mapping[str, Mapping[str, Any]] | None = None,
    trials: int | None = None,
    seed: int | None = None,
    threshold: float | Sequence[float] | None = None,
    tune: bool | None = None,
    tuning_trials: int | None = None,
    tuning_budget: int | None = None,
    timeout: float | None = None,
    keep_estimates: bool | None = None,
    progress: bool | None = None,
    plot: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Compare methods on the same instances, as `jhgsr study` does.

    Args:
        file: a study file. The arguments from `methods` to `plot` are its keys, and overrule it
            or stand in for it.
        methods, metrics, data: wherever a file takes "file.py:function", these also take the
            function itself. `methods` may be a mapping, to give the methods their names. Measured
            `signals` and their `graph` may be tables and graphs, as `fit` and `score` take them.
        out: a folder for the tables, plots and page, in which the trials are stored for resuming.
            Without it nothing is written.
        jobs: the number of local workers; by default all allotted CPUs.
        scheduler: the address of a Dask cluster, to run there instead.

    Returns:
        A row for each point, trial and method, with a column for each swept key and each metric. A
        fit that failed has NaN and the `status` "failed", and a `FitWarning` gives its traceback.
        For measured data, its `attrs["notes"]` say how the rows were drawn and what the truth is.
    """
    keys = dict(locals())  # this must come first, while the arguments are the only locals
    for name in ("file", "out", "jobs", "scheduler"):
        del keys[name]
    import pandas as pd

    if keep_estimates and out is None:
        raise InputError("keep_estimates needs a folder to keep them in; give out")
    if (progress or plot) and out is None:
        raise InputError("progress and plot need a folder for their files; give out")
    jobs = None if jobs is None else values.whole("jobs", jobs, 1)
    notes: list[str] = []

    def note_warnings(line: str) -> None:
        notes.extend([line.removeprefix("warning: ")] * line.startswith("warning: "))

    with ExitStack() as stack:
        stack.callback(stop_processes)
        stack.enter_context(threadpool_limits(1))  # and gives the caller's threads back afterwards
        context = Context(log=note_warnings)
        design = read_study(Path(file), keys, context) if file else study_of("study", keys, context)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        workers = stack.enter_context(backend(jobs, scheduler, untuned_jobs(design), Silent().log))
        results = run_study(design, Runner(folder, workers))
        if out is not None:
            from jhgsr_cli.bench.studies.files import write_study  # which imports matplotlib

            write_study(folder, results, None, notes.append)
    for name, reports in results.failures.items():
        first = reports.partition("\n\n" + name)[0].strip()
        notes.append(f"{name} has NaN where it failed. First, {first}")
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=2)
    header, *rows = tidy.trial_rows(results)
    table = pd.DataFrame(rows, columns=header)
    table.attrs["notes"] = design.notes
    return table
