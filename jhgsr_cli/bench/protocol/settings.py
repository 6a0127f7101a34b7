"""The values of an experiment that `--set` can change."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from jhgsr_cli.methods.names import DEGREES, METHODS
from jhgsr_cli.methods.penalised import LARGEST_WEIGHT
from jhgsr_cli.simulation.hiding import HIDING_RULES
from jhgsr_cli.support.errors import InputError


@dataclass(frozen=True)
class Setting:
    """One setting's default and range, and its `meaning` as `jhgsr settings` lists it. It has the
    default's type: a tuple makes it a list, and None a number that is unset."""

    default: Any
    least: float = 0
    most: float = LARGEST_WEIGHT
    choices: tuple[str, ...] = ()
    meaning: str = field(kw_only=True)

    def parse(self, key: str, text: str) -> Any:
        if not isinstance(self.default, tuple):
            return self._one(key, text.strip(), self.default)
        items = [self._one(key, part.strip(), self.default[0]) for part in text.split(",")]
        if len(set(items)) < len(items):
            raise InputError(f"--set {key}: a value is repeated in {text!r}")
        return tuple(sorted(items, key=self.choices.index if self.choices else None))

    def _one(self, key: str, text: str, example: Any) -> Any:
        if self.choices:
            if text.lower() not in self.choices:
                raise InputError(f"--set {key}: {text!r} is not one of {', '.join(self.choices)}")
            return text.lower()
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        whole = isinstance(example, int)
        if not self.least <= number <= self.most or (whole and not number.is_integer()):
            kind = "a whole number" if whole else "a number"
            raise InputError(
                f"--set {key}: {text!r} is not {kind} from {self.least:g} to {self.most:g}"
            )
        return int(number) if whole else number + 0.0


Settings = Mapping[str, Setting]

NORMALISE = Setting(
    "peak",
    choices=("peak", "norm"),
    meaning="whether graphs are compared at largest weight 1 or at Frobenius norm 1",
)

# The paper's common synthetic set-up.
COMMON: Settings = {
    "graphs": Setting(3, 1, 100, meaning="the number of related graphs, K"),
    "nodes": Setting(20, 4, 1000, meaning="the number of nodes, including the hidden ones"),
    "p": Setting(0.2, 0, 1, meaning="the probability that the first graph links a pair of nodes"),
    "rewirings": Setting(3, 0, 10_000, meaning="the edges that are moved in each further graph"),
    "hidden": Setting(1, 0, 998, meaning="the number of hidden nodes"),
    "hide": Setting("lowest", choices=HIDING_RULES, meaning="which nodes are hidden, by degree"),
    "samples": Setting(10_000, 2, 1e12, meaning="the number of signals on each graph"),
}

_METHOD_OPTIONS: Settings = {
    "alpha": Setting(1.0, 1e-30, meaning="the weight α, which favours sparse graphs"),
    "beta": Setting(0.0, meaning="the weight β, which favours similar graphs"),
    "gamma": Setting(0.0, meaning="the weight γ, which favours few links to hidden nodes"),
    "eta": Setting(0.0, meaning="the weight η, which favours the same such links in all graphs"),
    "mu": Setting(1.0, 1e-30, meaning="the weight μ, which favours fitting the covariance"),
    "epsilon": Setting(0.0, meaning="the bound ε on the commutator's error"),
    "rounds": Setting(10, 1, 1000, meaning="the most rounds of reweighting"),
    "degree": Setting("all", choices=DEGREES, meaning="which nodes must have degree 1 or more"),
    "lam": Setting(0.0, meaning="the weight λ, which favours sparse graphs"),
    "lam2": Setting(0.0, meaning="the weight λ₂, which favours similar graphs"),
    "nu": Setting(0.0, meaning="the weight ν, which favours few hidden nodes"),
    "nu2": Setting(0.0, meaning="the weight ν₂, which favours similar hidden terms"),
}
AUTHORS: dict[str, Any] = {
    "alpha": 1,
    "beta": 10,
    "gamma": 100,
    "eta": 10,
    "mu": 1e4,
    "rounds": 10,
    "degree": "all",
}


def common(*omitted: str) -> dict[str, Setting]:
    return {key: setting for key, setting in COMMON.items() if key not in omitted}


def common_with(key: str, default: Any) -> Setting:
    """Return a common setting with another default, such as the list of values that a figure
    sweeps."""
    return replace(COMMON[key], default=default)


def one_of(default: str, *others: str, meaning: str) -> Setting:
    """Make a setting that chooses among words."""
    return Setting(default, choices=(default, *others), meaning=meaning)


def sampling_rules(connected: str) -> dict[str, Setting]:
    """Make the settings for how graphs are rewired, which of them must be `connected`, and which
    node is hidden among those of equal degree.

    The authors' scripts check the first graph alone, and the paper says that all are connected.
    """
    return {
        "moves": one_of("independent", "distinct", meaning="whether one pair may be moved twice"),
        "connected": Setting(
            connected, choices=("first", "all"), meaning="which graphs must be connected"
        ),
        "degree-ties": one_of("last", "random", meaning="which node is hidden among equal degrees"),
    }


def weights(prefix: str = "", whose: str = "", /, **defaults: Any) -> dict[str, Setting]:
    """Make the settings `prefix.name` for a method's options. `Trial.options` reads them back.

    `whose` says in words what the prefix stands for, unless it is a method or a case.
    """
    if prefix and not whose:
        whose = prefix.upper() if prefix in METHODS else f"the case {prefix}"
    settings = {}
    for name, value in defaults.items():
        model = _METHOD_OPTIONS[name]
        settings[f"{prefix}.{name}" if prefix else name] = replace(
            model,
            default=type(model.default)(value),
            meaning=f"for {whose}: {model.meaning}" if whose else model.meaning,
        )
    return settings


def overrides(prefix: str, *names: str, whose: str = "") -> dict[str, Setting]:
    """Make settings for one method's weights which, once set, replace those that
    all methods share."""
    return {
        key: replace(s, default=None)
        for key, s in weights(prefix, whose, **dict.fromkeys(names, 1)).items()
    }


def resolve(known: Settings, changes: Mapping[str, str]) -> dict[str, Any]:
    """Return every setting's value, after applying the changes that name a known one."""
    return {
        key: s.parse(key, changes[key]) if key in changes else s.default for key, s in known.items()
    }


def reject_unknown(changes: Mapping[str, str], *known: Iterable[str]) -> None:
    keys = sorted({key for settings in known for key in settings})
    if unknown := [key for key in changes if key not in keys]:
        raise InputError(
            f"--set: unknown key {unknown[0]!r}; the known ones are {', '.join(keys)}, and "
            "`jhgsr settings` explains them"
        )


def pick(values: Mapping[str, Any], *names: str) -> dict[str, float]:
    return {name: float(values[name]) for name in names}
