"""A plot as a wide CSV table, and the pgfplots code that draws it in a paper's own fonts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, zip_longest
from typing import NamedTuple

import numpy as np

from jhgsr_cli.bench.protocol.experiment import Curve, Range
from jhgsr_cli.bench.views.curves import MOST_MARKERS, Line, Panel, have_same_points, ticks_of
from jhgsr_cli.bench.views.latex import escaped
from jhgsr_cli.bench.views.layout import Layout
from jhgsr_cli.bench.views.looks import Look, looks_of
from jhgsr_cli.support.files import csv_bytes

_POINTS = 72.27  # of TeX, in an inch
_BESIDE_AXIS = 46  # points, for its numbers and its label
_LINES = "solid", "densely dashed", "densely dotted", "densely dashdotted"
# For each of matplotlib's markers, that of pgfplots and the angle by which it is turned.
_MARKS = {
    "o": ("*", 0), "s": ("square*", 0), "D": ("square*", 45), "d": ("diamond*", 0),
    "^": ("triangle*", 0), "<": ("triangle*", 90), "v": ("triangle*", 180), ">": ("triangle*", 270),
    "p": ("pentagon*", 0), "h": ("pentagon*", 180), "H": ("diamond*", 90), "8": ("otimes", 0),
    "P": ("+", 0), "X": ("x", 0), "*": ("star", 0),
}  # fmt: skip
_AXIS = "scale only axis, font=\\footnotesize, title style={align=center, yshift=-4pt}"
FAR = 5  # lengths of an axis beyond its ends, at which a value is cut, since TeX would overflow
_CELL = r"""scatter, only marks, mark=none, scatter/@post marker code/.code={},
    scatter/@pre marker code/.code={\pgfplotscolormapdefinemappedcolor\pgfplotspointmetatransformed
      \fill[mapped color] (axis direction cs:-.5,-.5) rectangle (axis direction cs:.5,.5);
      \node[font=\tiny] {%s};}"""


class _Columns(NamedTuple):
    """The names of a line's columns."""

    x: str
    y: str
    error: str


def _table(panels: Sequence[Panel]) -> tuple[dict[str, Sequence[object]], list[list[_Columns]]]:
    """Return the columns by their names, and those of each panel's lines. Lines share the column x
    if they have the same points."""
    table: dict[str, Sequence[object]] = {}

    def add(words: str, cells: Sequence[object]) -> str:
        stem = re.sub(r"[^A-Za-z0-9.]+", "-", words).strip("-") or "curve"
        name = next(x for n in count(1) if (x := stem + f"-{n}" * (n > 1)) not in table)
        table[name] = cells
        return name

    def places(line: Line) -> Sequence[str]:  # a comment sign or a brace would mislead TeX
        return [re.sub(r"[^A-Za-z0-9.+-]+", " ", point) for point in line.points]

    every, named = [line for panel in panels for line in panel.lines], []
    x = add("x", places(every[0])) if have_same_points(every) else ""
    for panel in panels:
        own = []
        for line in panel.lines:
            words = f"{panel.title if len(panels) > 1 else ''} {line.curve.label}"
            y, error = (
                [f"{v:.6g}" for v in part] for part in (line.means, np.nan_to_num(line.errors))
            )
            own.append(
                _Columns(
                    x or add(f"{words} x", places(line)), add(words, y), add(f"{words} se", error)
                )
            )
        named.append(own)
    return table, named


def _colour(look: Look) -> str:
    return "{rgb,255:red,%d;green,%d;blue,%d}" % tuple(bytes.fromhex(look.colour[1:]))  # noqa: UP031


def curve_style(curve: Curve, looks: Mapping[str, Look]) -> str:
    if curve.control:
        return "gray, densely dotted, thick"
    look = looks[curve.method]
    mark, angle = _MARKS[look.marker]
    options = "solid" + f", rotate={angle}" * bool(angle) + ", fill=white" * bool(curve.line)
    size = 1.4 if mark in ("*", "square*") else 2
    return f"color={_colour(look)}, {_LINES[curve.line]}, mark={mark}, mark size={size}, mark options={{{options}}}"


def legend(entries: Sequence[tuple[str, str]], columns: int) -> Iterator[str]:
    """Yield a picture that holds only a legend, of these styles and labels."""
    yield r"\begin{tikzpicture}"
    yield r"\begin{axis}[hide axis, scale only axis, width=1pt, height=1pt, xmin=0, xmax=1, ymin=0,"
    yield rf"    ymax=1, legend columns={columns}, legend cell align=left, legend style={{draw=none,"
    yield r"    font=\scriptsize, at={(0.5,0)}, anchor=north, column sep=2pt, inner sep=1pt}]"
    for style, label in entries:
        yield rf"  \addlegendimage{{{style}}} \addlegendentry{{{escaped(label)}}}"
    yield r"\end{axis}\end{tikzpicture}\par"


def _limits(axis: str, limits: Range | None, is_log: bool) -> Iterator[str]:
    if is_log:
        yield f"{axis}mode=log"
    if limits:
        (low, high), room = limits, FAR * (limits[1] - limits[0])
        yield f"{axis}min={low:g}, {axis}max={high:g}"
        if not is_log:
            yield f"restrict {axis} to domain*={low - room:g}:{high + room:g}"


def _vertical_limits(panel: Panel, on_axis: Sequence[Line], is_right: bool) -> Range | None:
    """Return the user's limits, or the paper's if all means lie within them. Panels that share an
    axis get the range of all their means."""
    spec, means = panel.axes, np.concatenate([line.means for line in on_axis])
    papers, shown = (
        spec.right_range if is_right else spec.y_range,
        means[means > (0 if spec.y_log else -np.inf)],
    )
    if spec.y_limits or not shown.size:
        return spec.y_limits or (1e-3 * spec.y_log, 1)
    if papers and papers[0] <= shown.min() and shown.max() <= papers[1]:
        return papers
    if len(on_axis) <= len(panel.lines) or not (room := 0.1 * np.ptp(shown)):
        return None
    return (
        (shown.min() / 1.5, shown.max() * 1.5)
        if spec.y_log
        else (shown.min() - room, shown.max() + room)
    )


def _labels(axis: str, places: Sequence[object], labels: Sequence[str]) -> str:
    texts = ",".join("{" + escaped(label) + "}" for label in labels)
    return f"{axis}tick={{{','.join(map(str, places))}}}, {axis}ticklabels={{{texts}}}"


def _axis(options: Sequence[str], plots: Sequence[str]) -> Iterator[str]:
    yield r"\begin{axis}[" + ",\n    ".join(options) + "]"
    yield from (f"  {plot};" for plot in plots)
    yield r"\end{axis}"


def _curves(
    panel: Panel, columns: Sequence[_Columns], on_axis: Sequence[Line], size: str
) -> Iterator[str]:
    spec, looks = panel.axes, looks_of(line.curve.method for line in panel.lines)
    for is_right in (False, True)[: 1 + bool(spec.right_label)]:
        own = [line for line in on_axis if line.curve.right_axis == is_right]
        options = [
            f"{_AXIS}, {size}",
            "unbounded coords=jump, scaled ticks=false, yticklabel style={/pgf/number format/fixed, /pgf/number format/precision=4}",
            f"ylabel={{{escaped(spec.right_label if is_right else spec.y_label)}}}, ylabel near ticks",
            *_limits("x", spec.x_limits, spec.x_log),
            *_limits("y", _vertical_limits(panel, own, is_right), spec.y_log),
        ]
        if is_right:
            options += ["axis y line*=right, axis x line=none"]
        else:
            options += [f"title={{{escaped(panel.title)}}}"] * bool(panel.title)
            options += [
                f"xlabel={{{escaped(spec.x_label)}}}, xlabel near ticks, grid=major, grid style=densely dotted"
            ]
            options += ["ytick pos=left"] * bool(spec.right_label)
            options += [_labels("x", ticks, ticks)] if (ticks := ticks_of(panel)) else []
        plots = []
        for line, (x, y, error) in zip(panel.lines, columns, strict=True):
            style, every = curve_style(line.curve, looks), -(-len(line.points) // MOST_MARKERS)
            style += (
                f", mark repeat={every}"
                if every > 1
                else ", error bars/.cd, y dir=both, y explicit, error mark=none"
                * (not line.curve.control)
            )
            plot = (
                rf"\addplot[{style}]" + f"\n    table[x={x}, y={y}, y error={error}] {{\\plotdata}}"
            )
            plots += [plot] * (line.curve.right_axis == is_right)
        if panel.published and not is_right:
            points = " ".join(f"({one.x:g},{one.mean:g})" for one in panel.published)
            plots.append(rf"\addplot[only marks, mark=diamond] coordinates {{{points}}}")
        yield from _axis(options, plots)


def _colours(
    panel: Panel, columns: Sequence[_Columns], on_axis: Sequence[Line], size: str, layout: Layout
) -> Iterator[str]:
    """Each column of the table is one row of cells."""
    spec, points, rows = panel.axes, panel.lines[0].points, range(len(panel.lines))
    means = np.concatenate([line.means for line in on_axis])
    known = means[means > (0 if spec.y_log else -np.inf)]
    low, high = spec.y_limits or (known.min(initial=np.inf), known.max(initial=-np.inf))
    low, high = (low, high) if low < high else (1e-3, 1)
    shades = (
        "color=(white) color=(cyan!60!blue!70)"
        if spec.best
        else "color=(cyan!60!blue!70) color=(white)"
    )
    scaled = rf"ln(max(\thisrow{{%s}},{low:g}))" if spec.y_log else r"\thisrow{%s}"
    low, high = np.log([low, high]) if spec.y_log else (low, high)
    digits = f"fixed, zerofill, precision={spec.digits[1]}" if "f" in spec.digits else "std"
    options = [
        f"{_AXIS}, {size}",
        f"title={{{escaped(', '.join(filter(None, [spec.y_label, panel.title])))}}}",
        f"xlabel={{{escaped(spec.x_label)}}}, xlabel near ticks",
        f"ylabel={{{escaped(spec.rows_label)}}}, ylabel near ticks",
        f"xmin=-.5, xmax={len(points) - 0.5}, ymin=-.5, ymax={len(rows) - 0.5}, y dir=reverse, tickwidth=0, axis on top",
        _labels("x", range(len(points)), points),
        *["xticklabel style={rotate=40, anchor=north east, inner sep=1pt}"] * bool(layout.slanted),
        _labels("y", rows, [line.curve.label for line in panel.lines]),
        f"colormap={{shades}}{{{shades}}}, point meta min={low:g}, point meta max={high:g}",
        "cells/.style={"
        + _CELL % (rf"\pgfmathprintnumber[{digits}]\cellvalue" * layout.has_numbers)
        + "}",
    ]
    plots = [
        rf"\addplot[cells, point meta={{{scaled % y}}}, visualization depends on={{\thisrow{{{y}}} \as \cellvalue}}]"
        + "\n"
        + rf"    table[x expr=\coordindex, y expr={row}+0*\thisrow{{{y}}}] {{\plotdata}}"
        for row, (_, y, _) in enumerate(columns)
    ]
    yield from _axis(options, plots)


def _pictures(
    panels: Sequence[Panel], columns: Sequence[Sequence[_Columns]], layout: Layout
) -> Iterator[str]:
    every = [line for panel in panels for line in panel.lines]
    for n, (panel, own) in enumerate(zip(panels, columns, strict=True), 1):
        spec, on_axis = panel.axes, every if layout.is_shared else panel.lines
        share = 1 / layout.across if layout.is_shared else 1
        beside = _BESIDE_AXIS * (1 + bool(spec.right_label)) + layout.label_inches * _POINTS
        size = rf"width={share:.3f}\linewidth-{beside:.0f}pt, height={layout.axes_height * _POINTS:.0f}pt"
        yield r"\begin{tikzpicture}[baseline]"
        if spec.named_points:
            yield from _colours(panel, own, on_axis, size, layout)
        else:
            yield from _curves(panel, own, on_axis, size)
        ends_row = n % layout.across == 0 or n == len(panels) or not layout.is_shared
        yield r"\end{tikzpicture}" + (r"\par" if ends_row else "%")
        if not spec.named_points and (n == len(panels) or not layout.is_shared):
            looks = looks_of(line.curve.method for line in panel.lines)
            entries = [
                (curve_style(o.curve, looks), o.curve.label + " (right axis)" * o.curve.right_axis)
                for o in panel.lines
            ]
            entries += [("only marks, mark=diamond", "The authors' values")] * bool(panel.published)
            yield from legend(entries, layout.legend_columns([label for _, label in entries]))


def pgfplots_files(name: str, panels: Sequence[Panel], layout: Layout) -> dict[str, bytes]:
    """Return the two files of a plot, by their names."""
    table, columns = _table(panels)
    stem = re.sub(r"[%#{}\\~$&^]", "-", name) + ".plot"  # which TeX must be able to name
    lines = [
        r"% Needs \usepackage{pgfplots}. Put it in a figure with \input; it is as wide as a line.",
        r"\begingroup\centering\pgfplotsset{compat=1.16}\providecommand\CurrentFilePath{.}%",
        rf"\pgfplotstableread[col sep=comma, search path={{\CurrentFilePath}}]{{{stem}.csv}}\plotdata",
        *_pictures(panels, columns, layout),
        r"\endgroup",
    ]
    return {
        f"{stem}.csv": csv_bytes([list(table), *zip_longest(*table.values(), fillvalue="nan")]),
        f"{stem}.tex": "\n".join([*lines, ""]).encode(errors="replace"),
    }
