"""A study's `plot` table: how its plots and its LaTeX tables look. It changes no number."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from jhgsr_cli.bench.protocol.contenders import as_key
from jhgsr_cli.bench.protocol.experiment import Range
from jhgsr_cli.bench.protocol.metrics import SECONDS, Score
from jhgsr_cli.bench.studies import values
from jhgsr_cli.bench.views.labels import COLUMN, PAGE, check_label, plain, printed_name
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import nearest

T = TypeVar("T")
KEYS = "width", "x", "labels", "legend", "log", "limits"
ITERATION = "iteration"
_WIDTHS = {"column": COLUMN, "page": PAGE}
_LABELS = {
    "samples": "Samples per graph",
    "hidden": "Hidden nodes",
    "graphs": "Number of graphs",
    "nodes": "Number of nodes",
    **{name: f"$\\{name}$" for name in ("alpha", "beta", "gamma", "eta", "mu", "nu", "epsilon")},
    "lam": r"$\lambda$",
    "lam2": r"$\lambda_2$",
    "nu2": r"$\nu_2$",
}


@dataclass(frozen=True)
class Style:
    """All of its texts are labels, in which $…$ is mathematics."""

    width: float | None = None  # in inches
    x: str | None = None  # the key along the horizontal axis
    labels: Mapping[str, str] = field(default_factory=dict)  # of keys and metrics
    legend: Mapping[str, str] = field(default_factory=dict)  # of methods
    log: Collection[str] | None = None  # the keys and metrics on logarithmic axes, if they are set
    limits: Mapping[str, Range] = field(default_factory=dict)

    def label(self, key: str) -> str:
        """A weight's key may begin with its method, which the legend names."""
        name = key.rpartition(".")[2]
        usual = _LABELS.get(name) or plain(name.replace("-", " ").capitalize())
        return self.labels.get(key, usual)

    def metric(self, score: Score) -> str:
        return self.labels.get(score.name, plain(score.label))

    def method(self, name: str) -> str:
        return self.legend.get(name, printed_name(name))


def is_numeric(items: Collection[Any]) -> bool:
    return all(type(x) in (int, float) for x in items)


def _flat(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads a key such as jh-gsr.beta as a table within a table."""
    for key, value in table.items():
        inner = _flat(value) if isinstance(value, Mapping) else [("", value)]
        yield from ((f"{key}.{rest}".rstrip("."), values.plain(x)) for rest, x in inner)


def _known(key: str, name: Any, known: Collection[str]) -> str:
    spelt = {as_key(one): one for one in known}
    if as_key(str(name)) not in spelt:
        raise InputError(
            f"plot.{key} has {name!r}, which the study has not{nearest(str(name), known)}"
        )
    return spelt[as_key(name)]


def _keyed(
    key: str, plot: Mapping[str, Any], known: Collection[str], check: Callable[[str, Any], T]
) -> dict[str, T]:
    values.table(f"plot.{key}", table := plot.get(key, {}))
    return {_known(key, name, known): check(f"plot.{key}.{name}", x) for name, x in _flat(table)}


def _label(name: str, value: Any) -> str:
    return check_label(name, values.text(name, value))


def _range(name: str, value: Any) -> Range:
    ends = [values.number(name, x, -1e12) for x in values.several(name, value)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"{name} must be a lower and a higher number, as in [0, 1], not {value!r}")
    return ends[0], ends[1]


def _width(value: Any) -> float | None:
    if isinstance(value, str):
        return _WIDTHS[values.choice("width", value, _WIDTHS)]
    return value if value is None else values.number("plot.width, in inches,", value, 2, 30)


def style_of(
    given: Any, points: Sequence[Mapping[str, Any]], metrics: Sequence[str], methods: Sequence[str]
) -> Style:
    """Check a `plot` table against a study's swept values, metrics and methods."""
    plot = values.table("plot", given)
    values.refuse_unknown(plot, KEYS, " under plot")
    swept = {key: {point[key] for point in points} for key in points[0]}
    numeric = [key for key, own in swept.items() if is_numeric(own)]
    others = [*dict.fromkeys([*metrics, ITERATION, SECONDS.name])]
    limits, log = _keyed("limits", plot, [*numeric, *others], _range), plot.get("log")
    if log is not None:
        log = [
            _known("log", x, [*numeric, *others]) for x in (log if isinstance(log, list) else [log])
        ]
    for key in log or ():
        if (least := min([*swept.get(key, ()), *limits.get(key, ()), math.inf])) <= 0:
            raise InputError(
                f"plot.log has {key}, but a logarithmic axis has no place for {least:g}"
            )
    return Style(
        _width(plot.get("width")),
        _known("x", plot["x"], swept) if "x" in plot else None,
        _keyed("labels", plot, [*swept, *others], _label),
        _keyed("legend", plot, methods, _label),
        log,
        limits,
    )
