"""An instance with its truth, and what a fit of it got right.

Each measure is an amount out of a total, such as the true edges among the sure ones. So the
measures of several instances can be pooled.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import spearmanr

from jhgsr_cli import FitResult
from jhgsr_cli.bench.protocol.metrics import average_precision, nerr
from jhgsr_cli.methods.links import LIKELY, SURE
from jhgsr_cli.simulation.cases import links_to
from jhgsr_cli.simulation.graphs import observed_block
from jhgsr_cli.support.arrays import Bools, Floats, transposed, unit_peak, without_diagonal
from jhgsr_cli.support.pairs import edges_of

Share = tuple[float, float]
Measures = dict[str, Share]
Found = Iterator[tuple[str, Share]]
_FOUND = 0.5  # an F1 from which a hidden node is taken for the withheld one
BINS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 1.01)  # of the reliability plot


@dataclass(frozen=True)
class Instance:
    tables: Sequence[Any]  # signals; or covariances, if `options` has their `samples`
    truth: Floats  # (K, O, O)
    options: dict[str, Any] = field(default_factory=dict)  # further arguments of `fit`
    links: Bools | None = None  # (K, H, O) of the hidden nodes, if those are known
    leads: Bools | None = None  # (O, O): the row's node leads the column's, and not the reverse
    changed: Bools | None = None  # (O, O): the pairs whose strength differs, if not as `truth` does
    withheld: Sequence[Floats] | None = None  # each graph's signal of its one hidden node
    grouping: bool = False  # whether the truth says which nodes share a hidden cause
    nodes: Sequence[str] = ()

    @property
    def arguments(self) -> dict[str, Any]:
        return {"covariances" if "samples" in self.options else "signals": self.tables} | (
            self.options
        )

    def without(self, hidden: Sequence[int]) -> "Instance":
        """Return this instance, which must have signals, with these nodes withheld."""
        places = np.array(hidden, dtype=int)
        return replace(
            self,
            tables=[np.delete(table, places, axis=1) for table in self.tables],
            truth=observed_block(self.truth, places),
            links=links_to(places, self.truth) > 0,
            leads=None,
            withheld=[table[:, places[0]] for table in self.tables] if len(places) == 1 else None,
            nodes=[node for n, node in enumerate(self.nodes) if n not in hidden],
        )


def share(hits: Bools | bool) -> Share:
    return float(np.sum(hits)), float(np.size(hits))


def ranking(instance: Instance, graphs: Floats) -> Share:
    return float(average_precision(instance.truth, graphs).mean()), 1


def _through_hidden(graphs: Floats, links: Floats) -> Floats:
    """Add a link between any two nodes that share a hidden one. The strongest such link weighs as
    much as the strongest edge."""
    return np.asarray(unit_peak(graphs) + unit_peak(without_diagonal(transposed(links) @ links)))


def _edges(instance: Instance, confidence: Floats) -> Found:
    truth, chances = edges_of(instance.truth) > 0, edges_of(confidence)
    sure = chances >= SURE
    yield "precision", share(truth[sure])
    yield "recall", share(sure[truth])
    yield "precision of likely edges", share(truth[(chances >= LIKELY) & ~sure])
    yield "fits with a false edge", share(bool((sure & ~truth).any()))
    yield "fits with precision below 0.8", share(bool((sure & ~truth).sum() > sure.sum() / 5))
    for number in range(1, len(BINS)):
        inside = np.digitize(chances, BINS) == number
        yield f"bin {number} true", share(truth[inside])
        yield f"bin {number} confidence", (float(chances[inside].sum()), float(inside.sum()))


def _listed(result: FitResult, kind: str) -> Bools:
    """Tell for each pair whether the fit is sure that it differs between the graphs."""
    table, listed = result.differences(SURE, kind=kind), np.zeros(result.graphs.shape[1:])
    assert table is not None
    ends = [[result.nodes.index(node) for node in table[end]] for end in ("source", "target")]
    listed[*ends] = 1
    return edges_of(listed + listed.T) > 0


def _differences(instance: Instance, result: FitResult) -> Found:
    real = np.ptp(1 * (edges_of(instance.truth) > 0), axis=0) > 0
    by_presence, by_weight = _listed(result, "presence"), _listed(result, "weight")
    yield "precision of differences", share(real[by_presence])
    yield "recall of differences", share(by_presence[real])
    changed = real if instance.changed is None else edges_of(1.0 * instance.changed) > 0
    yield "recall of changes", share((by_presence | by_weight)[changed])
    if not changed.any():
        yield "fits with a false difference", share(bool((by_presence | by_weight).any()))


def link_f1(truth: Bools, found: Bools) -> Share:
    """Return the F1 score of (K, H, O) links, with the hidden nodes matched as well as can be."""
    overlaps = np.einsum("kao,kbo->ab", truth.astype(int), found.astype(int))
    matched = overlaps[linear_sum_assignment(overlaps, maximize=True)].sum()
    return float(2 * matched), float(truth.sum() + found.sum())


def recovery(instance: Instance, links: Bools, signals: Mapping[str, Any] | None) -> Found:
    """Measure how well one withheld node was found: the F1 score of the links of the most similar
    hidden node, and the correlation of that node's signal with the withheld one."""
    assert instance.links is not None and instance.withheld is not None
    scores = [np.divide(*link_f1(instance.links, one[:, None])) for one in links.swapaxes(0, 1)]
    yield "best F1", (max(scores, default=0.0), 1)
    if max(scores, default=0.0) >= _FOUND and signals is not None:
        pairs = zip(signals.values(), instance.withheld, strict=True)
        best = [(table.iloc[:, np.argmax(scores)], withheld) for table, withheld in pairs]
        sizes = [abs(spearmanr(a, b, nan_policy="omit")[0]) for a, b in best if a.notna().any()]
        yield "signal", (float(np.mean(sizes)), 1)


def _hidden_nodes(instance: Instance, result: FitResult, found: Bools) -> Found:
    yield "hidden", (found.shape[1], 1)
    yield "any hidden", share(found.shape[1] > 0)
    if instance.links is not None:
        count, said = instance.links.shape[1], result.weights["hidden_count"]
        yield "hidden count right", share(found.shape[1] == count)
        yield (
            "hidden count overstated",
            share(found.shape[1] > count or (said == "exact") > (found.shape[1] == count)),
        )
        if count:
            yield "link F1", link_f1(instance.links, found)
        else:
            yield "fits that invent a hidden node", share(found.shape[1] > 0)
    if instance.withheld is not None:
        yield from recovery(instance, found, result.hidden_signals())


def _directions(leads: Bools, lagged: Floats, confidence: Floats) -> Found:
    stronger = np.abs(lagged) > np.abs(transposed(lagged))
    yield "direction", share(stronger[(confidence >= LIKELY) & leads])


def measures(instance: Instance, result: FitResult) -> Measures:
    confidence, links = result.confidence, result.hidden_links
    assert confidence is not None and links is not None
    found = {
        "average precision": ranking(instance, result.graphs),
        "normalised error": (float(nerr(instance.truth, result.graphs).mean()), 1.0),
        "stationary": share(result.weights["model"] == "stationary"),
    }
    if instance.grouping:
        found["average precision via hidden nodes"] = ranking(
            instance, _through_hidden(result.graphs, links)
        )
    found |= _edges(instance, confidence)
    found |= _hidden_nodes(instance, result, links > 0)
    if len(confidence) > 1:
        found |= _differences(instance, result)
    if instance.leads is not None and result.lagged is not None:
        found |= _directions(instance.leads, result.lagged, confidence)
    return found
