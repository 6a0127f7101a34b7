"""A picture of several graphs on one layout; large ones become heat maps."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import get_cachedir
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from jhgsr_cli.drawing.layout import (
    MOST_DRAWN_NODES,
    Drawing,
    Route,
    banded_order,
    route,
    without_overlaps,
)
from jhgsr_cli.drawing.style import COLOURS, Figure, renderings
from jhgsr_cli.support.arrays import Floats

_MOST_PANELS = 24
_PANEL_INCHES, _FONT_POINTS, _PADDING_POINTS = 5.2, 7, 2.5
_CLEARANCE = 1.25  # on a label's size, since the axes are a little smaller than their panel
_UNSURE_OPACITY = 0.35
_SIGNS = {1: ("positive", COLOURS[0]), -1: ("negative", COLOURS[4]), 0: ("an edge", "0.35")}
_DASHES, _DIFFERING = (0, (2.2, 1.2)), COLOURS[3]  # the colour where no sign gives one


def _widths(weights: Sequence[float], drawing: Drawing) -> Floats:
    """Return the lines' widths for these weights. Where most edges are strong, none needs to be
    thick."""
    typical = drawing.graphs.sum() / max(np.count_nonzero(drawing.graphs), 1)
    return np.asarray(0.25 + np.array(weights) / max(0.35, 0.8 * typical))


def _short(name: str, length: int) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"


def _families(names: Sequence[str]) -> list[str]:
    """Return the fonts for these names. matplotlib draws each character in the first that has it.
    Its font Last Resort has a box for every one."""
    fonts = () if "".join(names).isascii() else fontManager.ttflist
    regular = {f.name for f in fonts if (f.weight, f.style, f.stretch) == (400, "normal", "normal")}
    return ["DejaVu Sans", *sorted(name for name in regular if "Last Resort" not in name)]


class _Scene:
    """The places of the labels and the routes of the edges, which all panels share."""

    def __init__(self, drawing: Drawing, nodes: Sequence[str]) -> None:
        linked, places = drawing.weights > 0, drawing.places
        hidden = [f"hidden {n + 1}" for n in range(len(linked) - len(nodes))]
        self.observed, self.labels = len(nodes), [_short(node, 14) for node in nodes] + hidden
        self.families = _families(nodes)
        font = FontProperties(family=self.families, size=_FONT_POINTS)
        sizes = (text_to_path.get_text_width_height_descent(x, font, False) for x in self.labels)
        points = [(width, _FONT_POINTS) for width, _, _ in sizes]
        self.halves = (np.array(points) / 2 + _PADDING_POINTS) / (72 * _PANEL_INCHES)
        self.places = without_overlaps(places, 1.3 * _CLEARANCE * self.halves)
        self.routes = {
            (a, b): self._visible(a, b, route(a, b, self.places, _CLEARANCE * self.halves))
            for a, b in np.argwhere(np.triu(linked)).tolist()
        }

    def _visible(self, a: int, b: int, found: Route) -> Route:
        """Cut a route short at its own labels if it cannot avoid another's, since it is then drawn
        over all labels."""
        if found.clear:
            return found
        ends = np.abs(found.points[:, None] - self.places[[a, b]]) < 0.8 * self.halves[[a, b]]
        return found._replace(points=found.points[~ends.all(axis=2).any(axis=1)])

    def _draw_arrowheads(
        self, axes: Axes, drawing: Drawing, k: int, pair: tuple[int, int], colour: Any
    ) -> None:
        """Draw an arrowhead for each lead, where the edge comes out from under the follower's
        label."""
        points = self.routes[pair].points
        for (leader, follower), path in ((pair, points), (pair[::-1], points[::-1])):
            if drawing.leads is None or not drawing.leads[k, leader, follower]:
                continue
            gaps = np.abs(path - self.places[follower]) / (_CLEARANCE * self.halves[follower])
            if (tip := np.flatnonzero(gaps.max(axis=1) > 1).max(initial=0)) > 0:
                style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 0}
                axes.annotate("", path[tip], path[tip - 1], arrowprops=style, size=11, zorder=5)

    def _colour(self, drawing: Drawing, k: int, pair: tuple[int, int]) -> Any:
        """Return an edge's colour. A hidden node has many faint links, which fade so that its
        strong ones show."""
        opacity = _UNSURE_OPACITY if drawing.unsure[k][pair] else 1
        if pair[1] >= self.observed:
            opacity = drawing.graphs[k][pair] / drawing.graphs[:, pair[1]].max()
        sign = int(drawing.signs[k][pair])
        return to_rgba(
            _DIFFERING if drawing.differing[pair] and not sign else _SIGNS[sign][1], opacity
        )

    def draw(self, axes: Axes, drawing: Drawing, k: int) -> None:
        for clear, order in ((True, 1), (False, 4)):  # text has 3
            pairs = [p for p, r in self.routes.items() if r.clear == clear and drawing.graphs[k][p]]
            pairs.sort(key=drawing.graphs[k].__getitem__)  # the strongest on top
            lines = LineCollection(
                [self.routes[pair].points for pair in pairs],
                colors=[self._colour(drawing, k, pair) for pair in pairs],
                linestyles=[_DASHES if drawing.differing[p] else "solid" for p in pairs] or "solid",
                linewidths=_widths([drawing.graphs[k][p] for p in pairs], drawing)
                / (1 if clear else 1.5),
                zorder=order,
            )
            axes.add_collection(lines)
            for pair, colour in zip(pairs, lines.get_edgecolor(), strict=False):
                self._draw_arrowheads(axes, drawing, k, pair, colour)
        font: dict[str, Any] = {"fontsize": _FONT_POINTS, "fontfamily": self.families}
        for n, ((x, y), label) in enumerate(zip(self.places, self.labels, strict=True)):
            seen = n < self.observed
            box = {"boxstyle": "round,pad=0.25", "facecolor": "white" if seen else "#d5f0e8"}
            box["edgecolor"] = "0.25" if seen else COLOURS[2]
            text = axes.text(x, y, label, ha="center", va="center", bbox=box, **font)
            text.set(parse_math=False, in_layout=False)  # it lies within the axes anyway
        axes.set(xlim=(0, 1), ylim=(0, 1))


def _draw_heat_map(axes: Axes, graph: Floats, signs: Floats) -> None:
    """Draw a graph as a matrix. It is max-pooled to at most 250 cells a side, so that no edge falls
    between pixels."""
    starts = np.arange(0, len(graph), math.ceil(len(graph) / 250))
    image = np.zeros((len(starts), len(starts), 4))
    for sign, (_, colour) in _SIGNS.items():
        layer = graph * (signs == sign)
        pooled = np.maximum.reduceat(np.maximum.reduceat(layer, starts, axis=0), starts, axis=1)
        opacity = (0.4 + 0.6 * pooled) * (pooled > 0)
        stronger = opacity > image[..., 3]
        image[stronger], image[stronger, 3] = to_rgba(colour), opacity[stronger]
    axes.imshow(image, interpolation="nearest", aspect="auto")


def _legend(figure: Figure, drawing: Drawing, shown: int, as_lines: bool) -> None:
    count, used = len(drawing.graphs), set(np.unique(drawing.signs[drawing.graphs > 0]))
    keys: list[dict[str, Any]] = [
        {"label": "sign unknown" if used - {0} and not sign else label, "color": colour, "lw": 2}
        for sign, (label, colour) in _SIGNS.items()
        if sign in (used or {0})
    ]
    title = drawing.title + f"; the first {shown} of {count} graphs" * (shown < count)
    if as_lines:
        differing: dict[str, Any] = {"label": drawing.difference, "ls": _DASHES, "lw": 2}
        keys += [differing | ({} if used - {0} else {"color": _DIFFERING})] * (count > 1)
        keys += [
            {"label": f"weight {w:g}", "lw": _widths([w], drawing)[0]} for w in (0.25, 1) if used
        ]
        leads = drawing.leads is not None and drawing.leads.any()
        title += "\nAn arrow points to the node that follows" * bool(leads)
    else:
        title += "\nNodes reordered alike"
        title += "; above the diagonal only the differences" * (count > 1)
    grey: dict[str, Any] = {"color": "0.35"}
    figure.legend(
        handles=[Line2D([], [], **(grey | key)) for key in keys],
        loc="outside lower center",
        ncols=4 if shown == 1 else 6,
        frameon=False,
        title=title,
        fontsize=9,
        title_fontsize=9,
    )


def network_figure(drawing: Drawing, names: Sequence[str], nodes: Sequence[str]) -> Figure:
    graphs, observed = drawing.graphs, len(nodes)
    linked, shown = drawing.weights > 0, min(len(graphs), _MOST_PANELS)
    columns = min(shown, max(3, math.ceil(math.sqrt(shown))))
    rows = math.ceil(shown / columns)
    inches = max(6, _PANEL_INCHES * columns), _PANEL_INCHES * rows + 0.6
    figure = Figure(figsize=inches, layout="constrained")
    scene = _Scene(drawing, nodes) if observed <= MOST_DRAWN_NODES else None
    order = np.ix_(*[np.arange(len(linked)) if scene else banded_order(linked)] * 2)
    families = _families(names)
    for k in range(shown):
        axes = figure.add_subplot(rows, columns, k + 1, xticks=[], yticks=[])
        count = int(np.count_nonzero(graphs[k, :observed, :observed])) // 2
        axes.set_title(
            f"{_short(names[k], 36)} ({count} edge{'s' * (count != 1)})",
            parse_math=False,
            fontsize=10,
            fontfamily=families,
        )
        if scene:
            scene.draw(axes, drawing, k)
        else:
            paled = graphs[k] * np.where(drawing.unsure[k], _UNSURE_OPACITY, 1)
            hidden = np.triu(~drawing.differing[order], 1) & (len(graphs) > 1)
            _draw_heat_map(axes, paled[order] * ~hidden, drawing.signs[k][order])
    _legend(figure, drawing, shown, as_lines=scene is not None)
    return figure


def network_files(
    drawing: Drawing, names: Sequence[str], nodes: Sequence[str]
) -> tuple[dict[str, bytes], list[str]]:
    """Return the picture's files by their suffixes, and a warning if it lacks a font."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        files = renderings(network_figure(drawing, names, nodes))
    codes = re.findall(r"Glyph (\d+) .* missing", "\n".join(str(one.message) for one in caught))
    lacking = sorted({chr(int(code)) for code in codes} - set("\t\n"))
    warning = (
        f"no font that matplotlib knows has {' '.join(lacking[:5])}, so graphs.png shows boxes for "
        f"them; install one, such as Noto Sans, and delete fontlist-*.json in {get_cachedir()}"
    )
    return files, [warning] * bool(lacking)
