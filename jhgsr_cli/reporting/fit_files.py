"""The files that `jhgsr fit` writes."""

import io
import re
from collections.abc import Sequence
from typing import Any

import networkx as nx

from jhgsr_cli.arrays import unit_peak
from jhgsr_cli.estimators.result import FitResult
from jhgsr_cli.files import csv_bytes, json_bytes
from jhgsr_cli.reporting.networks import network_figure
from jhgsr_cli.reporting.style import rendered

FIT_FORMAT = 1
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # reserved on Windows


def as_text(name: str) -> str:
    """A name that no spreadsheet takes for a formula, even one that splits cells at `;`."""
    if re.fullmatch(r"[+-]\d+(\.\d+)?", name):
        return name
    return re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""", r"\1'", name)


def file_stems(names: Sequence[str]) -> list[str]:
    """A plain file name for each graph, distinct even where case is ignored."""
    stems: list[str] = []
    for name in names:
        plain = (
            re.sub(r'[\x00-\x1f<>:"/\\|?*]|^\.+', "_", name).encode()[:150].decode(errors="ignore")
        )
        plain = "_" + plain if not plain or _DEVICES.match(plain) else plain
        stem, copy = plain, 1
        while stem.casefold() in map(str.casefold, stems):
            copy += 1
            stem = f"{plain}-{copy}"
        stems.append(stem)
    return stems


def file_names(names: Sequence[str]) -> list[str]:
    per_graph = [
        stem + suffix for stem in file_stems(names) for suffix in (".adjacency.csv", ".graphml")
    ]
    return [*per_graph, "edges.csv", "graphs.png", "fit.json"]


def fit_files(result: FitResult, record: dict[str, Any]) -> dict[str, bytes]:
    """Contents by file name; `record` adds to what fit.json says of the result."""
    nodes, contents = [as_text(node) for node in result.nodes], []
    for matrix, graph in zip(unit_peak(result.graphs), result.to_networkx().values(), strict=True):
        rows = (
            [node, *(f"{weight + 0.0:.8g}" for weight in row)]
            for node, row in zip(nodes, matrix.tolist(), strict=True)
        )
        graphml = io.BytesIO()
        nx.write_graphml_xml(graph, graphml, named_key_ids=True)
        contents += [csv_bytes([["node", *nodes], *rows]), graphml.getvalue()]
    edges = result.edges()
    rows = (
        [*map(as_text, ends), f"{weight:.8g}"] for *ends, weight in edges.itertuples(index=False)
    )
    ties = result.hidden_ties()
    summary = {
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
        "hidden_ties": None if ties is None else ties.round(4).to_dict(),
    }
    contents += [
        csv_bytes([list(edges.columns), *rows]),
        rendered(network_figure(result.graphs, result.names, result.nodes)),
        json_bytes(summary | record),
    ]
    return dict(zip(file_names(result.names), contents, strict=True))
