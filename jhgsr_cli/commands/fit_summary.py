"""What `jhgsr fit` prints of its inputs and its result."""

from collections.abc import Iterator, Sequence
from typing import Any

from jhgsr_cli.estimators.result import FitResult
from jhgsr_cli.inputs.loaded import Loaded
from jhgsr_cli.reporting.networks import VISIBLE
from jhgsr_cli.solvers.problems import Status

_TIED = 0.3  # of the strongest tie, on average over the graphs
_MOST_SET_ASIDE = 40  # fit.json has all
_MODELS = {
    "stationary": "stationary (the signals look filtered by the graph)",
    "precision": "sparse precision (an edge is a dependence that the other nodes do not explain)",
}
_STATIONARY_KEYS = ("shift", "start", "density", "kept", "stray", "spread", "hidden_nodes")


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def describe_input(graph: Loaded) -> str:
    moments = graph.moments
    facts = [
        f"{len(moments.nodes)} nodes, {moments.samples or 'an unknown number of'} samples",
        *graph.notes,
    ]
    if graph.dropped_rows:
        facts.append(f"dropped {graph.dropped_rows} rows with empty cells")
    if graph.set_aside:
        named = [f"{name} ({why})" for name, why in graph.set_aside.items()]
        facts.append(f"set aside {listed(named, _MOST_SET_ASIDE)}")
    return f"read {moments.source}: {'; '.join(facts)}"


def _ending(result: FitResult) -> str:
    """Only a convex problem has an optimum that a solver can vouch for."""
    optimal = result.status == Status.OPTIMAL
    status = "settled" if optimal and result.method == "auto" else result.status
    scope = f", for the last of {result.rounds} convex rounds" * (optimal and result.rounds > 1)
    return f"{result.method}: {status} after {result.iterations} iterations{scope}"


def _choice(weights: dict[str, Any]) -> str:
    model, ratio = weights["model"], weights["misfit_ratio"]
    how = "as asked" if weights["choice"] == "forced" else f"a {weights['choice']} choice"
    if ratio is None:
        return f"model: {_MODELS[model]}; {how}"
    other = "sparse precision" if model == "stationary" else "stationarity"
    factor = 1 / ratio if model == "stationary" else ratio
    times = "over 100" if factor > 100 else f"{factor:.3g}"
    return f"model: {_MODELS[model]}; {how}: {other} has {times} times its misfit"


def _auto_lines(result: FitResult) -> Iterator[str]:
    weights = result.weights
    yield _choice(weights)
    graphs_by_step: dict[str, list[str]] = {}
    for name, steps in zip(result.names, weights["cleaning"], strict=True):
        for step in steps:
            graphs_by_step.setdefault(step, []).append(name)
    for step, names in graphs_by_step.items():
        yield f"{'every graph' if len(names) == len(result.names) > 1 else listed(names)}: {step}"
    if weights["model"] == "stationary":
        chosen = ((key, weights[key]) for key in _STATIONARY_KEYS if weights[key] is not None)
        yield "chose: " + "; ".join(
            f"{key} {value:.2g}" if isinstance(value, float) else f"{key} {value}"
            for key, value in chosen
        )


def describe_result(result: FitResult) -> Iterator[str]:
    yield _ending(result)
    if result.method == "auto":
        yield from _auto_lines(result)
    edges = result.edges(VISIBLE)
    counts = [f"{name} {(edges['graph'] == name).sum()}" for name in result.names]
    common = (edges.groupby(["source", "target"]).size() == len(result.names)).sum()
    yield f"edges above {VISIBLE} of the largest weight: {listed(counts)}; {common} in every graph"
    if (ties := result.hidden_ties()) is not None and result.weights.get("model") != "precision":
        strengths = ties.mean(axis=1).sort_values(ascending=False, kind="stable")
        tied = list(strengths.index[strengths > _TIED * strengths.max()])
        yield f"nodes that look tied to hidden ones: {listed(tied) or 'none'}"
