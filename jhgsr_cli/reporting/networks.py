"""A picture of several graphs on one layout; large ones become heat maps."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from jhgsr_cli.arrays import Bools, Floats, transposed, unit_peak
from jhgsr_cli.estimators.links import LIKELY, SURE
from jhgsr_cli.estimators.result import FitResult
from jhgsr_cli.reporting.fonts import families_for, text_width
from jhgsr_cli.reporting.layout import Route, node_places, route, without_overlaps
from jhgsr_cli.reporting.style import COLOURS

VISIBLE = 0.1  # of the largest weight
MOST_DRAWN_NODES, _MOST_PANELS = 60, 24
_PANEL_INCHES, _FONT_POINTS, _PADDING_POINTS = 4.6, 7, 2.5
_CLEARANCE = 1.25  # on a label's size, since the axes are a little smaller than their panel
_UNSURE_OPACITY = 0.35
_STRONGER = 0.45  # of a hidden node's strongest link


class _Stroke(NamedTuple):
    colour: str
    dashes: Literal["solid", "dashed", "dotted"]


_COMMON, _DIFFERING = _Stroke("0.35", "solid"), _Stroke(COLOURS[4], "dashed")
_HIDDEN = _Stroke(COLOURS[2], "dotted")


class Drawing(NamedTuple):
    """What to show of K graphs on O observed nodes, which any hidden ones follow."""

    graphs: Floats  # (K, N, N), at most 1, and zero where nothing is drawn
    differing: Bools  # (N, N)
    unsure: Bools  # (K, N, N)
    title: str
    labels: tuple[str, str]  # of the common and the differing edges
    leads: Bools | None = None  # (K, N, N): the row's node leads the column's

    @property
    def linked(self) -> Bools:
        """In any graph."""
        return np.asarray(self.graphs.any(axis=0))

    def backbone(self, observed: int) -> Bools:
        """What the layout follows: the edges, and each hidden node's stronger links."""
        kept, links = self.linked, self.graphs[:, observed:, :observed].max(axis=0)
        kept[observed:, :observed] = links > _STRONGER * links.max(axis=1, keepdims=True)
        kept[:observed, observed:] = kept[observed:, :observed].T
        return kept


def by_weight(graphs: Floats, strongest: int | None = None) -> Drawing:
    """The edges above `VISIBLE`, or each graph's `strongest` ones."""
    graphs = np.abs(unit_peak(graphs))
    cut: Any = VISIBLE
    title = f"Edges above {VISIBLE} of the largest"
    if strongest is not None:
        ranked = np.sort(graphs.reshape(len(graphs), -1), axis=1)[:, ::-1]
        cut = ranked[:, min(2 * strongest, ranked.shape[1] - 1), None, None]
        title = f"The {strongest} strongest edges"
    graphs = np.where(graphs > cut, graphs, 0.0)
    unsure, labels = np.zeros(graphs.shape, dtype=bool), ("in every graph", "not in every graph")
    return Drawing(graphs, graphs.min(axis=0) == 0, unsure, title, labels)


def drawing_of(result: FitResult) -> Drawing:
    """By confidence and with the hidden nodes, if the method gives them."""
    if result.confidence is None or result.hidden_links is None:
        return by_weight(result.graphs)
    observed, links = len(result.nodes), result.hidden_links
    room = ((0, 0), (0, links.shape[1]), (0, links.shape[1]))
    weights = np.maximum(unit_peak(result.graphs), VISIBLE)
    graphs = np.pad(np.where(result.confidence >= LIKELY, weights, 0), room)
    graphs[:, observed:, :observed] = np.minimum(links, 1)
    graphs[:, :observed, observed:] = transposed(graphs[:, observed:, :observed])
    differing = np.pad(np.ptp(result.confidence, axis=0) >= LIKELY, room[1:])
    title = f"Edges with a confidence of {LIKELY} or more; pale below {SURE}"
    labels = "no sign of a difference", "differs between the graphs"
    unsure, leads = np.pad(result.confidence < SURE, room), np.zeros(graphs.shape, dtype=bool)
    if (tested := result._links) is not None:
        changed = tested.undirected(tested.changes[None], observed)[0] >= LIKELY
        differing[:observed, :observed] |= changed
        leads = tested.directed(tested.confidence * (tested.lags > 0), len(differing)) >= LIKELY
    return Drawing(graphs, differing, unsure, title, labels, leads)


def _short(name: str, length: int) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"


class _Scene:
    """The places of the labels and the routes of the edges, which all panels share."""

    def __init__(self, drawing: Drawing, nodes: Sequence[str]) -> None:
        linked, places = drawing.linked, node_places(drawing.backbone(len(nodes)))
        hidden = [f"hidden {n + 1}" for n in range(len(linked) - len(nodes))]
        self.observed, self.labels = len(nodes), [_short(node, 14) for node in nodes] + hidden
        self.families = families_for(nodes)
        points = [(text_width(x, self.families, _FONT_POINTS), _FONT_POINTS) for x in self.labels]
        self.halves = (np.array(points) / 2 + _PADDING_POINTS) / (72 * _PANEL_INCHES)
        self.places = without_overlaps(places, 1.3 * _CLEARANCE * self.halves)
        self.routes = {
            (a, b): self._visible(a, b, route(a, b, self.places, _CLEARANCE * self.halves))
            for a, b in np.argwhere(np.triu(linked)).tolist()
        }

    def _visible(self, a: int, b: int, found: Route) -> Route:
        """An edge that cannot avoid a label is drawn over it, and so must stop at its own."""
        if found.clear:
            return found
        ends = np.abs(found.points[:, None] - self.places[[a, b]]) < 0.8 * self.halves[[a, b]]
        return found._replace(points=found.points[~ends.all(axis=2).any(axis=1)])

    def _draw_arrowheads(
        self, axes: Axes, drawing: Drawing, k: int, pair: tuple[int, int], colour: Any
    ) -> None:
        """On the edge, where it comes out from under the follower's label."""
        points = self.routes[pair].points
        for (leader, follower), path in ((pair, points), (pair[::-1], points[::-1])):
            if drawing.leads is None or not drawing.leads[k, leader, follower]:
                continue
            gaps = np.abs(path - self.places[follower]) / (_CLEARANCE * self.halves[follower])
            if (tip := np.flatnonzero(gaps.max(axis=1) > 1).max(initial=0)) > 0:
                style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 0}
                axes.annotate("", path[tip], path[tip - 1], arrowprops=style, size=11, zorder=5)

    def draw(self, axes: Axes, drawing: Drawing, k: int) -> None:
        for clear, order in ((True, 1), (False, 4)):  # text has 3
            pairs = [p for p, r in self.routes.items() if r.clear == clear and drawing.graphs[k][p]]
            strokes = [
                _HIDDEN
                if b >= self.observed
                else _DIFFERING
                if drawing.differing[a, b]
                else _COMMON
                for a, b in pairs
            ]
            opacities = [_UNSURE_OPACITY if drawing.unsure[k][pair] else 1 for pair in pairs]
            lines = LineCollection(
                [self.routes[pair].points for pair in pairs],
                colors=[to_rgba(s.colour, o) for s, o in zip(strokes, opacities, strict=True)],
                linestyles=[stroke.dashes for stroke in strokes] or "solid",
                linewidths=[0.3 + (0.7 + clear) * drawing.graphs[k][pair] for pair in pairs],
                zorder=order,
            )
            axes.add_collection(lines)
            for pair, colour in zip(pairs, lines.get_edgecolor(), strict=False):
                self._draw_arrowheads(axes, drawing, k, pair, colour)
        font: dict[str, Any] = {"fontsize": _FONT_POINTS, "fontfamily": self.families}
        for n, ((x, y), label) in enumerate(zip(self.places, self.labels, strict=True)):
            seen = n < self.observed
            box = {"boxstyle": "round,pad=0.25", "facecolor": "white" if seen else "#d5f0e8"}
            box["edgecolor"] = COLOURS[0] if seen else _HIDDEN.colour
            axes.text(x, y, label, ha="center", va="center", bbox=box, parse_math=False, **font)
        axes.set(xlim=(0, 1), ylim=(0, 1))


def _draw_heat_map(axes: Axes, graph: Floats, differing: Bools) -> None:
    """Pooled to at most 250 cells a side by maximum, so that no edge falls between pixels."""
    starts = np.arange(0, len(graph), math.ceil(len(graph) / 250))
    for layer, colours in ((graph * ~differing, "Greys"), (graph * differing, "Oranges")):
        pooled = np.maximum.reduceat(np.maximum.reduceat(layer, starts, axis=0), starts, axis=1)
        axes.imshow(
            np.where(pooled > 0, pooled, np.nan),
            cmap=colours,
            vmin=-0.4,
            vmax=1.2,
            interpolation="nearest",
            aspect="auto",
        )


def network_figure(drawing: Drawing, names: Sequence[str], nodes: Sequence[str]) -> Figure:
    """Thicker is stronger."""
    graphs, observed = drawing.graphs, len(nodes)
    linked, shown = drawing.linked, min(len(graphs), _MOST_PANELS)
    columns = min(shown, max(3, math.ceil(math.sqrt(shown))))
    rows = math.ceil(shown / columns)
    inches = max(6, _PANEL_INCHES * columns), _PANEL_INCHES * rows + 0.6
    figure = Figure(figsize=inches, layout="constrained")
    scene = _Scene(drawing, nodes) if observed <= MOST_DRAWN_NODES else None
    order = np.ix_(*[reverse_cuthill_mckee(csr_array(linked), symmetric_mode=True)] * 2)
    for k in range(shown):
        axes = figure.add_subplot(rows, columns, k + 1, xticks=[], yticks=[])
        count = int(np.count_nonzero(graphs[k, :observed, :observed])) // 2
        axes.set_title(
            f"{_short(names[k], 36)} ({count} edge{'s' * (count != 1)})",
            parse_math=False,
            fontsize=10,
            fontfamily=families_for(names),
        )
        if scene:
            scene.draw(axes, drawing, k)
        else:
            paled = graphs[k] * np.where(drawing.unsure[k], _UNSURE_OPACITY, 1)
            _draw_heat_map(axes, paled[order], drawing.differing[order])
    kinds = dict(zip(drawing.labels, (_COMMON, _DIFFERING), strict=True)) if shown > 1 else {}
    kinds |= {"to a hidden node": _HIDDEN} if len(linked) > observed else {}
    title = drawing.title + "; nodes reordered alike" * (scene is None)
    leads = scene and drawing.leads is not None and drawing.leads.any()
    title += "\nAn arrow points to the node that follows" * bool(leads)
    title += f"; the first {shown} of {len(graphs)} graphs" * (shown < len(graphs))
    handles = [
        Line2D([], [], color=colour, linestyle=dashes, label=label)
        for label, (colour, dashes) in (kinds or {"an edge": _COMMON}).items()
    ]
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=3,
        frameon=False,
        title=title,
        fontsize=9,
        title_fontsize=9,
    )
    return figure
