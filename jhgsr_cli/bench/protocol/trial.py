"""One trial of a job: its randomness, its fits and the values that it records."""

import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.bench.protocol.contenders import Contender, Fit
from jhgsr_cli.bench.protocol.metrics import (
    Metric,
    Score,
    guesses_without_data,
    nerr,
    nerr_at_unit_norm,
)
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.interface import Method
from jhgsr_cli.methods.registry import OPTIONS
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import FunctionError


class Cell(NamedTuple):
    """One trial's value at one point of one curve, and how many fits behind it went wrong.

    The value is NaN if a contender failed there.
    """

    value: float
    unconverged: int = 0
    infeasible: int = 0


class Failure(NamedTuple):
    what: str  # the method's name
    where: str
    message: str


Cells = dict[str, dict[str, Cell]]  # by column, then by the label of the sweep's point
Place = tuple[str, str]  # a column, and the label of a point
Columns = str | Sequence[str]  # one for the mean over the graphs, or one for each graph
CONTROL = "control"


def added_column(name: str, case: str) -> str:
    """Name the column of an added method on one kind of a figure's instances, as in "mine-K2"."""
    return f"{name}-{case}" if case else name


def seconds_column(column: str) -> str:
    return f"{column} seconds"


def point_label(x: object) -> str:
    return f"{x:.12g}" if isinstance(x, float) else str(x)


def generator(*names: object) -> np.random.Generator:
    """Return a generator that depends on these names alone."""
    name = "/".join(map(point_label, names))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()))


@dataclass
class Trial:
    """What a job's `trial` function is given: the settings, the random numbers, and a place
    to record values.

    Only the `columns` are computed. So one function serves the paper's curves, those of an added
    method, and, with no columns, a quick check of the settings. `only` narrows an added method's
    work to single points, such as those at which it failed before.
    """

    stream: str
    seed: int
    number: int
    settings: Mapping[str, Any]
    columns: Collection[str]
    solver: str = "fast"
    data: Mapping[str, Floats] = field(default_factory=dict)
    only: Collection[Place] | None = None
    added: Contender | None = None
    estimates: dict[str, Floats] = field(default_factory=dict)  # that are kept, by point
    cells: Cells = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)

    def __getitem__(self, key: str) -> Any:
        return self.settings[key]

    def rng(self, *purpose: object) -> np.random.Generator:
        """Return a generator that depends only on the seed, the stream, the trial number and
        `purpose`. A point's instance thus stays the same when the sweep or the methods change."""
        return generator(self.seed, self.stream, self.number, *purpose)

    def options(self, *prefixes: str) -> dict[str, Any]:
        """Return the method options among the settings, under each prefix in turn. The prefix ""
        stands for none."""
        keys = ((name, f"{prefix}.{name}".lstrip(".")) for prefix in prefixes for name in OPTIONS)
        return {name: self[key] for name, key in keys if self.settings.get(key) is not None}

    def nerr(self, truth: Floats, estimate: Floats) -> Floats:
        """Return the normalised error, with the graphs scaled as the setting `normalise` says."""
        at_unit_norm = self.settings.get("normalise") == "norm"
        return (nerr_at_unit_norm if at_unit_norm else nerr)(truth, estimate)

    def wants(self, *columns: str) -> bool:
        """Tell whether any of these columns of the experiment's own is to be computed. With an
        added method none is, even if that method has the same name."""
        return self.added is None and any(column in self.columns for column in columns)

    def fit(self, method: Method, case: Case) -> Estimate:
        return method.estimate(case.covariances, case.samples, self.solver)

    def record(self, column: str, x: object, value: float, *fits: Estimate) -> None:
        if self.wants(column):
            self.store(column, x, value, *fits)

    def store(self, column: str, x: object, value: float, *fits: Estimate | Fit) -> None:
        """Record a value without asking whether it is wanted."""
        if not np.isfinite(value):
            raise FloatingPointError(f"{column} at {point_label(x)} is {value}")
        statuses = [fit.status for fit in fits]
        cell = Cell(
            float(value), statuses.count(Status.NOT_CONVERGED), statuses.count(Status.INFEASIBLE)
        )
        self.cells.setdefault(column, {})[point_label(x)] = cell

    def _record_errors(self, columns: Columns, x: object, errors: Floats, *fits: Estimate) -> None:
        if isinstance(columns, str):
            self.record(columns, x, errors.mean(), *fits)
        else:
            for column, error in zip(columns, errors, strict=True):
                self.record(column, x, error, *fits)

    def measure(
        self, columns: Columns, x: object, method: Method, case: Case, metric: Metric | None = None
    ) -> None:
        if self.wants(*([columns] if isinstance(columns, str) else columns)):
            fit = self.fit(method, case)
            self._record_errors(columns, x, (metric or self.nerr)(case.truth, fit.graphs), fit)

    def compete(
        self,
        x: object,
        case: Case,
        run: Callable[[], Fit],
        scores: Sequence[Score],
        seconds: str,
        where: str,
    ) -> Fit | None:
        """Record the scores of the added method's fit, which `run` makes, and its time in the
        column `seconds`. If the method or a metric fails, record NaN and say `where` it did."""
        assert self.added
        name = self.added.name

        def fail(what: str, error: FunctionError, failed: Sequence[Score]) -> None:
            self.failures.append(Failure(what, where, str(error)))
            for score in failed:
                self.cells.setdefault(score.key, {})[point_label(x)] = Cell(np.nan)

        try:
            fit = run()
        except FunctionError as error:
            fail(name, error, scores)
            return None
        for score in scores:
            try:
                self.store(score.key, x, score(case, fit.graphs), fit)
            except FunctionError as error:
                fail(f"the metric {score.name} of {name}", error, [score])
        if fit.seconds is not None:
            self.store(seconds, x, fit.seconds, fit)
        return fit

    def measure_added(
        self, x: object, case: Case, names: Columns = "", metric: Metric | None = None
    ) -> None:
        """Offer an instance of a figure to the added method, if there is one.

        `names` is the `case` of the curves that this instance belongs to, or one for each graph.
        """
        if self.added is None:
            return

        def of_part(part: slice, truth: Floats, estimate: Floats) -> Floats:
            return (metric or self.nerr)(truth, estimate)[part]

        if isinstance(names, str):
            kind, parts = names, {names: slice(None)}
        else:
            kind, parts = "", {name: slice(k, k + 1) for k, name in enumerate(names)}
        scores = [
            Score(name, name, added_column(self.added.name, name), partial(of_part, part), 0)
            for name, part in parts.items()
        ]
        places = {(score.key, point_label(x)) for score in scores if score.key in self.columns}
        if places if self.only is None else places.intersection(self.only):
            label = f"trial{self.number:03}_x{point_label(x)}" + f"_{kind}" * bool(kind)
            run = partial(self.added.run, case, self.rng("added", x, kind), label)
            where = f"x = {point_label(x)}" + f" ({kind})" * bool(kind)
            self.compete(x, case, run, scores, seconds_column(scores[0].key), where)

    def control(
        self,
        x: object,
        truth: Floats,
        metric: Metric | None = None,
        columns: Columns = CONTROL,
        higher_is_better: bool = False,
    ) -> None:
        """Record the better of two guesses that read no data: the empty and the complete graph."""
        guesses = guesses_without_data(truth.shape)
        values = [(metric or self.nerr)(truth, guess) for guess in guesses]
        self._record_errors(columns, x, (np.max if higher_is_better else np.min)(values, axis=0))
