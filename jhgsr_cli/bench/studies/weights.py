"""A study's `weights`: those that are set, and those that a list sweeps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from jhgsr_cli.bench.protocol.contenders import Contender, as_key
from jhgsr_cli.bench.studies import values
from jhgsr_cli.bench.studies.points import Point
from jhgsr_cli.bench.studies.sweep import check_different


class SweptWeight(NamedTuple):
    """Methods that give one weight the same list move along it together."""

    weight: str
    values: list[Any]
    methods: list[str]


def _column(sweep: SweptWeight, sweeps: Sequence[SweptWeight]) -> str:
    """Name a sweep by its first method and its weight, or by the weight alone if it is the only
    sweep of that weight which several methods share."""
    shared = [one for one in sweeps if one.weight == sweep.weight and len(one.methods) > 1]
    return sweep.weight if shared == [sweep] else f"{sweep.methods[0]}.{sweep.weight}"


def with_weights(
    contenders: Sequence[Contender], given: Any
) -> tuple[list[Contender], dict[str, SweptWeight]]:
    """Return the methods with the weights that are set, and the swept ones by their columns' names.
    Each method is tried with every value."""
    tables, found, sweeps = values.table("weights", given), [], list[SweptWeight]()
    values.refuse_unknown(tables, (as_key(one.name) for one in contenders), " under weights")
    for one in contenders:
        own = values.table(f"weights.{one.name}", tables.get(as_key(one.name), {}))
        lists = {
            key: [values.scalar(f"{one.name}.{key}", x) for x in values.several(key, value)]
            for key, value in own.items()
        }
        first = one.with_weights({key: choices[0] for key, choices in lists.items()})
        first.check()
        swept = [key for key in own if isinstance(own[key], list)]
        for key in swept:
            check_different(f"{one.name}.{key}", lists[key])
            for value in lists[key][1:]:
                first.with_weights({key: value}).check()
            if not (same := [sweep for sweep in sweeps if sweep[:2] == (key, lists[key])]):
                sweeps += (same := [SweptWeight(key, lists[key], [])])
            same[0].methods.append(one.name)
        # A swept weight is no part of the method's identity, so a longer list reuses its trials.
        found.append(one.with_weights({key: lists[key][0] for key in own if key not in swept}))
    return found, {_column(sweep, sweeps): sweep for sweep in sweeps}


def along_weights(point: Point, sweeps: Mapping[str, SweptWeight]) -> list[Point]:
    """Return a point for each combination of the swept weights."""
    points = []
    for chosen in product(*(sweep.values for sweep in sweeps.values())):
        weights: dict[str, dict[str, Any]] = {}
        for sweep, value in zip(sweeps.values(), chosen, strict=True):
            for method in sweep.methods:
                weights.setdefault(method, {})[sweep.weight] = value
        swept = {**point.swept, **dict(zip(sweeps, chosen, strict=True))}
        points.append(replace(point, swept=swept, weights=weights))
    return points
