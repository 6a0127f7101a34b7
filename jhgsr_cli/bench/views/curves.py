"""One panel of curves along a numeric sweep, on the paper's axis ranges if it has any."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from jhgsr_cli.bench.protocol.experiment import Axes as AxesSpec
from jhgsr_cli.bench.protocol.experiment import Curve, Published, Range
from jhgsr_cli.bench.views.looks import Look, looks_of
from jhgsr_cli.support.arrays import Floats

_LINES = ("-", (0, (4, 1.6)), (0, (1, 1.3)), (0, (5, 1.3, 1, 1.3)))
# Of the markers, one for each line style: full, hollow, and filled on one side.
_FILLS: Sequence[dict[str, str]] = (
    {},
    {"markerfacecolor": "white"},
    {"fillstyle": "left"},
    {"fillstyle": "bottom"},
)

_NO_DATA: dict[str, Any] = {"color": "0.55", "linestyle": ":"}
_MOST_TICKS = {False: 12, True: 8}  # the points that each get a tick, on a linear and a log axis
_DIGIT = 0.022  # its share of the horizontal axis
_MOST_MARKERS = 12  # on a curve
RIGHT_AXIS, AUTHORS_VALUES = " (right axis)", "The authors' values"  # in a legend
TEXT, SMALL = 8, 7  # points, as printed: of the labels, and of the numbers and the legend
_TOUCHING = 0.018  # of the axis: two curves nearer than this would cover each other
_NEAR, _ROOM = 0.3, 0.03  # of the paper's axis: how far it widens for a point, and the room beyond
_LEAVES = "† leaves the paper's axis, which ends at a dotted line or an arrow"
# In points: the smallest marker, how much larger each one below it is, and the largest.
_MARKER, _MARKER_STEP, _LARGEST_MARKER = 3.5, 2.0, 8.0


class Line(NamedTuple):
    curve: Curve
    points: Sequence[str]
    means: Floats
    errors: Floats  # NaN where unknown
    trials: int | None = None

    @property
    def marker_step(self) -> int:
        """Every so many points have a marker."""
        return math.ceil(len(self.points) / _MOST_MARKERS)


class Panel(NamedTuple):
    title: str
    axes: AxesSpec
    lines: Sequence[Line]
    published: Sequence[Published] = ()


def have_same_points(lines: Sequence[Line]) -> bool:
    return len({tuple(line.points) for line in lines}) == 1


def shown_means(lines: Sequence[Line], is_log: bool) -> Floats:
    """Return the means that an axis has a place for."""
    means = np.concatenate([line.means for line in lines])
    return means[means > (0 if is_log else -np.inf)]


def ticks_of(panel: Panel) -> Sequence[str]:
    """Return the points, if each is to have a tick. Their numbers must have room, and so be few and
    well spread."""
    points, spec = panel.lines[0].points, panel.axes
    if not have_same_points(panel.lines) or spec.x_limits or len(points) > _MOST_TICKS[spec.x_log]:
        return ()
    places = (np.log if spec.x_log else np.asarray)(np.array(points, dtype=float))
    room = np.diff(np.sort(places)) / (np.ptp(places) or 1)
    return points if room.min(initial=1) >= _DIGIT * (1 + max(map(len, points))) else ()


def _heights(axes: Axes, values: Floats) -> Floats:
    """Return the values' heights, from 0 at the bottom of the axis to 1 at its top."""
    scaled = axes.yaxis.get_transform().transform
    low, high = scaled(np.array(axes.get_ylim()))
    return np.asarray((scaled(values) - low) / (high - low))


def _scale_axis(axes: Axes, lines: Sequence[Line], papers: Range | None) -> None:
    """Give the axis the paper's range, widened to take in the points near it. Dotted lines then
    mark the paper's limits.

    Far points stay outside, unless they are many or belong to a curve that the paper lacks. Without
    a range of the paper, the axis takes in all points.
    """
    if not lines:
        return
    means = np.concatenate([line.means for line in lines])
    if not papers:
        errors = np.nan_to_num(np.concatenate([line.errors for line in lines]))
        lowest = np.maximum(means - errors, means / 2 if axes.get_yscale() == "log" else -np.inf)
        values = np.append(lowest, means + errors)
        axes.update_datalim(np.column_stack([values, values]), updatex=False)
        axes.autoscale_view(scalex=False)
        axes.set_ylim(axes.get_ylim())
        return
    added = np.concatenate([np.full(len(one.means), one.curve.kind != "main") for one in lines])
    low, high = axes.set_ylim(papers)
    heights = _heights(axes, means)
    if axes.get_yscale() == "log":  # on which an exact estimate lies infinitely far down
        heights = np.maximum(heights, -1)
    near = abs(heights - 0.5) <= 0.5 + _NEAR
    shown = heights[near | added | (near.mean() < 2 / 3)]
    ends = [
        np.min(shown[shown < 0] - _ROOM, initial=0),
        np.max(shown[shown > 1] + _ROOM, initial=1),
    ]
    scale = axes.yaxis.get_transform()
    start, stop = scale.transform(np.array([low, high]))
    axes.set_ylim(*scale.inverted().transform(start + (stop - start) * np.array(ends)))
    for limit in compress((low, high), (ends[0] < 0, ends[1] > 1)):
        axes.axhline(limit, color="0.25", linewidth=0.9, linestyle=":")


def _marker_sizes(heights: Sequence[Floats]) -> Floats:
    """Return each curve's size of marker. It is larger than that of any later curve which touches
    it, and so shows around that one."""
    depths = np.zeros(len(heights))
    for below in reversed(range(len(heights))):
        for above in range(below + 1, len(heights)):
            same_points = len(heights[below]) == len(heights[above])
            if same_points and (abs(heights[below] - heights[above]) < _TOUCHING).any():
                depths[below] = max(depths[below], depths[above] + 1)
    step = min(_MARKER_STEP, (_LARGEST_MARKER - _MARKER) / max(depths.max(), 1))
    return _MARKER + step * depths


def _label(line: Line, spec: AxesSpec, on_axis: Sequence[Line]) -> str:
    """Label a curve, in a legend that serves all the lines `on_axis`."""
    leaves = line.curve.kind == "main" and spec.is_off(line.curve, line.means).any()
    notes = RIGHT_AXIS * line.curve.right_axis + " †" * bool(leaves)
    has_gaps = any(np.isnan(one.means).any() for one in on_axis if one.curve == line.curve)
    notes += " (failed where missing)" * has_gaps
    return line.curve.label.lstrip("_") + notes  # matplotlib hides a label that begins with _


def _draw_curve(axes: Axes, line: Line, size: float, label: str, style: Look) -> Line2D:
    """Draw one curve, and return its entry in the legend. A point beyond the axis becomes an arrow
    at its edge."""
    x, (low, high) = np.array(line.points, dtype=float), axes.get_ylim()
    if line.curve.control:
        return axes.plot(x, line.means, label=label, **_NO_DATA)[0]
    (colour, marker), kind = style, line.curve.line
    width = size / _MARKER
    stroke: dict[str, Any] = {"color": colour, "linestyle": _LINES[kind], "linewidth": 0.9 * width}
    mark: dict[str, Any] = {"marker": marker, "markersize": size, "markerfacecoloralt": "white"}
    mark |= {"markeredgewidth": 0.7, **_FILLS[kind]}
    least = line.means / 10 if axes.get_yscale() == "log" else -np.inf
    band = np.maximum(line.means - line.errors, least), line.means + line.errors
    axes.fill_between(x, *band, color=colour, alpha=0.15, linewidth=0)
    axes.plot(x, line.means, **stroke)
    marked = np.arange(len(x)) % line.marker_step == 0
    marked[-1] = True
    marked &= axes.get_autoscalex_on() or (axes.get_xlim()[0] <= x) & (x <= axes.get_xlim()[1])
    within = marked & (low <= line.means) & (line.means <= high)
    if within.any():  # the layout would take an unclipped line without points to lie at the origin
        axes.plot(x[within], line.means[within], c=colour, ls="", clip_on=False, zorder=3, **mark)
    for beyond, edge, arrow, side in (
        (line.means < low, low, "↓", "bottom"),
        (line.means > high, high, "↑", "top"),
    ):
        for place in x[beyond & marked]:
            axes.text(place, edge, arrow, color=colour, size=3 + 2 * size, ha="center", va=side)
    return Line2D([], [], label=label, **stroke, **mark)


def _draw_published(axes: Axes, panel: Panel) -> Line2D:
    """Draw the authors' own values, each with a bar in the colour of our curve."""
    curves = {line.curve.column: line.curve for line in panel.lines}
    looks = looks_of(curve.method for curve in curves.values())
    mark: dict[str, Any] = {"marker": "D", "markersize": 3, "mec": "black", "linestyle": ""}
    for one in (one for one in panel.published if one.column in curves):
        curve = curves[one.column]
        colour, _ = looks[curve.method]
        face = "white" if curve.line else "black"
        axes.errorbar(
            one.x, one.mean, one.error, color=colour, mfc=face, capsize=2, lw=1, zorder=4, **mark
        )
    return Line2D([], [], label=AUTHORS_VALUES, color="black", **mark)


def draw_curves(axes: Axes, panel: Panel, on_axis: Sequence[Line]) -> dict[str, Any]:
    """Draw a panel, on a vertical axis that suits the lines `on_axis`, and return the arguments for
    its legend. A band is one standard error wide on either side."""
    spec, lines = panel.axes, panel.lines
    axes.set(xscale="log" if spec.x_log else "linear", yscale="log" if spec.y_log else "linear")
    if spec.x_limits:
        axes.set_xlim(spec.x_limits)
    if spec.y_limits:
        axes.set_ylim(spec.y_limits)
    else:
        _scale_axis(axes, [line for line in on_axis if not line.curve.right_axis], spec.y_range)
    right = axes.twinx() if spec.right_label else axes
    if spec.right_label:
        right.set_ylabel(spec.right_label, size=TEXT)
        right.tick_params(labelsize=SMALL)
        _scale_axis(right, [line for line in lines if line.curve.right_axis], spec.right_range)
    targets = [right if line.curve.right_axis else axes for line in lines]
    heights = [
        _heights(on, line.means * (np.nan if line.curve.control else 1)).clip(0, 1)
        for on, line in zip(targets, lines, strict=True)
    ]  # the control has no markers, so it covers none
    labels = [_label(line, spec, on_axis) for line in lines]
    known = looks_of(line.curve.method for line in lines)
    styles = [known[line.curve.method] for line in lines]
    handles = list(map(_draw_curve, targets, lines, _marker_sizes(heights), labels, styles))
    if panel.published:
        handles.append(_draw_published(axes, panel))
    if points := ticks_of(panel):
        axes.set_xticks(np.array(points, dtype=float), points if spec.x_log else None)
        axes.set_xticks([], minor=True)
    elif spec.x_log and np.ptp(np.log10(axes.get_xlim())) < 1.5:  # too few powers of ten
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif not spec.x_log and all(x.isdecimal() for line in lines for x in line.points):
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axes.grid(linestyle="--", alpha=0.4, linewidth=0.5)
    return {
        "handles": handles,
        "title": _LEAVES if any("†" in label for label in labels) else None,
        "title_fontsize": 6,
        "fontsize": SMALL,
        "borderpad": 0,
        "labelspacing": 0.3,
        "handletextpad": 0.5,
        "frameon": False,
        "handlelength": 2.8,
        "columnspacing": 1,
    }
