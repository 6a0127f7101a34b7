"""The result of `fit`, which gives itself as data frames, networkx graphs, words, a picture or
files.

Each of these loads its library only when it is asked for.
"""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jhgsr_cli.fitting.fit_data import FitData, for_readers
from jhgsr_cli.fitting.picture import drawing_of
from jhgsr_cli.fitting.summary import as_html, summary
from jhgsr_cli.fitting.tables import (
    EDGE_THRESHOLD,
    Difference,
    Edge,
    Interval,
    change_columns,
    change_rows,
    difference_rows,
    edge_rows,
    interval_rows,
    signal_tables,
    tie_strengths,
)
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support import checks
from jhgsr_cli.support.arrays import unit_peak
from jhgsr_cli.support.errors import FitWarning

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.figure import Figure


def _frame(data: Any, **labels: Any) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(data, **labels)


@dataclass(frozen=True, eq=False, kw_only=True)
class FitResult(FitData):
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

    def summary(self) -> str:
        """Return what `jhgsr fit` prints: the inputs, the model, what was found,
        and the warnings."""
        return summary(self)

    def plot(self) -> Figure:
        """Return the picture in graphs.png. pyplot does not know of it, so save it with its
        `savefig`."""
        from jhgsr_cli.drawing.networks import network_figure

        shown = for_readers(self)
        return network_figure(drawing_of(self), shown.names, shown.nodes)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the files of `jhgsr fit` to `folder`, and return their paths.

        Another fit that is there, and any other file in the way, is moved to a subfolder of
        `replaced`, and a `FitWarning` names it.
        """
        from jhgsr_cli.fitting.files import save

        notes: list[str] = []
        paths, messages = save(self, Path(folder), notes.append)
        for message in (*notes, *messages):
            warnings.warn(message, FitWarning, stacklevel=2)
        return paths

    def _repr_html_(self) -> str:
        return as_html(self)

    def adjacency(self) -> dict[str, pd.DataFrame]:
        """Return each graph as a labelled matrix whose largest weight is 1."""
        return {
            name: _frame(graph, index=list(self.nodes), columns=list(self.nodes))
            for name, graph in zip(self.names, unit_peak(self.graphs), strict=True)
        }

    def edges(self, threshold: float = EDGE_THRESHOLD) -> pd.DataFrame:
        """Return a row (graph, source, target, weight) for each `adjacency` weight above
        `threshold`.

        With `auto` some of these edges are unlikely: `confidence` and `to_networkx` say which.
        """
        return _frame(edge_rows(self, threshold), columns=Edge._fields).astype({"weight": float})

    def to_networkx(self, threshold: float = EDGE_THRESHOLD) -> dict[str, nx.Graph]:
        """Return each graph with all nodes, and with the edges that `edges` lists. These also have
        a `confidence` and a `sign` if the method gives them."""
        from jhgsr_cli.fitting.files import networkx_graphs

        return networkx_graphs(self, threshold)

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
        """Return the partial correlation and its 95 % interval, in every graph, of each link that
        has that confidence in some graph.

        The source leads by `lag` rows. The result is None if the method gives no confidence.
        """
        rows = interval_rows(self, threshold)
        return None if rows is None else _frame(rows, columns=Interval._fields)

    def hidden_ties(self) -> pd.DataFrame | None:
        """Return a table of nodes × graphs that says how strongly each node looks tied to hidden
        ones.

        The strongest tie is 1. The result is None if the method does not model hidden nodes.
        """
        if (ties := tie_strengths(self)) is None:
            return None
        return _frame(ties.T, index=list(self.nodes), columns=list(self.names))

    def hidden_signals(self) -> dict[str, pd.DataFrame] | None:
        """Return each graph's estimated signals of the hidden nodes, as a table of rows × nodes.

        It has the rows of the input, in their order and with their index. A value is the hidden
        node's expected value given that row, in standard deviations, and is NaN where the fit did
        not use the row. The result is None unless `auto` found a hidden node in signals.
        """
        if (tables := signal_tables(self)) is None:
            return None
        return {
            name: _frame(table.values, index=table.index, columns=table.columns)
            for name, table in zip(self.names, tables, strict=True)
        }
