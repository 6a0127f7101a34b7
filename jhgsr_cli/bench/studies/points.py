"""The points of a study: every combination of the lists in its `data`, for each of its cases."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol.contenders import as_key
from jhgsr_cli.bench.protocol.settings import HIDING_RULES
from jhgsr_cli.bench.protocol.trial import generator, point_label
from jhgsr_cli.bench.runs.job import digest
from jhgsr_cli.bench.studies import values
from jhgsr_cli.bench.studies.models import Context, Model, graph_model, signal_model
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.simulation.departures import DEPARTURES, white
from jhgsr_cli.simulation.scenario import Scenario, draw_from_streams
from jhgsr_cli.support.arrays import TINY
from jhgsr_cli.support.checks import MAX_NODES
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.labelled import Nodes
from jhgsr_cli.user_code.function import UserFunction, in_one_line

STREAM = "study"  # of random numbers
_MOST_POINTS = 10_000
_SAME = 1e-6  # how far the fingerprints of one instance may differ, as they do between CPUs
_MODELS = {"graph": "connected-erdos-renyi", "signals": "polynomial"}  # with their defaults
# The other fields of a `Scenario`, with the check of each.
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "nodes": partial(values.whole, least=3, most=MAX_NODES),
    "graphs": partial(values.whole, least=1, most=100),
    "rewirings": partial(values.whole, most=10_000),
    "related": values.flag,
    "hidden": values.whole,
    "hide": partial(values.choice, choices=HIDING_RULES),
    "samples": partial(values.whole, least=2),
    "noise": values.number,
    "departure": partial(values.choice, choices=DEPARTURES),
    "unit-variance": values.flag,
}
DATA_KEYS = (*_MODELS, *_CHECKS)


def fingerprint(case: Case) -> float:
    """Return a number that tells instances apart: a fixed random projection of their matrices."""
    weights = np.random.default_rng(0).normal(size=case.truth.shape)
    sizes = ((part, np.linalg.norm(part) + TINY) for part in (case.truth, case.covariances))
    return float(sum(np.vdot(weights, part) / size + np.log(size) for part, size in sizes))


@dataclass(frozen=True)
class Point:
    swept: Mapping[str, Any]  # the values that vary in the study; a model is given by its name
    scenario: Scenario
    data: Mapping[str, Any]  # all that decides the point's instances
    generators: tuple[str, ...]  # the user's functions that draw them
    nodes: Nodes | None  # the names of all nodes, if a given graph has them
    shape: tuple[int, ...] = ()  # of the covariances
    drawn: dict[int, Case] | None = None  # by trial, if a search keeps them to use them again

    @cached_property
    def key(self) -> str:
        return digest(self.data)

    @property
    def family(self) -> str:
        """The graph model's name. Points that share it share their random numbers, so that a trial
        has the same graph along a sweep of the samples, say."""
        return str(self.data["graph"]["name"])

    @property
    def label(self) -> str:
        pairs = (f"{key} = {point_label(value)}" for key, value in self.swept.items())
        return ", ".join(pairs) or "the only point"

    def case(self, seed: int, trial: int, stream: str = STREAM) -> Case:
        drawn = {} if self.drawn is None else self.drawn
        if trial not in drawn:
            streams = partial(generator, seed, stream, trial, self.family)
            drawn[trial] = draw_from_streams(streams, self.scenario)
        return drawn[trial]

    def check_same(self, fingerprints: Sequence[float]) -> None:
        """Refuse draws of one trial that differ, since no comparison on them would be paired."""
        if np.ptp([x for x in fingerprints if not np.isnan(x)] or [0]) > _SAME:
            raise InputError(
                f"{' or '.join(self.generators)} gave different results for the same seed, so the "
                "methods would not see the same instances. Give the function an argument named "
                "rng, and draw all random numbers from that"
            )


def _point(data: Mapping[str, Any], swept: list[str]) -> Point:
    graph, signals = data["graph"], data["signals"]
    plain = {key: check(key, data[key]) for key, check in _CHECKS.items() if key in data}
    of_graph, of_signals = graph.chosen(data), signals.chosen(data)
    fields = {key.replace("-", "_"): value for key, value in plain.items()}
    if "departure" in plain:
        fields["departure"] = DEPARTURES[plain["departure"]]
        if signals.samples and fields["departure"].inputs is not white:
            raise InputError(
                f"{plain['departure']} inputs need a filter, and {signals.name} is none"
            )
    scenario = Scenario(graph.bound(of_graph), signals.bound(of_signals), **fields)
    every = {key: getattr(scenario, key.replace("-", "_")) for key in _CHECKS} | plain
    for key, model, chosen in (("graph", graph, of_graph), ("signals", signals, of_signals)):
        every[key] = {"name": model.name, "code": model.code, "parameters": chosen}
    shown = {**data, **plain, "graph": graph.name, "signals": signals.name}
    generators = tuple(model.function.origin for model in (graph, signals) if model.function)
    return Point({key: shown[key] for key in swept}, scenario, every, generators, graph.nodes)


def _shape(point: Point, seed: int) -> tuple[int, ...]:
    """Draw a point's first case, so that bad data fail before any fit, and return its shape."""
    try:
        case = point.case(seed, 1)
        if not np.isfinite(case.covariances).all():
            raise InputError("the signals are too large for their covariance to be computed")
        if point.generators:
            point.check_same([fingerprint(case), fingerprint(point.case(seed, 1))])
        return case.covariances.shape
    except (InputError, FunctionError) as error:
        where = f"at {point.label}: " * bool(point.swept)
        raise InputError(where + in_one_line(str(error))) from None


def points_of(given: Any, seed: int, context: Context, cases: int = 1) -> list[Point]:
    """Return the points of a `data` table, which serves so many `cases`."""
    data = values.table("data", given)
    # The keys keep the user's order, which is that of the points.
    lists = {key: values.several(key, value) for key, value in (data | _MODELS | data).items()}
    lists["graph"] = [graph_model(one, context) for one in lists["graph"]]
    lists["signals"] = [signal_model(one, context) for one in lists["signals"]]
    parameters = (name for key in _MODELS for model in lists[key] for name in model.parameters)
    values.refuse_unknown(data, [*DATA_KEYS, *map(as_key, parameters)], " under data")
    for key, items in lists.items():
        names = [one.name if isinstance(one, Model) else one for one in items]
        if repeated := [name for n, name in enumerate(names) if name in names[:n]]:
            raise InputError(f"{key} has {repeated[0]!r} twice")
    if (count := cases * math.prod(map(len, lists.values()))) > _MOST_POINTS:
        raise InputError(
            f"the lists under data make {count:,} points, and the limit is {_MOST_POINTS:,}"
        )
    swept = [key for key, value in data.items() if isinstance(value, list)]
    combinations = (dict(zip(lists, one, strict=True)) for one in product(*lists.values()))
    points = [_point(one, swept) for one in combinations]
    # The largest come first, so that one that is over a limit is refused at once.
    by_size = sorted(
        points, key=lambda point: -(point.scenario.nodes**2) * (point.scenario.graphs or 1)
    )
    shapes = {point.key: _shape(point, seed) for point in by_size}
    points = [replace(point, shape=shapes[point.key]) for point in points]
    sizes = {point.shape[1] + point.scenario.hidden for point in points}
    if unmet := [nodes for nodes in lists.get("nodes", ()) if nodes not in sizes]:
        raise InputError(f"nodes is {unmet[0]}, but the graph has {min(sizes)}; leave nodes out")
    return points


def points_of_cases(data: Any, cases: Any, seed: int, context: Context) -> list[Point]:
    """Return the points of each case, which is a table that overrules some keys of `data`."""
    shared, named, points = values.table("data", data), values.table("cases", cases), []
    loaded: dict[object, UserFunction] = {}

    def load_once(given: Any, folder: Path) -> UserFunction:
        """Cases share a function that they all name, since each one loaded takes a process."""
        key = given if isinstance(given, str) else id(given)
        if key not in loaded:
            loaded[key] = context.load(given, folder)
        return loaded[key]

    for name, case in cases.items():  # whose names stay as they are spelt
        own = values.table(f"cases.{name}", case)
        try:
            if lists := [k for k in own if list in (type(own[k]), type(shared.get(k)))]:
                raise InputError(f"{lists[0]} can be a list under data, or one value in a case")
            found = points_of(shared | own, seed, context._replace(load=load_once), len(named))
        except InputError as error:
            raise InputError(f"in the case {name}: {error}") from None
        points += [replace(point, swept={"case": str(name), **point.swept}) for point in found]
    return points or points_of(shared, seed, context)
