"""A plot as a wide CSV table, and the pgfplots code that draws it in a paper's own fonts."""

import re
from collections.abc import Iterator, Sequence
from itertools import count, zip_longest
from typing import NamedTuple

import numpy as np

from jhgsr_cli.bench.protocol.experiment import Curve, Range
from jhgsr_cli.bench.views.curves import (
    AUTHORS_VALUES,
    RIGHT_AXIS,
    Line,
    Panel,
    have_same_points,
    shown_means,
    ticks_of,
)
from jhgsr_cli.bench.views.labels import COLUMN
from jhgsr_cli.bench.views.latex import boxed, escaped
from jhgsr_cli.bench.views.layout import Layout
from jhgsr_cli.bench.views.looks import looks_of
from jhgsr_cli.support.files import csv_bytes

_FAR = 5  # lengths of an axis
_POINTS = 72.27  # of TeX, in an inch
_BESIDE, _AFTER, _LONGEST_NAME = 36, 12, 200  # points: for an axis's labels, a gap, and a legend's
_LINES = "solid", "densely dashed", "densely dotted", "densely dashdotted"
# For each of matplotlib's markers, that of pgfplots and the angle by which it is turned.
_MARKS = {
    "o": ("*", 0), "s": ("square*", 0), "D": ("square*", 45), "d": ("diamond*", 0),
    "^": ("triangle*", 0), "<": ("triangle*", 90), "v": ("triangle*", 180), ">": ("triangle*", 270),
    "p": ("pentagon*", 0), "h": ("pentagon*", 180), "H": ("diamond*", 90), "8": ("otimes", 0),
    "P": ("+", 0), "X": ("x", 0), "*": ("star", 0),
}  # fmt: skip
_PUBLISHED = "only marks, mark=diamond"
_START = r"""\begingroup\providecommand\CurrentFilePath{.}%
\pgfplotsset{compat=1.16, table/col sep=comma, table/search path={\CurrentFilePath},
  every axis/.append style={scale only axis, font=\footnotesize, unbounded coords=jump,
    scaled ticks=false, title style={align=center, yshift=-5pt},
    yticklabel style={/pgf/number format/fixed, /pgf/number format/precision=4}},"""
_BARS = "  bars/.style={error bars/y dir=both, error bars/y explicit, error bars/error mark=none}}%"
_CELLS = r"""  cells/.style={scatter, only marks, mark=none, scatter/@post marker code/.code={},
    scatter/@pre marker code/.code={\pgfplotscolormapdefinemappedcolor\pgfplotspointmetatransformed
      \fill[mapped color] (axis direction cs:-.5,-.5) rectangle (axis direction cs:.5,.5);
      \node[font=\scriptsize] {NUMBER};}}}%"""


class _Columns(NamedTuple):
    """The names of a line's columns in the table."""

    x: str
    y: str
    error: str


def _table(panels: Sequence[Panel]) -> tuple[dict[str, list[str]], list[list[_Columns]]]:
    """Return the columns by their names, and those of each panel's lines. Lines share the column x
    if they have the same points. A sign that means something to TeX stands in no cell."""
    table: dict[str, list[str]] = {}

    def add(words: str, cells: Sequence[str]) -> str:
        stem = re.sub(r"[^A-Za-z0-9.]+", "-", words).strip("-") or "curve"
        name = next(x for n in count(1) if (x := stem + f"-{n}" * (n > 1)) not in table)
        table[name] = [re.sub(r"[^A-Za-z0-9.+-]+", " ", cell) for cell in cells]
        return name

    def columns(panel: Panel, line: Line) -> _Columns:
        words = [panel.title * (len(panels) > 1), panel.axes.rows_label, line.curve.label]
        name, errors = " ".join(words), np.nan_to_num(line.errors)
        return _Columns(
            shared or add(f"{name} x", line.points),
            add(name, [f"{value:.6g}" for value in line.means]),
            add(f"{name} se", [f"{value:.6g}" for value in errors]),
        )

    every = [line for panel in panels for line in panel.lines]
    shared = add("x", every[0].points) if have_same_points(every) else ""
    return table, [[columns(panel, line) for line in panel.lines] for panel in panels]


def curve_styles(curves: Sequence[Curve]) -> list[str]:
    """Return the options that draw the curves of one plot."""
    looks = looks_of(curve.method for curve in curves)

    def style(curve: Curve) -> str:
        colour, marker = looks[curve.method]
        (red, green, blue), (mark, angle) = bytes.fromhex(colour[1:]), _MARKS[marker]
        size = 1.4 if mark in ("*", "square*") else 2
        further = f", rotate={angle}" * bool(angle) + ", fill=white" * bool(curve.line)
        return (
            f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}, {_LINES[curve.line]}, "
            f"mark={mark}, mark size={size}, mark options={{solid{further}}}"
        )

    return ["gray, densely dotted, thick" if curve.control else style(curve) for curve in curves]


def legend(styles: Sequence[str], labels: Sequence[str], columns: int) -> Iterator[str]:
    """Yield a centred picture that holds only a legend."""
    yield r"\centerline{\begin{tikzpicture}"
    yield r"\begin{axis}[hide axis, scale only axis, width=1pt, height=1pt, xmin=0, xmax=1, ymin=0,"
    yield rf"    ymax=1, legend columns={columns}, legend cell align=left, legend style={{"
    yield r"    draw=none, font=\scriptsize, at={(0.5,0)}, anchor=north, column sep=2pt}]"
    for style, label in zip(styles, labels, strict=True):
        yield rf"  \addlegendimage{{{style}}} \addlegendentry{{{boxed(label, _LONGEST_NAME)}}}"
    yield r"\end{axis}\end{tikzpicture}}"


def reach(low: float, high: float) -> Range:
    """Return where a value beyond these ends of an axis is cut, since TeX would overflow."""
    return low - _FAR * (high - low), high + _FAR * (high - low)


def _scale(axis: str, limits: Range | None, is_log: bool) -> Iterator[str]:
    if is_log:
        yield f"{axis}mode=log"
    if limits:
        (low, high), (least, most) = limits, reach(*limits)
        yield f"{axis}min={low:g}, {axis}max={high:g}"
        if not is_log:
            yield f"restrict {axis} to domain*={least:g}:{most:g}"


def _vertical_limits(panel: Panel, on_axis: Sequence[Line], papers: Range | None) -> Range | None:
    """Return the user's limits, or the paper's if all means lie within them. Panels that share an
    axis get a range that holds all of their means, and else pgfplots chooses."""
    spec, shown = panel.axes, shown_means(on_axis, panel.axes.y_log)
    if spec.y_limits or not shown.size:
        return spec.y_limits or (0.1, 1)
    low, high = shown.min(), shown.max()
    if papers and papers[0] <= low and high <= papers[1]:
        return papers
    if len(on_axis) <= len(panel.lines) or low == high:
        return None
    room = (high - low) / 10
    return (low / 1.5, high * 1.5) if spec.y_log else (low - room, high + room)


def _ticks(axis: str, places: Sequence[object], labels: Sequence[str]) -> str:
    texts = ",".join("{" + escaped(label) + "}" for label in labels)
    return f"{axis}tick={{{','.join(map(str, places))}}}, {axis}ticklabels={{{texts}}}"


class _Axis(NamedTuple):
    options: list[str]
    plots: list[str]


def _curves(
    panel: Panel, columns: Sequence[_Columns], on_axis: Sequence[Line], file: str
) -> list[_Axis]:
    """Return the left axis, and the right one if there is any."""
    spec, axes = panel.axes, []
    for is_right in (False, True)[: 1 + bool(spec.right_label)]:
        own = [line for line in on_axis if line.curve.right_axis == is_right]
        limits = _vertical_limits(panel, own, spec.right_range if is_right else spec.y_range)
        scales = *_scale("x", spec.x_limits, spec.x_log), *_scale("y", limits, spec.y_log)
        label = spec.right_label if is_right else spec.y_label
        axes.append(_Axis([f"ylabel={{{escaped(label)}}}", *scales], []))
    axes[0].options.append("grid=major, grid style=densely dotted, ytick pos=left")
    if ticks := ticks_of(panel):
        axes[0].options.append(_ticks("x", ticks, ticks))
    for axis in axes[1:]:
        axis.options.append("axis y line*=right, axis x line=none")
    styles = curve_styles([line.curve for line in panel.lines])
    for line, style, (x, y, error) in zip(panel.lines, styles, columns, strict=True):
        every = line.marker_step
        style += f", mark repeat={every}" if every > 1 else ", bars" * (not line.curve.control)
        table = f"table[x={x}, y={y}, y error={error}] {{{file}}}"
        axes[line.curve.right_axis].plots.append(f"[{style}]\n    {table}")
    if panel.published:
        points = " ".join(f"({one.x:g},{one.mean:g})" for one in panel.published)
        axes[0].plots.append(f"[{_PUBLISHED}] coordinates {{{points}}}")
    return axes


def _colours(
    panel: Panel, columns: Sequence[_Columns], on_axis: Sequence[Line], file: str
) -> list[_Axis]:
    """Each line of the panel is a row of cells, which are darker the better they are."""
    spec, points, rows = panel.axes, panel.lines[0].points, range(len(panel.lines))
    shown = shown_means(on_axis, spec.y_log)
    low, high = spec.y_limits or ((shown.min(), shown.max()) if len(set(shown)) > 1 else (0.1, 1))
    shade = rf"ln(max(\thisrow{{%s}},{low:g}))" if spec.y_log else r"\thisrow{%s}"
    low, high = np.log([low, high]) if spec.y_log else (low, high)
    colours = ["color=(white)", "rgb255=(66,146,198)"][:: 1 if spec.best else -1]
    options = [
        f"ylabel={{{escaped(spec.rows_label)}}}, y dir=reverse, tickwidth=0, axis on top",
        f"xmin=-.5, xmax={len(points) - 0.5}, ymin=-.5, ymax={len(rows) - 0.5}",
        _ticks("x", range(len(points)), points),
        _ticks("y", rows, [line.curve.label for line in panel.lines]),
        f"colormap={{shades}}{{{' '.join(colours)}}}",
        f"point meta min={low:g}, point meta max={high:g}",
    ]
    plots = [
        rf"[cells, point meta={{{shade % y}}}, "
        rf"visualization depends on={{\thisrow{{{y}}} \as \mean}}]"
        "\n"  # the row is NaN where the mean is, which leaves that cell out
        rf"    table[x expr=\coordindex, y expr={row}+0*\thisrow{{{y}}}] {{{file}}}"
        for row, (_, y, _) in enumerate(columns)
    ]
    return [_Axis(options, plots)]


def _picture(panel: Panel, axes: Sequence[_Axis], layout: Layout, place: int) -> Iterator[str]:
    """Yield a panel at this place in its row. It is trimmed to its axes, and its labels stand in
    the spaces beside it, so that a row is exactly as wide as a line."""
    spec, shares = panel.axes, layout.shares if layout.is_shared else [1]
    before = _BESIDE + layout.label_inches * _POINTS - 16 * spec.named_points
    after = _BESIDE + 6 if spec.right_label else _AFTER
    width = rf"{shares[place] - 5e-4:.3f}\linewidth-{before * shares[place] + after + 1:.0f}pt"
    title = r"\\{}".join(escaped(line, is_narrow=True) for line in panel.title.splitlines())
    first = [f"xlabel={{{escaped(spec.x_label)}}}"]
    if title:
        first.append(rf"title={{\parbox{{\dimexpr{width}}}{{\centering {title}}}}}")
    if place:
        first.append("ylabel={}, yticklabels={}")
    if layout.slanted:
        first.append("xticklabel style={rotate=40, anchor=north east, inner sep=1pt}")
    if not layout.has_numbers and place == len(shares) - 1:
        first.append("colorbar horizontal, colorbar style={height=4pt}")
    yield rf"\noindent\hspace*{{{before:.0f}pt}}%" if place == 0 else rf"\hspace{{{_AFTER}pt}}%"
    yield r"\begin{tikzpicture}[baseline, trim axis left, trim axis right]"
    for axis in axes:
        size = f"width={width}, height={layout.axes_height * _POINTS:.0f}pt"
        options = [size, *axis.options, *first * (axis is axes[0])]
        yield r"\begin{axis}[" + ",\n    ".join(options) + "]"
        yield from (rf"  \addplot{plot};" for plot in axis.plots)
        yield r"\end{axis}"
    yield r"\end{tikzpicture}%"


def _legend_of(panel: Panel, layout: Layout) -> Iterator[str]:
    curves, has_published = [line.curve for line in panel.lines], bool(panel.published)
    labels = [curve.label + RIGHT_AXIS * curve.right_axis for curve in curves]
    labels += [AUTHORS_VALUES] * has_published
    styles = curve_styles(curves) + [_PUBLISHED] * has_published
    return legend(styles, labels, layout.legend_columns(labels))


def _code(
    panels: Sequence[Panel], columns: Sequence[Sequence[_Columns]], layout: Layout, file: str
) -> Iterator[str]:
    """Panels with curves of their own stand below each other, each with its legend."""
    spec, every = panels[0].axes, [line for panel in panels for line in panel.lines]
    kind = "figure*" if layout.is_shared and layout.width > 1.5 * COLUMN else "figure"
    yield rf"% Load the package pgfplots, and \input this in a {kind}. It is as wide as a line."
    digits = f"fixed, zerofill, precision={spec.digits[1]}" if "f" in spec.digits else "std"
    number = rf"\pgfmathprintnumber[{digits}]\mean" * layout.has_numbers
    yield from (_START, _CELLS.replace("NUMBER", number) if spec.named_points else _BARS)
    if spec.named_points:
        yield rf"{{\centering\footnotesize {escaped(spec.y_label)}\par}}"
    across = layout.across if layout.is_shared else 1
    axes_of = _colours if spec.named_points else _curves
    for n, (panel, own) in enumerate(zip(panels, columns, strict=True), 1):
        axes = axes_of(panel, own, every if layout.is_shared else panel.lines, file)
        yield from _picture(panel, axes, layout, (n - 1) % across)
        if n % across == 0 or n == len(panels):
            yield r"\hspace*{\fill}\par"
        if not spec.named_points and (n == len(panels) or not layout.is_shared):
            yield from _legend_of(panel, layout)
    yield r"\endgroup\ignorespaces"


def pgfplots_files(name: str, panels: Sequence[Panel], layout: Layout) -> dict[str, bytes]:
    """Return the two files of a plot, by their names."""
    stem = re.sub(r"[%#{}\\~$&^]", "-", name) + ".plot"  # which TeX must be able to name
    table, columns = _table(panels)
    code = _code(panels, columns, layout, f"{stem}.csv")
    return {
        f"{stem}.csv": csv_bytes([list(table), *zip_longest(*table.values(), fillvalue="nan")]),
        f"{stem}.tex": "".join(f"{line}\n" for line in code).encode(errors="replace"),
    }
