"""One picture of the claims against the variants."""

import textwrap
from collections.abc import Sequence
from itertools import groupby

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jhgsr_cli.bench.judging.answers import Assessment
from jhgsr_cli.bench.judging.robustness import DEFAULT, DEPENDS, FAILS, HOLDS
from jhgsr_cli.bench.judging.verdicts import (
    CONTRADICTED,
    IN_PART,
    INCONCLUSIVE,
    REPRODUCED,
    TIE,
    UNTESTABLE,
)
from jhgsr_cli.drawing.style import COLOURS

_MARKS = {  # marker, its edge and its face
    REPRODUCED: ("o", COLOURS[0], COLOURS[0]),
    IN_PART: ("o", COLOURS[0], "#9ecae8"),
    TIE: ("$=$", COLOURS[4], COLOURS[4]),
    CONTRADICTED: ("X", COLOURS[4], COLOURS[4]),
    INCONCLUSIVE: ("o", "0.35", "white"),
    UNTESTABLE: ("_", "0.45", "0.45"),
}
_INKS = {HOLDS: COLOURS[0], IN_PART: COLOURS[0], FAILS: COLOURS[4], DEPENDS: "black"}
_CLAIM_WIDTH, _SUMMARY_WIDTH, _TITLE_WIDTH = 68, 46, 130  # characters


def _mark(verdict: str, x: Sequence[float] = (), y: Sequence[float] = ()) -> Line2D:
    marker, edge, face = _MARKS[verdict]
    return Line2D(x, y, linestyle="", marker=marker, ms=8, mec=edge, mfc=face, label=verdict)


def robustness_figure(found: Assessment) -> Figure:
    """Draw a row for each claim. The first column shows whether it reproduces, and the others
    whether it is robust."""
    rows = found.robustness
    names = list(dict.fromkeys([DEFAULT, *(name for row in rows for name in row.verdicts)]))
    figure = Figure(figsize=(7.4 + 0.26 * len(names), 2.6 + 0.27 * len(rows)), layout="constrained")
    axes = figure.add_subplot(xlim=(-0.6, len(names) - 0.4), ylim=(len(rows) - 0.5, -0.5))
    for y, row in enumerate(rows):
        for name, verdict in row.verdicts.items():
            axes.add_line(_mark(verdict, [names.index(name)], [y]))
    for number, (_, group) in enumerate(groupby(range(len(rows)), lambda y: rows[y].figure)):
        band = list(group)
        axes.axhspan(
            band[0] - 0.5, band[-1] + 0.5, color="0.93" if number % 2 else "white", zorder=0
        )

    axes.axvline(0.5, color="0.3", linewidth=0.8)

    places = [row.figure + ", no script" * (row.basis != "script") for row in rows]
    claims = [
        textwrap.fill(f"{row.text} ({place})", _CLAIM_WIDTH)
        for row, place in zip(rows, places, strict=True)
    ]
    axes.set_yticks(range(len(rows)), claims, fontsize=7.5, linespacing=0.95)
    axes.set_xticks(
        range(len(names)), names, fontsize=8, rotation=50, ha="left", rotation_mode="anchor"
    )
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.grid(color="0.85", linewidth=0.5)
    right = axes.secondary_yaxis("right")
    summaries = [textwrap.fill(row.summary, _SUMMARY_WIDTH) for row in rows]
    right.set_yticks(range(len(rows)), summaries, fontsize=7.5, linespacing=0.95)
    right.tick_params(length=0)
    for label, row in zip(right.get_yticklabels(), rows, strict=True):
        label.set_color("0.4" if row.is_open else _INKS.get(row.standing, "0.4"))
    answers = (textwrap.fill(" ".join(pair), _TITLE_WIDTH) for pair in found.answers.items())
    figure.suptitle("\n".join(answers), x=0.01, ha="left", fontsize=9, linespacing=1.4)
    handles = [_mark(verdict) for verdict in _MARKS]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=len(handles), fontsize=8, frameon=False
    )
    return figure
