"""The declaration of an experiment: what it sweeps, computes, draws and claims."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from jhgsr_cli.bench.protocol.claims import Claim
from jhgsr_cli.bench.protocol.metrics import VALUE, Score
from jhgsr_cli.bench.protocol.settings import Settings
from jhgsr_cli.bench.protocol.trial import CONTROL, Trial, added_column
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

    `main` columns are the paper's. `extra` ones are neither plotted nor in the table that has the
    paper's format, and `added` ones belong to a method that a user named.
    """

    column: str
    label: str
    method: str = ""
    line: int = 0
    kind: Literal["main", "extra", "added"] = "main"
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
    x_limits: Range | None = None  # the user's, which hold exactly
    y_limits: Range | None = None
    rows_label: str = ""  # of a heat map whose rows are the values of a key
    named_points: bool = False  # whether the points are names, and not the values of a number
    digits: str = ".2f"  # how a mean is written at such a point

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
class Variant:
    """Another defensible way to run an experiment, which changes one choice."""

    name: str
    title: str  # what it changes, as a few words that follow "with"
    changes: Mapping[str, object]  # as `--set` takes them
    trials: int = 50  # half of the paper's; `--until-settled` adds more where a verdict needs them

    @property
    def settings(self) -> dict[str, str]:
        return {key: str(value) for key, value in self.changes.items()}


RANDOM_HIDDEN = Variant("hide-random", "random hidden nodes", {"hide": "random"})
UNIT_NORM = Variant("unit-norm", "graphs scaled to norm 1", {"normalise": "norm"})
DISTINCT_MOVES = Variant(
    "distinct-moves",
    "stricter rewiring",
    {"moves": "distinct", "connected": "all", "degree-ties": "random"},
)


def equal_tuning(weights: Mapping[str, object]) -> Variant:
    """Make the variant in which every method has the weights that the same search finds for it."""
    return Variant("equal-tuning", "all methods tuned alike", weights)


def table_name(table: str, variant: str = "", added: str = "") -> str:
    """Name the table of an experiment under a variant, or that of a method added to it."""
    return table + f"__{variant}" * bool(variant) + f"_with_{added}" * bool(added)


class NameParts(NamedTuple):
    table: str
    variant: str
    added: str


def name_parts(name: str) -> NameParts:
    """Return what `table_name` was given."""
    stem, _, added = name.partition("_with_")
    table, _, variant = stem.partition("__")
    return NameParts(table, variant, added)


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
    # For each kind of instance that the trial offers to an added method, the label of its curve.
    added_labels: Mapping[str, str] = field(default_factory=lambda: {"": "{}"})
    legend: str = ""  # sentences that explain the curves' labels
    claims: Sequence[Claim] = ()
    published: Sequence[Published] = ()
    variants: Sequence[Variant] = ()
    trials: int = 100
    basis: Basis = "script"
    stream: str = ""  # of random numbers, if not its name: experiments that share one are paired
    data_set: Callable[[Mapping[str, Any]], str] = lambda settings: ""  # which one it needs

    @property
    def heading(self) -> str:
        return f"Fig. {self.figure}: " * bool(self.figure) + self.title

    @property
    def score(self) -> Score:
        """The metric of its table."""
        label = self.axes.y_name or self.axes.y_label
        return Score(VALUE, label, VALUE, None, 1 if self.axes.best else -1)

    def variant(self, name: str) -> Variant:
        """Return the variant of this name. The name "" gives the default, and a name that only a
        stored table has gives a variant without changes."""
        title = f"the variant {name}" if name else "the default settings"
        other = Variant(name, title, {}, self.trials)
        return next((one for one in self.variants if one.name == name), other)

    def variants_among(self, tables: Iterable[str]) -> list[str]:
        """Name the variants that these tables were run under, in the order of their declaration."""
        parts = sorted(map(name_parts, tables))
        stored = [variant for table, variant, _ in parts if table == self.table and variant]
        return [*dict.fromkeys([one.name for one in self.variants if one.name in stored] + stored)]

    def curves_of(self, added: str = "") -> list[Curve]:
        """Return the curves of the method that is added under this name, or else its own."""
        if not added:
            return list(self.curves)
        return [
            Curve(added_column(added, case), label.format(added), added, line, "added", case=case)
            for line, (case, label) in enumerate(self.added_labels.items())
        ]


@dataclass(frozen=True)
class Search:
    """One search of `jhgsr tune`. It minimises the mean of `columns` over the weights
    `prefix.name`, from `start` and under the `fixed` settings."""

    experiment: str
    prefix: str
    columns: tuple[str, ...]
    start: Mapping[str, float]
    fixed: dict[str, str] = field(default_factory=dict)
