"""A study's models of graphs and signals: one of ours, a user's function, or given graphs."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.bench.datasets import loading
from jhgsr_cli.bench.protocol.contenders import as_key
from jhgsr_cli.bench.studies import values
from jhgsr_cli.bench.studies.graph_files import checked_graphs, read_graphs
from jhgsr_cli.simulation.graph_models import GRAPH_MODELS
from jhgsr_cli.simulation.scenario import Sampler
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS
from jhgsr_cli.support.arrays import Floats, array_digest
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.wording import listed
from jhgsr_cli.user_code.function import REQUIRED, UserFunction
from jhgsr_cli.user_code.loaders import is_code
from jhgsr_cli.user_code.returned import as_array

Rng = np.random.Generator
_GRAPH_INPUTS, _SIGNAL_INPUTS = ("nodes", "rng"), ("graph", "samples", "rng")


class Context(NamedTuple):
    """Where a study finds what it names."""

    folder: Path = Path()  # of its files
    public_data: Path | None = None
    log: Callable[[str], None] = lambda message: None


@dataclass(frozen=True)
class Model:
    name: str
    code: str  # changes when the model does
    draw: Callable[..., Floats]
    parameters: Mapping[str, Any]  # with their defaults
    is_users: bool = False
    samples: bool = False  # whether it draws the signals themselves, and not a filter

    def chosen(self, data: Mapping[str, Any]) -> dict[str, Any]:
        """Pick this model's parameters from a study's data, and check them."""
        chosen = {name: data[as_key(name)] for name in self.parameters if as_key(name) in data}
        if self.is_users:
            for name, default in self.parameters.items():
                if default is REQUIRED and name not in chosen:
                    raise InputError(
                        f"{self.name} asks for {name!r}, which has no default and no value under "
                        f"data. A graph model can ask for {listed(_GRAPH_INPUTS)}, and a signal "
                        f"model for {listed(_SIGNAL_INPUTS)}"
                    )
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


def _given(name: str, graphs: Floats) -> Model:
    stack = graphs.reshape(-1, *graphs.shape[-2:])
    return Model(name, array_digest(stack), partial(_given_graphs, stack), {})


def _result(function: UserFunction, rng: Rng, arguments: Mapping[str, Any]) -> Floats:
    """Call a user's model. It gets a generator of its own, since ours stays in this process."""
    try:
        return function.call(arguments, rng.spawn(1)[0])[0]
    except FunctionError as error:
        raise FunctionError(f"{error} (in {function.origin})") from None


def _users_graph(function: UserFunction, rng: Rng, nodes: int, /, **parameters: Any) -> Floats:
    return checked_graphs(_result(function, rng, parameters | {"nodes": nodes}), function.origin)


def _users_signals(
    function: UserFunction, rng: Rng, graph: Floats, samples: int = 0, /, **parameters: Any
) -> Floats:
    found = _result(function, rng, parameters | {"graph": graph, "samples": samples})
    if found.shape != (shape := (samples or len(graph), len(graph))):
        what = "signals" if samples else "a filter, since it does not ask for samples"
        raise InputError(
            f"{function.origin} must return {what}, of shape {shape}, and not of {found.shape}"
        )
    return found


def _is_path(given: Any) -> bool:
    return isinstance(given, Path) or (isinstance(given, str) and bool(Path(given).suffix))


def graph_model(given: Any, context: Context) -> Model:
    if is_code(given):
        function = UserFunction.of(given, context.folder)
        draw, parameters = partial(_users_graph, function), function.options(*_GRAPH_INPUTS)
        return Model(function.name, function.digest, draw, parameters, is_users=True)
    if all(map(_is_path, files := values.several("graph", given))):
        paths = [context.folder / Path(file).expanduser() for file in files]
        return _given("+".join(path.stem for path in paths), read_graphs(paths))
    if not isinstance(given, str):
        try:
            return _given("given", checked_graphs(as_array(given), "graph"))
        except (FunctionError, TypeError):
            raise InputError(f"graph must be a model, a file or a matrix, not {given!r}") from None
    name = values.choice("graph model", given, [*GRAPH_MODELS, "students"])
    if name == "students":
        return _given(name, loading.load(name, {}, context.public_data, context.log)[name])
    return _own(name, GRAPH_MODELS[name])


def signal_model(given: Any, context: Context) -> Model:
    if is_code(given):
        function = UserFunction.of(given, context.folder)
        draw, parameters = partial(_users_signals, function), function.options(*_SIGNAL_INPUTS)
        samples = "samples" in function.parameters
        return Model(
            function.name, function.digest, draw, parameters, is_users=True, samples=samples
        )
    name = values.choice("signal model", given, SIGNAL_MODELS)
    return _own(name, SIGNAL_MODELS[name])
