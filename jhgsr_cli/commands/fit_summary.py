"""What `jhgsr fit` prints of its inputs and its result."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jhgsr_cli.arrays import Bools, Floats, unit_peak
from jhgsr_cli.estimators.result import (
    LIKELY,
    SURE,
    Difference,
    FitResult,
    difference_rows,
    tie_strengths,
)
from jhgsr_cli.inputs.loaded import Loaded
from jhgsr_cli.reporting.networks import VISIBLE
from jhgsr_cli.solvers.problems import Status

_TIED = 0.3  # of the strongest tie, on average over the graphs
_MOST_SET_ASIDE = 40  # fit.json has all
_MODELS = {
    "stationary": "stationary (the signals look filtered by the graph)",
    "precision": "sparse precision (an edge is a dependence that the other nodes do not explain)",
}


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


def _cleaning(result: FitResult) -> Iterator[str]:
    graphs_by_step: dict[str, list[str]] = {}
    for name, steps in zip(result.names, result.weights["cleaning"], strict=True):
        for step in steps:
            graphs_by_step.setdefault(step, []).append(name)
    for step, names in graphs_by_step.items():
        yield f"{'every graph' if len(names) == len(result.names) > 1 else listed(names)}: {step}"


def _edge_counts(result: FitResult, chosen: Bools) -> str:
    counts = [
        f"{name} {graph.sum() // 2}" for name, graph in zip(result.names, chosen, strict=True)
    ]
    return listed(counts) + f"; {chosen.all(axis=0).sum() // 2} in every graph" * (len(chosen) > 1)


def _differences(differences: Sequence[Difference]) -> str:
    sure = [one for one in differences if one.confidence >= SURE]
    pairs = [
        f"{source} – {target} (not in {listed(absent, 2)})"
        if len(absent) < len(present)
        else f"{source} – {target} (only in {listed(present, 2)})"
        for source, target, _, present, absent in sure
    ]
    likely = len(differences) - len(sure)
    line = f"sure differences between the graphs: {listed(pairs, 4) or 'none'}"
    return line + f"; {likely} {'more ' * bool(pairs)}likely" * bool(likely)


def _hidden_nodes(result: FitResult, links: Floats) -> Iterator[str]:
    if not (count := result.weights["hidden_count"]):
        yield "hidden nodes: this fit cannot tell"
        return
    yield f"hidden nodes: {'at least ' * (count == 'at least')}{links.shape[1] or 'none'}"
    for number, tied in enumerate(links.sum(axis=0) > 0, 1):
        names = [node for node, is_tied in zip(result.nodes, tied, strict=True) if is_tied]
        doubt = ", so it may be just noise at that node" * (len(names) == 1)
        yield f"hidden {number} is linked to {listed(names)}{doubt}"


def findings(result: FitResult) -> Iterator[str]:
    """The edges, the differences and the hidden nodes."""
    confidence, links, differences = result.confidence, result.hidden_links, difference_rows(result)
    if confidence is None or links is None or differences is None:
        visible = np.abs(unit_peak(result.graphs)) > VISIBLE
        yield f"edges above {VISIBLE} of the largest weight: {_edge_counts(result, visible)}"
        if (ties := tie_strengths(result)) is not None:
            strengths = ties.mean(axis=0)
            order = np.argsort(-strengths, kind="stable")
            tied = [result.nodes[n] for n in order if strengths[n] > _TIED * strengths.max()]
            yield f"nodes that look tied to hidden ones: {listed(tied) or 'none'}"
        return
    sure, likely = confidence >= SURE, confidence >= LIKELY
    yield f"sure edges (confidence {SURE} or more): {_edge_counts(result, sure)}"
    if (likely != sure).any():
        yield f"likely edges ({LIKELY} or more): {_edge_counts(result, likely)}"
    if len(result.names) > 1:
        yield _differences(differences)
    yield from _hidden_nodes(result, links)


def choices(result: FitResult) -> list[str]:
    """The model first, if the data chose one."""
    if result.method != "auto":
        return [_ending(result)]
    return [_choice(result.weights), *_cleaning(result), _ending(result)]
