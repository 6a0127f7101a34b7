"""The files that `jhgsr fit` writes."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from jhgsr_cli.drawing.layout import Drawing
from jhgsr_cli.drawing.networks import network_files
from jhgsr_cli.fitting.fit_data import FitData, file_stems, for_readers, with_printable_names
from jhgsr_cli.fitting.page import graphs_html
from jhgsr_cli.fitting.picture import drawing_of
from jhgsr_cli.fitting.tables import (
    EDGE_THRESHOLD,
    Difference,
    Edge,
    Interval,
    SignalTable,
    change_columns,
    change_rows,
    difference_rows,
    edge_places,
    edge_rows,
    interval_rows,
    listed_pairs,
    signal_tables,
    tie_strengths,
)
from jhgsr_cli.methods.links import LIKELY, SURE
from jhgsr_cli.support import machine
from jhgsr_cli.support.arrays import Floats, unit_peak
from jhgsr_cli.support.files import csv_bytes, file_digest, json_bytes, number_text
from jhgsr_cli.support.outputs import FIT_RECORD, Log, Output, listed_in, write_output

FIT_FORMAT, RECORD = 1, FIT_RECORD
_ADJACENCY, _GRAPHML, _SIGNS = _PER_GRAPH = ".adjacency.csv", ".graphml", ".signs.csv"
_HIDDEN_SIGNALS = ".hidden_signals.csv"
_PER_FIT = "edges.csv", "nodes.csv", "graphs.png", "graphs.pdf", "graphs.html"
_OF_AUTO = (
    "confidence.csv",
    "differences.csv",
    "hidden_links.csv",
    "weight_differences.csv",
    "intervals.csv",
    "lagged.csv",
)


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


def _graphml_files(result: FitData) -> list[bytes]:
    """Return each graph's GraphML file."""
    files = []
    for graph in networkx_graphs(result).values():
        nx.write_graphml_xml(graph, content := io.BytesIO(), named_key_ids=True)
        files.append(content.getvalue())
    return files


def file_names(names: Sequence[str], method: str) -> list[str]:
    """Return the names of all files that a fit of these graphs may write."""
    suffixes = *_PER_GRAPH, *[_HIDDEN_SIGNALS] * (method == "auto")
    per_graph = [stem + suffix for stem in file_stems(names) for suffix in suffixes]
    return [*per_graph, *_PER_FIT, *_OF_AUTO * (method == "auto"), RECORD]


def _matrix_csv(nodes: Sequence[str], matrix: Floats) -> bytes:
    rows = (
        [name, *(f"{value + 0.0:.8g}" for value in row)]
        for name, row in zip(nodes, matrix.tolist(), strict=True)
    )
    return csv_bytes([["node", *nodes], *rows])


def _signals_csv(table: SignalTable) -> bytes:
    pairs = zip(table.numbers.tolist(), table.values.tolist(), strict=True)
    rows = ([number, *(number_text(x, ".6g") for x in values)] for number, values in pairs)
    return csv_bytes([["row", *table.columns], *rows])


def _graph_files(result: FitData) -> dict[str, bytes]:
    files, matrices, graphml = {}, unit_peak(result.graphs), _graphml_files(result)
    signals = signal_tables(result)
    for k, stem in enumerate(file_stems(result.names)):
        files[stem + _ADJACENCY] = _matrix_csv(result.nodes, matrices[k])
        files[stem + _GRAPHML] = graphml[k]
        if result.signs is not None:
            files[stem + _SIGNS] = _matrix_csv(result.nodes, result.signs[k])
        if signals:
            files[stem + _HIDDEN_SIGNALS] = _signals_csv(signals[k])
    return files


def _table_csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    cells = ([x if isinstance(x, str) else f"{x + 0.0:.8g}" for x in row] for row in rows)
    return csv_bytes([header, *cells])


def _edges_csv(result: FitData) -> bytes:
    """Make the table of edges. If the method gives a confidence, each edge has it as a number and
    in the summary's words."""
    rows = edge_rows(result)
    if result.confidence is None:
        return _table_csv(Edge._fields, rows)
    chances = result.confidence[*edge_places(unit_peak(result.graphs), EDGE_THRESHOLD).T]
    words = np.select([chances >= SURE, chances >= LIKELY], ["sure", "likely"], "unlikely")
    rated = ((*row, *rating) for row, *rating in zip(rows, chances, words, strict=True))
    return _table_csv([*Edge._fields, "confidence", "verdict"], rated)


def _files_of_auto(result: FitData) -> dict[str, bytes]:
    confidence, signs, links = result.confidence, result.signs, result.hidden_links
    differences, names, nodes = difference_rows(result), result.names, result.nodes
    if confidence is None or signs is None or links is None or differences is None:
        return {}
    weights = unit_peak(result.graphs)
    listed = np.argwhere(np.triu(listed_pairs(result), 1))
    edges = (
        (names[k], nodes[i], nodes[j], weights[k, i, j], signs[k, i, j], confidence[k, i, j])
        for k, i, j in listed
    )
    changed = ((*one[:3], *one.values) for one in change_rows(result) or [])
    intervals = interval_rows(result) or []
    leads = (row for row in intervals if row.lag and row.confidence >= LIKELY)
    differing = ((*one[:3], " | ".join(one.present), " | ".join(one.absent)) for one in differences)
    hidden = ((names[k], h + 1, nodes[i], links[k, h, i]) for k, h, i in np.argwhere(links))
    contents = [
        _table_csv(["graph", "source", "target", "weight", "sign", "confidence"], edges),
        _table_csv(Difference._fields, differing),
        _table_csv(["graph", "hidden", "node", "weight"], hidden),
        _table_csv(change_columns(result), changed),
        _table_csv(Interval._fields, intervals),
        _table_csv(Interval._fields, leads),
    ]
    return dict(zip(_OF_AUTO, contents, strict=True))


def _ties_by_name(result: FitData) -> dict[str, dict[str, float]] | None:
    if (ties := tie_strengths(result)) is None:
        return None
    by_node = (dict(zip(result.nodes, row, strict=True)) for row in ties.round(4).tolist())
    return dict(zip(result.names, by_node, strict=True))


def _nodes_csv(result: FitData, drawing: Drawing) -> bytes:
    """Make the table of nodes. Strength and degree count only the edges that are drawn."""
    size, weights = len(result.nodes), np.abs(unit_peak(result.graphs))
    drawn, links = drawing.graphs[:, :size, :size] > 0, result.hidden_links
    columns = {
        "strength": (weights * drawn).sum(axis=2),
        "degree": drawn.sum(axis=2),
        "explained": result._explained,
        "hidden_strength": None if links is None else links.sum(axis=1),
    }
    rows = (
        [name, node, *("" if c is None or np.isnan(c[k, n]) else c[k, n] for c in columns.values())]
        for k, name in enumerate(result.names)
        for n, node in enumerate(result.nodes)
    )
    return _table_csv(["graph", "node", *columns], rows)


def _record(result: FitData) -> dict[str, Any]:
    return {
        "format": FIT_FORMAT,
        "method": result.method,
        "status": result.status,
        "objective": result.objective if abs(result.objective) < float("inf") else None,
        "iterations": result.iterations,
        "rounds": result.rounds,
        "weights": result.weights,
        "warnings": result.warnings,
        "nodes": result.nodes,
        "graphs": dict(zip(result.names, file_stems(result.names), strict=True)),
        "hidden_ties": _ties_by_name(result),
        **{key: value for key, value in result._origin._asdict().items() if key != "digests"},
        "versions": machine.versions(("numpy", "scipy", "numba", "cvxpy")),
        "commit": machine.commit(),
    }


def save(result: FitData, folder: Path, log: Log) -> tuple[list[Path], list[str]]:
    """Write all files of a fit in place of the last one's. Returns their paths and any warnings."""
    result, shown = with_printable_names(result), for_readers(result)
    with machine.limited_threads(1):
        drawing = drawing_of(result)
        pictures, font_warnings = network_files(drawing, shown.names, shown.nodes)
        files = _graph_files(result) | _files_of_auto(result)
        tables = _edges_csv(result), _nodes_csv(result, drawing)
        page = graphs_html(shown, drawing).encode(errors="backslashreplace")
    files |= zip(_PER_FIT, (*tables, pictures["png"], pictures["pdf"], page), strict=True)
    digests = {name: file_digest(content) for name, content in files.items()}
    files[RECORD] = json_bytes(_record(result) | {"files": digests})
    inputs = {**result._origin.digests, **(result._origin.settings or {})}
    earlier, name = listed_in(folder / RECORD), "+".join(result.names)
    write_output(folder, Output("fit", files, inputs, companions=earlier, name=name), log)
    return [folder / name for name in files], font_warnings
