"""The keys that say how much of each graph an instance shows: its samples and its hidden nodes.

They serve simulated and measured data alike, and each may differ from graph to graph.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from jhgsr_cli.bench.protocol.contenders import as_key
from jhgsr_cli.bench.studies import values
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.simulation.hiding import HIDING_RULES, Counts, Hiding
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.labelled import label_of

KEYS = "graphs", "samples", "hidden", "hide", "same-hidden", "unit-variance"


def _is_rule(value: Any) -> bool:
    return isinstance(value, str) and as_key(value) in HIDING_RULES


def is_names(items: Sequence[Any]) -> bool:
    """Tell whether a list under `hide` is one of nodes, and so no sweep."""
    return all(isinstance(item, str | int) and not _is_rule(item) for item in items)


def graph_count(data: Mapping[str, Any]) -> int | None:
    """Return the number of graphs, if `graphs` or a value for each graph states it."""
    if "graphs" in data:
        return values.whole("graphs", data["graphs"], 1, 100)
    lists = (data.get(key) for key in ("samples", "hidden"))
    return next((len(own) for own in lists if isinstance(own, list) and own), None)


def _in_order(key: str, table: Any, graphs: Sequence[str], default: Any) -> list[Any]:
    """Return the values of a table that is keyed by the graphs' names, in the graphs' order."""
    keyed = {node_key(str(name)): values.plain(value) for name, value in table.items()}
    values.refuse_unknown(keyed, map(node_key, graphs), f" under {key}, whose keys name graphs")
    if default is None and (lacking := [name for name in graphs if node_key(name) not in keyed]):
        raise InputError(f"{key} has no value for the graph {lacking[0]!r}")
    return [keyed.get(node_key(name), default) for name in graphs]


def _count(
    key: str, value: Any, graphs: Sequence[str], check: Callable[[str, Any], int], default: Any
) -> Counts:
    if isinstance(value, Mapping):
        value = _in_order(key, value, graphs, default)
    return tuple(check(key, x) for x in value) if isinstance(value, list) else check(key, value)


def samples_of(value: Any, graphs: Sequence[str]) -> Counts:
    return _count("samples", value, graphs, partial(values.whole, least=2), None)


def names_of(key: str, value: Any) -> list[str]:
    names = value if isinstance(value, list) else [value]
    if not all(type(name) in (str, int) for name in names):
        raise InputError(f"{key} must name nodes, not {value!r}")
    labels = list(map(label_of, names))
    if len(set(map(node_key, labels))) < len(labels):
        raise InputError(f"{key} names a node twice in {value!r}")
    return labels


def hiding_of(data: Mapping[str, Any], graphs: Sequence[str], usual: int) -> Hiding:
    """Read `hidden`, `hide` and `same-hidden`. A rule hides the `usual` count unless told."""
    hide, same = (
        data.get("hide", "random"),
        values.flag("same-hidden", data.get("same-hidden", True)),
    )
    count = _count("hidden", data["hidden"], graphs, values.whole, 0) if "hidden" in data else None
    if _is_rule(hide):
        return Hiding(usual if count is None else count, as_key(hide), same)
    if isinstance(hide, Mapping):  # which says itself whether the graphs hide the same nodes
        return Hiding(
            count, tuple(names_of("hide", own) for own in _in_order("hide", hide, graphs, []))
        )
    if count is None and not same:
        raise InputError("same-hidden = false needs hidden, to share out the nodes that hide names")
    return Hiding(count, names_of("hide", hide), same)


def keys_of(hiding: Hiding) -> dict[str, Any]:
    return {"hidden": hiding.count, "hide": hiding.order, "same-hidden": hiding.same}


def shown(value: Any) -> Any:
    """Write a value for each graph as 200/50/50, and a list of nodes as a+b."""
    if isinstance(value, tuple):
        return "/".join(str(shown(one)) for one in value)
    return "+".join(value) or "none" if isinstance(value, list) else value
