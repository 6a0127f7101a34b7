"""Contenders: the methods that a user names, to be added to a figure or compared in a study."""

import math
import re
import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from jhgsr_cli.bench.protocol.metrics import as_graphs
from jhgsr_cli.bench.protocol.rounds import estimate_by_round
from jhgsr_cli.methods.interface import Method
from jhgsr_cli.methods.names import METHODS
from jhgsr_cli.methods.registry import method_named, options_of
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.observations.accumulator import moments_of
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.unmeasured import with_unmeasured
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.simulation.graphs import observed_block
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.labelled import Labelled
from jhgsr_cli.support.progress import Step
from jhgsr_cli.support.wording import listed, nearest
from jhgsr_cli.user_code.function import REQUIRED, UserFunction
from jhgsr_cli.user_code.loaders import is_code

NO_DATA_NAME, ALL = "no-data", "all"  # the control of a study, and the plot of all added methods
METHOD_NAME = r"\w(?:[\w+() -]*[\w+)-])?"  # it becomes part of file names
INPUTS = ("covariances", "signals", "samples", "observed", "rng")  # that a function may ask for
ALL_NODES = "all_nodes"  # the option by which one of our methods asks for each graph's own nodes
_SMALL_CASE = np.array([[[2.0, 1.0, 0.2], [1.0, 2.0, 0.5], [0.2, 0.5, 2.0]]])


def as_key(name: str) -> str:
    """Spell a name as `--set` and study files do."""
    return name.lower().replace("_", "-")


class Fit(NamedTuple):
    graphs: Floats
    seconds: float | None  # unknown for an estimate that was computed elsewhere
    status: Status = Status.OPTIMAL
    iterations: int = 1
    earlier: Sequence[Step[Floats]] = ()  # some of the estimates on the way to `graphs`


def _scored_block(graphs: Floats, nodes: Sequence[str], case: Case) -> Floats:
    """Cut graphs on these nodes down to those that every graph of the case observes."""
    return observed_block(graphs, np.flatnonzero(~np.isin(nodes, case.nodes)))


@dataclass(frozen=True, kw_only=True)
class Contender(ABC):
    name: str
    weights: Mapping[str, Any] = field(default_factory=dict)  # those that were set
    timeout: float | None = None  # in seconds, for one fit
    shows_progress: bool = False  # whether the estimates on the way to its last are scored too

    @abstractmethod
    def run(self, case: Case, rng: np.random.Generator, label: str) -> Fit:
        """Estimate the graphs of the case that has this label, or raise `FunctionError`."""

    @property
    def code(self) -> str:
        """What stands for the method's code among the things that decide its results."""
        return ""

    @property
    def identity(self) -> dict[str, Any]:
        return {"name": self.name, "code": self.code, "weights": dict(sorted(self.weights.items()))}

    @property
    def options(self) -> Sequence[str]:
        """The names of the weights that can be set."""
        return ()

    @property
    def yields(self) -> bool:
        """Whether it is a user's function that yields its estimates."""
        return False

    def tunable(self, several_graphs: bool) -> dict[str, float]:
        """Return the weights for a search to vary, at their starting values."""
        return {}

    def memory_needed(self, nodes: int, graphs: int) -> float:
        return Stationary().memory_needed(nodes, graphs)

    def check(self) -> None:  # noqa: B027
        """Raise `InputError` if the method cannot run with these weights."""

    def check_tuning(self) -> None:
        """Raise `InputError` if the method cannot run with a search's first weights."""
        self.with_weights(self.tunable(several_graphs=True)).check()

    def with_weights(self, weights: Mapping[str, Any]) -> Self:
        by_key = {as_key(option): option for option in self.options}
        for key in weights:
            if as_key(key) not in by_key:
                raise InputError(f"{self.name} has no weight {key!r}{nearest(key, by_key)}")
        named = {by_key[as_key(key)]: value for key, value in weights.items()}
        return replace(self, weights={**self.weights, **named})


@cache
def _load_kernels(method: str) -> None:
    """Fit a small case, so that no fit is timed with the loading or compiling of its solver."""
    method_named(method, {}).estimate(_SMALL_CASE, np.array([100]), "fast")


@dataclass(frozen=True, kw_only=True)
class OwnMethod(Contender):
    """One of this package's methods."""

    kind: str  # its name in `fit`
    reads_rows: bool = True  # whether `auto` gets the signals, where a case has them

    @property
    def method(self) -> Method:
        return method_named(self.kind, {k: x for k, x in self.weights.items() if k != ALL_NODES})

    @property
    def code(self) -> str:
        return self.kind

    @property
    def options(self) -> Sequence[str]:
        return *options_of(self.kind), ALL_NODES

    def tunable(self, several_graphs: bool) -> dict[str, float]:
        idle = () if several_graphs else self.method.joint_weights
        weights = self.method.tunable.items()
        return {name: float(value) for name, value in weights if value and name not in idle}

    def memory_needed(self, nodes: int, graphs: int) -> float:
        return self.method.memory_needed(nodes, graphs)

    def check(self) -> None:
        if not isinstance(given := self.weights.get(ALL_NODES, True), bool):
            raise InputError(f"{self.name}: all-nodes must be true or false, not {given!r}")
        try:
            self.method.estimate(_SMALL_CASE, np.array([100]), "fast")
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _inputs(self, case: Case) -> list[Moments] | None:
        """Return the data as `fit` would give them to the method, if the case has more than its
        covariances for that."""
        if case.own and self.weights.get(ALL_NODES, self.kind == "auto"):
            return with_unmeasured(case.own.graphs, case.own.nodes)
        if case.own:
            return case.own.on_nodes(case.nodes)
        has_rows = self.reads_rows and self.kind == "auto"
        return list(map(moments_of, case.rows)) if case.rows and has_rows else None

    def _fit(self, case: Case) -> Fit:
        method, inputs, earlier = self.method, self._inputs(case), list[Step[Floats]]()
        covariances = np.array([one.covariance for one in inputs]) if inputs else case.covariances
        if inputs and self.kind == "auto":
            found = method.fit({f"graph {k}": one for k, one in enumerate(inputs, 1)}, "fast")
        elif self.shows_progress and isinstance(method, Stationary):
            found, earlier = estimate_by_round(method, covariances)
        else:
            found = method.estimate(covariances, case.samples, "fast")

        def scored(graphs: Floats) -> Floats:
            return _scored_block(graphs, inputs[0].nodes, case) if inputs and case.own else graphs

        earlier = [step._replace(value=scored(step.value)) for step in earlier]
        return Fit(scored(found.graphs), None, found.status, len(earlier) + 1, earlier)

    def run(self, case: Case, rng: np.random.Generator, label: str) -> Fit:
        _load_kernels(self.kind)
        start = time.perf_counter()
        try:
            found = self._fit(case)
        except InputError as error:
            raise FunctionError(str(error)) from None
        except Exception:
            raise FunctionError(traceback.format_exc().rstrip()) from None
        # Our methods always end, so they are not interrupted. But the same limit holds for them.
        if (seconds := time.perf_counter() - start) > (self.timeout or math.inf):
            raise FunctionError(f"it exceeded the timeout of {self.timeout:g} s")
        if not np.isfinite(found.graphs).all():
            raise FunctionError(f"it found no graphs ({found.status})")
        return found._replace(seconds=seconds)


@dataclass(frozen=True, kw_only=True)
class UserMethod(Contender):
    """A user's function. It is given nothing from which to read the truth."""

    function: UserFunction

    @property
    def code(self) -> str:
        return self.function.digest

    @property
    def options(self) -> Sequence[str]:
        return list(self.function.options(*INPUTS))

    @property
    def yields(self) -> bool:
        return self.function.yields

    def tunable(self, several_graphs: bool) -> dict[str, float]:
        """Return the numeric weights but those at 0, which a search by factors cannot move."""
        defaults = self.function.options(*INPUTS)
        return {
            name: float(value) if isinstance(defaults[name], float) else value
            for name, value in (defaults | dict(self.weights)).items()
            if type(value) in (int, float) and value and math.isfinite(value)
        }

    def check(self) -> None:
        if unset := self.function.unset(INPUTS, self.weights):
            raise InputError(
                f"{self.function.origin} asks for {unset[0]!r}. A method can ask for "
                f"{listed(INPUTS)}; any other argument is a weight, and needs a default"
            )
        self.function.check_given([*INPUTS, *self.weights])

    def with_weights(self, weights: Mapping[str, Any]) -> Self:
        """Refuse a weight that is not of the same kind as its default."""
        changed = super().with_weights(weights)
        for name, value in changed.weights.items():
            default = self.function.parameters[name]
            kinds = {type(default), type(value)}
            if default not in (None, REQUIRED) and len(kinds) > 1 and kinds != {int, float}:
                raise InputError(f"{self.name}.{name} must be like {default!r}, not {value!r}")
        return changed

    def run(self, case: Case, rng: np.random.Generator, label: str) -> Fit:
        for_signals, for_function = rng.spawn(2)
        asked = self.function.parameters
        own = case.own if "observed" in asked else None
        covariances = own.covariances() if own else case.covariances
        shape = covariances.shape
        given = {
            "covariances": covariances,
            "samples": case.samples.astype(int),
            "observed": own.observed if own else np.ones(shape[:2], dtype=bool),
        }
        arguments = {**self.weights, **given}
        if "signals" in asked:
            signals = own.signals(for_signals, case.samples) if own else case.signals(for_signals)
            arguments["signals"] = signals

        def accept(result: Labelled) -> Floats:
            values = result.by_position(shape[-1])
            if (graphs := as_graphs(values, shape)) is None:
                found, wanted = map(self.function.shape_text, (values.shape, shape))
                raise InputError(f"it has the shape {found}, and not {wanted}")
            return _scored_block(graphs, own.nodes, case) if own else graphs

        *earlier, last = self.function.call(
            arguments, for_function, accept, self.timeout, is_method=True
        )
        return Fit(last.value, last.seconds, iterations=last.iteration, earlier=earlier)


def check_name(name: str) -> str:
    if not re.fullmatch(METHOD_NAME, name):
        raise InputError(
            f"{name!r} cannot name a method; use letters, digits, spaces and _ + - ( )"
        )
    return name


def contender_of(
    given: str | Callable[..., Any], folder: Path = Path(), name: str = ""
) -> Contender:
    """Make a contender from a function, or from a text.

    The text is the name of one of our methods, or names a function as `UserFunction.of` takes it.
    It may begin with NAME=, to give the curve another name.
    """
    if isinstance(given, str):
        if named := re.fullmatch(rf"\s*({METHOD_NAME})\s*=\s*(.+)", given):
            name, given = name or named[1], named[2]
        if as_key(given) in METHODS:
            return OwnMethod(name=check_name(name or as_key(given)), kind=as_key(given))
        if not is_code(given):
            raise InputError(
                f"no method {given!r}{nearest(given, METHODS)}, or FILE.py:FUNCTION, "
                "MODULE:FUNCTION or FILE.m"
            )
    elif not callable(given):
        raise InputError(f"a method is a name or a function, and not {given!r}")
    function = UserFunction.of(given, folder)
    return UserMethod(name=check_name(name or function.name), function=function)


def check_distinct(contenders: Sequence[Contender]) -> None:
    """Refuse names that would share a file, or that stand for something else."""
    taken = {NO_DATA_NAME, ALL, "truth"}
    for one in contenders:
        is_not_auto = as_key(one.name) == "auto" and (one.name, one.code) != ("auto", "auto")
        if as_key(one.name) in taken or is_not_auto:
            raise InputError(f"the name {one.name!r} is taken; give another, as in NAME=METHOD")
        taken.add(as_key(one.name))
