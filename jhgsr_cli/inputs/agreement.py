"""Setting aside, in all graphs alike, the nodes that some or all of them show to be no signal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from jhgsr_cli.inputs.loaded import Loaded
from jhgsr_cli.observations.copies import copies
from jhgsr_cli.observations.nodes import node_key


def _without(graph: Loaded, reasons: Mapping[str, str]) -> Loaded:
    """`reasons` is keyed by `node_key`."""
    nodes = graph.moments.nodes
    gone = {node: reasons[node_key(node)] for node in nodes if node_key(node) in reasons}
    moments = graph.moments.on_nodes([n for n, node in enumerate(nodes) if node not in gone])
    return replace(graph, moments=moments, set_aside=graph.set_aside | gone)


def without_dead_nodes(graphs: Sequence[Loaded]) -> list[Loaded]:
    """A node that is empty or constant in one graph is unobserved there, so hidden in all."""
    reasons = {
        node_key(node): f"{graph.set_aside[node].partition(',')[0]} in {graph.name}"
        for graph in graphs
        for node in graph.dead
    }
    return [_without(graph, reasons) for graph in graphs]


def without_copies(graphs: Sequence[Loaded]) -> list[Loaded]:
    """Those that repeat another node in every graph, unless fewer than two nodes would be left."""
    found = [
        {node_key(n): f"a copy of {of}" for n, of in copies(g.moments).items()} for g in graphs
    ]
    reasons = {key: why for key, why in found[0].items() if all(key in other for other in found)}
    if min(len(graph.moments.nodes) for graph in graphs) - len(reasons) < 2:
        return list(graphs)
    return [_without(graph, reasons) for graph in graphs]
