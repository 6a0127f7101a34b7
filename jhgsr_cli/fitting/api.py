"""`fit`, and the part of it that the command line shares."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from jhgsr_cli.fitting.result import FitResult, Origin, input_record
from jhgsr_cli.methods import weights as checks
from jhgsr_cli.methods.auto.estimator import Auto
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.names import MISSING, SOLVERS
from jhgsr_cli.methods.registry import Method, estimate_from, memory_needed, method_named
from jhgsr_cli.methods.suitability import trivial_graphs, unsuited_scales
from jhgsr_cli.observations.accumulator import Missing
from jhgsr_cli.observations.copies import copies
from jhgsr_cli.observations.design import lone_categories, unused_subjects, with_design
from jhgsr_cli.observations.limits import MAX_NODES, check_size
from jhgsr_cli.observations.matching import aligned
from jhgsr_cli.observations.metadata import Design
from jhgsr_cli.observations.moments import Moments, checked, explained_shares
from jhgsr_cli.observations.sums import sums
from jhgsr_cli.reading.tables.frames import by_name, grouped, of_covariance, of_signals
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.errors import FitWarning, InputError
from jhgsr_cli.support.machine import limited_threads
from jhgsr_cli.support.memory import gigabytes, require_memory
from jhgsr_cli.support.progress import reporting_to
from jhgsr_cli.support.wording import some_of

_CONSTANT_SUM = 1e-3  # the variance of the totals, over that of independent nodes
_THREADS_FROM = 150  # nodes; below it BLAS threads only get in each other's way


def fit(
    signals: Any = None,
    *,
    covariances: Any = None,
    samples: int | Sequence[int] | None = None,
    method: str = "auto",
    model: str | None = None,
    alpha: ArrayLike | None = None,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    eta: ArrayLike | None = None,
    mu: float | None = None,
    rounds: int | None = None,
    degree: str | None = None,
    formulation: str | None = None,
    epsilon: float | None = None,
    lam: float | None = None,
    lam2: float | None = None,
    nu: float | None = None,
    nu2: float | None = None,
    solver: str = "fast",
    missing: str = "error",
    center: bool = True,
    standardize: bool = False,
    common_nodes: bool = False,
    lags: int | None = None,
    group_by: str | None = None,
    subject: str | None = None,
    adjust: str | Sequence[str] = (),
) -> FitResult:
    """Learn K related graphs on the same nodes.

    Args:
        signals: K tables of samples × nodes, as a sequence or a mapping from graph names. Data
            frames (pandas, polars, pyarrow and the like) and labelled xarrays are matched by the
            nodes' names, and plain arrays by position.
        covariances: K matrices of O × O, in place of `signals`; used as given.
        samples: the sample count behind `covariances`, one or one per graph; `auto` uses it.
        method: "auto"; the paper's "jh-gsr", "sh-gsr", "j-gsr", "s-gsr" or "nn"; or the Gaussian
            "lvgl", "fgl" or "j-lvgl".
        model: makes `auto` use "stationary" or "precision", instead of letting the data choose.
        alpha, beta, gamma, eta, mu: the paper's weights (1, 10, 100, 10, 10⁴) on sparsity, on
            differences between graphs, on the hidden term's columns in one graph and in pairs of
            graphs, and on the commutator. alpha and gamma may be per graph, beta and eta per pair.
        rounds: the most rounds of reweighting (10).
        degree: "all" nodes have degree at least 1, or only the "first-column" has.
        formulation: "penalised", or the paper's problem (5) as "printed", with radius `epsilon`.
        lam, lam2, nu, nu2: the Gaussian methods' weights λ, λ₂, ν and ν₂.
        solver: "fast", or "cvxpy" for the reference model of every method but `auto`.
        missing: what NaN in `signals` does: "error"; "drop" its row; or "estimate" the covariance
            from all observed cells, which lowers the effective sample count.
        center: subtract each node's mean from `signals`.
        standardize: scale every node to variance 1.
        common_nodes: treat nodes that some input lacks as hidden, instead of raising an error.
        lags: how many earlier rows `auto` lets a row depend on; 0 for none. By default the data
            say whether the rows are a series, and how far back.
        group_by: a data frame's column; each of its values gets a graph.
        subject: the column that says whose each row is. Each subject's mean is taken off, and no
            lag crosses from one to another.
        adjust: columns to take off, which are then no nodes: numbers as numbers, text and
            categoricals as categories, and dates as their trend and cycles.

    Raises:
        InputError: a ValueError that names the argument at fault.

    >>> import numpy as np
    >>> path = np.eye(6, k=1) + np.eye(6, k=-1)
    >>> signals = np.random.default_rng(0).standard_normal((5000, 6)) @ (np.eye(6) + 0.4 * path)
    >>> np.array_equal(fit([signals]).graphs[0].round(), path)
    True
    """
    options = {
        "alpha": alpha, "beta": beta, "gamma": gamma, "eta": eta, "mu": mu, "rounds": rounds,
        "degree": degree, "formulation": formulation, "epsilon": epsilon,
        "lam": lam, "lam2": lam2, "nu": nu, "nu2": nu2, "model": model, "lags": lags,
    }  # fmt: skip
    chosen = method_named(
        method, {name: value for name, value in options.items() if value is not None}
    )
    if (signals is None) == (covariances is None):
        raise InputError("give either signals or covariances")
    if signals is not None and samples is not None:
        raise InputError("samples goes with covariances; signals carry their own count")
    checks.one_of("missing", missing, MISSING)
    rule, design = cast(Missing, missing), _design(subject, adjust)
    if (design.required and not center) or (signals is None and (design.required or group_by)):
        raise InputError("group_by, subject and adjust need signals, and the last two centre them")
    tables, notes = by_name(covariances if signals is None else signals), list[str]()
    if group_by is not None:
        if str(group_by) in design.required:
            raise InputError(f"{group_by!r} makes the groups, so it is confounded with them")
        tables, notes = grouped(tables, str(group_by), rule)
    widths = (shape[-1] for table in tables.values() if (shape := getattr(table, "shape", ())))
    check_size("the input", min(min(widths, default=0), MAX_NODES), len(tables))
    if signals is None:
        inputs = with_samples([of_covariance(*item) for item in tables.items()], samples)
    else:
        inputs = [of_signals(name, table, center, rule, design) for name, table in tables.items()]
    records = [
        input_record(data, len(table) - data.row_count if data.row_count else 0)
        for data, table in zip(inputs, tables.values(), strict=True)
    ]
    inputs, left_out = aligned(list(map(checked, inputs)), common_nodes, "common_nodes=True")
    inputs[0] = inputs[0].warned(notes)
    result = fit_moments(dict(zip(tables, inputs, strict=True)), chosen, solver, standardize)
    for message in result.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    settings = {
        "covariance": signals is None, "center": bool(center), "missing": missing,
        "group_by": group_by and str(group_by), "subject": design.subject, "adjust": design.adjust,
        "solver": solver, "standardize": bool(standardize), "common_nodes": bool(common_nodes),
    }  # fmt: skip
    return replace(result, _origin=Origin(records, settings, left_out))


def _design(subject: Any, adjust: Any) -> Design:
    names = adjust if isinstance(adjust, Iterable) and not isinstance(adjust, str) else [adjust]
    covariates = tuple(dict.fromkeys(str(name) for name in names if name is not None))
    if subject is not None and str(subject) in covariates:
        raise InputError(f"subject and adjust both name {subject!r}")
    return Design(None if subject is None else str(subject), covariates)


def with_samples(inputs: list[Moments], samples: Any) -> list[Moments]:
    """Covariances with their sample counts, given as one number or one per graph."""
    if samples is None:
        return inputs
    counts = [samples] * len(inputs) if np.ndim(samples) == 0 else list(samples)
    if len(counts) != len(inputs):
        raise InputError(f"samples must be one count, or one for each of the {len(inputs)} graphs")
    return [
        replace(data, samples=checks.whole_number("samples", n, 2))
        for data, n in zip(inputs, counts, strict=True)
    ]


def _input_warnings(data: Moments) -> Iterator[str]:
    yield from data.warnings
    yield from unused_subjects(data)
    yield from lone_categories(data)
    if data.samples is not None and data.samples < len(data.nodes):
        yield (
            f"{data.source} has fewer samples ({data.samples}) than nodes ({len(data.nodes)}), so "
            "its covariance is singular"
        )
    if repeats := [f"{node!r} repeats {other!r}" for node, other in copies(data).items()]:
        yield f"{data.source}: {', '.join(repeats[:5])}, and such a pair outweighs every true edge"
    if totals := [f"{node!r} adds up {some_of(parts, 4)}" for node, parts in sums(data).items()]:
        yield f"{data.source}: {some_of(totals, 3, '; ')}, and a total hides its parts' own edges"
    if len(data.nodes) > 2 and data.covariance.sum() < _CONSTANT_SUM * np.trace(data.covariance):
        yield (
            f"{data.source}: the rows' totals are constant, so the columns are shares of a whole; "
            "that alone ties them to each other, and can make edges or a hidden node"
        )


def _status_warning(found: Estimate, solver: str) -> str:
    if found.status == Status.INFEASIBLE:
        return "the problem is infeasible: no graph commutes to within epsilon"
    if not np.isfinite(found.graphs).all():
        return f"the {solver} solver failed, and there are no graphs"
    if solver == "cvxpy":
        return (
            "cvxpy failed to reach the optimum, so the graphs are unreliable; try the fast solver"
        )
    return "the solver did not converge; the graphs are its last iterate"


def fit_moments(
    inputs: Mapping[str, Moments],
    method: Method,
    solver: str,
    standardize: bool,
    progress: Callable[[str], None] | None = None,
) -> FitResult:
    """Fit checked and aligned inputs, keyed by the names of their graphs."""
    checks.one_of("solver", solver, SOLVERS)
    if isinstance(method, Auto) and solver != "fast":
        raise InputError("method auto has no cvxpy model; leave the solver at fast")
    data = with_design(list(inputs.values()))
    nodes = data[0].nodes
    check_size("the input", len(nodes), len(data))
    notes = [warning for one in data for warning in _input_warnings(one)]
    if standardize:
        data = [one.standardised() for one in data]
    needed = memory_needed(method, len(nodes), len(data))
    work = f"fitting {len(data)} graph{'s' * (len(data) > 1)} of {len(nodes)} nodes"
    require_memory(needed, work)
    try:
        with limited_threads(1 if len(nodes) < _THREADS_FROM else None), reporting_to(progress):
            found = estimate_from(method, data, solver)
            explained = np.array(list(map(explained_shares, data)))
    except MemoryError:
        raise MemoryError(f"{work} needs about {gigabytes(needed)}") from None
    if found.status != Status.OPTIMAL:
        notes.append(_status_warning(found, solver))
    if not isinstance(method, Auto):
        notes += unsuited_scales(method, data)
        if np.isfinite(found.graphs).all():
            notes += trivial_graphs(method, list(inputs), found.graphs)
    given: dict[str, Any] = (
        {}
        if isinstance(method, Auto)
        else {k: np.asarray(v).tolist() for k, v in asdict(method).items() if k != "name"}
    )
    if found.undecided is not None:
        given["hidden_undecided"] = [nodes[n] for n in np.flatnonzero(found.undecided)]
    return FitResult(
        graphs=np.ascontiguousarray(found.graphs),
        hidden=np.ascontiguousarray(found.hidden),
        objective=found.objective,
        status=found.status.value,
        iterations=found.iterations,
        rounds=found.rounds,
        method=method.name,
        weights=given | found.chosen,
        names=tuple(inputs),
        nodes=nodes,
        warnings=(*notes, *found.warnings),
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
    )
