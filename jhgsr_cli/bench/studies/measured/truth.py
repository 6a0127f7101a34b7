"""The true graphs of measured signals: reading them, and matching them with the signals by name."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.bench.studies import values
from jhgsr_cli.bench.studies.graph_files.files import GraphFile, checked_graphs, read_graphs
from jhgsr_cli.bench.studies.measured.signals import DataSet, paths_of
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.observations.nodes import check_names, node_key, numbered
from jhgsr_cli.support.arrays import Floats, transposed, without_diagonal
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.labelled import Labelled, labelled
from jhgsr_cli.support.wording import some_of


@dataclass(frozen=True, eq=False)
class Truth:
    name: str
    graphs: Labelled  # undirected, and without signs
    files: tuple[Path, ...]
    is_listed: bool  # whether the user wrote its graphs down in an order
    has_lost: tuple[str, ...]  # what the given graphs have, and `graphs` do not


def _skeleton(given: Floats, source: str, lost: set[str]) -> Floats:
    """Give each pair the larger magnitude of its two entries, and add to `lost` what that drops."""
    if given.ndim < 2 or given.shape[-1] != given.shape[-2] or not np.isfinite(given).all():
        return checked_graphs(given, source)  # which says what is wrong
    sizes = np.abs(without_diagonal(given))
    lost |= {"directions"} if not np.allclose(sizes, transposed(sizes), 1e-6, 0) else set()
    lost |= {"signs"} if without_diagonal(given).min() < 0 else set()
    return checked_graphs(np.maximum(sizes, transposed(sizes)), source)


def _files(given: Any, folder: Path) -> list[GraphFile]:
    if (file := GraphFile.of(given, folder)) and file.path.is_file():
        return [file]
    paths = paths_of(given, folder)
    inside = (sorted(path.glob("[!.]*")) if path.is_dir() else [path] for path in paths)
    if not (files := [GraphFile(path) for own in inside for path in own if path.is_file()]):
        raise InputError(f"{paths[0]} holds no file of a graph")
    return files


def truth_of(given: Any, context: Context) -> Truth:
    """Read a value of `graph`: files, a folder or a pattern, or a caller's graphs."""
    texts, lost = values.several("graph", given), set[str]()
    if all(isinstance(text, str | Path) for text in texts):
        files = [file for text in texts for file in _files(text, context.folder)]
        graphs = read_graphs(files, lambda stack, source: _skeleton(stack.values, source, lost))
        name = "+".join(file.name for file in files) if len(files) == len(texts) else str(texts[0])
        paths = tuple(file.path for file in files)
        return Truth(name, graphs, paths, len(texts) == len(graphs.values), tuple(sorted(lost)))
    try:
        graphs = labelled(given)
    except InputError as error:
        raise InputError(f"graph must be files or matrices, but {error}") from None
    stack = _skeleton(graphs.values, "graph", lost)
    graphs = graphs._replace(values=stack.reshape(-1, *stack.shape[-2:]))
    return Truth("given", graphs, (), True, tuple(sorted(lost)))


def _node_names(truth: Truth, signals: DataSet) -> Sequence[str]:
    """Return the truth's names of its nodes, as the signals would spell them. Numbers are places
    only where one side has no names at all."""
    graphs, has_names = truth.graphs, signals.data.graphs[0].named
    size, columns = graphs.values.shape[-1], signals.data.graphs[0].columns
    if not has_names and graphs.is_numbered:
        return numbered(size)
    if graphs.nodes is not None:
        return graphs.nodes
    if Labelled(graphs.values, columns).is_numbered:
        return [str(min(map(int, columns)) + n) for n in range(size)]
    raise InputError(
        f"the graph {truth.name} has no names for its nodes, so it cannot be matched with "
        f"{some_of(signals.data.nodes, 3)}; give it the same names, in a header or as an edge list"
    )


def _on_nodes(truth: Truth, signals: DataSet, unmeasured: Collection[str]) -> Floats:
    check_names(f"the graph {truth.name}", names := _node_names(truth, signals))
    places = {node_key(name): n for n, name in enumerate(names)}
    measured = set(map(node_key, signals.data.nodes))
    for name in unmeasured:
        if node_key(name) in measured or node_key(name) not in places:
            raise InputError(f"unmeasured names {name!r}, which is no node that only the graph has")
    known = measured | set(map(node_key, (*signals.declined, *signals.set_aside, *unmeasured)))
    extra = [name for name in names if node_key(name) not in known and not signals.is_chosen]
    lacking = [name for name in signals.data.nodes if node_key(name) not in places]
    if extra or lacking:
        sides = {"only the graph has": extra, "only the signals have": lacking}
        found = " and ".join(
            f"{side} {some_of(list(map(repr, own)))}" for side, own in sides.items() if own
        )
        advice = ["List a node without signals under unmeasured"] * bool(extra) + [
            "Leave a column out with read.ignore, or give its node an edge of weight 0"
        ] * bool(lacking)
        raise InputError(
            f"the nodes of the graph {truth.name} and of the signals {signals.name} do not match: "
            f"{found}. {'. '.join(advice)}"
        )
    order = [places[node_key(name)] for name in signals.data.nodes]
    return truth.graphs.values[:, order][:, :, order]


def _words(name: str) -> str:
    return " " + " ".join(re.findall(r"[^\W_]+", node_key(name))) + " "


def _graph_order(truth: Truth, names: Sequence[str]) -> list[int]:
    """Return the place of each table's graph. A graph goes to the table that has its name, or a
    part of it, as spring.csv does of spring.adjacency.csv. Else it goes by the user's order."""
    own, count = truth.graphs.names, len(truth.graphs.values)
    if count == 1:
        return [0] * len(names)
    order = []
    for words in map(_words, names):
        holding = [
            k for k, name in enumerate(own) if words in _words(name) or _words(name) in words
        ]
        order += [k for k in holding if _words(own[k]) == words] or holding or [-1]
    if len(set(order) - {-1}) == len(order) == len(names):
        return order
    if count != len(names):
        raise InputError(
            f"{truth.name} has {count} graphs, and there are signals for {len(names)}: "
            f"{some_of(names)}"
        )
    if own and not truth.is_listed:
        raise InputError(
            f"the graphs of {truth.name} are named {some_of(own)}, and the signals "
            f"{some_of(names)}; name them alike, or list a file for each in that order, as in "
            'graph = [["a.csv", "b.csv"]]'
        )
    return list(range(count))


def matched(
    truth: Truth, signals: DataSet, unmeasured: Collection[str], log: Callable[[str], None]
) -> Floats:
    """Return a true graph for each table of the signals, on their nodes."""
    graphs, order = _on_nodes(truth, signals, unmeasured), _graph_order(truth, signals.names)
    if len(graphs) > 1:
        names = truth.graphs.names or [f"number {k + 1}" for k in range(len(graphs))]
        pairs = [f"{names[k]} for {name}" for name, k in zip(signals.names, order, strict=True)]
        log(f"the true graphs are {some_of(pairs)}")
    known = set(map(node_key, _node_names(truth, signals))) - set(map(node_key, signals.data.nodes))
    if lost := [f"{n} ({why})" for n, why in signals.set_aside.items() if node_key(n) in known]:
        log(f"warning: nodes of the true graph are set aside, and so hidden: {some_of(lost)}")
    if not graphs.any():
        raise InputError(f"the graph {truth.name} has no edge between nodes that have signals")
    return np.ascontiguousarray(graphs[order])
