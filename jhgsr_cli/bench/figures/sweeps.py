"""One panel of the paper: curves along a sweep, on the paper's axis ranges where they fit."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from jhgsr_cli.bench.figures.curves import Line
from jhgsr_cli.bench.figures.styles import FILLS, LINES, styles_of
from jhgsr_cli.bench.protocol.experiment import Experiment, Range
from jhgsr_cli.support.arrays import Floats

_TOUCHING = 0.018  # of the axis: two curves nearer than this would cover each other
_NEAR, _ROOM = 0.3, 0.03  # of the paper's axis: how far it widens for a point, and the room beyond
_LEAVES = "† leaves the paper's axis, which ends at the dotted line or at an arrow"
# In points: the smallest marker, how much larger each one below it is, and the largest.
_MARKER, _MARKER_STEP, _LARGEST_MARKER = 4.5, 2.5, 10.5


def _heights(axes: Axes, values: Floats) -> Floats:
    """Return the values' heights, from 0 at the bottom of the axis to 1 at its top."""
    scaled = axes.yaxis.get_transform().transform
    low, high = scaled(np.array(axes.get_ylim()))
    return np.asarray((scaled(values) - low) / (high - low))


def _scale_axis(axes: Axes, lines: Sequence[Line], papers: Range | None) -> None:
    """Give the axis the paper's range, widened to take in the points near it. Dotted lines then
    mark the paper's limits.

    Far points stay outside, unless they are many or belong to a curve that the paper lacks.
    """
    if not lines or not papers:
        return
    means = np.concatenate([line.means for line in lines])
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


def _label(line: Line, experiment: Experiment) -> str:
    leaves = line.curve.kind == "main" and experiment.axes.is_off(line.curve, line.means).any()
    notes = " (right axis)" * line.curve.right_axis + " †" * bool(leaves)
    return line.curve.label + notes + " (failed where missing)" * bool(np.isnan(line.means).any())


def _draw_curve(axes: Axes, line: Line, size: float, label: str, style: tuple[str, str]) -> Line2D:
    """Draw one curve, and return its entry in the legend. A point beyond the axis becomes an arrow
    at its edge."""
    x, (low, high) = np.array(line.points, dtype=float), axes.get_ylim()
    (colour, marker), kind = style, line.curve.line
    width = size / _MARKER
    stroke: dict[str, Any] = {"color": colour, "linestyle": LINES[kind], "linewidth": width}
    mark: dict[str, Any] = {"marker": marker, "markersize": size, "markerfacecoloralt": "white"}
    mark |= FILLS[kind]
    least = line.means / 10 if axes.get_yscale() == "log" else -np.inf
    band = np.maximum(line.means - line.errors, least), line.means + line.errors
    axes.fill_between(x, *band, color=colour, alpha=0.15, linewidth=0)
    axes.plot(x, line.means, **stroke)
    within = (low <= line.means) & (line.means <= high)
    axes.plot(x[within], line.means[within], color=colour, ls="", clip_on=False, zorder=3, **mark)
    for beyond, edge, arrow, side in (
        (line.means < low, low, "↓", "bottom"),
        (line.means > high, high, "↑", "top"),
    ):
        for place in x[beyond]:
            axes.text(place, edge, arrow, color=colour, size=4 + 2 * size, ha="center", va=side)
    return Line2D([], [], label=label, **stroke, **mark)


def _draw_published(axes: Axes, experiment: Experiment) -> Line2D:
    """Draw the authors' own values, each with a bar in the colour of our curve."""
    curves = {curve.column: curve for curve in experiment.curves}
    mark: dict[str, Any] = {"marker": "D", "markersize": 4, "mec": "black", "linestyle": ""}
    for one in experiment.published:
        curve = curves[one.column]
        [(colour, _)] = styles_of([curve.method])
        face = "white" if curve.line else "black"
        axes.errorbar(
            one.x, one.mean, one.error, color=colour, mfc=face, capsize=3, zorder=4, **mark
        )
    return Line2D([], [], label="The authors' values", color="black", **mark)


def draw_sweep(axes: Axes, experiment: Experiment, lines: Sequence[Line]) -> None:
    spec = experiment.axes
    axes.set(
        xlabel=f"({experiment.figure[-1:]}) " * bool(experiment.figure) + spec.x_label,
        ylabel=spec.y_label,
        xscale="log" if spec.x_log else "linear",
        yscale="log" if spec.y_log else "linear",
    )
    _scale_axis(axes, [line for line in lines if not line.curve.right_axis], spec.y_range)
    right = axes.twinx() if spec.right_label else axes
    if spec.right_label:
        right.set_ylabel(spec.right_label)
        _scale_axis(right, [line for line in lines if line.curve.right_axis], spec.right_range)
    targets = [right if line.curve.right_axis else axes for line in lines]
    heights = [_heights(on, line.means).clip(0, 1) for on, line in zip(targets, lines, strict=True)]
    labels = [_label(line, experiment) for line in lines]
    styles = styles_of([line.curve.method for line in lines])
    handles = list(map(_draw_curve, targets, lines, _marker_sizes(heights), labels, styles))
    if experiment.published:
        handles.append(_draw_published(axes, experiment))
    if not spec.x_log:
        axes.set_xticks(np.array(lines[0].points, dtype=float))
    axes.grid(linestyle="--", alpha=0.4)
    axes.legend(
        handles=handles,
        title=_LEAVES if any("†" in label for label in labels) else None,
        title_fontsize=7,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.16),
        ncols=2,
        fontsize=7.5,
        frameon=False,
        handlelength=3.5,
        columnspacing=1,
    )
