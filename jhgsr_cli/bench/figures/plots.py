"""The paper's panels and whole figures, drawn from the CSV tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.curves import Line, added_names, read_lines
from jhgsr_cli.bench.figures.styles import styles_of
from jhgsr_cli.bench.figures.sweeps import draw_sweep
from jhgsr_cli.bench.protocol.experiment import Experiment
from jhgsr_cli.bench.protocol.naming import ALL
from jhgsr_cli.bench.runs.job import added_table, variant_table
from jhgsr_cli.bench.runs.results import RECORD, are_paired, read_record
from jhgsr_cli.drawing.style import renderings
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.outputs import Output, OutputFolder

_PANEL = (5.2, 4.9)  # inches
Panel = tuple[Experiment, Sequence[Line]]


def _draw_cases(axes: Axes, experiment: Experiment, lines: Sequence[Line]) -> None:
    """Draw a row for each case of a study. Values below 10⁻⁴ are drawn at that edge."""
    rows = np.arange(len(lines[0].points))
    styles, offsets = (
        styles_of([line.curve.method for line in lines]),
        np.linspace(-0.3, 0.3, len(lines)),
    )
    for line, (colour, marker), offset in zip(lines, styles, offsets, strict=True):
        means = np.maximum(line.means, 1e-4)
        spread = [np.minimum(line.errors, 0.9 * means), line.errors]
        axes.errorbar(
            means,
            rows + offset,
            xerr=spread,
            fmt=marker,
            color=colour,
            markersize=9 if marker == "*" else 4,
            linewidth=0.8,
            label=line.curve.label,
        )
    for row in rows[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="0.94", zorder=0)
    scale = "log" if experiment.axes.y_log else "linear"
    axes.set(xscale=scale, xlabel=experiment.axes.y_label, ylim=(len(rows) - 0.5, -0.5))
    axes.set_yticks(rows, lines[0].points, parse_math=False)
    axes.grid(axis="x", linestyle="--", alpha=0.4)
    axes.figure.legend(loc="outside lower center", ncols=2, fontsize=8, frameon=False)


def figure_of(panels: Sequence[Panel]) -> Figure:
    """Draw panels side by side. Bands and bars are one standard error wide on either side."""
    first, lines = panels[0]
    size = (
        (_PANEL[0] * len(panels), _PANEL[1])
        if first.is_sweep
        else (7.5, 2 + 0.42 * len(lines[0].points))
    )
    figure = Figure(figsize=size, layout="constrained")
    for axes, (experiment, lines) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        (draw_sweep if experiment.is_sweep else _draw_cases)(axes, experiment, lines)
        # An added method may have had fewer trials than the figure.
        counts = sorted({line.trials for line in lines if line.trials})
        trials = " or ".join(f"{count:,}" for count in counts) + " trial" + "s" * (counts != [1])
        axes.set_title(experiment.heading + f"\nMeans of {trials}" * bool(counts), fontsize=10)
    return figure


def _are_paired(folder: Path, *tables: str) -> bool:
    """Tell whether two tables saw the same instances. One without a record is taken on trust."""
    try:
        return are_paired(*(read_record(folder / (table + RECORD)) for table in tables))
    except (InputError, FileNotFoundError):
        return True


def _panels(folder: Path, experiment: Experiment, variant: str) -> dict[str, Panel]:
    """Return one table's panel alone, with each added method, and with all of those if there are
    several, as far as their tables are there."""
    table, lines = (
        variant_table(experiment.table, variant),
        read_lines(folder, experiment, "", variant),
    )
    added = added_names(table, (path.stem for path in folder.glob("*.csv")))
    extra = {name: read_lines(folder, experiment, name, variant) for name in added if lines}
    paired = [name for name in extra if _are_paired(folder, table, added_table(table, name))]
    if len(paired) > 1:
        extra[ALL] = [line for name in paired for line in extra[name]]
    words = f",\nwith {experiment.variant(variant).title}" if variant else ""
    titled = replace(experiment, title=experiment.title + words)
    curves = {table: lines} | {
        added_table(table, name): own and lines + own for name, own in extra.items()
    }
    return {name: (titled, found) for name, found in curves.items() if found}


def write_figures(
    out: OutputFolder, figures: Mapping[str, Figure], inputs: Mapping[str, Any] | None = None
) -> None:
    """Write each figure as PNG and PDF. It needs `inputs` unless it shows the folder's tables."""
    for name, figure in figures.items():
        files = {f"{name}.{suffix}": content for suffix, content in renderings(figure).items()}
        out.write(Output(f"plot {name}", files, inputs or {}, name=f"{name}-plot"))


def draw_added(out: OutputFolder, experiment: Experiment, variant: str, name: str) -> None:
    """Draw only the panels that show the added method of this name."""
    table = variant_table(experiment.table, variant)
    wanted = {added_table(table, name), added_table(table, ALL)}
    panels = _panels(out.path, experiment, variant)
    write_figures(out, {stem: figure_of([one]) for stem, one in panels.items() if stem in wanted})


def draw(
    out: OutputFolder, experiments: Iterable[Experiment], variants: Sequence[str] | None = None
) -> list[str]:
    """Draw those of the panels that have tables, and each whole figure of theirs that is complete.

    `variants` picks among them, "" being the default protocol.
    """
    figures: dict[str, Figure] = {}
    numbers = set()
    for experiment in experiments:
        for variant in variants or ("", *(variant.name for variant in experiment.variants)):
            own = _panels(out.path, experiment, variant)
            figures |= {stem: figure_of([panel]) for stem, panel in own.items()}
        if experiment.table in figures:
            numbers.add(experiment.figure[:1])
    for number in sorted(numbers - {""}):
        panels = [(e, read_lines(out.path, e)) for e in catalogue.papers() if e.figure[0] == number]
        if all(lines for _, lines in panels):
            figures[f"figure{number}"] = figure_of(panels)
    write_figures(out, figures)
    return list(figures)
