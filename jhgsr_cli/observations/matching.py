"""Bringing several inputs onto the same nodes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of


def _all_names(inputs: Sequence[Moments]) -> dict[str, str]:
    """Return every node's first spelling by its key, in the order of the first input's columns."""
    names: dict[str, str] = {}
    for data in inputs:
        own = {*data.nodes, *data.unmeasured}
        for name in filter(own.__contains__, data.columns or data.nodes):
            names.setdefault(node_key(name), name)
    return names


def _check_overlap(inputs: Sequence[Moments]) -> None:
    """Refuse an input that names nearly all of its nodes in a way of its own."""
    counts = Counter(node_key(name) for data in inputs for name in data.nodes)
    for data in inputs if len(inputs) > 1 else ():
        if sum(counts[node_key(name)] > 1 for name in data.nodes) < 2:
            raise InputError(
                f"{data.source} shares fewer than 2 nodes with the other inputs; it has "
                f"{some_of(data.nodes, 4)}"
            )


def aligned(
    inputs: Sequence[Moments], common_nodes: bool, all_nodes: bool
) -> tuple[list[Moments], tuple[str, ...], list[str]]:
    """Put every input on the same nodes, matched by name and in the first one's order.

    Also returns those nodes, and the ones that were left out. A node that some input lacks is an
    error, unless that input has it `unmeasured`. With `common_nodes` it is left out of all inputs.
    With `all_nodes` it stays in those that have it, as an unmeasured one does.
    """
    if common_nodes and all_nodes:
        raise InputError("give either --common-nodes or --all-nodes")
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
    if all_nodes:
        _check_overlap(inputs)
    absent = [names.values() if all_nodes else data.unmeasured for data in inputs]
    excused = [set() if common_nodes else set(map(node_key, own)) for own in absent]
    known = [place.keys() | own for place, own in zip(places, excused, strict=True)]
    partial = {key: name for key, name in names.items() if not all(key in own for own in known)}
    if partial and not common_nodes:
        key, name = next(iter(partial.items()))
        lacking = next(one.source for one, own in zip(inputs, known, strict=True) if key not in own)
        more = (
            f" (and {len(partial) - 1} more nodes are not in every input)"
            if len(partial) > 1
            else ""
        )
        raise InputError(
            f"{lacking} has no node {name!r}{more}; --common-nodes treats such nodes as hidden in "
            "every graph, and --all-nodes only in those that lack them"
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
