"""The point that a study's keys describe, if its data are simulated."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from jhgsr_cli.bench.protocol.contenders import as_key
from jhgsr_cli.bench.studies import sampling, values
from jhgsr_cli.bench.studies.models import Context, graph_model, signal_model
from jhgsr_cli.bench.studies.points import Point
from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.simulation.departures import DEPARTURES, white
from jhgsr_cli.simulation.scenario import USUAL_GRAPHS, Scenario, draw_from_streams
from jhgsr_cli.support.checks import MAX_NODES
from jhgsr_cli.support.errors import InputError

_MODELS = {"graph": "connected-erdos-renyi", "signals": "polynomial"}  # with their defaults
# The plain fields of a `Scenario`, with the check of each.
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "nodes": partial(values.whole, least=3, most=MAX_NODES),
    "rewirings": partial(values.whole, most=10_000),
    "related": values.flag,
    "noise": values.number,
    "departure": partial(values.choice, choices=DEPARTURES),
    "unit-variance": values.flag,
}
KEYS = (*_MODELS, *_CHECKS, *sampling.KEYS)


def loaded(lists: Mapping[str, list[Any]], context: Context) -> dict[str, list[Any]]:
    """Put the models in place of their names, in each key's values, and check the keys."""
    models = {
        key: [load(one, context) for one in lists.get(key, [_MODELS[key]])]
        for key, load in (("graph", graph_model), ("signals", signal_model))
    }
    parameters = (name for own in models.values() for model in own for name in model.parameters)
    values.refuse_unknown(lists, [*KEYS, *map(as_key, parameters)], " under data")
    return {**lists, **models}


def point_of(data: Mapping[str, Any], context: Context) -> Point:
    """Make the point of one value for each key. It shows all of its values as swept."""
    graph, signals = data["graph"], data["signals"]
    plain = {key: check(key, data[key]) for key, check in _CHECKS.items() if key in data}
    plain["graphs"] = sampling.graph_count(data)
    graphs = numbered(plain["graphs"] or graph.graphs or USUAL_GRAPHS)
    plain |= sampling.keys_of(sampling.hiding_of(data, graphs, 1))
    plain["samples"] = sampling.samples_of(data.get("samples", Scenario.samples), graphs)
    of_graph, of_signals = graph.chosen(data), signals.chosen(data)
    fields = {key.replace("-", "_"): value for key, value in plain.items()}
    if "departure" in plain:
        fields["departure"] = DEPARTURES[plain["departure"]]
        if signals.samples and fields["departure"].inputs is not white:
            raise InputError(
                f"{plain['departure']} inputs need a filter, and {signals.name} is none"
            )
    scenario = Scenario(
        graph.bound(of_graph), signals.bound(of_signals), names=graph.nodes, **fields
    )
    every = {key: getattr(scenario, key.replace("-", "_")) for key in _CHECKS} | plain
    for key, model, chosen in (("graph", graph, of_graph), ("signals", signals, of_signals)):
        every[key] = {"name": model.name, "code": model.code, "parameters": chosen}
    shown = {**data, **plain, "graph": graph.name, "signals": signals.name}
    generators = tuple(model.function.origin for model in (graph, signals) if model.function)
    return Point(
        draw_from_streams,
        scenario,
        every,
        graph.name,
        graph.name,
        graph.nodes,
        generators,
        swept=shown,
    )
