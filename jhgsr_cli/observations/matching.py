"""Bringing several inputs onto the same nodes."""

from collections.abc import Sequence
from dataclasses import replace

from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.support.errors import InputError


def _all_names(inputs: Sequence[Moments]) -> dict[str, str]:
    """Return every node's first spelling by its key, in the order of the first input's columns."""
    names: dict[str, str] = {}
    for data in inputs:
        own = {*data.nodes, *data.unmeasured}
        for name in filter(own.__contains__, data.columns or data.nodes):
            names.setdefault(node_key(name), name)
    return names


def aligned(
    inputs: Sequence[Moments], common_only: bool
) -> tuple[list[Moments], tuple[str, ...], list[str]]:
    """Put every input on the same nodes, matched by name and in the first one's order.

    Also returns those nodes, and the ones that were left out because some input lacks them. That
    is an error unless `common_only` is set. Without it, an input may still lack the nodes that it
    has `unmeasured`, and those stay in the others.
    """
    if len({data.named for data in inputs}) > 1:
        bare = next(data.source for data in inputs if not data.named)
        raise InputError(
            f"{bare} has no node names but another input has, so they cannot be matched"
        )
    if not inputs[0].named and len({len(data.nodes + data.unmeasured) for data in inputs}) > 1:
        sizes = ", ".join(f"{data.source} has {len(data.nodes)}" for data in inputs)
        raise InputError(f"nodes without names are matched by position, but {sizes}")
    places = [{node_key(name): n for n, name in enumerate(data.nodes)} for data in inputs]
    names = _all_names(inputs)
    excused = [set() if common_only else set(map(node_key, data.unmeasured)) for data in inputs]
    known = [place.keys() | own for place, own in zip(places, excused, strict=True)]
    partial = {key: name for key, name in names.items() if not all(key in own for own in known)}
    if partial and not common_only:
        key, name = next(iter(partial.items()))
        lacking = next(one.source for one, own in zip(inputs, known, strict=True) if key not in own)
        more = (
            f" (and {len(partial) - 1} more nodes are not in every input)"
            if len(partial) > 1
            else ""
        )
        raise InputError(
            f"{lacking} has no node {name!r}{more}; --common-nodes treats such nodes as hidden"
        )
    keys = [key for key in names if key not in partial]
    if len(keys) < 2:
        raise InputError(f"the inputs have {len(keys)} nodes in common; at least 2 are needed")
    kept = []
    for data, place in zip(inputs, places, strict=True):
        own = [key for key in keys if key in place]
        on_nodes = data.on_nodes([place[key] for key in own])
        kept.append(replace(on_nodes, nodes=tuple(names[key] for key in own), unmeasured=()))
    return kept, tuple(names[key] for key in keys), list(partial.values())
