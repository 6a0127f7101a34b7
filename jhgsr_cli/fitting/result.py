"""The result of `fit`, as arrays, DataFrames and networkx graphs.

Each table is also given as plain rows, by a function that is no part of the public API. So
`jhgsr fit` never imports pandas, which takes longer than a small fit.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np

from jhgsr_cli.methods import weights as checks
from jhgsr_cli.methods.links import LIKELY, Links
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Floats, Ints, unit_peak

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

EDGE_THRESHOLD = 1e-3


class Edge(NamedTuple):
    graph: str
    source: str
    target: str
    weight: float


class Difference(NamedTuple):
    source: str
    target: str
    confidence: float
    present: tuple[str, ...]
    absent: tuple[str, ...]


class Change(NamedTuple):
    """A difference of strength or sign."""

    source: str
    target: str
    confidence: float
    values: tuple[float, ...]  # one for each graph


class Interval(NamedTuple):
    graph: str
    source: str
    target: str
    lag: int
    partial_correlation: float
    low: float
    high: float
    confidence: float


class Origin(NamedTuple):
    """How a result came about, for fit.json and the summary."""

    inputs: Sequence[Mapping[str, Any]] = ()  # see `input_record`
    settings: Mapping[str, Any] | None = None
    treated_as_hidden: Sequence[str] = ()
    command: str | None = None


def input_record(
    data: Moments,
    dropped_rows: int = 0,
    set_aside: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
) -> dict[str, Any]:
    return {
        "source": data.source,
        "nodes": len(data.nodes),
        "samples": data.samples,
        "dropped_rows": dropped_rows,
        "set_aside": set_aside or {},
        "notes": notes,
    }


def _frame(data: Any, **labels: Any) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(data, **labels)


@dataclass(frozen=True, eq=False, kw_only=True)
class FitResult:
    """K graphs on O nodes.

    Attributes:
        graphs: (K, O, O) adjacency matrices on the estimator's own scale; NaN if infeasible.
        hidden: (K, O, O) hidden-node term: P, or L for the Gaussian methods.
        objective: the last round's objective; for `auto`, nats that the chosen model needs.
        status: "optimal", "not-converged" or "infeasible". For `auto`, which is not convex,
            "optimal" says only that the iteration settled.
        iterations: of the solver, over all rounds.
        rounds: of reweighting.
        method: the method's name.
        weights: the weights and options in force, with those that the method chose itself.
        names: one for each graph.
        nodes: the node names, in the order of the matrices.
        warnings: everything that was also issued as a `FitWarning`.
        precisions: (K, O, O) signed Θ of the Gaussian methods, else None.
        signs: (K, O, O) of each pair's partial correlation, as 1, −1 or 0; None for the paper's
            methods.
        confidence: (K, O, O) the chance that each edge is true; None but for `auto`.
        hidden_links: (K, H, O) the weights of the H hidden nodes' edges, on the scale of `graphs`.
            H is 0 if none was found, and `weights["hidden_count"]` says whether it is "exact" or
            "at least". None but for `auto`.
        lagged: (K, O, O) how strongly node i's past leads node j, at [k, i, j] and on the scale of
            `graphs`; zero unless the rows are a series. None but for `auto`.
    """

    graphs: Floats = field(repr=False)
    hidden: Floats = field(repr=False)
    objective: float
    status: str
    iterations: int
    rounds: int
    method: str
    weights: dict[str, Any]
    names: tuple[str, ...]
    nodes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...]
    precisions: Floats | None = field(repr=False)
    signs: Floats | None = field(repr=False, default=None)
    confidence: Floats | None = field(repr=False, default=None)
    hidden_links: Floats | None = field(repr=False, default=None)
    lagged: Floats | None = field(repr=False, default=None)
    _ties: Floats | None = field(repr=False)
    _links: Links | None = field(repr=False, default=None)
    _hidden_signals: list[Floats] | None = field(repr=False, default=None)
    _hidden_signs: Floats | None = field(repr=False, default=None)
    _explained: Floats | None = field(repr=False, default=None)  # (K, O)
    _origin: Origin = field(repr=False, default=Origin())

    def summary(self) -> str:
        """What `jhgsr fit` prints: the inputs, the model, what was found, and the warnings."""
        from jhgsr_cli.fitting.summary import summary

        return summary(self)

    def plot(self) -> Figure:
        """The picture in graphs.png. pyplot does not know of it; use its `savefig`."""
        from jhgsr_cli.drawing.networks import figure_of

        return figure_of(self)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the files of `jhgsr fit` to `folder`, replacing any of those names; return them."""
        from jhgsr_cli.fitting.files import save

        return save(self, Path(folder))

    def _repr_html_(self) -> str:
        from jhgsr_cli.fitting.summary import as_html

        return as_html(self)

    def adjacency(self) -> dict[str, pd.DataFrame]:
        """Each graph as a labelled matrix whose largest weight is 1."""
        return {
            name: _frame(graph, index=list(self.nodes), columns=list(self.nodes))
            for name, graph in zip(self.names, unit_peak(self.graphs), strict=True)
        }

    def edges(self, threshold: float = EDGE_THRESHOLD) -> pd.DataFrame:
        """A row (graph, source, target, weight) for each `adjacency` weight above `threshold`."""
        return _frame(edge_rows(self, threshold), columns=Edge._fields).astype({"weight": float})

    def to_networkx(self, threshold: float = EDGE_THRESHOLD) -> dict[str, nx.Graph]:
        """Each graph with all nodes, and the edges of `edges`, which also have a `confidence` and
        a `sign` if the method gives them."""
        graphs = {name: nx.Graph(name=name) for name in self.names}
        for graph in graphs.values():
            graph.add_nodes_from((node, {"label": node}) for node in self.nodes)
        weights = unit_peak(self.graphs)
        for k, i, j in _places(weights, threshold):
            attributes = {"weight": float(weights[k, i, j])}
            if self.confidence is not None:
                attributes["confidence"] = float(self.confidence[k, i, j])
            if self.signs is not None:
                attributes["sign"] = int(self.signs[k, i, j])
            graphs[self.names[k]].add_edge(self.nodes[i], self.nodes[j], **attributes)
        return graphs

    def differences(self, threshold: float = LIKELY, kind: str = "presence") -> pd.DataFrame | None:
        """The pairs that differ between the graphs with at least that confidence, the surest first.

        The columns are source, target and confidence, and then depend on the `kind`:

        - "presence": an edge in some graphs and not in others. Tuples name the graphs in which it
          is `present` and `absent`, and the confidence is the gap between its highest and lowest.
        - "weight": its strength or sign differs. A column for each graph has its partial
          correlation there, or under the stationary model its weight.

        None if the method gives no confidence.
        """
        checks.one_of("kind", kind, ("presence", "weight"))
        if kind == "presence":
            rows = difference_rows(self, threshold)
            return None if rows is None else _frame(rows, columns=Difference._fields)
        if (changes := change_rows(self, threshold)) is None:
            return None
        return _frame([(*one[:3], *one.values) for one in changes], columns=change_columns(self))

    def intervals(self, threshold: float = LIKELY) -> pd.DataFrame | None:
        """The partial correlation and its 95 % interval, in every graph, of each link that has that
        confidence in one. The source leads by `lag` rows. None if the method has no confidence."""
        rows = interval_rows(self, threshold)
        return None if rows is None else _frame(rows, columns=Interval._fields)

    def hidden_ties(self) -> pd.DataFrame | None:
        """Nodes × graphs: how strongly each node looks tied to hidden ones, the strongest being 1.

        None if the method does not model hidden nodes.
        """
        if (ties := tie_strengths(self)) is None:
            return None
        return _frame(ties.T, index=list(self.nodes), columns=list(self.names))


def _places(weights: Floats, threshold: float) -> Ints:
    return np.argwhere(np.triu(np.abs(weights) > threshold, 1))


def edge_rows(result: FitResult, threshold: float = EDGE_THRESHOLD) -> list[Edge]:
    graphs, names, nodes = unit_peak(result.graphs), result.names, result.nodes
    return [
        Edge(names[k], nodes[i], nodes[j], float(graphs[k, i, j]))
        for k, i, j in _places(graphs, threshold)
    ]


def difference_rows(result: FitResult, threshold: float = LIKELY) -> list[Difference] | None:
    if result.confidence is None:
        return None
    gaps, rows = np.ptp(result.confidence, axis=0), []
    names = np.array(result.names, dtype=object)
    for i, j in np.argwhere(np.triu((gaps >= threshold) & (gaps > 0))):
        own = result.confidence[:, i, j]
        present = own > own.max() - gaps[i, j] / 2
        sides = tuple(names[present]), tuple(names[~present])
        rows.append(Difference(result.nodes[i], result.nodes[j], float(gaps[i, j]), *sides))
    return sorted(rows, key=lambda row: -row.confidence)


def change_columns(result: FitResult) -> list[str]:
    fixed = Change._fields[:3]
    return [*fixed, *(f"graph {name}" if name in fixed else name for name in result.names)]


def change_rows(result: FitResult, threshold: float = LIKELY) -> list[Change] | None:
    """Of a pair's links, the one that differs most surely stands for it."""
    if (links := result._links) is None:
        return None
    return [
        Change(
            result.nodes[a],
            result.nodes[b],
            float(links.changes[n]),
            (*links.strengths[:, n].tolist(),),
        )
        for n in links.leading(links.changes)
        for a, b in [links.ends[n]]
        if links.changes[n] >= threshold and links.changes[n] > 0
    ]


def interval_rows(result: FitResult, threshold: float = LIKELY) -> list[Interval] | None:
    if (links := result._links) is None:
        return None
    order = np.lexsort((*links.ends.T[::-1], links.lags))
    numbers = np.stack([links.partials, *links.intervals, links.confidence], axis=2)
    return [
        Interval(name, result.nodes[a], result.nodes[b], int(links.lags[n]), *own[n].tolist())
        for name, own in zip(result.names, numbers, strict=True)
        for n in order[links.confidence.max(axis=0)[order] >= threshold]
        for a, b in [links.ends[n]]
    ]


def tie_strengths(result: FitResult) -> Floats | None:
    """(K, O)."""
    return None if result._ties is None else unit_peak(result._ties)
