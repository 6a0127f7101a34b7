"""A fit in words: its inputs and its result."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from jhgsr_cli.drawing.edges import VISIBLE
from jhgsr_cli.fitting.fit_data import FitData, Origin
from jhgsr_cli.fitting.naming import for_readers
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
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Bools, Floats, unit_peak
from jhgsr_cli.support.wording import count_of, printable, some_of

_TIED = 0.3  # of the strongest tie, on average over the graphs
_MOST_SET_ASIDE, _MOST_NODES = 40, 100  # fit.json has all
_FAINT, _DIFFERENT = 0.1, 0.01  # a value that has a sign; a chance under equal graphs
# What is compared between the graphs, and the largest difference that "none" may have missed.
_COMPARED = {
    "precision": ("in a partial correlation", 0.3),
    "stationary": ("of a typical weight", 1),
}
_UNCHECKED = {
    "covariance": "from a covariance, it cannot be checked that an edge holds across the rows, "
    "or that those are independent and free of outliers",
    None: "without --samples, nothing can be tested against sampling noise",
}
_PRECISION = "sparse precision (an edge is a dependence that the other nodes do not explain)"
_SHIFTS = {
    "adjacency": "the adjacency matrix",
    "laplacian": "the Laplacian",
    "normalised laplacian": "the normalised Laplacian",
}


def _input(record: Mapping[str, Any]) -> str:
    samples = record["samples"] or "an unknown number of"
    facts = [f"{record['nodes']} nodes, {samples} samples", *record["notes"]]
    if dropped := record["dropped_rows"]:
        facts.append(f"dropped {dropped} rows with empty cells")
    if named := [f"{name} ({why})" for name, why in record["set_aside"].items()]:
        facts.append(f"set aside {some_of(named, _MOST_SET_ASIDE)}")
    return f"read {record['source']}: {'; '.join(facts)}"


def reading(origin: Origin, nodes: Sequence[str]) -> list[str]:
    """Return the lines on what was read, and on what was set aside."""
    lines = [*map(_input, origin.inputs), f"nodes: {some_of(nodes, _MOST_NODES)}"]
    if left_out := origin.treated_as_hidden:
        lines.append(f"treated as hidden, since some input lacks them: {some_of(left_out)}")
    return list(map(printable, lines))


def _ending(result: FitData) -> str:
    """Say how the solver ended. Only a convex problem has an optimum that a
    solver can vouch for."""
    if result.method in CLOSED_FORMS:
        return f"{result.method}: computed in closed form"
    optimal = result.status == Status.OPTIMAL
    status = "settled" if optimal and result.method == "auto" else result.status
    scope = f", for the last of {result.rounds} convex rounds" * (optimal and result.rounds > 1)
    return f"{result.method}: {status} after {result.iterations} iterations{scope}"


def _model(weights: dict[str, Any]) -> str:
    if weights["model"] == "precision":
        return _PRECISION
    shift, response = _SHIFTS[weights["shift"]], weights["response"]
    what = "any response" if response == "any" else f"response: {response}"
    return f"stationary (the signals look filtered by the graph; shift: {shift}; {what})"


def _choice(weights: dict[str, Any]) -> str:
    model, ratio = weights["model"], weights["misfit_ratio"]
    how = "as asked" if weights["choice"] == "forced" else f"a {weights['choice']} choice"
    if ratio is None:
        return f"model: {_model(weights)}" + f"; {how}" * (weights["choice"] == "forced")
    other = "sparse precision" if model == "stationary" else "stationarity"
    factor = 1 / ratio if model == "stationary" else ratio
    times = "over 100" if factor > 100 else f"{factor:.3g}"
    return f"model: {_model(weights)}; {how}: {other} has {times} times its misfit"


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
        return f"the graphs differ (p = {chance:.1g}), but no one pair surely does"
    what, most = _COMPARED[weights["model"]]
    if size > most:
        return (
            "the samples are too few to tell whether the graphs differ"
            + f" by under {size:.2f} {what}" * (size < 1)
        )
    return f"differences between the graphs: none, though one of {size:.2f} {what} would have shown"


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
    breaks = f", with {count_of(gaps, 'gap', 'gaps')} that no lag crosses" if gaps else ""
    return f"rows: {order}{breaks}"


def _past(result: FitData) -> Iterator[str]:
    weights = result.weights
    if not weights["row_order"]:
        return
    if not (lags := weights["lags"]):
        why = weights["no_lags"] or "the stationary model has none"
        yield f"{_row_order(weights)}; no lags were fitted, since {why}"
        return
    yield _row_order(weights)
    rows = sorted(interval_rows(result, SURE) or [], key=lambda row: -abs(row.partial_correlation))
    leads = [f"{row.source} → {row.target}" for row in rows if row.lag and row.confidence >= SURE]
    found = f"sure leads: {some_of(list(dict.fromkeys(leads)), 6)}" if leads else "no lead is sure"
    yield f"the rows are a series, fitted with {lags} lag{'s' * (lags > 1)}; {found}"


def _hidden_nodes(result: FitData, links: Floats) -> Iterator[str]:
    count, undecided = result.weights["hidden_count"], result.weights["hidden_undecided"]
    if count:
        yield f"hidden nodes: {'at least ' * (count == 'at least')}{links.shape[1] or 'none'}"
    elif result.weights["model"] == "stationary":
        yield "hidden nodes: this fit cannot tell"
    elif not undecided:
        yield "hidden nodes: none was found, but one behind three nodes would look like edges"
    for number, weights in enumerate(links.mean(axis=0), 1):
        order = np.argsort(-weights.round(1), kind="stable")
        names = [result.nodes[n] for n in order if weights[n] > 0]
        doubt = ", so it may be just noise at that node" * (len(names) == 1)
        yield f"hidden {number} is linked to {some_of(names)}{doubt}"
    if undecided:
        yield f"the data cannot tell a hidden node from edges among {some_of(undecided)}"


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
            yield f"nodes that look tied to hidden ones: {some_of(tied) or 'none'}"
        return
    sure, likely = confidence >= SURE, confidence >= LIKELY
    yield f"sure edges (confidence {SURE} or more): {_edge_counts(result, sure)}"
    if (likely != sure).any():
        yield f"likely edges ({LIKELY} or more): {_edge_counts(result, likely)}"
    if caveat := _UNCHECKED.get(result.weights["tested_on"]):
        yield caveat
    yield from _past(result)
    if len(result.names) > 1:
        yield from _differences(result)
    yield from _hidden_nodes(result, links)


def choices(result: FitData) -> list[str]:
    """Return the lines on what the method chose and did. The model comes first, if the data chose
    one."""
    if result.method != "auto":
        return [_ending(result)]
    return [_choice(result.weights), *_cleaning(for_readers(result)), _ending(result)]


def outcome(result: FitData) -> list[str]:
    first, *others = choices(result)
    return list(map(printable, [first, *findings(result), *others]))


def _warnings(result: FitData) -> list[str]:
    return [f"warning: {message}" for message in result.warnings]


def summary(result: FitData) -> str:
    return "\n".join([*reading(result._origin, result.nodes), *outcome(result), *_warnings(result)])


def as_html(result: FitData) -> str:
    """Return the short summary that a notebook shows."""
    count, lines = len(result.names), [choices(result)[0], *findings(result), *_warnings(result)]
    title = f"{count} graph{'s' * (count > 1)} on {len(result.nodes)} nodes"
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<p><b>FitResult</b>: {title}</p><ul>{items}</ul>"
