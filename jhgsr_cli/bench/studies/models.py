"""A study's models of graphs and signals: one of ours, a user's function, or given graphs."""

import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jhgsr_cli.bench.datasets import loading
from jhgsr_cli.bench.protocol.contenders import as_key
from jhgsr_cli.bench.studies import values
from jhgsr_cli.bench.studies.graph_files.files import GraphFile, checked_graphs, read_graphs
from jhgsr_cli.simulation.graph_models import GRAPH_MODELS
from jhgsr_cli.simulation.scenario import Sampler
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS
from jhgsr_cli.support.arrays import Floats, array_digest
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.labelled import Labelled, Nodes, labelled
from jhgsr_cli.support.wording import listed
from jhgsr_cli.user_code.function import REQUIRED, UserFunction
from jhgsr_cli.user_code.loaders import is_code

T = TypeVar("T")
Rng = np.random.Generator
_GRAPH_INPUTS, _SIGNAL_INPUTS = ("nodes", "rng"), ("graph", "samples", "rng")


def _identity(value: Any) -> str:
    return str(value) if isinstance(value, Path) else f"object {id(value)}"


class Context(NamedTuple):
    """Where a study finds what it names."""

    folder: Path = Path()  # of its files
    public_data: Path | None = None
    log: Callable[[str], None] = lambda message: None
    holds_out: bool = False  # whether a metric needs rows that no method sees
    loaded: dict[str, Any] | None = None  # what `once` has made

    def once(self, key: Any, make: Callable[[], T]) -> T:
        """Share among cases and points what is costly to make, such as a function's process. Parts
        of the key that are no plain values count by their identity."""
        loaded = {} if self.loaded is None else self.loaded
        if (name := json.dumps(key, default=_identity, skipkeys=True)) not in loaded:
            loaded[name] = make(), key  # which keeps those identities in use
        made: T = loaded[name][0]
        return made

    def function(self, given: Any) -> UserFunction:
        return self.once(given, partial(UserFunction.of, given, self.folder))


@dataclass(frozen=True)
class Model:
    name: str
    code: str  # changes when the model does
    draw: Callable[..., Floats]
    parameters: Mapping[str, Any]  # with their defaults
    function: UserFunction | None = None  # if it is a user's
    samples: bool = False  # whether it draws the signals themselves, and not a filter
    nodes: Nodes | None = None  # the names of a given graph's nodes
    graphs: int | None = None  # how many were given

    def chosen(self, data: Mapping[str, Any]) -> dict[str, Any]:
        """Pick this model's parameters from a study's data, and check them."""
        chosen = {name: data[as_key(name)] for name in self.parameters if as_key(name) in data}
        if self.function:
            for name, default in self.parameters.items():
                if default is REQUIRED and name not in chosen:
                    raise InputError(
                        f"{self.name} asks for {name!r}, which has no default and no value under "
                        f"data. A graph model can ask for {listed(_GRAPH_INPUTS)}, and a signal "
                        f"model for {listed(_SIGNAL_INPUTS)}"
                    )
            self.function.check_given([*_GRAPH_INPUTS, *_SIGNAL_INPUTS, *chosen])
            return {name: values.scalar(name, value) for name, value in chosen.items()}
        checks: dict[type, Any] = {int: values.whole, str: values.scalar}
        return {
            name: checks.get(type(self.parameters[name]), values.number)(name, value)
            for name, value in chosen.items()
        }

    def bound(self, parameters: Mapping[str, Any]) -> Any:
        draw = partial(self.draw, **parameters)
        return Sampler(draw) if self.samples else draw


def _own(name: str, draw: Callable[..., Floats]) -> Model:
    parameters = list(inspect.signature(draw).parameters.values())[2:]
    return Model(name, name, draw, {one.name: one.default for one in parameters})


def _given_graphs(graphs: Floats, rng: Rng, nodes: int) -> Floats:
    return graphs


def _given(name: str, graphs: Labelled) -> Model:
    stack = graphs.values.reshape(-1, *graphs.values.shape[-2:])
    return Model(
        name,
        array_digest(stack),
        partial(_given_graphs, stack),
        {},
        nodes=graphs.nodes,
        graphs=len(stack),
    )


def _result(
    function: UserFunction,
    rng: Rng,
    arguments: Mapping[str, Any],
    accept: Callable[[Labelled], Floats],
) -> Floats:
    """Call a user's model. It gets a generator of its own, since ours stays in this process."""
    try:
        return function.call(arguments, rng.spawn(1)[0], accept)[-1].value
    except FunctionError as error:
        raise FunctionError(f"{error} (in {function.origin})") from None


def _as_truth(result: Labelled) -> Floats:
    graphs = checked_graphs(result.values, "graph")
    check_size("graph", graphs.shape[-1], len(graphs) if graphs.ndim == 3 else 1)
    return graphs


def _users_graph(function: UserFunction, rng: Rng, nodes: int, /, **parameters: Any) -> Floats:
    return _result(function, rng, parameters | {"nodes": nodes}, _as_truth)


def _users_signals(
    function: UserFunction, rng: Rng, graph: Floats, samples: int = 0, /, **parameters: Any
) -> Floats:
    def accept(result: Labelled) -> Floats:
        found = result.by_position(len(graph))
        if found.shape != (shape := (samples or len(graph), len(graph))):
            what = "signals" if samples else "a filter, since it does not ask for samples"
            raise InputError(f"it must be {what}, of shape {shape}, and not of {found.shape}")
        return found

    return _result(function, rng, parameters | {"graph": graph, "samples": samples}, accept)


def graph_model(given: Any, context: Context) -> Model:
    files = [GraphFile.of(one, context.folder) for one in values.several("graph", given)]
    if len(named := [file for file in files if file]) == len(files):
        return _given("+".join(file.name for file in named), read_graphs(named))
    if is_code(given):
        function = context.function(given)
        draw, parameters = partial(_users_graph, function), function.options(*_GRAPH_INPUTS)
        return Model(function.name, function.digest, draw, parameters, function)
    if not isinstance(given, str):
        try:
            graphs = labelled(given)
        except InputError as error:
            raise InputError(f"graph must be a model, files or matrices, but {error}") from None
        return _given("given", graphs._replace(values=_as_truth(graphs)))
    name = values.choice("graph model", given, [*GRAPH_MODELS, "students"])
    if name == "students":
        loaded = loading.load(name, {}, context.public_data, context.log)
        return _given(name, Labelled(loaded[name]))
    return _own(name, GRAPH_MODELS[name])


def signal_model(given: Any, context: Context) -> Model:
    if is_code(given):
        function = context.function(given)
        draw, parameters = partial(_users_signals, function), function.options(*_SIGNAL_INPUTS)
        samples = "samples" in function.parameters
        return Model(function.name, function.digest, draw, parameters, function, samples)
    name = values.choice("signal model", given, SIGNAL_MODELS)
    return _own(name, SIGNAL_MODELS[name])
