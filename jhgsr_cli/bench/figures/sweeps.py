"""One panel of the paper: curves along a sweep, on the paper's axis ranges where they fit."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from jhgsr_cli.bench.figures.curves import Line
from jhgsr_cli.bench.figures.styles import FILLS, LINES, styles_of
from jhgsr_cli.bench.protocol.experiment import Experiment, Range
from jhgsr_cli.support.arrays import Floats, Ints

_TOUCHING = 0.018  # of the axis: two curves nearer than this would cover each other
_NEAR, _ROOM = 0.3, 0.03  # of the paper's axis: how far it widens for a point, and the room beyond
_LEAVES = "† leaves the paper's axis, which ends at the dotted line or at an arrow"
_DODGE = 6  # points by which a covered marker moves to the left or right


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


def _cover(heights: Sequence[Floats]) -> list[Ints]:
    """Count, for each curve and each of its points, the later curves that are
    stacked on top of it."""
    cover = [np.zeros(len(own), dtype=np.intp) for own in heights]
    for below in reversed(range(len(heights))):
        for above in range(below + 1, len(heights)):
            if len(heights[below]) == len(heights[above]):
                touching = abs(heights[below] - heights[above]) < _TOUCHING
                cover[below] = np.maximum(cover[below], touching * (cover[above] + 1))
    return cover


def _label(line: Line, papers: Range | None) -> str:
    low, high = papers or (-np.inf, np.inf)
    leaves = line.curve.kind == "main" and ((line.means < low) | (line.means > high)).any()
    notes = " (right axis)" * line.curve.right_axis + " †" * bool(leaves)
    return line.curve.label + notes + " (failed where missing)" * bool(np.isnan(line.means).any())


def _draw_curve(axes: Axes, line: Line, cover: Ints, label: str, style: tuple[str, str]) -> Line2D:
    """Draw one curve, and return its entry in the legend.

    So that no curve hides, a covered marker moves aside, and a curve that is covered from one point
    to the next is wider and paler. A point beyond the axis becomes an arrow at its edge.
    """
    x, (low, high) = np.array(line.points, dtype=float), axes.get_ylim()
    (colour, marker), kind = style, line.curve.line
    layer = np.minimum(cover[1:], cover[:-1]).max(initial=0)
    stroke: dict[str, Any] = {"color": colour, "linestyle": LINES[kind], "linewidth": 1.3}
    mark: dict[str, Any] = {"marker": marker, "markersize": 5.5, "fillstyle": FILLS[kind]}
    least = line.means / 10 if axes.get_yscale() == "log" else -np.inf
    band = np.maximum(line.means - line.errors, least), line.means + line.errors
    axes.fill_between(x, *band, color=colour, alpha=0.15, linewidth=0)
    axes.plot(x, line.means, **stroke)
    if layer:
        axes.plot(x, line.means, color=colour, alpha=0.35, linewidth=1.5 + 2 * layer, zorder=1.5)
    for place, mean, stacked in zip(x, line.means, cover, strict=True):
        aside = _DODGE * ((stacked + 1) // 2) * (-1) ** stacked
        moved = offset_copy(axes.transData, axes.figure.figure, aside, units="points")
        if mean < low or mean > high:
            edge, arrow, side = (low, "↓", "bottom") if mean < low else (high, "↑", "top")
            axes.text(
                place,
                edge,
                arrow,
                color=colour,
                size=13,
                weight="bold",
                ha="center",
                va=side,
                transform=moved,
            )
        else:
            axes.plot(
                place,
                mean,
                color=colour,
                transform=moved,
                clip_on=False,
                zorder=3,
                scalex=False,
                **mark,
            )
    return Line2D([], [], label=label, **stroke, **mark)


def draw_sweep(axes: Axes, experiment: Experiment, lines: Sequence[Line]) -> None:
    spec = experiment.axes
    axes.set(
        xlabel=f"({experiment.figure[-1]}) {spec.x_label}",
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
    labels = [
        _label(line, spec.right_range if line.curve.right_axis else spec.y_range) for line in lines
    ]
    styles = styles_of([line.curve.method for line in lines])
    handles = list(map(_draw_curve, targets, lines, _cover(heights), labels, styles))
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
