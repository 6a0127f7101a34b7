"""The size of a plot, and the places of its panels. Lengths are in inches, as they are printed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from jhgsr_cli.bench.views.curves import Panel
from jhgsr_cli.bench.views.labels import COLUMN, PAGE

_MOST_ACROSS, _NARROWEST = 3, 1.6  # panels of curves, and the width of one
_ASPECT, _TALLEST = 0.54, 2.2  # of their axes
_CELL_WIDTH, _CELL_HEIGHT = 0.31, 0.2  # that hold a number
_CHARACTER, _HANDLE, _BESIDE_AXES = 0.052, 0.42, 0.55  # of a legend's text, and of its symbol


@dataclass(frozen=True)
class Layout:
    width: float
    shares: Sequence[float]  # of the width, for each panel in a row
    rows: int
    axes_height: float
    is_shared: bool  # whether the panels show the same curves, on one scale and with one legend
    label_inches: float = 0.0  # that the names of a heat map's rows take
    has_numbers: bool = True  # whether its cells are wide enough for them
    slanted: float = 0.0  # the height of its columns' names, if they are too long to stand level

    @property
    def across(self) -> int:
        return len(self.shares)

    @property
    def legend_width(self) -> float:
        """A shared legend has the whole width, and any other that of its panel."""
        return self.width / (1 if self.is_shared else self.across)

    def legend_columns(self, labels: Sequence[str]) -> int:
        """Return the fewest columns that give a legend no more rows than it must have."""
        entry = _HANDLE + _CHARACTER * max(map(len, labels))
        return _evenly(len(labels), int((self.legend_width - _BESIDE_AXES) / entry))


def _evenly(count: int, most: int) -> int:
    """Return how many things stand in a row, if the rows are to be about equally full."""
    return math.ceil(count / math.ceil(count / max(1, most)))


def _of_curves(panels: Sequence[Panel], width: float | None) -> Layout:
    """Panels with curves of their own, as in the paper's figures, are each a column wide."""
    is_shared = len(list(groupby([line.curve for line in one.lines] for one in panels))) == 1
    width = width or COLUMN * (1 if is_shared else min(len(panels), _MOST_ACROSS))
    across = _evenly(len(panels), min(_MOST_ACROSS, int(width / _NARROWEST)))
    height = min(_TALLEST, max(1.1, _ASPECT * width / across))
    return Layout(width, [1 / across] * across, math.ceil(len(panels) / across), height, is_shared)


def _of_colours(panels: Sequence[Panel], width: float | None) -> Layout:
    """Unless its width is set, a heat map takes a column, a page, or what its numbers need. Panels
    of one size continue in further rows, and others all stand in one."""
    lines, cells = panels[0].lines, [len(panel.lines[0].points) for panel in panels]
    labels = _CHARACTER * max(len(line.curve.label) for line in lines)
    beside, are_alike = labels + _BESIDE_AXES, len(set(cells)) == 1
    inseparable = _CELL_WIDTH * (cells[0] if are_alike else sum(cells))
    width = width or (COLUMN if beside + inseparable <= COLUMN else max(PAGE, beside + inseparable))
    across = _evenly(len(panels), int((width - beside) / inseparable)) if are_alike else len(panels)
    cell = (width - beside) / sum(cells[:across])
    longest = _CHARACTER * max(len(x) for panel in panels for x in panel.lines[0].points)
    height = _CELL_HEIGHT * len(lines)
    return Layout(
        width,
        shares=[count / sum(cells[:across]) for count in cells[:across]],
        rows=math.ceil(len(panels) / across),
        axes_height=max(height, min(2 * height, 1.6)) if panels[0].axes.rows_label else height,
        is_shared=True,
        label_inches=labels,
        has_numbers=cell > 0.99 * _CELL_WIDTH,
        slanted=0.65 * longest if longest > 0.9 * cell else 0,
    )


def layout_of(panels: Sequence[Panel], width: float | None) -> Layout:
    return (_of_colours if panels[0].axes.named_points else _of_curves)(panels, width)
