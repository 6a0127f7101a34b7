"""A fit in words: its inputs and its result."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np

from jhgsr_cli.drawing.layout import VISIBLE
from jhgsr_cli.fitting.fit_data import FitData, Origin, for_readers
from jhgsr_cli.fitting.tables import (
    Change,
    Difference,
    change_rows,
    difference_rows,
    interval_rows,
    tie_strengths,
)
from jhgsr_cli.methods.links import LIKELY, SURE
from jhgsr_cli.methods.names import CLOSED_FORMS
from jhgsr_cli.reading.graph_input import account_of
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Bools, Floats, unit_peak
from jhgsr_cli.support.wording import count_of, printable, some_of

_TIED = 0.3  # of the strongest tie, on average over the graphs
_MOST_NODES = 100  # fit.json has all
_FAINT, _DIFFERENT = 0.1, 0.01  # a value that has a sign; a chance under equal graphs
# How each model's edges are compared between the graphs, and the largest difference that the test
# may have missed when the summary says that it found none.
_COMPARED = {
    "precision": ("an edge's partial correlation", 0.3),
    "stationary": ("an edge's weight, which is typically 1,", 1),
}
_UNCHECKED = {
    "covariance": "not checked, since a covariance does not show it: whether the samples are "
    "independent and free of outliers, and whether an edge rests on only a few of them",
    None: "nothing could be tested against chance, since the number of samples was not given",
}
_MODELS = {
    "precision": "sparse precision (an edge is a dependence that the other nodes do not explain)",
    "stationary": "stationary (the signals look like random noise that the graph has filtered)",
}
_SHIFTS = {
    "adjacency": "the adjacency matrix",
    "laplacian": "the Laplacian",
    "normalised laplacian": "the normalised Laplacian",
}


def reading(origin: Origin, nodes: Sequence[str]) -> list[str]:
    """Return the lines on what was read, and on what was set aside."""
    lines = [*map(account_of, origin.inputs), f"nodes: {some_of(nodes, _MOST_NODES)}"]
    if left_out := origin.treated_as_hidden:
        lines.append(f"treated as hidden, since some input lacks them: {some_of(left_out)}")
    return list(map(printable, lines))


def _ending(result: FitData) -> str:
    """Say how the solver ended. Only a convex problem has an optimum that it can vouch for."""
    if result.method in CLOSED_FORMS:
        return f"{result.method}: computed in closed form"
    optimal = result.status == Status.OPTIMAL
    status = "converged" if optimal and result.method == "auto" else result.status
    ending = f"{result.method}: {status} after {result.iterations} iterations"
    if optimal and result.rounds > 1:
        return f"{ending} (it solved {result.rounds} reweighted problems, and this is the last)"
    return ending


def _filter(weights: dict[str, Any]) -> str:
    shift, response = _SHIFTS[weights["shift"]], weights["response"]
    if response == "flows":
        return "filter: flows on a network, whose nodes have inputs of unequal sizes"
    return f"filter: {'of unknown form' if response == 'any' else response} (a function of {shift})"


def _choice(weights: dict[str, Any]) -> str:
    model, ratio = weights["model"], weights["misfit_ratio"]
    is_forced = weights["choice"] == "forced"
    how = f"choice of model: {'as you asked' if is_forced else weights['choice']}"
    if ratio is None:
        return how + "; no stationary model came close" * (not is_forced)
    other = "the sparse precision model" if model == "stationary" else "the stationary model"
    factor = 1 / ratio if model == "stationary" else ratio
    times = "over 100" if factor > 100 else f"{factor:.3g}"
    leaves = "leaves" if factor >= 1 else "fits better, and leaves only"
    return f"{how}; {other} {leaves} {times} times as much of the data unexplained"


def _model(result: FitData) -> list[str]:
    """Return the lines on the model that `auto` chose, or on how another method's solver ended."""
    if result.method != "auto":
        return [_ending(result)]
    weights = result.weights
    filters = [_filter(weights)] if weights["model"] == "stationary" else []
    return [f"model: {_MODELS[weights['model']]}", *filters, _choice(weights)]


def _cleaning(result: FitData) -> Iterator[str]:
    graphs_by_step: dict[str, list[str]] = {}
    for name, steps in zip(result.names, result.weights["cleaning"], strict=True):
        for step in steps:
            graphs_by_step.setdefault(step, []).append(name)
    for step, names in graphs_by_step.items():
        yield f"{'every graph' if len(names) == len(result.names) > 1 else some_of(names)}: {step}"


def _edge_counts(result: FitData, chosen: Bools) -> str:
    counts, shared = chosen.sum(axis=(1, 2)) // 2, chosen.all(axis=0).sum() // 2
    if len(counts) == 1:
        return str(shared)
    each = [f"{count} in {name}" for count, name in zip(counts, result.names, strict=True)]
    return f"{some_of(each)}; {shared} in every graph"


def _presence(differences: Sequence[Difference]) -> list[str]:
    return [
        f"{source} – {target} (not in {some_of(absent, 2)})"
        if len(absent) < len(present)
        else f"{source} – {target} (only in {some_of(present, 2)})"
        for source, target, _, present, absent in differences
    ]


def _strength(change: Change, names: Sequence[str]) -> str:
    ends = sorted({int(np.argmin(change.values)), int(np.argmax(change.values))})
    values = ", ".join(f"{change.values[k]:.2f} in {names[k]}" for k in ends)
    opposite = min(change.values) < -_FAINT and max(change.values) > _FAINT
    return f"{change.source} – {change.target} ({'opposite signs: ' * opposite}{values})"


def _without_a_sure_difference(weights: dict[str, Any]) -> str:
    chance, size = weights["difference_chance"], weights["detectable_difference"]
    if chance is None:
        return "cannot tell whether the graphs differ: no edge is certain enough to be compared"
    if chance < _DIFFERENT:
        return f"the graphs differ (p = {chance:.1g}), but the data cannot tell in which edges"
    what, most = _COMPARED[weights["model"]]
    reach = f"{what} would have to differ by {size:.2f} or more to be found with 80 % probability"
    if size > most:
        too_few = "cannot tell whether the graphs differ, since the samples are too few"
        return f"{too_few}: {reach}" if size < 1 else too_few
    return f"differences between the graphs: none was found. Small ones may be missed: {reach}"


def _differences(result: FitData) -> Iterator[str]:
    lost, changed = difference_rows(result, SURE) or [], change_rows(result, SURE) or []
    pairs = {frozenset(one[:2]) for one in lost}
    others = [_strength(one, result.names) for one in changed if frozenset(one[:2]) not in pairs]
    if lost:
        yield f"sure differences between the graphs: {some_of(_presence(lost), 4)}"
    if others:
        yield f"sure differences of strength or sign: {some_of(others, 4)}"
    if not (lost or others):
        yield _without_a_sure_difference(result.weights)
    rows = (*(difference_rows(result) or []), *(change_rows(result) or []))
    if likely := len({frozenset(one[:2]) for one in rows}) - len(lost) - len(others):
        yield f"likely differences, which are not sure: {likely}"


def _row_order(weights: dict[str, Any]) -> str:
    order = some_of(list(dict.fromkeys(weights["row_order"])), 3, " or ")
    gaps = sum(weights["gaps"]) if weights["lags"] else 0
    breaks = f", with {count_of(gaps, 'gap', 'gaps')} in time, where the series starts afresh"
    return f"rows: {order}{breaks if gaps else ''}"


def _past(result: FitData) -> Iterator[str]:
    weights = result.weights
    if not weights["row_order"]:
        return
    yield _row_order(weights)
    if not (lags := weights["lags"]):
        why = weights["no_lags"] or "the stationary model has none"
        yield f"lags (effects of earlier rows): none were fitted, since {why}"
        return
    earlier = "the row" if lags == 1 else f"the {lags} rows"
    yield f"lags: {lags}; the rows are a time series, so each was fitted given {earlier} before it"
    rows = sorted(interval_rows(result, SURE) or [], key=lambda row: -abs(row.partial_correlation))
    leads = [f"{row.source} → {row.target}" for row in rows if row.lag and row.confidence >= SURE]
    found = some_of(list(dict.fromkeys(leads)), 6) or "none"
    yield f"sure leads (the first node's past predicts the second): {found}"


def _hidden_nodes(result: FitData, links: Floats) -> Iterator[str]:
    count, undecided = result.weights["hidden_count"], result.weights["hidden_undecided"]
    if count:
        yield f"hidden nodes: {'at least ' * (count == 'at least')}{links.shape[1] or 'none'}"
    elif result.weights["model"] == "stationary":
        yield "hidden nodes: cannot tell; none was found, but this fit cannot rule one out"
    elif not undecided:
        yield (
            "hidden nodes: none was found. One that is linked to three nodes or fewer would be "
            "missed, since it looks like edges among them"
        )
    for number, weights in enumerate(links.mean(axis=0), 1):
        order = np.argsort(-weights.round(1), kind="stable")
        names = [result.nodes[n] for n in order if weights[n] > 0]
        doubt = ", so it may be just noise at that node" * (len(names) == 1)
        yield f"hidden node {number} is linked to {some_of(names)}{doubt}"
    if undecided:
        yield f"cannot tell whether edges or a hidden node link {some_of(undecided)}"


def findings(result: FitData) -> Iterator[str]:
    """Yield the lines on the edges, the differences between the graphs, and the hidden nodes."""
    result = for_readers(result)
    confidence, links = result.confidence, result.hidden_links
    if not np.isfinite(result.graphs).all():
        return
    if confidence is None or links is None:
        visible = np.abs(unit_peak(result.graphs)) > VISIBLE
        yield f"edges above {VISIBLE} of the largest weight: {_edge_counts(result, visible)}"
        if (ties := tie_strengths(result)) is not None:
            strengths = ties.mean(axis=0)
            order = np.argsort(-strengths, kind="stable")
            tied = [result.nodes[n] for n in order if strengths[n] > _TIED * strengths.max()]
            yield f"nodes that seem linked to hidden ones: {some_of(tied) or 'none'}"
        return
    sure, likely = confidence >= SURE, confidence >= LIKELY
    yield f"sure edges (confidence {SURE} or more): {_edge_counts(result, sure)}"
    if (likely != sure).any():
        yield f"sure or likely edges ({LIKELY} or more): {_edge_counts(result, likely)}"
    if caveat := _UNCHECKED.get(result.weights["tested_on"]):
        yield caveat
    yield from _past(result)
    if len(result.names) > 1:
        yield from _differences(result)
    yield from _hidden_nodes(result, links)


def _steps(result: FitData) -> list[str]:
    """Return the lines on what `auto` did to the data, and on how it ended."""
    return [*_cleaning(for_readers(result)), _ending(result)] if result.method == "auto" else []


def choices(result: FitData) -> list[str]:
    """Return the lines on what the method chose and did."""
    return [*_model(result), *_steps(result)]


def outcome(result: FitData) -> list[str]:
    return list(map(printable, [*_model(result), *findings(result), *_steps(result)]))


def _warnings(result: FitData) -> list[str]:
    return [f"warning: {message}" for message in result.warnings]


def summary(result: FitData) -> str:
    return "\n".join([*reading(result._origin, result.nodes), *outcome(result), *_warnings(result)])


def as_html(result: FitData) -> str:
    """Return the short summary that a notebook shows."""
    count, lines = len(result.names), [*_model(result), *findings(result), *_warnings(result)]
    title = f"{count} graph{'s' * (count > 1)} on {len(result.nodes)} nodes"
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<p><b>FitResult</b>: {title}</p><ul>{items}</ul>"
