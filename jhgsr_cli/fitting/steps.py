"""The steps of a fit after reading, which `fit` and `jhgsr fit` share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import joblib
import numpy as np

from jhgsr_cli.fitting.fit_data import Origin
from jhgsr_cli.fitting.result import FitResult
from jhgsr_cli.fitting.settings import FitSettings
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.observations.cautions import dependence_warnings, input_warnings
from jhgsr_cli.observations.design import with_design
from jhgsr_cli.observations.matching import aligned
from jhgsr_cli.observations.moments import Moments, explained_shares
from jhgsr_cli.observations.unmeasured import with_unmeasured
from jhgsr_cli.reading.graph_input import GivenRows, GraphInput
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support import checks
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.machine import gigabytes, limited_threads, require_memory
from jhgsr_cli.support.progress import reporting_to
from jhgsr_cli.support.wording import printable

_THREADS_FROM = 150  # nodes; below it BLAS threads only get in each other's way


def _status_warning(found: Estimate, solver: str) -> str:
    if found.status == Status.INFEASIBLE:
        return "the problem is infeasible: no graph commutes to within epsilon"
    if not np.isfinite(found.graphs).all():
        return f"the {solver} solver failed, and there are no graphs"
    if solver == "cvxpy":
        return (
            "cvxpy failed to reach the optimum, so the graphs are unreliable; try the fast solver"
        )
    return "the solver did not converge; the graphs are from its last iteration"


class MatchedInputs(NamedTuple):
    """The data of all graphs, with their nodes in the same order."""

    names: tuple[str, ...]
    nodes: tuple[str, ...]
    data: list[Moments]  # each lacks the nodes that it has no values of
    origin: Origin
    rows: list[GivenRows]


def _with_samples(data: list[Moments], samples: Any) -> list[Moments]:
    """Give covariances their sample counts, from one number or from one for each graph."""
    if samples is None:
        return data
    counts = [samples] * len(data) if np.ndim(samples) == 0 else list(samples)
    if len(counts) != len(data):
        raise InputError(f"samples must be one count, or one for each of the {len(data)} graphs")
    return [
        replace(one, samples=checks.whole_number("samples", count, 2))
        for one, count in zip(data, counts, strict=True)
    ]


def _digests(
    names: Sequence[str], data: Sequence[Moments], settings: FitSettings
) -> dict[str, str]:
    labels = [one.metadata and one.metadata.labels for one in data]
    parts = [(one.nodes, one.covariance, one.samples, one.rows) for one in data]
    return {
        "the data": joblib.hash((names, parts, labels), "sha1"),
        "the method or its weights": joblib.hash(settings.method, "sha1"),
    }


def match_nodes(
    graphs: Sequence[GraphInput], settings: FitSettings, command: str | None = None
) -> MatchedInputs:
    """Bring the graphs onto the same nodes, and record how they were read."""
    data = _with_samples([graph.moments for graph in graphs], settings.samples)
    records = list(map(GraphInput.record, graphs, data))
    data, nodes, left_out = aligned(data, settings.common_nodes, settings.all_nodes)
    names = tuple(graph.name for graph in graphs)
    origin = Origin(records, settings.record, left_out, command, _digests(names, data, settings))
    return MatchedInputs(names, nodes, data, origin, [graph.rows for graph in graphs])


def run_method(
    inputs: MatchedInputs, settings: FitSettings, progress: Callable[[str], None] | None = None
) -> FitResult:
    """Take the design off the data, and fit them within this process's memory and threads."""
    nodes, method = inputs.nodes, settings.method
    check_size("the input", len(nodes), len(inputs.data))
    data = with_unmeasured(with_design(inputs.data), nodes)
    warnings = [warning for one in data for warning in input_warnings(one)]
    if method.name != "auto":
        warnings += [warning for one in data for warning in dependence_warnings(one)]
    data = [one.standardised() if settings.standardize else one for one in data]
    needed = method.memory_needed(len(nodes), len(data))
    work = f"fitting {len(data)} graph{'s' * (len(data) > 1)} of {len(nodes)} nodes"
    require_memory(needed, work)
    try:
        with limited_threads(1 if len(nodes) < _THREADS_FROM else None), reporting_to(progress):
            found = method.fit(dict(zip(inputs.names, data, strict=True)), settings.solver)
            explained = np.array(list(map(explained_shares, data)))
    except MemoryError:
        raise MemoryError(f"{work} needs about {gigabytes(needed)}") from None
    if found.status != Status.OPTIMAL:
        warnings.append(_status_warning(found, settings.solver))
    return FitResult(
        graphs=np.ascontiguousarray(found.graphs),
        hidden=np.ascontiguousarray(found.hidden),
        objective=found.objective,
        status=found.status.value,
        iterations=found.iterations,
        rounds=found.rounds,
        method=method.name,
        weights=found.chosen,
        names=inputs.names,
        nodes=nodes,
        warnings=tuple(map(printable, (*warnings, *found.warnings))),
        precisions=found.precisions,
        signs=found.signs,
        confidence=found.confidence,
        hidden_links=found.hidden_links,
        lagged=found.lagged,
        _ties=found.ties,
        _links=found.links,
        _hidden_signals=found.hidden_signals,
        _hidden_signs=found.hidden_signs,
        _explained=explained,
        _rows=inputs.rows,
        _origin=inputs.origin,
    )
