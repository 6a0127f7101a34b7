"""The declaration of an experiment: what it sweeps, computes, draws and claims."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from jhgsr_cli.bench.protocol.claims import Claim
from jhgsr_cli.bench.protocol.settings import Settings
from jhgsr_cli.bench.protocol.trial import CONTROL, Trial
from jhgsr_cli.bench.protocol.variants import Variant
from jhgsr_cli.support.arrays import Bools, Floats

NERR = "Mean normalised error"
Range = tuple[float, float]
# What a figure's default protocol mostly rests on: the authors' script for that figure, the paper
# together with their other scripts, or our own choices.
Basis = Literal["script", "paper", "ours"]


@dataclass(frozen=True)
class Curve:
    """One column of an experiment's table. Curves of one `method` share a colour and a marker, and
    differ in their `line` style.

    Only `main` columns are in the paper-format table; `extra` ones are in the tidy tables, and
    `auto` ones are computed by `--with-auto`. Those of any other added method are modelled on them.
    """

    column: str
    label: str
    method: str = ""
    line: int = 0
    kind: Literal["main", "extra", "auto"] = "main"
    right_axis: bool = False
    control: bool = False  # a guess that reads no data
    case: str = ""  # names its instances, if not all curves see the same
    scores_a_method: bool = True  # else it shows a term of a theorem


NO_DATA = Curve(CONTROL, "No data", kind="extra", control=True)  # what `Trial.control` records


@dataclass(frozen=True)
class Axes:
    x_label: str
    y_label: str = NERR
    x_log: bool = False
    y_log: bool = False
    right_label: str = ""
    x_name: str = ""  # in plain text, if the label is TeX
    y_name: str = ""
    best: float = 0.0  # the value of a perfect estimate
    point: str = "{}"  # how a sentence names points of the sweep, such as "mean degree {}"
    y_range: Range | None = None  # the paper's
    right_range: Range | None = None

    def is_off(self, curve: Curve, means: Floats) -> Bools:
        """Tell which of a curve's points lie off the paper's axis."""
        papers = self.right_range if curve.right_axis else self.y_range
        low, high = papers or (-math.inf, math.inf)
        return (means < low) | (means > high)


class Published(NamedTuple):
    """A value that the authors computed for one point of one of our columns."""

    column: str
    x: float
    mean: float
    error: float  # the standard error of the mean
    trials: int


@dataclass(frozen=True)
class Experiment:
    name: str
    table: str  # the stem of its files
    figure: str  # in the paper, such as "1c"; empty for this project's own
    title: str
    x_header: str
    curves: Sequence[Curve]
    axes: Axes
    settings: Settings
    trial: Callable[[Trial], None]
    legend: str = ""  # sentences that explain the curves' labels
    claims: Sequence[Claim] = ()
    published: Sequence[Published] = ()
    variants: Sequence[Variant] = ()
    trials: int = 100
    basis: Basis = "script"
    revision: int = 1  # of the protocol: raise it whenever a default setting changes
    stream: str = ""  # of random numbers, if not its name: experiments that share one are paired
    data_set: Callable[[Mapping[str, Any]], str] = lambda settings: ""  # which one it needs

    @property
    def heading(self) -> str:
        return f"Fig. {self.figure}: " * bool(self.figure) + self.title

    @property
    def is_sweep(self) -> bool:
        """Whether its points are the values of a number, and not the names of cases."""
        return self.x_header != "case"

    @property
    def labels(self) -> dict[str, str]:
        """Each column's name in a printed table. The legends of cases are too long for that."""
        return {c.column: c.label if self.is_sweep else c.column for c in self.curves}

    def variant(self, name: str) -> Variant:
        """Return the variant of this name. Any other name, such as "", gives the default."""
        default = Variant("", "the default settings", {}, self.trials)
        return next((one for one in self.variants if one.name == name), default)

    def added_curves(self, name: str) -> list[Curve]:
        """Return the curves of an added method. Their columns are its name, and their `case`."""
        curves = [curve for curve in self.curves if curve.kind == "auto"]
        if name == "auto":
            return curves
        return [
            replace(
                curve,
                column=name + f"-{curve.case}" * bool(curve.case),
                label=curve.label.replace("auto", name),
                method=name,
            )
            for curve in curves or [Curve("", "auto", kind="auto")]
        ]

    def columns(self, *kinds: str) -> tuple[str, ...]:
        return tuple(curve.column for curve in self.curves if curve.kind in kinds)


@dataclass(frozen=True)
class Search:
    """One search of `jhgsr tune`. It minimises the mean of `columns` over the weights
    `prefix.name`, from `start` and under the `fixed` settings."""

    experiment: str
    prefix: str
    columns: tuple[str, ...]
    start: Mapping[str, float]
    fixed: dict[str, str] = field(default_factory=dict)
