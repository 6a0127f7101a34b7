"""One picture of the effects behind each conclusion, under each variant."""

import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator

from jhgsr_cli.bench.judging.answers import Assessment, title_of
from jhgsr_cli.bench.judging.verdicts import (
    CONTRADICTED,
    IN_PART,
    INCONCLUSIVE,
    NOT_RUN,
    REPRODUCED,
    TIE,
    Verdict,
)
from jhgsr_cli.drawing.style import COLOURS, Figure

_MARKS = {  # the marker, its colour and its face
    REPRODUCED: ("o", COLOURS[0], COLOURS[0]),
    IN_PART: ("o", COLOURS[0], "white"),
    TIE: ("s", COLOURS[1], COLOURS[1]),
    CONTRADICTED: ("X", COLOURS[4], COLOURS[4]),
    INCONCLUSIVE: ("D", "0.4", "white"),
}
_HOW_TO_READ = (
    "How large each claim's effect is under each variant. A mark is the mean effect, in the units "
    "of its figure, and a bar is its 95 % interval.\nRight of the line at 0, the paper is right. "
    "The grey band is our margin for a tie. Where a claim makes several comparisons,\nthe one that "
    "decides is shown. An empty row is a variant that was not run for that figure."
)
# In inches. The panels are placed by hand, so that all rows are equally high.
_LABELS, _PANEL, _GAP, _ROW, _ABOVE, _BELOW, _TOP = 2.3, 1.7, 0.3, 0.17, 0.85, 0.45, 1.0
_TITLE_WIDTH = 32  # characters
_FAR = 5  # an interval that reaches beyond this would squeeze the others to nothing


def _draw_claim(axes: Axes, judged: Sequence[Verdict], rows: Sequence[str]) -> None:
    """Draw one claim's effect under each of its variants."""
    for one in judged:
        row = rows.index(title_of(one))
        if one.effect is None:
            place, paper = axes.get_yaxis_transform(), {"color": "white", "pad": 0.5}
            axes.text(
                0.5,
                row,
                one.verdict,
                transform=place,
                ha="center",
                va="center",
                size=6.5,
                bbox=paper,
            )
            continue
        marker, colour, face = _MARKS[one.verdict]
        axes.plot(one.interval or (), [row] * len(one.interval or ()), color=colour, linewidth=1.2)
        axes.plot(one.effect, row, marker, color=colour, markerfacecolor=face, markersize=4.5)
    first = judged[0]
    axes.axvspan(-first.margin, first.margin, color="0.88", linewidth=0, zorder=0)
    axes.axvline(0, color="0.2", linewidth=0.8, zorder=1)
    axes.set_title(textwrap.fill(f"Fig. {first.figure}: {first.text}", _TITLE_WIDTH), size=7.5)
    axes.set(ylim=(len(rows) - 0.4, -0.6), yticks=range(len(rows)), yticklabels=[])
    axes.use_sticky_edges = False
    axes.margins(x=0.08)
    axes.xaxis.set_major_locator(MaxNLocator(4, prune="both"))
    if max(map(abs, axes.get_xlim())) > _FAR:
        axes.set_xscale("symlog", linthresh=0.01)
        axes.xaxis.set_major_locator(FixedLocator([-100, -1, 0, 1, 100]))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.minorticks_off()
        axes.set_xlabel("logarithmic beyond ±0.01", size=6.5, labelpad=1)
    axes.tick_params(labelsize=7.5, left=False)
    axes.grid(axis="y", color="0.92", linewidth=0.5)


def robustness_figure(found: Assessment) -> Figure:
    """Draw a row of panels for each conclusion, with a panel for each of its claims."""
    run = [one for one in (*found.verdicts, *found.varied) if one.verdict != NOT_RUN]
    blocks = []
    for conclusion in found.conclusions:
        claims = ([one for one in run if one.claim == claim] for claim in conclusion.claims)
        panels = [own for own in claims if own]
        rows = list(dict.fromkeys(title_of(one) for own in panels for one in own))
        blocks.append((conclusion.text, panels, rows))
    width = _LABELS + (_PANEL + _GAP) * max(4, *(len(panels) for _, panels, _ in blocks))
    height = _TOP + sum(_ABOVE + _ROW * len(rows) + _BELOW for *_, rows in blocks)
    figure, top = Figure(figsize=(width, height)), height - _TOP
    inches = figure.dpi_scale_trans
    figure.text(0.1, height - 0.1, _HOW_TO_READ, transform=inches, va="top", size=8.5)
    for text, panels, rows in blocks:
        figure.text(0.1, top - 0.05, text, transform=inches, va="top", size=10, weight="bold")
        bottom = top - _ABOVE - _ROW * len(rows)
        for column, judged in enumerate(panels):
            left = _LABELS + column * (_PANEL + _GAP)
            box = left / width, bottom / height, _PANEL / width, _ROW * len(rows) / height
            _draw_claim(axes := figure.add_axes(box), judged, rows)
            if not column:
                axes.set_yticklabels(rows)
        top = bottom - _BELOW
    handles = [
        Line2D([], [], linestyle="", marker=marker, color=colour, mfc=face, label=verdict)
        for verdict, (marker, colour, face) in _MARKS.items()
    ]
    corner = 0, 1 - 0.6 / height
    figure.legend(
        handles=handles, loc="upper left", bbox_to_anchor=corner, ncols=5, fontsize=8, frameon=False
    )
    return figure
