"""A fit's graphs as those of networkx, and as GraphML."""

import io

import networkx as nx

from jhgsr_cli.fitting.fit_data import FitData
from jhgsr_cli.fitting.tables import EDGE_THRESHOLD, edge_places
from jhgsr_cli.support.arrays import unit_peak


def networkx_graphs(result: FitData, threshold: float = EDGE_THRESHOLD) -> dict[str, nx.Graph]:
    graphs = {name: nx.Graph(name=name) for name in result.names}
    for graph in graphs.values():
        graph.add_nodes_from((node, {"label": node}) for node in result.nodes)
    weights = unit_peak(result.graphs)
    for k, i, j in edge_places(weights, threshold):
        attributes = {"weight": float(weights[k, i, j])}
        if result.confidence is not None:
            attributes["confidence"] = float(result.confidence[k, i, j])
        if result.signs is not None:
            attributes["sign"] = int(result.signs[k, i, j])
        graphs[result.names[k]].add_edge(result.nodes[i], result.nodes[j], **attributes)
    return graphs


def graphml_files(result: FitData) -> list[bytes]:
    """Return each graph's GraphML file."""
    files = []
    for graph in networkx_graphs(result).values():
        nx.write_graphml_xml(graph, content := io.BytesIO(), named_key_ids=True)
        files.append(content.getvalue())
    return files
