"""The plot of a table: curves along a numeric sweep, or else a table in colour."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.image import AxesImage
from matplotlib.transforms import ScaledTranslation

from jhgsr_cli.bench.protocol.experiment import Curve
from jhgsr_cli.bench.runs.table import Group, Table
from jhgsr_cli.bench.views.curves import SMALL, TEXT, Line, Panel, draw_curves, shown_means
from jhgsr_cli.bench.views.labels import wrapped
from jhgsr_cli.bench.views.layout import Layout, layout_of
from jhgsr_cli.bench.views.pgfplots import pgfplots_files
from jhgsr_cli.drawing.style import Figure, renderings

_DOTS_PER_INCH = 200  # so that a column's width is large enough for a screen
# In inches: a line of text, the labels of an axis, a character, and a legend's symbol and margins.
_LINE, _BELOW_AXES, _CHARACTER, _BESIDE_NAME = 0.14, 0.42, 0.062, 0.6


def line_of(
    table: Table, curve: Curve, metric: str, groups: dict[str, Group] | None = None
) -> Line:
    """Return a curve's means at the table's points, or in groups of them that have these labels."""
    mean = table.mean(curve.column, metric, list((groups or {}).values()))
    return Line(curve, list(groups or table.points), mean.value, mean.error, table.trials)


def _wrapped(label: str, inches: float) -> str:
    return wrapped(label, max(8, int(inches / _CHARACTER)))


def _grid(panels: Sequence[Panel], layout: Layout, further: float) -> tuple[Figure, list[Axes]]:
    """Make the labelled axes of a figure that has so many further inches of height."""
    room = layout.width * min(layout.shares) - 0.4
    titles = [_wrapped(panel.title, room) for panel in panels]
    above = _LINE * max(len(title.splitlines()) for title in titles)
    size = layout.width, layout.rows * (above + layout.axes_height + _BELOW_AXES) + further
    figure = Figure(figsize=size, dpi=_DOTS_PER_INCH, layout="constrained")
    shared: dict[str, Any] = {"sharey": layout.is_shared, "width_ratios": layout.shares}
    grid = list(figure.subplots(layout.rows, layout.across, squeeze=False, **shared).flat)
    for axes, panel, title in zip(grid, panels, titles, strict=False):
        spec = panel.axes
        axes.set_title(title, size=TEXT, pad=4)
        axes.set_xlabel(_wrapped(spec.x_label, room), size=TEXT)
        if not layout.is_shared or grid.index(axes) % layout.across == 0:
            label = spec.rows_label if spec.named_points else spec.y_label
            axes.set_ylabel(_wrapped(label, layout.axes_height + 0.2), size=TEXT)
        axes.tick_params(which="both", labelsize=SMALL)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_offset_text().set_size(SMALL)
    for axes in grid[len(panels) :]:
        axes.remove()
    return figure, grid[: len(panels)]


def _curves(panels: Sequence[Panel], layout: Layout) -> Figure:
    """Panels that show the same curves share their vertical axis and one legend."""
    figure, grid = _grid(panels, layout, 0.1)
    every, heights = [line for panel in panels for line in panel.lines], []
    for axes, panel in zip(grid, panels, strict=True):
        legend = draw_curves(axes, panel, every if layout.is_shared else panel.lines)
        room = layout.legend_width - _BESIDE_NAME
        legend["labels"] = labels = [_wrapped(one.get_label(), room) for one in legend["handles"]]
        legend["ncols"] = layout.legend_columns(labels)
        lines = sum(len(label.splitlines()) for label in labels)
        heights.append(_LINE * (-(-lines // legend["ncols"]) + bool(legend["title"])))
        if len(panels) == 1 or not layout.is_shared:
            below = axes.transAxes + ScaledTranslation(
                0, 0.04 - _BELOW_AXES, figure.dpi_scale_trans
            )
            axes.legend(**legend, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below)
    if len(panels) > 1 and layout.is_shared:
        figure.legend(**legend, loc="outside lower center")
    figure.set_figheight(
        figure.get_figheight() + max(heights) * (1 if layout.is_shared else layout.rows)
    )
    return figure


def _draw_colours(axes: Axes, panel: Panel, norm: Normalize, layout: Layout) -> AxesImage:
    """Write each mean on a colour that is darker the better it is."""
    means, lower_is_better = np.array([line.means for line in panel.lines]), not panel.axes.best
    on_scale = np.maximum(means, norm.vmin or -np.inf)  # a logarithmic scale has no place for 0
    colours = "Blues_r" if lower_is_better else "Blues"
    image = axes.imshow(on_scale, colours, norm, aspect="auto", interpolation="none")
    shades = np.ma.filled(norm(np.ma.masked_invalid(on_scale)), 0.5)
    for (row, column), mean in np.ndenumerate(means) if layout.has_numbers else ():
        is_dark = abs(lower_is_better - shades[row, column]) > 0.65
        text = "failed" if np.isnan(mean) else format(mean, panel.axes.digits)
        colour = "white" if is_dark else "black"
        axes.text(column, row, text, ha="center", va="center", size=SMALL - 1, color=colour)
    points = panel.lines[0].points
    turned: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(points)), points, **(turned if layout.slanted else {}))
    axes.set_yticks(range(len(means)), [line.curve.label for line in panel.lines])
    axes.tick_params(length=0)
    return image


def _colours(panels: Sequence[Panel], layout: Layout) -> Figure:
    """All panels have the same rows, and one scale of colours."""
    spec = panels[0].axes
    figure, grid = _grid(panels, layout, 1.5 * _LINE + layout.rows * layout.slanted)
    known = shown_means([line for panel in panels for line in panel.lines], spec.y_log)
    norm = LogNorm() if spec.y_log else Normalize()
    norm.autoscale(spec.y_limits or (known if known.size else [0.1, 1]))
    for axes, panel in zip(grid, panels, strict=True):
        image = _draw_colours(axes, panel, norm, layout)
    if not layout.has_numbers:
        figure.colorbar(image, ax=grid).ax.tick_params(labelsize=SMALL)
    figure.suptitle(_wrapped(spec.y_label, layout.width), size=TEXT)
    return figure


def figure_of(panels: Sequence[Panel], width: float | None = None) -> Figure:
    """Draw a plot at the size in which it is to be printed, which is so many inches wide."""
    return (_colours if panels[0].axes.named_points else _curves)(panels, layout_of(panels, width))


def plot_files(name: str, panels: Sequence[Panel], width: float | None = None) -> dict[str, bytes]:
    """Return a plot as PNG and PDF, and as pgfplots code with its table, by the files' names."""
    pictures = renderings(figure_of(panels, width))
    files = {f"{name}.{suffix}": content for suffix, content in pictures.items()}
    return files | pgfplots_files(name, panels, layout_of(panels, width))
