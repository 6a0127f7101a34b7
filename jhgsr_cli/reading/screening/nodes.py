"""Nodes that some or all graphs show to be no signal, and that are set aside in
all graphs alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from jhgsr_cli.observations.copies import copies
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.observations.sums import sums
from jhgsr_cli.reading.graph_input import GraphInput
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of


def _without(graph: GraphInput, reasons: Mapping[str, str]) -> GraphInput:
    """Set aside the nodes that `reasons` has, which is keyed by `node_key`."""
    nodes = graph.moments.nodes
    gone = {node: reasons[node_key(node)] for node in nodes if node_key(node) in reasons}
    moments = graph.moments.on_nodes([n for n, node in enumerate(nodes) if node not in gone])
    return replace(graph, moments=moments, set_aside=graph.set_aside | gone)


def _measured_somewhere(graphs: Sequence[GraphInput]) -> set[str]:
    return {node_key(node) for graph in graphs for node in graph.moments.nodes}


def _unusable(graph: GraphInput, measured: set[str]) -> list[str]:
    """Return the graph's constant nodes, and the empty ones that are `measured` in no other."""
    return [
        n for n in graph.constant if graph.set_aside[n] != "empty" or node_key(n) not in measured
    ]


def refuse_constant_nodes(graphs: Sequence[GraphInput]) -> None:
    measured = _measured_somewhere(graphs)
    for graph in graphs:
        if names := _unusable(graph, measured):
            columns = "; ".join(f"column {name!r}: {graph.set_aside[name]}" for name in names)
            them = "them" if len(names) > 1 else "it"
            raise InputError(f"{graph.moments.source}, {columns}; leave {them} out")


def without_constant_nodes(graphs: Sequence[GraphInput]) -> list[GraphInput]:
    """Set aside in all graphs each node that is constant in one, which makes it a hidden node.
    A node that is only empty in some graphs stays in the others, and is `unmeasured` in those."""
    measured = _measured_somewhere(graphs)
    reasons = {
        node_key(node): f"{graph.set_aside[node].partition(',')[0]} in {graph.name}"
        for graph in graphs
        for node in _unusable(graph, measured)
    }
    kept = []
    for graph in (_without(graph, reasons) for graph in graphs):
        empty = tuple(node for node in graph.constant if node_key(node) not in reasons)
        kept.append(replace(graph, moments=replace(graph.moments, unmeasured=empty)))
    return kept


def _without_common(
    graphs: Sequence[GraphInput], find: Callable[[Moments], dict[str, str]]
) -> list[GraphInput]:
    """Set aside the nodes that `find` names in every graph, unless fewer than two would be left."""
    found = [{node_key(node): why for node, why in find(g.moments).items()} for g in graphs]
    reasons = {key: why for key, why in found[0].items() if all(key in other for other in found)}
    if min(len(graph.moments.nodes) for graph in graphs) - len(reasons) < 2:
        return list(graphs)
    return [_without(graph, reasons) for graph in graphs]


def without_derived_nodes(graphs: Sequence[GraphInput]) -> list[GraphInput]:
    """Set aside the nodes that repeat another, or add up others, in every graph."""
    graphs = _without_common(
        graphs, lambda m: {n: f"a copy of {of}" for n, of in copies(m).items()}
    )
    return _without_common(
        graphs, lambda m: {n: f"a sum or mean of {some_of(of, 4)}" for n, of in sums(m).items()}
    )
