"""Reading the true graphs of a study from a user's file."""

import re
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np

from jhgsr_cli.bench.runs.stored_tables import stored_rows
from jhgsr_cli.reading.files import named_files, read_file
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.support.arrays import Floats, transposed, without_diagonal
from jhgsr_cli.support.errors import InputError

_LEAST_NODES, _MOST_NODES = 3, 5000
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
Edge = tuple[str, str, str, float]  # its graph, its two ends and its weight
Named = tuple[list[str], Floats]  # the nodes, and a graph on them


def checked_graphs(given: Floats, source: str) -> Floats:
    """Check one adjacency matrix or a stack of them, and drop the loops from a node to itself."""
    if given.ndim not in (2, 3) or given.shape[-1] != given.shape[-2] or not given.size:
        raise InputError(f"{source}: a graph must be a square matrix, not of shape {given.shape}")
    if not _LEAST_NODES <= given.shape[-1] <= _MOST_NODES:
        raise InputError(f"{source}: a graph must have {_LEAST_NODES} to {_MOST_NODES} nodes")
    if not np.isfinite(given).all() or (graphs := without_diagonal(given)).min() < 0:
        raise InputError(f"{source}: the weights of a graph must be finite, and at least 0")
    if not np.allclose(graphs, transposed(graphs), rtol=1e-6, atol=0):
        raise InputError(f"{source}: the matrix is not symmetric, and graphs here are undirected")
    return (graphs + transposed(graphs)) / 2


def _from_edges(path: Path, edges: list[Edge], nodes: list[str]) -> list[Named]:
    places = {node: n for n, node in enumerate(nodes)}
    if len(nodes) > _MOST_NODES:
        raise InputError(f"{path}: a graph may have {_MOST_NODES} nodes, not {len(nodes)}")
    graphs: dict[str, Floats] = {}
    for name, source, target, weight in edges:
        if name not in graphs:
            graphs[name] = np.zeros((len(nodes), len(nodes)))
        graph, i, j = graphs[name], places[source], places[target]
        if graph[i, j] not in (0, weight):
            raise InputError(f"{path}: the edge {source} – {target} has two different weights")
        graph[i, j] = graph[j, i] = weight
    if not graphs:
        raise InputError(f"{path} has no edges")
    return [(nodes, graph) for graph in graphs.values()]


def _edge_list(path: Path) -> list[Named] | None:
    """Read a table with the columns source and target, and perhaps weight and graph."""
    rows = stored_rows(path)
    header = [cell.lower() for row in rows[:1] for cell in row.cells]
    if not {"source", "target"} <= set(header):
        return None
    if "weight" not in header and (others := set(header) - {"source", "target", "graph", ""}):
        raise InputError(f"{path}: name the column {min(others)!r} weight, or remove it")
    edges = []
    for row in rows[1:]:
        cells = dict(zip(header, row.cells + [""] * len(header), strict=False))
        if not (cells["source"] and cells["target"]) or len(row.cells) > len(header):
            raise InputError(f"{path}, row {row.number}: expected {', '.join(header)}")
        try:
            weight = float(cells.get("weight", 1))
        except ValueError:
            raise InputError(
                f"{path}, row {row.number}: {cells['weight']!r} is no weight"
            ) from None
        edges.append((cells.get("graph", ""), cells["source"], cells["target"], weight))
    return _from_edges(path, edges, list(dict.fromkeys(n for edge in edges for n in edge[1:3])))


def _graphml(path: Path) -> list[Named]:
    import networkx as nx

    try:
        graph = nx.read_graphml(path)
        edges = [("", a, b, float(w)) for a, b, w in graph.edges(data="weight", default=1)]
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{path}: not GraphML that can be read ({error})") from None
    return _from_edges(path, edges, list(graph))


def _read(path: Path) -> list[Named]:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    if path.suffix.lower() == ".graphml":
        return _graphml(path)
    if path.suffix.lower() in _TEXT_SUFFIXES and (listed := _edge_list(path)):
        return listed
    try:
        matrices = read_file(named_files([path])[0], ReadOptions(covariance=True, as_is=True))
    except InputError as error:
        # The reader of `fit --covariance` reads any square matrix, but it advises fit's flags.
        cause = re.split(r"(?: \(see|[;,] (?:or )?choose with) --", str(error))[0]
        raise InputError(
            cause.replace("a covariance", "an adjacency matrix")
            + ". A graph's file holds one matrix or one stack of them, or begins with the header "
            "source,target"
        ) from None
    return [(list(one.moments.nodes), one.moments.covariance) for one in matrices]


def read_graphs(paths: list[Path]) -> Floats:
    """Return the (K, N, N) graphs of these files, whose nodes are matched by name."""
    found = [(path, *named) for path in paths for named in _read(path)]
    first, nodes, _ = found[0]
    graphs = []
    for path, own, graph in found:
        if sorted(own) != sorted(nodes):
            raise InputError(f"{path} has other nodes than {first}")
        order = np.argsort(own)[np.argsort(np.argsort(nodes))]
        graphs.append(checked_graphs(graph[np.ix_(order, order)], str(path)))
        if not graphs[-1].any():
            raise InputError(f"{path} has no edges")
    return np.array(graphs)
