"""A picture of several graphs on one layout; large ones become heat maps."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee, shortest_path

from jhgsr_cli.arrays import Floats, unit_peak
from jhgsr_cli.reporting.fonts import families_for
from jhgsr_cli.reporting.style import COLOURS

VISIBLE = 0.1  # of the largest weight
_MOST_DRAWN_NODES, _MOST_PANELS = 60, 24
_Stroke = tuple[str, Literal["solid", "dashed"]]
_COMMON: _Stroke = ("0.35", "solid")
_DIFFERING: _Stroke = (COLOURS[4], "dashed")


def _short(name: str, length: int) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"


def _layout(union: Floats) -> Floats:
    """Kamada–Kawai, with separate components held a little further apart than anything else."""
    hops = shortest_path(csr_array(union), unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    places = nx.kamada_kawai_layout(
        nx.empty_graph(len(union)), dist={i: dict(enumerate(row)) for i, row in enumerate(hops)}
    )
    return np.array([places[i] for i in range(len(union))])


def _draw_network(
    axes: Axes, graph: Floats, common: Floats, places: Floats, nodes: Sequence[str]
) -> None:
    for chosen, (colour, dashes) in ((common > 0, _COMMON), (common == 0, _DIFFERING)):
        i, j = np.nonzero(np.triu(chosen & (graph > 0)))
        segments = list(np.stack([places[i], places[j]], axis=1))
        axes.add_collection(
            LineCollection(
                segments, colors=colour, linestyles=dashes, linewidths=0.3 + 2 * graph[i, j]
            )
        )
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": COLOURS[0]}
    font: dict[str, Any] = {"fontsize": 7, "fontfamily": families_for(nodes), "parse_math": False}
    for (x, y), name in zip(places, nodes, strict=True):
        axes.text(x, y, _short(name, 14), ha="center", va="center", bbox=box, **font)
    low, high = places.min(axis=0) - 0.15, places.max(axis=0) + 0.15
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def _draw_heat_map(axes: Axes, graph: Floats, common: Floats) -> None:
    """Pooled to at most 250 cells a side by maximum, so that no edge falls between pixels."""
    starts = np.arange(0, len(graph), math.ceil(len(graph) / 250))
    for layer, colours in ((graph * (common > 0), "Greys"), (graph * (common == 0), "Oranges")):
        pooled = np.maximum.reduceat(np.maximum.reduceat(layer, starts, axis=0), starts, axis=1)
        axes.imshow(
            np.where(pooled > 0, pooled, np.nan),
            cmap=colours,
            vmin=-0.4,
            vmax=1.2,
            interpolation="nearest",
            aspect="auto",
        )


def network_figure(
    graphs: Floats, names: Sequence[str], nodes: Sequence[str], strongest: int | None = None
) -> Figure:
    """The edges above `VISIBLE`, or each graph's `strongest` ones; thicker is stronger."""
    graphs = np.abs(unit_peak(graphs))
    ranked = np.sort(graphs.reshape(len(graphs), -1), axis=1)[:, ::-1]
    cut = (
        VISIBLE
        if strongest is None
        else ranked[:, min(2 * strongest, len(nodes) ** 2 - 1), None, None]
    )
    graphs = np.where(graphs > cut, graphs, 0.0)
    common, union = graphs.min(axis=0), graphs.max(axis=0)
    shown = min(len(graphs), _MOST_PANELS)
    columns = min(shown, max(3, math.ceil(math.sqrt(shown))))
    rows = math.ceil(shown / columns)
    figure = Figure(figsize=(max(6, 4.6 * columns), 4.6 * rows + 0.6), layout="constrained")
    small = len(nodes) <= _MOST_DRAWN_NODES
    places = _layout(union) if small else None
    order = np.ix_(*[reverse_cuthill_mckee(csr_array(union), symmetric_mode=True)] * 2)
    for k in range(shown):
        axes = figure.add_subplot(rows, columns, k + 1, xticks=[], yticks=[])
        axes.set_title(
            f"{_short(names[k], 36)} ({np.count_nonzero(graphs[k]) // 2} edges)",
            parse_math=False,
            fontsize=10,
            fontfamily=families_for(names),
        )
        if places is None:
            _draw_heat_map(axes, graphs[k][order], common[order])
        else:
            _draw_network(axes, graphs[k], common, places, nodes)
    kinds = {"in every graph": _COMMON, "not in every graph": _DIFFERING}
    title = (
        f"The {strongest} strongest edges" if strongest else f"Edges above {VISIBLE} of the largest"
    )
    title += "" if small else "; nodes reordered alike"
    title += f"; the first {shown} of {len(graphs)} graphs" * (shown < len(graphs))
    handles = [
        Line2D([], [], color=colour, linestyle=dashes, label=label)
        for label, (colour, dashes) in kinds.items()
    ]
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=2,
        frameon=False,
        title=title,
        fontsize=9,
        title_fontsize=9,
    )
    return figure
