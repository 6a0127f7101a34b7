"""How a study's metrics are laid out as plots: along its sweeps, and along each fit's progress."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol.contenders import NO_DATA_NAME
from jhgsr_cli.bench.protocol.experiment import Axes, Curve
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.protocol.trial import point_label
from jhgsr_cli.bench.runs.table import Group, mean_of
from jhgsr_cli.bench.studies.findings import Findings
from jhgsr_cli.bench.studies.style import ITERATION, Style, is_numeric
from jhgsr_cli.bench.studies.views import groups_by, views_of
from jhgsr_cli.bench.views.curves import Line, Panel
from jhgsr_cli.bench.views.labels import plain
from jhgsr_cli.bench.views.plots import line_of
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.wording import listed

_MOST_PANELS = 12  # of a plot; with more, it shows averages
_IN_ONE_STYLE = 12  # curves; further ones get another of the four line styles, as colours run out
_LOG_FROM = 20  # the ratio of an axis's ends from which it is logarithmic
Titled = Sequence[tuple[str, Sequence[Line]]]  # the title and the lines of each panel


class _Plotter:
    """Lays out the plots of one metric."""

    def __init__(self, found: Findings, style: Style, score: Score) -> None:
        self._found, self._style, self._score = found, style, score
        self._keys = found.keys_of(score)
        self._curves = {}
        for n, name in enumerate(found.table.methods(score.key)):
            line, is_control = n // _IN_ONE_STYLE % 4, name == NO_DATA_NAME
            self._curves[name] = Curve(name, style.method(name), name, line, control=is_control)

    def _values(self, key: str) -> set[Any]:
        return {point[key] for point in self._found.points}

    def _is_log(self, key: str, values: Floats, may_be: bool = True) -> bool:
        if self._style.log is not None:
            return key in self._style.log
        known = np.append(values[np.isfinite(values)], self._style.limits.get(key, ()))
        return bool(may_be and known.size and 0 < _LOG_FROM * known.min() <= known.max())

    def _panels(self, lines: Titled, x: str = "", **axes: Any) -> list[Panel]:
        """Put lines on axes. Without a number `x` along them, they are the rows of a heat map."""
        style, score = self._style, self._score
        every = [line for _, own in lines for line in own]
        means = np.concatenate([line.means for line in every])
        is_log = self._is_log(score.name, means, may_be=score.sign < 0)
        places = np.array([place for line in every for place in line.points] * bool(x), float)
        spec = Axes(
            style.label(x),
            style.metric(score),
            x_log=self._is_log(x, places),
            y_log=is_log,
            best=float(score.sign >= 0),
            x_limits=style.limits.get(x),
            y_limits=style.limits.get(score.name),
            named_points=not x,
            digits=".2g" if score == SECONDS else ".3f" if is_log else ".2f",
        )
        return [Panel(title, replace(spec, **axes), own) for title, own in lines]

    def _split(self, keys: Sequence[str], copies: int = 1) -> list[tuple[str, Group]]:
        """Group the points by these keys, under titles, or average over them if so many copies of
        each group would make too many panels."""
        groups, label = groups_by(self._found, keys).values(), self._style.label
        if keys and len(groups) * copies > _MOST_PANELS:
            return [(f"Averaged over {listed([*map(label, keys)])}", self._found.table.everywhere)]

        def title(point: Mapping[str, Any]) -> str:
            return ", ".join(f"{label(key)}: {plain(point_label(point[key]))}" for key in keys)

        return [(title(self._found.points[group[0]]), group) for group in groups]

    def _along(self, key: str, group: Group) -> dict[str, Group]:
        """Split a group of points by the values of a key, which rise if they are numbers."""
        parts = groups_by(self._found, [key], group)
        labels = sorted(parts, key=float) if is_numeric(self._values(key)) else parts
        return {plain(label): parts[label] for label in labels}

    def _lines(self, methods: Sequence[str], groups: dict[str, Group]) -> list[Line]:
        return [
            line_of(self._found.table, self._curves[m], self._score.key, groups) for m in methods
        ]

    def _others(self, methods: Sequence[str], *shown: str) -> list[str]:
        """Return the keys, but the `shown` ones, that can change these methods' results."""
        weights = self._found.record.get("swept_weights", {})
        own = (key for key in self._keys if key not in weights or set(weights[key]) & set(methods))
        return [key for key in own if key not in shown]

    def _by_key(self, key: str, methods: Sequence[str]) -> list[Panel]:
        groups = self._split(self._others(methods, key))
        lines = [(title, self._lines(methods, self._along(key, group))) for title, group in groups]
        x = key if is_numeric(self._values(key)) else ""
        return self._panels(lines, x, x_label=self._style.label(key))

    def _heat_maps(self, keys: Sequence[str], methods: Sequence[str]) -> list[Panel]:
        (x, y, *_), style, lines = keys, self._style, []
        groups = self._split(self._others(methods, x, y), len(methods))
        for (title, group), method in product(groups, methods):
            rows = [
                self._lines([method], self._along(x, row))[0]._replace(curve=Curve(method, label))
                for label, row in reversed(self._along(y, group).items())
            ]
            lines.append((", ".join(filter(None, [style.method(method), title])), rows))
        return self._panels(lines, x_label=style.label(x), rows_label=style.label(y))

    def _by_views(self) -> list[Panel]:
        views, style, lines = views_of(self._found, self._score), self._style, []
        for view in views:
            groups = {plain(name) * bool(view.keys): own for name, own in view.groups.items()}
            title = ", ".join(map(style.label, view.keys))
            lines.append((title, self._lines(list(self._curves), groups)))
        averaged = ", averaged over the other keys" * (len(views) > 1)
        return self._panels(lines, y_label=style.metric(self._score) + averaged)

    def sweeps(self) -> dict[str, list[Panel]]:
        """Return the plots of the means, by the keys along their axes.

        A method with one list of numbers among its weights gets a curve along it, and with more a
        heat map of the first two. Else the curves run along the numeric key with the most values,
        if that needs few enough panels. The last resort is a table in colour.
        """
        methods, plots = list(self._curves), {}
        if self._style.x in self._keys:
            return {self._style.x: self._by_key(self._style.x, methods)}
        numeric = [key for key in self._keys if is_numeric(self._values(key))]
        owned = {m: tuple(k for k in self._found.weights_of(m) if k in numeric) for m in methods}
        for keys in filter(None, dict.fromkeys(owned.values())):
            if len(keys) > 1:
                panels = self._heat_maps(keys, [m for m in methods if owned[m] == keys])
            else:
                panels = self._by_key(keys[0], [m for m in methods if owned[m] in (keys, ())])
            plots["+".join(keys)] = panels
        if plots:
            return plots
        key = max(numeric, key=lambda key: len(self._values(key)), default="")
        if key and len(groups_by(self._found, self._others(methods, key))) <= _MOST_PANELS:
            return {key: self._by_key(key, methods)}
        return {"": self._by_views()}

    def _progress_line(self, method: str, group: Group, x: str) -> Line | None:
        """Return the means after each iteration, unless a fit failed. One that has ended keeps its
        last values."""
        trials = range(self._found.table.trials)
        fits = [self._found.progress.get((p, t, method), {}) for t, p in product(trials, group)]
        if not all(fits):
            return None
        # Only some iterations are kept. A mean needs those that every fit has kept or ended before.
        kept = np.unique(np.concatenate([fit[ITERATION] for fit in fits]))
        for fit in fits:
            kept = kept[np.isin(kept, fit[ITERATION]) | (kept > fit[ITERATION][-1])]

        def at_kept(column: str) -> Floats:
            own = [fit[column][np.searchsorted(fit[ITERATION], kept, "right") - 1] for fit in fits]
            return np.reshape(own, (len(trials), len(group), -1)).mean(axis=1)

        places = kept if x == ITERATION else at_kept(SECONDS.name).mean(axis=0)
        mean = mean_of(at_kept(self._score.name))
        return Line(self._curves[method], [f"{p:.9g}" for p in places], mean.value, mean.error)

    def progress(self, x: str) -> list[Panel]:
        """Return the plot of the metric against the iteration or the seconds."""
        methods, lines = [name for name in self._curves if name != NO_DATA_NAME], []
        for title, group in self._split(self._keys):
            found = {method: self._progress_line(method, group, x) for method in methods}
            places = [place for line in found.values() if line for place in line.points] or ["1"]
            ends, nothing = (min(places, key=float), max(places, key=float)), np.full(1, np.nan)
            own = [found[m] or Line(self._curves[m], ends[:1], nothing, nothing) for m in methods]
            if NO_DATA_NAME in self._curves:
                own += self._lines([NO_DATA_NAME], dict.fromkeys(ends, group))
            lines.append((title, own))
        return self._panels(lines, x)


def plots_of(found: Findings, style: Style) -> dict[str, list[Panel]]:
    """Return all plots, by what follows the study's name in their files' names."""
    plots = {}
    for score in found.scores:
        plotter = _Plotter(found, style, score)
        for n, (keys, panels) in enumerate(plotter.sweeps().items()):
            plots[score.name + f".{keys}" * bool(n)] = panels
        if found.record.get("progress") and score != SECONDS:
            for x in (ITERATION, SECONDS.name):
                plots[f"{score.name}.by-{x}"] = plotter.progress(x)
    return plots
