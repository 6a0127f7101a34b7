"""The result of `fit`, as arrays, DataFrames and networkx graphs."""

from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from jhgsr_cli.arrays import Floats, Ints, unit_peak

EDGE_THRESHOLD = 1e-3
LIKELY, SURE = 0.5, 0.9  # confidences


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
            H is 0 where the model cannot tell, and `weights["hidden_count"]` says whether it is
            "exact" or "at least". None but for `auto`.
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
    _ties: Floats | None = field(repr=False)

    def adjacency(self) -> dict[str, pd.DataFrame]:
        """Each graph as a labelled matrix whose largest weight is 1."""
        return {
            name: pd.DataFrame(graph, index=list(self.nodes), columns=list(self.nodes))
            for name, graph in zip(self.names, unit_peak(self.graphs), strict=True)
        }

    def _places(self, threshold: float) -> tuple[Ints, ...]:
        return np.nonzero(np.triu(np.abs(unit_peak(self.graphs)) > threshold, 1))

    def edges(self, threshold: float = EDGE_THRESHOLD) -> pd.DataFrame:
        """A row (graph, source, target, weight) for each `adjacency` weight above `threshold`."""
        graphs, (k, i, j) = unit_peak(self.graphs), self._places(threshold)
        names, nodes = np.array(self.names, dtype=object), np.array(self.nodes, dtype=object)
        return pd.DataFrame(
            {"graph": names[k], "source": nodes[i], "target": nodes[j], "weight": graphs[k, i, j]}
        )

    def to_networkx(self, threshold: float = EDGE_THRESHOLD) -> dict[str, nx.Graph]:
        """Each graph with all nodes, and the edges of `edges`, which also have a `confidence` and
        a `sign` if the method gives them."""
        graphs = {name: nx.Graph(name=name) for name in self.names}
        for graph in graphs.values():
            graph.add_nodes_from((node, {"label": node}) for node in self.nodes)
        edges, places = self.edges(threshold), self._places(threshold)
        for name, values, kind in (
            ("confidence", self.confidence, float),
            ("sign", self.signs, int),
        ):
            if values is not None:
                edges[name] = values[places].astype(kind)
        for attributes in edges.to_dict("records"):
            name, source, target = map(attributes.pop, ("graph", "source", "target"))
            graphs[name].add_edge(source, target, **attributes)
        return graphs

    def differences(self, threshold: float = LIKELY) -> pd.DataFrame | None:
        """The pairs that are an edge in some graphs and not in others, the surest first.

        The columns are source, target, confidence, and tuples of the graphs in which the edge is
        `present` and `absent`. The confidence is the gap between the pair's highest and lowest,
        and at least `threshold`. None if the method gives no confidence.
        """
        if self.confidence is None:
            return None
        gaps, rows = np.ptp(self.confidence, axis=0), []
        names = np.array(self.names, dtype=object)
        for i, j in np.argwhere(np.triu((gaps >= threshold) & (gaps > 0))):
            own = self.confidence[:, i, j]
            present = own > own.max() - gaps[i, j] / 2
            sides = tuple(names[present]), tuple(names[~present])
            rows.append((self.nodes[i], self.nodes[j], gaps[i, j], *sides))
        table = pd.DataFrame(rows, columns=["source", "target", "confidence", "present", "absent"])
        return table.sort_values("confidence", ascending=False, kind="stable", ignore_index=True)

    def hidden_ties(self) -> pd.DataFrame | None:
        """Nodes × graphs: how strongly each node looks tied to hidden ones, the strongest being 1.

        None if the method does not model hidden nodes.
        """
        if self._ties is None:
            return None
        return pd.DataFrame(
            unit_peak(self._ties).T, index=list(self.nodes), columns=list(self.names)
        )
