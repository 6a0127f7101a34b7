"""The formats of network software, which networkx reads: GraphML, GEXF, GML, Pajek and its own."""

import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.studies.graph_files.edges import Edge, EdgeList
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.names import clean_name
from jhgsr_cli.support.errors import InputError

# The part of Pajek's format that networkx reads rightly. It would take any other line for an edge.
_PAJEK = re.compile(
    r"(?:\*network.*\n)?\*vertices (?P<count>\d+)\n(?P<vertices>(?:\d.*\n)*)"
    r"(?:\*(?:edges|arcs)\n(?:\d+ \d+(?: [-+.\de]+(?: .*)?)?\n)*)+",
    re.IGNORECASE,
)


def text_of(file: UserFile) -> str:
    return file.path.read_text(file.encoding())


def _weighted_by_default(graph: Any) -> Any:
    """In some formats an edge without a weight has the weight 1."""
    if any("weight" in attributes for *_, attributes in graph.edges(data=True)):
        graph.graph.setdefault("edge_default", {})["weight"] = 1
    return graph


def _graphml(nx: Any, file: UserFile) -> list[Any]:
    """`read_graphml` would return only the first graph. Like it, we let the namespace be absent."""
    reader = nx.GraphMLReader()
    start = f'<graphml xmlns="{reader.NS_GRAPHML}">'.encode()
    return list(reader(string=file.path.read_bytes().replace(b"<graphml>", start)))


def _gexf(nx: Any, file: UserFile) -> list[Any]:
    if (graph := nx.read_gexf(file.path)).graph.get("mode") == "dynamic":
        raise ValueError("its graph changes with time; save each time as a file of its own")
    return [_weighted_by_default(graph)]


def _gml(nx: Any, file: UserFile) -> list[Any]:
    return [nx.parse_gml(text_of(file), label=None)]


def _pajek(nx: Any, file: UserFile) -> list[Any]:
    lines = (" ".join(line.split()) for line in text_of(file).splitlines())
    text = "".join(f"{line}\n" for line in lines if line and not line.startswith("%"))
    if not (parts := _PAJEK.fullmatch(text)):
        raise ValueError("only one *Vertices section is read, with *Edges or *Arcs after it")
    count, end = int(parts["count"]), parts.end("vertices")
    if not parts["vertices"] and count <= len(text):  # they need not be listed
        text = text[:end] + "".join(f"{n} {n}\n" for n in range(1, count + 1)) + text[end:]
    elif parts["vertices"].count("\n") != count:
        raise ValueError(f"it does not list the {count} vertices that it announces")
    if len(graph := nx.parse_pajek(text)) != count:
        raise ValueError("two vertices have the same label, or an edge leads to none")
    return [_weighted_by_default(graph)]


def _with_dictionaries(nx: Any, file: UserFile) -> list[Any]:
    return [nx.parse_edgelist(text_of(file).splitlines(), create_using=nx.MultiGraph)]


Reader = Callable[[Any, UserFile], list[Any]]
_READERS: dict[str, Reader] = {".graphml": _graphml, ".gexf": _gexf, ".gml": _gml, ".net": _pajek}


def network_reader(name: Path, file: UserFile) -> Reader | None:
    """`write_edgelist` has no suffix of its own, and writes lines like `a b {'weight': 2}`."""
    if re.match(rb"\S+ \S+ \{.*\}\r?\n", file.start(4096)):
        return _with_dictionaries
    return _READERS.get(name.suffix.lower())


def _as_text(attributes: Mapping[str, Any]) -> dict[str, str]:
    """Leave out what is no single value, such as how an edge is drawn."""
    single = (item for item in attributes.items() if not isinstance(item[1], dict | list))
    return {str(name).lower(): clean_name(str(value)) for name, value in single}


def _names(graph: Any) -> dict[Any, str]:
    """A node's id is often just its place in the file. Its label may be a name, or else a class."""
    nodes = {node: _as_text(attributes) for node, attributes in graph.nodes(data=True)}
    labels = {own.get("label") for own in nodes.values()} - {None, ""}
    are_names = len(labels) == len(nodes)
    return {
        node: own.get("name") or (own["label"] if are_names else clean_name(str(node)))
        for node, own in nodes.items()
    }


def edge_lists_in(file: UserFile, reader: Reader) -> list[EdgeList]:
    import networkx as nx  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):  # of ports, and of keys without a type
            graphs = reader(nx, file)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the readers raise many kinds on damaged files
        raise InputError(f"{file} cannot be read: {error}") from None
    found = []
    for graph in graphs:
        names, default = _names(graph), _as_text(graph.graph.get("edge_default", {}))
        edges = [
            Edge((names[a], names[b]), default | _as_text(own))
            for a, b, own in graph.edges(data=True)
        ]
        found.append(EdgeList(str(file), edges, list(names.values()), None, graph.is_directed()))
    return found
