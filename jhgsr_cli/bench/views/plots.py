"""The plot of a table: curves along a numeric sweep, or else a table in colour."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from jhgsr_cli.bench.protocol.experiment import Curve
from jhgsr_cli.bench.runs.table import Group, Table
from jhgsr_cli.bench.views.curves import Line, Panel, draw_curves
from jhgsr_cli.drawing.style import Figure

_ACROSS = 3  # panels in a row
_ALONE, _AMONG_EQUALS = (5.2, 4.9), (4, 3.2)  # a panel's inches, with and without its own legend


def line_of(
    table: Table, curve: Curve, metric: str, groups: dict[str, Group] | None = None
) -> Line:
    """Return a curve's means at the table's points, or in groups of them that have these labels."""
    mean = table.mean(curve.column, metric, list((groups or {}).values()))
    return Line(curve, list(groups or table.points), mean.value, mean.error, table.trials)


def _curves(panels: Sequence[Panel]) -> Figure:
    """Panels that show the same curves share their vertical axis and one legend."""
    looks = [[line.curve for line in panel.lines] for panel in panels]
    are_equals = len(panels) > 1 and len(list(groupby(looks))) == 1
    rows = math.ceil(len(panels) / _ACROSS)
    across, (width, height) = math.ceil(len(panels) / rows), _AMONG_EQUALS if are_equals else _ALONE
    size = width * across + 1.2 * are_equals, height * rows + 0.9 * are_equals
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(rows, across, squeeze=False, sharey=are_equals).flat
    every = [line for panel in panels for line in panel.lines]
    for axes, panel in zip(grid[: len(panels)], panels, strict=True):
        legend = draw_curves(axes, panel, every if are_equals else panel.lines)
        axes.set_title(panel.title, fontsize=10, parse_math=False)
        if not are_equals:
            axes.legend(**legend, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
        elif not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")
    for axes in grid[len(panels) :]:
        axes.remove()
    if are_equals:
        figure.legend(**legend, loc="outside lower center", ncols=1 + 2 * across)
    return figure


def _draw_colours(axes: Axes, panel: Panel, norm: Normalize) -> None:
    """Write each mean on a colour that is darker the better it is."""
    means, lower_is_better = np.array([line.means for line in panel.lines]), not panel.axes.best
    on_scale = np.maximum(means, norm.vmin or -np.inf)  # a logarithmic scale has no place for 0
    axes.imshow(on_scale, cmap="Blues_r" if lower_is_better else "Blues", norm=norm, aspect="auto")
    shades = np.ma.filled(norm(np.ma.masked_invalid(on_scale)), 0.5)
    for (row, column), mean in np.ndenumerate(means):
        is_dark = abs(lower_is_better - shades[row, column]) > 0.65
        text = "failed" if np.isnan(mean) else format(mean, panel.axes.digits)
        colour = "white" if is_dark else "black"
        axes.text(column, row, text, ha="center", va="center", size=8, color=colour)
    points = panel.lines[0].points
    axes.set_xticks(range(len(points)), points, rotation=40, ha="right", parse_math=False)
    axes.set_title(panel.title, fontsize=9, parse_math=False)
    axes.tick_params(length=0, labelsize=9)


def _colours(panels: Sequence[Panel]) -> Figure:
    """All panels have the same methods as their rows, and one scale of colours."""
    spec, labels = panels[0].axes, [line.curve.label for line in panels[0].lines]
    widths = [len(panel.lines[0].points) for panel in panels]
    size = 2.8 + 0.48 * sum(widths), 1.9 + 0.28 * len(labels)
    figure = Figure(figsize=size, layout="constrained")
    (row,) = figure.subplots(1, len(panels), squeeze=False, sharey=True, width_ratios=widths)
    every = np.concatenate([line.means for panel in panels for line in panel.lines])
    known = every[np.isfinite(every)]
    norm = LogNorm() if spec.y_log else Normalize()
    norm.autoscale(known if known.size else [0, 1])
    for axes, panel in zip(row, panels, strict=True):
        _draw_colours(axes, panel, norm)
    row[0].set_yticks(range(len(labels)), labels)
    figure.suptitle(spec.y_label, fontsize=10)
    return figure


def figure_of(panels: Sequence[Panel]) -> Figure:
    return (_colours if panels[0].axes.named_points else _curves)(panels)
