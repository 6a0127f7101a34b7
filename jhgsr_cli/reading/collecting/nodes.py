"""Nodes that some or all graphs show to be no signal, and that are set aside in
all graphs alike."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from jhgsr_cli.observations.dependence import dependences
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.graph_input import GraphInput
from jhgsr_cli.support.errors import InputError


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


def without_derived_nodes(graphs: Sequence[GraphInput]) -> list[GraphInput]:
    """Set aside the nodes that were computed from others in every graph, unless fewer than two
    would be left."""
    reasons: dict[str, str] = {}
    for graph in graphs:
        own = dependences(graph.moments)
        found = {node_key(node): own.how(node) for node in own.derived}
        reasons = found if graph is graphs[0] else {k: v for k, v in reasons.items() if k in found}
        if not 0 < len(reasons) < len(graph.moments.nodes) - 1:
            return list(graphs)
    return [_without(graph, reasons) for graph in graphs]
