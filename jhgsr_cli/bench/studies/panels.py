"""How a study's metrics are laid out as plots: along its sweeps, and along each fit's progress."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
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
Lines = Mapping[str, Sequence[Line]]  # by the titles of their panels


class _Plotter:
    """Lays out the plots of one metric."""

    def __init__(self, found: Findings, style: Style, score: Score) -> None:
        self._found, self._style, self._score = found, style, score
        self._keys = found.keys_of(score)
        self._curves = {
            name: Curve(
                name, style.method(name), name, n // _IN_ONE_STYLE % 4, control=name == NO_DATA_NAME
            )
            for n, name in enumerate(found.table.methods(score.key))
        }

    def _values(self, key: str) -> set[Any]:
        return {point[key] for point in self._found.points}

    def _is_log(self, key: str, values: Floats, may_be: bool = True) -> bool:
        if self._style.log is not None:
            return key in self._style.log
        known = np.append(values[np.isfinite(values)], self._style.limits.get(key, ()))
        return bool(may_be and known.size and 0 < _LOG_FROM * known.min() <= known.max())

    def _panels(self, lines: Lines, x: str = "", **axes: Any) -> list[Panel]:
        """Put lines on axes. Without a number `x` along them, they are the rows of a heat map."""
        style, score, every = self._style, self._score, [o for own in lines.values() for o in own]
        is_log = self._is_log(score.name, np.concatenate([o.means for o in every]), score.sign < 0)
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
        return [Panel(title, replace(spec, **axes), own) for title, own in lines.items()]

    def _split(self, keys: Sequence[str], copies: int = 1) -> dict[str, Group]:
        """Group the points by these keys, under titles, or average over them if that makes too many
        panels."""
        groups, points = groups_by(self._found, keys).values(), self._found.points
        labels = [self._style.label(key) for key in keys]
        if keys and len(groups) * copies > _MOST_PANELS:
            return {f"Averaged over {listed(labels)}": self._found.table.everywhere}
        titles = (
            ", ".join(
                f"{label}: {plain(point_label(points[group[0]][key]))}"
                for key, label in zip(keys, labels, strict=True)
            )
            for group in groups
        )
        return dict(zip(titles, groups, strict=True))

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
        lines = {t: self._lines(methods, self._along(key, group)) for t, group in groups.items()}
        x = key if is_numeric(self._values(key)) else ""
        return self._panels(lines, x, x_label=self._style.label(key))

    def _heat_maps(self, x: str, y: str, methods: Sequence[str]) -> list[Panel]:
        lines = {}
        for title, group in self._split(self._others(methods, x, y), len(methods)).items():
            for method in methods:
                rows = reversed(self._along(y, group).items())
                lines[", ".join(filter(None, [self._style.method(method), title]))] = [
                    line._replace(curve=Curve(method, label))
                    for label, row in rows
                    for line in self._lines([method], self._along(x, row))
                ]
        return self._panels(lines, x_label=self._style.label(x), rows_label=self._style.label(y))

    def _by_views(self) -> list[Panel]:
        views, style = views_of(self._found, self._score), self._style
        lines = {
            ", ".join(map(style.label, view.keys)): self._lines(
                list(self._curves), {plain(label): group for label, group in view.groups.items()}
            )
            for view in views
        }
        averaged = ", averaged over the other keys" * (len(views) > 1)
        return self._panels(lines, y_label=style.metric(self._score) + averaged)

    def sweeps(self) -> Iterator[tuple[str, list[Panel]]]:
        """Yield each plot of the means, with the key that tells it from the others.

        A method with one list of numbers among its weights gets a curve along it, and with more a
        heat map of the first two. Else the curves run along the numeric key with the most values,
        if that needs few enough panels. The last resort is a table in colour.
        """
        methods, numeric = (
            list(self._curves),
            [k for k in self._keys if is_numeric(self._values(k))],
        )
        if self._style.x in self._keys:
            yield "", self._by_key(self._style.x, methods)
            return
        owned = {m: tuple(k for k in self._found.weights_of(m) if k in numeric) for m in methods}
        for keys in filter(None, dict.fromkeys(owned.values())):
            if len(keys) > 1:
                yield (
                    "+".join(keys),
                    self._heat_maps(keys[0], keys[1], [m for m in methods if owned[m] == keys]),
                )
            else:
                yield keys[0], self._by_key(keys[0], [m for m in methods if owned[m] in (keys, ())])
        if any(owned.values()):
            return
        key = max(numeric, key=lambda key: len(self._values(key)), default="")
        others = groups_by(self._found, self._others(methods, key))
        yield (
            "",
            self._by_key(key, methods) if key and len(others) <= _MOST_PANELS else self._by_views(),
        )

    def _progress_line(self, method: str, group: Group, x: str) -> Line:
        """Return the means after each iteration. A fit that has ended keeps its last values."""
        found, trials = self._found, self._found.table.trials
        fits = [
            found.progress.get((p, trial, method), {}) for trial in range(trials) for p in group
        ]
        if not all(fits):
            return Line(self._curves[method], [], np.full(0, np.nan), np.zeros(0))
        # Only some iterations are kept. A mean needs those that every fit has kept or ended before.
        kept = np.unique(np.concatenate([fit[ITERATION] for fit in fits]))
        for fit in fits:
            kept = kept[np.isin(kept, fit[ITERATION]) | (kept > fit[ITERATION][-1])]

        def at_kept(column: str) -> Floats:
            own = [fit[column][np.searchsorted(fit[ITERATION], kept, "right") - 1] for fit in fits]
            return np.reshape(own, (trials, len(group), -1)).mean(axis=1)

        places = kept if x == ITERATION else at_kept(SECONDS.name).mean(axis=0)
        mean = mean_of(at_kept(self._score.name))
        return Line(self._curves[method], [f"{p:.9g}" for p in places], mean.value, mean.error)

    def progress(self, x: str) -> list[Panel]:
        """Return the plot of the metric against the iteration or the seconds."""
        lines = {}
        for title, group in self._split(self._keys).items():
            own = [self._progress_line(m, group, x) for m in self._curves if m != NO_DATA_NAME]
            places = sorted({place for line in own for place in line.points}, key=float) or ["1"]
            own = [
                o if o.points else Line(o.curve, places[:1], *np.full((2, 1), np.nan)) for o in own
            ]
            if NO_DATA_NAME in self._curves:
                own += self._lines([NO_DATA_NAME], dict.fromkeys((places[0], places[-1]), group))
            lines[title] = own
        return self._panels(lines, x)


def plots_of(found: Findings, style: Style) -> dict[str, list[Panel]]:
    """Return all plots, by what follows the study's name in their files' names."""
    plots = {}
    for score in found.scores:
        plotter = _Plotter(found, style, score)
        for n, (keys, panels) in enumerate(plotter.sweeps()):
            plots[score.name + f".{keys}" * bool(n)] = panels
        for x in (
            (ITERATION, SECONDS.name) if found.record.get("progress") and score != SECONDS else ()
        ):
            plots[f"{score.name}.by-{x}"] = plotter.progress(x)
    return plots
