"""The plot of one metric of a study: curves along a numeric sweep, or else a table in colour."""

import math
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from jhgsr_cli.bench.figures.styles import LINES
from jhgsr_cli.bench.protocol.naming import NO_DATA_NAME
from jhgsr_cli.bench.protocol.trial import point_label
from jhgsr_cli.bench.studies.design import Study
from jhgsr_cli.bench.studies.results import Group, StudyResults
from jhgsr_cli.bench.studies.scores import SECONDS, Score
from jhgsr_cli.bench.studies.views import View, view_by, views
from jhgsr_cli.drawing.style import COLOURS, MARKERS
from jhgsr_cli.support.arrays import Floats

_MOST_PANELS, _PANELS_ACROSS = 12, 3
# The ratio of a sweep's ends, or of the errors' range, from which an axis is logarithmic.
_LOG_FROM = 20


def _means(results: StudyResults, score: Score, groups: list[Group]) -> Floats:
    """Return the means and the standard errors, each of methods × groups."""
    found = [
        [results.mean(name, score, group) for group in groups] for name in results.names(score)
    ]
    return np.moveaxis(np.array(found), -1, 0)


def _numeric_key(study: Study) -> str | None:
    """Return the numeric key with the most values, if its curves need few enough panels."""
    values = {key: {point.swept[key] for point in study.points} for key in study.swept}
    numeric = [key for key in values if all(type(x) in (int, float) for x in values[key])]
    key = max(numeric, key=lambda key: len(values[key]), default=None)
    if key is None or len(values[key]) < 2 or len(study.points) > _MOST_PANELS * len(values[key]):
        return None
    return key


def _spans_decades(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.size and 0 < _LOG_FROM * known.min() <= known.max())


def _draw_curves(axes: Axes, results: StudyResults, score: Score, key: str, group: Group) -> None:
    points = results.study.points
    ordered = sorted(group, key=lambda index: points[index].swept[key])
    x = np.array([points[index].swept[key] for index in ordered])
    means, errors = _means(results, score, [[index] for index in ordered])
    styles = ((c, m, line) for line in cycle(LINES) for c, m in zip(COLOURS, MARKERS, strict=True))
    for name, mean, error in zip(results.names(score), means, errors, strict=True):
        colour, marker, line = ("0.55", "", ":") if name == NO_DATA_NAME else next(styles)
        failed = np.isnan(results.values(name, score, results.everywhere)).any()
        label = name.lstrip("_") + " (failed where missing)" * bool(failed)
        axes.plot(x, mean, color=colour, marker=marker, linestyle=line, markersize=5, label=label)
        axes.fill_between(x, mean - error, mean + error, color=colour, alpha=0.15, linewidth=0)
    axes.set(xlabel=key, xscale="log" if _spans_decades(x) else "linear")
    if len(x) <= 8:
        axes.set_xticks(x, list(map(point_label, x.tolist())))
        axes.set_xticks([], minor=True)
    axes.grid(linestyle="--", alpha=0.4)


def _curves(results: StudyResults, score: Score, key: str) -> Figure:
    others = [other for other in results.study.swept if other != key]
    groups = list(view_by(results.study, others).groups.values())
    rows = math.ceil(len(groups) / _PANELS_ACROSS)
    across = math.ceil(len(groups) / rows)
    figure = Figure(figsize=(1.2 + 4 * across, 0.9 + 3.2 * rows), layout="constrained")
    panels = figure.subplots(rows, across, squeeze=False, sharey=True)
    for axes, group in zip(panels.flat, groups, strict=False):
        _draw_curves(axes, results, score, key, group)
        swept = results.study.points[group[0]].swept
        title = ", ".join(f"{other} = {point_label(swept[other])}" for other in others)
        axes.set_title(title, fontsize=9, parse_math=False)
    for axes in panels.flat[len(groups) :]:
        axes.remove()
    means = _means(results, score, [[index] for index in results.everywhere])[0]
    for axes in panels[:, 0]:
        is_log = score.sign < 0 and _spans_decades(means)
        axes.set(ylabel=score.label, yscale="log" if is_log else "linear")
    handles, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside lower center", ncols=1 + 2 * across, fontsize=8, frameon=False
    )
    return figure


def _draw_table(axes: Axes, means: Floats, view: View, score: Score, norm: Normalize) -> None:
    """Write each mean on a colour that is darker the better it is."""
    axes.imshow(means, cmap="Blues_r" if score.sign < 0 else "Blues", norm=norm, aspect="auto")
    shades = np.ma.filled(norm(np.ma.masked_invalid(means)), 0.5)
    for (row, column), mean in np.ndenumerate(means):
        is_dark = (1 - shades[row, column] if score.sign < 0 else shades[row, column]) > 0.65
        text = "failed" if np.isnan(mean) else f"{mean:.2g}" if score == SECONDS else f"{mean:.2f}"
        axes.text(
            column,
            row,
            text,
            ha="center",
            va="center",
            size=8,
            color="white" if is_dark else "black",
        )
    axes.set_xticks(range(len(view.groups)), view.groups, rotation=40, ha="right", parse_math=False)
    axes.set_title(view.heading, fontsize=9)
    axes.tick_params(length=0, labelsize=9)


def _tables(results: StudyResults, score: Score) -> Figure:
    shown, names = views(results.study), results.names(score)
    widths = [len(view.groups) for view in shown]
    figure = Figure(
        figsize=(2.8 + 0.48 * sum(widths), 1.9 + 0.28 * len(names)), layout="constrained"
    )
    (panels,) = figure.subplots(1, len(shown), squeeze=False, sharey=True, width_ratios=widths)
    means = [_means(results, score, list(view.groups.values()))[0] for view in shown]
    every = np.hstack(means)
    norm = LogNorm() if score.sign < 0 and _spans_decades(every) else Normalize()
    norm.autoscale(every[np.isfinite(every)] if np.isfinite(every).any() else [0, 1])
    for axes, view, own in zip(panels, shown, means, strict=True):
        _draw_table(axes, own, view, score, norm)
    panels[0].set_yticks(range(len(names)), names)
    figure.suptitle(score.label + ", averaged over the other keys" * (len(shown) > 1), fontsize=10)
    return figure


def figure_of(results: StudyResults, score: Score) -> Figure:
    key = _numeric_key(results.study)
    return _curves(results, score, key) if key else _tables(results, score)
