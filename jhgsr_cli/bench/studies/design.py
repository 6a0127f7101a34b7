"""`Study`: what to compare, on which data and by which metrics.

docs/reference/studies.md lists the keys.
"""

import math
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.protocol.contenders import (
    NO_DATA_NAME,
    Contender,
    OwnMethod,
    as_key,
    check_distinct,
    contender_of,
)
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.studies import scores, sweep, values
from jhgsr_cli.bench.studies.measured.signals import in_study_words
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.points import Point
from jhgsr_cli.bench.studies.style import ITERATION, style_of
from jhgsr_cli.bench.studies.weights import SweptWeight, along_weights, with_weights
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import printable
from jhgsr_cli.user_code.loaders import is_code

_DEFAULTS: dict[str, Any] = {
    "methods": None,
    "metrics": None,
    "trials": 20,
    "seed": 0,
    "threshold": scores.THRESHOLD,
    "tune": False,
    "tuning-trials": 12,
    "tuning-budget": 100,
    "timeout": None,
    "keep-estimates": False,
    "progress": None,
    "data": {},
    "cases": {},
    "weights": {},
    "plot": {},
}
_USUAL_METRICS = ["nerr", "f1", "average-precision"]
_COLUMNS = ("point", "trial", "method", "status")  # of the tidy table, beside keys and metrics


@dataclass(frozen=True)
class Tuning:
    trials: int
    budget: int  # the most sets of weights that a method may try at one point


@dataclass(frozen=True)
class Study:
    name: str
    contenders: tuple[Contender, ...]
    scores_at: Mapping[float, tuple[Score, ...]]  # the metrics, at each threshold
    points: tuple[Point, ...]
    swept_weights: Mapping[str, SweptWeight]
    trials: int
    seed: int
    tuning: Tuning | None  # for the first metric
    keep_estimates: bool
    plot: Mapping[str, Any]  # as it was typed
    folder: Path  # from which its paths start
    plot_file: Path | None = None  # that `plot` came from

    @property
    def scores(self) -> tuple[Score, ...]:
        """The metrics at the first threshold, whose keys stand for those at all in a table."""
        return next(iter(self.scores_at.values()))

    @property
    def swept(self) -> list[str]:
        return list(self.points[0].swept)

    @property
    def progress(self) -> bool:
        """Whether the estimates on a method's way are scored too."""
        return any(one.shows_progress for one in self.contenders)

    @property
    def is_measured(self) -> bool:
        """Whether the trials of some point resample measured data."""
        return any(point.is_measured for point in self.points)

    @property
    def notes(self) -> list[str]:
        """The sentences on the data of all points, each once."""
        return list(dict.fromkeys(note for point in self.points for note in point.notes))


def _contenders(given: Mapping[str, Any], folder: Path, added: Sequence[str]) -> list[Contender]:
    methods, timeout = given["methods"], given["timeout"]
    if not methods:
        raise InputError('methods must name at least one, as in methods = ["jh-gsr", "auto"]')
    if isinstance(methods, Mapping):
        found = [contender_of(method, folder, str(name)) for name, method in methods.items()]
    else:
        found = [contender_of(method, folder) for method in values.several("methods", methods)]
    found += [one for one in map(contender_of, dict.fromkeys(added)) if one not in found]
    check_distinct(found)
    limit = None if timeout is None else values.number("timeout", timeout, 1e-3, 1e6)
    progress = any(one.yields for one in found) if given["progress"] is None else given["progress"]
    return [
        replace(one, timeout=limit, shows_progress=values.flag("progress", progress))
        for one in found
    ]


def _check_scored(points: Sequence[Point], needs_truth: bool, name: str) -> None:
    """Refuse a metric of graphs that some point has nothing to compute from."""
    if needs_truth and not all(point.has_truth for point in points):
        raise InputError(
            f"the metric {name} needs a truth; give graph or reference under data, or score by "
            f"{scores.LIKELIHOOD}"
        )
    if not needs_truth and not all(point.is_measured for point in points):
        raise InputError(f"the metric {name} needs measured signals, whose rows can be held out")


def _scores(
    metrics: Sequence[Any],
    thresholds: Sequence[float],
    points: Sequence[Point],
    seed: int,
    context: Context,
) -> dict[float, tuple[Score, ...]]:
    is_fitted, columns = any("reference" in point.data for point in points), []
    for metric in metrics:
        if is_code(metric):
            _check_scored(points, True, (function := context.function(metric)).name)
            own = [scores.users_score(function, points[0].case(seed, 1).truth)] * len(thresholds)
        elif (own := [scores.score_named(metric, x, is_fitted) for x in thresholds])[0].of_graphs:
            _check_scored(points, own[0].name != scores.LIKELIHOOD, own[0].name)
        columns.append(own)
    if len(thresholds) > 1 and all(own[0].key == own[1].key for own in columns):
        raise InputError("threshold is a list, but no metric depends on it; add one such as f1")
    return dict(zip(thresholds, zip(*columns, strict=True), strict=True))


def _tuning(given: Mapping[str, Any], first: Score) -> Tuning | None:
    trials = values.whole("tuning-trials", given["tuning-trials"], 1, 10_000)
    budget = values.whole("tuning-budget", given["tuning-budget"], 1, 100_000)
    if not values.flag("tune", given["tune"]):
        return None
    if not (first.of_graphs and first.sign):
        raise InputError(
            f"tune optimises the first metric, and {first.name} does not say which estimate is "
            "better; put another first"
        )
    return Tuning(trials, budget)


def _keys_of(content: Mapping[str, Any]) -> dict[str, Any]:
    typed = values.table("a study", content)
    for key in typed:
        if key in sweep.DATA_KEYS:
            raise InputError(f"{key} belongs under data")
    values.refuse_unknown(typed, _DEFAULTS, "")
    for table in ("data", "plot"):
        for key in values.table(table, typed.get(table, {})):
            if key in _DEFAULTS:
                raise InputError(f"{key} belongs above [{table}], and not under it")
    return _DEFAULTS | typed


def _check_whole(study: Study) -> None:
    """Check what only the parts together decide."""
    metrics, names = [score.name for score in study.scores], [one.name for one in study.contenders]
    columns = [*_COLUMNS, *study.swept, *metrics, *[ITERATION] * study.progress]
    columns += [SECONDS.name] * (study.progress and SECONDS not in study.scores)
    if twice := [name for name in columns if columns.count(name) > 1]:
        raise InputError(f"two columns of the results would be named {twice[0]!r}")
    style_of(study.plot, [point.swept for point in study.points], metrics, [*names, NO_DATA_NAME])
    for one in study.contenders if study.tuning else ():
        one.with_weights(study.points[0].weights.get(one.name, {})).check_tuning()


def _warn_of_scales(study: Study, log: Callable[[str], None]) -> None:
    """Warn as `fit` does where a method's weights do not suit the units of measured data."""
    for point in {point.name: point for point in study.points if point.is_measured}.values():
        own = point.case(study.seed, 1).own
        assert own
        for one in (one for one in study.contenders if isinstance(one, OwnMethod)):
            method = one.with_weights(point.weights.get(one.name, {})).method
            for warning in method.input_warnings(own.graphs)[:1]:
                log(f"warning: {one.name}: {printable(in_study_words(warning))}")


def study_of(
    name: str, content: Mapping[str, Any], context: Context, added: Sequence[str] = ()
) -> Study:
    """Check a study's keys and values, load its functions and data, and draw a first case at each
    point."""
    given = _keys_of(content)
    trials = values.whole("trials", given["trials"], 1, 999_999)
    seed = values.whole("seed", given["seed"], 0, 2**63)
    thresholds = [
        values.number("threshold", x, 0, 1) for x in values.several("threshold", given["threshold"])
    ]
    sweep.check_different("threshold", thresholds)
    contenders, weights = with_weights(_contenders(given, context.folder, added), given["weights"])
    metrics = [] if given["metrics"] is None else values.several("metrics", given["metrics"])
    context = context._replace(holds_out=scores.LIKELIHOOD in (as_key(str(x)) for x in metrics))
    of_data = sweep.points_of_cases(given["data"], given["cases"], seed, context)
    sweep.check_count(
        len(of_data) * len(thresholds) * math.prod(len(w.values) for w in weights.values())
    )
    if clash := set(weights) & set(of_data[0].swept):
        raise InputError(f"two columns of the results would be named {min(clash)!r}")
    usual = _USUAL_METRICS if any(point.has_truth for point in of_data) else [scores.LIKELIHOOD]
    scores_at = _scores(metrics or usual, thresholds, of_data, seed, context)
    is_swept = isinstance(given["threshold"], list)
    points = [
        replace(point, threshold=x, swept={**point.swept, **({"threshold": x} if is_swept else {})})
        for one in of_data
        for point in along_weights(one, weights)
        for x in thresholds
    ]
    study = Study(
        name,
        tuple(contenders),
        scores_at,
        tuple(points),
        weights,
        trials,
        seed,
        _tuning(given, scores_at[thresholds[0]][0]),
        values.flag("keep-estimates", given["keep-estimates"]),
        given["plot"],
        context.folder,
    )
    _check_whole(study)
    _warn_of_scales(study, context.log)
    return study


def keys_in(path: Path) -> dict[str, Any]:
    """Return the keys of a study file, unchecked."""
    encoding = UserFile.at(path).encoding()
    try:
        return values.table(
            str(path), tomllib.loads(path.read_text(encoding).removeprefix("\ufeff"))
        )
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def read_study(
    path: Path, changes: Mapping[str, Any], context: Context, added: Sequence[str] = ()
) -> Study:
    """Read a study file, and overrule its keys with the `changes` that are not None. The paths of
    any `added` methods start in the current folder."""
    content, changes = keys_in(path), values.table("a study", changes)
    try:
        study = study_of(path.stem, content | changes, context._replace(folder=path.parent), added)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return study if "plot" in changes else replace(study, plot_file=path)
