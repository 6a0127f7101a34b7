"""`Study`: what to compare, on which data and by which metrics.

docs/reference/studies.md lists the keys.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.protocol.contenders import Contender, as_key, check_distinct, contender_of
from jhgsr_cli.bench.protocol.metrics import Score
from jhgsr_cli.bench.studies import values
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.points import DATA_KEYS, Point, points_of_cases
from jhgsr_cli.bench.studies.scores import THRESHOLD, score_of
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.support.errors import InputError

_DEFAULTS: dict[str, Any] = {
    "methods": None,
    "metrics": ["nerr", "f1", "average-precision"],
    "trials": 20,
    "seed": 0,
    "threshold": THRESHOLD,
    "tune": False,
    "tuning-trials": 12,
    "tuning-budget": 100,
    "timeout": None,
    "keep-estimates": False,
    "data": {},
    "cases": {},
    "weights": {},
}
_COLUMNS = ("point", "trial", "method", "status")  # of the tidy table, beside keys and metrics


@dataclass(frozen=True)
class Tuning:
    score: Score
    trials: int
    budget: int  # the most sets of weights that a method may try at one point


@dataclass(frozen=True)
class Study:
    name: str
    contenders: tuple[Contender, ...]
    scores: tuple[Score, ...]
    points: tuple[Point, ...]
    trials: int
    seed: int
    threshold: float
    tuning: Tuning | None
    keep_estimates: bool
    folder: Path  # from which its paths start

    @property
    def swept(self) -> list[str]:
        return list(self.points[0].swept)


def _contenders(
    given: Mapping[str, Any], folder: Path, added: Sequence[str]
) -> tuple[Contender, ...]:
    methods, timeout = given["methods"], given["timeout"]
    if not methods:
        raise InputError('methods must name at least one, as in methods = ["jh-gsr", "auto"]')
    if isinstance(methods, Mapping):
        found = [contender_of(method, folder, str(name)) for name, method in methods.items()]
    else:
        found = [contender_of(method, folder) for method in values.several("methods", methods)]
    found += [one for one in map(contender_of, dict.fromkeys(added)) if one not in found]
    check_distinct(found)
    weights = values.table("weights", given["weights"])
    values.refuse_unknown(weights, (as_key(one.name) for one in found), " under weights")
    limit = None if timeout is None else values.number("timeout", timeout, 1e-3, 1e6)
    for place, one in enumerate(found):
        own = values.table(f"weights.{one.name}", weights.get(as_key(one.name), {}))
        checked = {key: values.scalar(f"{one.name}.{key}", value) for key, value in own.items()}
        found[place] = replace(one, timeout=limit).with_weights(checked)
        found[place].check()
    return tuple(found)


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
    return Tuning(first, trials, budget)


def study_of(
    name: str, content: Mapping[str, Any], context: Context, added: Sequence[str] = ()
) -> Study:
    """Check a study's keys and values, load its functions, and draw a first case at each point."""
    typed = values.table("a study", content)
    for key in typed:
        if key in DATA_KEYS:
            raise InputError(f"{key} belongs under data")
    values.refuse_unknown(typed, _DEFAULTS, "")
    given = _DEFAULTS | typed
    for key in values.table("data", given["data"]):
        if key in _DEFAULTS:
            raise InputError(f"{key} belongs above [data], and not under it")
    trials, seed = (
        values.whole("trials", given["trials"], 1, 999_999),
        values.whole("seed", given["seed"], 0, 2**63),
    )
    threshold = values.number("threshold", given["threshold"], 0, 1)
    points = points_of_cases(given["data"], given["cases"], seed, context)
    metrics = values.several("metrics", given["metrics"])
    truth = cache(lambda: points[0].case(seed, 1).truth)
    scores = [score_of(metric, threshold, truth, context.folder) for metric in metrics]
    columns = [*_COLUMNS, *points[0].swept, *(score.name for score in scores)]
    if twice := [name for name in columns if columns.count(name) > 1]:
        raise InputError(f"two columns of the results would be named {twice[0]!r}")
    tuning, keep = _tuning(given, scores[0]), values.flag("keep-estimates", given["keep-estimates"])
    contenders = _contenders(given, context.folder, added)
    for contender in contenders if tuning else ():
        contender.check_tuning()
    compared = contenders, tuple(scores), tuple(points)
    return Study(name, *compared, trials, seed, threshold, tuning, keep, context.folder)


def read_study(
    path: Path, changes: Mapping[str, Any], context: Context, added: Sequence[str] = ()
) -> Study:
    """Read a study file, and overrule its keys with the `changes` that are not None. The paths of
    any `added` methods start in the current folder."""
    encoding = UserFile.at(path).encoding()
    try:
        text = path.read_text(encoding).removeprefix("\ufeff")
        content = values.table("a study", tomllib.loads(text)) | values.table("a study", changes)
        return study_of(path.stem, content, context._replace(folder=path.parent), added)
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
