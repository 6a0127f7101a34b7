"""One panel of the paper: curves along a sweep, on the paper's axis ranges where they fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from jhgsr_cli.arrays import Floats, Ints
from jhgsr_cli.protocol.experiment import Experiment, Range
from jhgsr_cli.reporting.curves import Line
from jhgsr_cli.reporting.style import FILLS, LINES, styles_of

_TOUCHING = 0.018  # of the axis: two curves nearer than this would cover each other
_DODGE = 6  # points by which a covered marker moves to the left or right


def _fitting_range(lines: Sequence[Line], papers: Range | None) -> Range | None:
    """The paper's, unless it would cut off a third of the points, or a curve that we added."""
    if papers is None or not lines:
        return None
    inside = [(papers[0] <= line.means) & (line.means <= papers[1]) for line in lines]
    added = [
        fits.all() for fits, line in zip(inside, lines, strict=True) if line.curve.kind != "main"
    ]
    return papers if np.concatenate(inside).mean() >= 2 / 3 and all(added) else None


def _scale_axis(axes: Axes, lines: Sequence[Line], papers: Range | None) -> None:
    """Fixes the vertical range. If it is not the paper's, dotted lines show where that ends."""
    for line in lines:
        x = np.array(line.points, dtype=float)
        colour = styles_of([line.curve.method])[0][0]
        low, high = line.means - line.errors, line.means + line.errors
        if axes.get_yscale() == "log":
            low = np.maximum(low, line.means / 10)
        axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.update_datalim(np.column_stack([x, line.means]))
    axes.autoscale_view()
    if fitting := _fitting_range(lines, papers):
        axes.set_ylim(fitting)
        return
    bottom, top = axes.set_ylim(axes.get_ylim())
    for limit in (limit for limit in papers or () if bottom < limit < top):
        axes.axhline(limit, color="0.4", linewidth=0.7, linestyle=":")
        place: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "bottom"}
        axes.text(0.01, limit, "the paper's axis ends here", fontsize=6.5, color="0.35", **place)


def _heights(axes: Axes, values: Floats) -> Floats:
    """From 0 at the bottom of the axis to 1 at its top."""
    scaled = axes.yaxis.get_transform().transform
    low, high = scaled(np.array(axes.get_ylim()))
    return np.asarray((scaled(values) - low) / (high - low))


def _cover(heights: Sequence[Floats]) -> list[Ints]:
    """For each curve, at each of its points, how many later curves are stacked on top of it."""
    cover = [np.zeros(len(own), dtype=np.intp) for own in heights]
    for below in reversed(range(len(heights))):
        for above in range(below + 1, len(heights)):
            if len(heights[below]) == len(heights[above]):
                touching = abs(heights[below] - heights[above]) < _TOUCHING
                cover[below] = np.maximum(cover[below], touching * (cover[above] + 1))
    return cover


def _label(line: Line, low: float, high: float) -> str:
    least, most = np.fmin.reduce(line.means), np.fmax.reduce(line.means)
    ends = [least] * bool(least < low) + [most] * bool(most > high)
    values = " and ".join(f"{round(value, 3):.3g}" for value in ends)
    label = line.curve.label + " (right axis)" * line.curve.right_axis
    return f"{label}\nleaves the axis, to {values}" if ends else label


def _draw_curve(axes: Axes, line: Line, cover: Ints) -> Line2D:
    """Returns its entry in the legend.

    So that no curve hides, a covered marker moves aside, and a curve that is covered from one
    point to the next is wider and paler. A point beyond the axis becomes an arrow at its edge.
    """
    x, (low, high) = np.array(line.points, dtype=float), axes.get_ylim()
    (colour, marker), kind = styles_of([line.curve.method])[0], line.curve.line
    layer = np.minimum(cover[1:], cover[:-1]).max(initial=0)
    stroke: dict[str, Any] = {"color": colour, "linestyle": LINES[kind], "linewidth": 1.3}
    mark: dict[str, Any] = {"marker": marker, "markersize": 5.5, "fillstyle": FILLS[kind]}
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
    return Line2D([], [], label=_label(line, low, high), **stroke, **mark)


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
    handles = list(map(_draw_curve, targets, lines, _cover(heights)))
    if not spec.x_log:
        axes.set_xticks(np.array(lines[0].points, dtype=float))
    axes.grid(linestyle="--", alpha=0.4)
    axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.16),
        ncols=2,
        fontsize=7.5,
        frameon=False,
        handlelength=3.5,
        columnspacing=1,
    )
