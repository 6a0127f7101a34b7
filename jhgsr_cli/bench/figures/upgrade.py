"""Reading what earlier releases stored as if this one had. No other module knows how they differ.

A run record has the `revision` of its experiment, which rises when a default setting changes.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.judging.verdicts import with_interval
from jhgsr_cli.bench.protocol.experiment import Axes, Curve, Experiment, name_parts
from jhgsr_cli.bench.protocol.trial import added_column
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import read_json

_REWIRING = {"moves": "distinct", "connected": "all", "degree-ties": "random"}
# For each earlier revision of an experiment, from the first: the values that it had built in for
# the settings that its records lack, and any default that has changed since.
_FORMER_DEFAULTS: dict[str, list[dict[str, Any]]] = {
    "hidden-weight": [_REWIRING | {"signs": "any"}],
    "n-graphs": [_REWIRING],
    "hidden-nodes": [_REWIRING],
    "graph-similarity": [_REWIRING | {"lvgl-diagonal": "free", "lvgl-edges": "magnitudes"}],
    "sparsity": [_REWIRING, {"threshold": 0.3}],
}
# Settings that were added without a new revision, since their defaults changed nothing.
_LATER_SETTINGS = {"hidden-weight": {"first-column": "first-graph"}}
_AUTO_COLUMN = re.compile(r"(?:(\w+)[-_])?[Aa]uto-?(\w*)")  # such as AutoK2, G1-Auto and Rwl3_auto
_AUTO = {"name": "auto", "code": "auto", "weights": {}}


def stamp_of(experiment: str) -> dict[str, int]:
    """Return the keys that let a later release read a new record of this experiment."""
    return {"revision": 1 + len(_FORMER_DEFAULTS.get(experiment, ()))}


def current_column(table: str, text: str) -> str:
    """Give a column of an added `auto` the name that any added method's has. Other text stays."""
    old = _AUTO_COLUMN.fullmatch(text) if name_parts(table).added == "auto" else None
    return added_column("auto", old[1] or old[2]) if old else text


def current_record(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return a run record with today's settings and columns. The further key `former_defaults` is
    empty if the run had today's defaults, and is the same in two runs that had the same."""
    name, table = record["experiment"], record["table"]
    earlier = enumerate(_FORMER_DEFAULTS.get(name, ()), 1)
    former = next((own for revision, own in earlier if revision == record.get("revision", 1)), {})
    settings = _LATER_SETTINGS.get(name, {}) | former | record["settings"]
    return {
        **({"added": _AUTO} if name_parts(table).added == "auto" else {}),
        **record,
        "settings": dict(sorted(settings.items())),
        "series": [current_column(table, column) for column in record["series"]],
        "former_defaults": former,
    }


def _former_experiment(name: str, title: str, axes: Axes, *columns: str) -> Experiment:
    curves = [Curve(column, column) for column in columns]
    return Experiment(
        name, name.replace("-", "_"), "", title, "case", curves, axes, {}, lambda t: None
    )


# These are study files now. Their stored tables can still be plotted and shown in the report.
_ERRORS = Axes("Case", y_log=True, named_points=True, digits=".3f")
_AGAINST = "JH-GSR", "JH-GSR-tuned", "auto"
_ABLATIONS = "no-hidden-model", "no-sharing", "no-noise-weights", "convex-start"
FORMER_EXPERIMENTS = (
    _former_experiment(
        "auto", "The estimator auto against JH-GSR", _ERRORS, *_AGAINST, *_ABLATIONS
    ),
    _former_experiment("auto-transfer", "auto outside the paper's set-up", _ERRORS, *_AGAINST),
    _former_experiment(
        "departures",
        "auto on signals that depart from the paper's",
        Axes("Case", "Average precision", best=1.0, named_points=True),
        *("correlation", "JH-GSR", "precision", "auto"),
    ),
)

# `--until-settled` once computed further trials for single comparisons, and kept only the results
# of its tests, which it called looks. No table holds those trials, so no verdict rests on them.
SETTLED, _WHAT = ".settled.json", "a record of further trials"
ABOUT_LOOKS = (
    "An earlier release stored these effects. They come from further trials that are in no table, "
    "and from its own wording of the claims and its own intervals. They count for no verdict."
)


@dataclass(frozen=True)
class Look:
    file: str
    claim: str  # its key in that release
    comparison: int  # its place among the claim's comparisons in that release, from 0
    trials: int
    mean: float
    interval: tuple[float, float]

    @property
    def text(self) -> str:
        return (
            f"{self.file}, {self.claim}, comparison {self.comparison + 1}: "
            f"{with_interval(self.mean, *self.interval)} in {self.trials:,} trials"
        )


def earlier_looks(folder: Path) -> list[Look]:
    found = []
    for path in sorted(folder.glob(f"[!.]*{SETTLED}")):
        content = read_json(path, _WHAT, 1)
        try:
            for claim, entry in content["claims"].items():
                for one in entry["looks"]:
                    low, high = map(float, one["interval"])
                    numbers = int(one["comparison"]), int(one["trials"]), float(one["mean"])
                    found.append(Look(path.name, claim, *numbers, (low, high)))
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(f"{path}: not {_WHAT}; no verdict needs it, so move it away") from None
    return found
