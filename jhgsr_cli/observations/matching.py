"""Bringing several inputs onto the same nodes."""

from collections.abc import Sequence
from dataclasses import replace

from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.support.errors import InputError


def aligned(
    inputs: Sequence[Moments], common_only: bool, hint: str
) -> tuple[list[Moments], list[str]]:
    """Put every input on the same nodes, matched by name and in the first one's order.

    Also returns the nodes that some input lacks. Those are an error unless `common_only` is set,
    and `hint` is the option that sets it.
    """
    if len({data.named for data in inputs}) > 1:
        bare = next(data.source for data in inputs if not data.named)
        raise InputError(
            f"{bare} has no node names but another input has, so they cannot be matched"
        )
    if not inputs[0].named and len({len(data.nodes) for data in inputs}) > 1:
        sizes = ", ".join(f"{data.source} has {len(data.nodes)}" for data in inputs)
        raise InputError(f"nodes without names are matched by position, but {sizes}")
    places = [{node_key(name): n for n, name in enumerate(data.nodes)} for data in inputs]
    names: dict[str, str] = {}
    for data in inputs:
        names = names | {node_key(name): name for name in data.nodes if node_key(name) not in names}
    partial = {
        key: name for key, name in names.items() if not all(key in place for place in places)
    }
    if partial and not common_only:
        key, name = next(iter(partial.items()))
        lacking = next(
            data.source for data, place in zip(inputs, places, strict=True) if key not in place
        )
        more = (
            f" (and {len(partial) - 1} more nodes are not in every input)"
            if len(partial) > 1
            else ""
        )
        raise InputError(
            f"{lacking} has no node {name!r}{more}; {hint} treats such nodes as hidden"
        )
    keys = [key for key in names if key not in partial]
    if len(keys) < 2:
        raise InputError(f"the inputs have {len(keys)} nodes in common; at least 2 are needed")
    nodes = tuple(names[key] for key in keys)
    kept = [
        replace(data.on_nodes([place[key] for key in keys]), nodes=nodes)
        for data, place in zip(inputs, places, strict=True)
    ]
    return kept, list(partial.values())
