"""The points of a study's data: every combination of the lists in `data`, for each of its cases."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from jhgsr_cli.bench.studies import sampling, simulated, values
from jhgsr_cli.bench.studies.measured import keys as measured
from jhgsr_cli.bench.studies.measured.signals import is_measured, is_table
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.points import Point, fingerprint
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.user_code.function import in_one_line

DATA_KEYS = tuple(dict.fromkeys((*simulated.KEYS, *measured.KEYS)))
_MOST_POINTS = 10_000


def check_count(count: int) -> None:
    if count > _MOST_POINTS:
        raise InputError(f"the lists make {count:,} points, and the limit is {_MOST_POINTS:,}")


def check_different(key: str, items: Iterable[Any]) -> None:
    names = [getattr(one, "name", one) for one in items]
    if repeated := [name for n, name in enumerate(names) if name in names[:n]]:
        raise InputError(f"{key} has {repeated[0]!r} twice")


def _is_sweep(key: str, value: Any) -> bool:
    """A list is swept, unless it is one value by its nature: of nodes, or of a caller's tables or
    graphs."""
    if not isinstance(value, list) or key in ("unmeasured", "read"):
        return False
    if key == "graph" and len(value) > 1:
        return not all(hasattr(one, "shape") or hasattr(one, "adjacency") for one in value)
    is_one = (key == "hide" and sampling.is_names(value)) or (key == "signals" and is_table(value))
    return not (value and is_one)


def _choices(key: str, value: Any) -> list[Any]:
    return values.several(key, value) if _is_sweep(key, value) else [value]


def _varies(key: str, value: Any) -> bool:
    """Tell whether a key has several values. In a case, a list around one list marks one value."""
    return _is_sweep(key, value) and not (len(value) == 1 and isinstance(value[0], list))


def _checked(point: Point, seed: int) -> Point:
    """Draw a point's first case, so that bad data fail before any fit, and note its shape."""
    try:
        case = point.case(seed, 1)
        if not np.isfinite(case.covariances).all():
            raise InputError("the signals are too large for their covariance to be computed")
        if point.generators:
            point.check_same([fingerprint(case), fingerprint(point.case(seed, 1))])
    except (InputError, FunctionError) as error:
        where = f"at {point.label}: " * bool(point.swept)
        raise InputError(where + in_one_line(str(error))) from None
    size = len(case.own.nodes if case.own else case.nodes)
    return replace(point, shape=(len(case.samples), size, size), drawn_nodes=case.drawn_nodes)


def points_of(given: Any, seed: int, context: Context, cases: int = 0) -> list[Point]:
    """Return the points of a `data` table, which serves so many named `cases`."""
    data = values.table("data", given)
    # The keys keep the user's order, which is that of the points.
    lists = {key: _choices(key, value) for key, value in data.items()}
    check_count(max(cases, 1) * math.prod(map(len, lists.values())))
    kinds = {is_measured(one, context.folder) for one in lists.get("signals", ())}
    if len(kinds) > 1:
        raise InputError("signals has both measured and simulated ones; give each its own case")
    kind = measured if True in kinds else simulated
    lists = kind.loaded(lists, context)
    for key, items in lists.items():
        check_different(key, items)
    has_column = _varies if cases else _is_sweep
    swept, points = [key for key, value in data.items() if has_column(key, value)], []
    for chosen in product(*lists.values()):
        point = kind.point_of(dict(zip(lists, chosen, strict=True)), context)
        points.append(replace(point, swept={k: sampling.shown(point.swept[k]) for k in swept}))
    # The largest come first, so that one that is over a limit is refused at once.
    sizes = [point.data.get("nodes", 1) ** 2 * (point.data["graphs"] or 1) for point in points]
    for index in np.argsort(np.negative(sizes), kind="stable"):
        points[index] = _checked(points[index], seed)
    drawn = {point.drawn_nodes for point in points}
    if unmet := [nodes for nodes in lists.get("nodes", ()) if nodes not in drawn]:
        raise InputError(f"nodes is {unmet[0]}, but the graph has {min(drawn)}; leave nodes out")
    return points


def points_of_cases(data: Any, cases: Any, seed: int, context: Context) -> list[Point]:
    """Return the points of each case, which is a table that overrules some keys of `data`."""
    shared, named, points = values.table("data", data), values.table("cases", cases), []
    context = context._replace(loaded={})
    for name, case in cases.items():  # whose names stay as they are spelt
        own = values.table(f"cases.{name}", case)
        try:
            if lists := [k for k in own if _varies(k, own[k]) or _varies(k, shared.get(k))]:
                raise InputError(
                    f"{lists[0]} can be a list under data, or one value in a case. A value for "
                    "each graph goes in double brackets"
                )
            found = points_of(shared | own, seed, context, len(named))
        except InputError as error:
            raise InputError(f"in the case {name}: {error}") from None
        points += [replace(point, swept={"case": str(name), **point.swept}) for point in found]
    return points or points_of(shared, seed, context)
