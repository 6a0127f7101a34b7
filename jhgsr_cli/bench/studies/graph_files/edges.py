"""From a file's edges to its graphs: which attribute is the weight, and which names the graph."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jhgsr_cli.reading.formats.numbers import is_missing, is_number, number_format
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.labelled import Labelled
from jhgsr_cli.support.wording import nearest

UNWEIGHTED = "unweighted"  # what a user chooses in place of an attribute
_OF_GRAPH = ("graph", "layer")  # the attributes that say to which graph an edge belongs
# Gephi numbers and labels its edges, and `fit` writes the last three. "" is pandas' index.
_PASSED_OVER = ("", "id", "label", "sign", "confidence", "verdict")


class Edge(NamedTuple):
    ends: tuple[str, str]
    attributes: Mapping[str, str]  # by their names in lower case

    def __str__(self) -> str:
        return f"the edge {' – '.join(self.ends)}"


@dataclass(frozen=True)
class EdgeList:
    file: str
    edges: Sequence[Edge]
    nodes: Sequence[str] = ()  # if the format lists them
    delimiter: str | None = None  # of a table, which may tell its decimal mark
    may_be_directed: bool = True

    def _column(self, name: str) -> list[str]:
        return [edge.attributes.get(name, "") for edge in self.edges]

    def _check_plain(self, name: str, has_weights: bool) -> None:
        """Refuse an attribute that may hold the weights, or may tell several graphs apart."""
        values = {cell for cell in self._column(name) if not is_missing(cell)}
        if not has_weights and values and all(map(is_number, values)):
            raise InputError(
                f"{self.file}: the edges have numbers under {name!r}, which may or may not be "
                f'their weights; write "{self.file}:{name}" or "{self.file}:{UNWEIGHTED}"'
            )
        if 1 < len(values) <= len(self.edges) / 2:
            raise InputError(
                f"{self.file}: {name!r} sorts the edges into {len(values)} groups, which may be "
                f"several graphs; if so rename it {_OF_GRAPH[0]!r}, and if not write "
                f'"{self.file}:{"weight" if has_weights else UNWEIGHTED}"'
            )

    def _weight_name(self, names: Collection[str], choice: str) -> str | None:
        if choice == UNWEIGHTED:
            return None
        if choice and choice not in names:
            known = nearest(choice, [*filter(None, names), UNWEIGHTED])
            raise InputError(f"{self.file}: the edges have no attribute {choice!r}{known}")
        if choice:
            return choice
        has_weights = "weight" in names
        for name in names:
            if name not in ("weight", *_OF_GRAPH, *_PASSED_OVER):
                self._check_plain(name, has_weights)
        return "weight" if has_weights else None

    def _weights(self, name: str) -> list[float]:
        cells, weights = self._column(name), []
        try:
            parse = number_format(cells, self.delimiter).parse
        except ValueError as doubtful:
            raise InputError(f"{self.file}: {doubtful} can be read in two ways") from None
        for edge, cell in zip(self.edges, cells, strict=True):
            try:
                weights.append(parse(cell))
            except ValueError as error:
                raise InputError(f"{self.file}, the {name} of {edge}: {error}") from None
            if np.isnan(weights[-1]):
                raise InputError(f"{self.file}: {edge} has no {name}")
        return weights

    def graphs(self, choice: str) -> Labelled:
        """Return a stack of graphs, with each edge in the direction in which it is listed. A weight
        of 0 stands for no edge."""
        if not self.edges:
            raise InputError(f"{self.file} has no edges")
        names = dict.fromkeys(name for edge in self.edges for name in edge.attributes)
        name = self._weight_name(names, choice.lower())
        weights = self._weights(name) if name else [1.0] * len(self.edges)
        keys = list(zip(*map(self._column, _OF_GRAPH), strict=True))
        layers = {key: k for k, key in enumerate(dict.fromkeys(keys))}
        nodes = self.nodes or list(dict.fromkeys(end for edge in self.edges for end in edge.ends))
        check_size(self.file, len(nodes), len(layers))
        places = {node: n for n, node in enumerate(nodes)}
        graphs = np.zeros((len(layers), len(nodes), len(nodes)))
        for edge, key, weight in zip(self.edges, keys, weights, strict=True):
            graph, (i, j) = graphs[layers[key]], (places[end] for end in edge.ends)
            if weight and graph[i, j] not in (0, weight):
                raise InputError(f"{self.file}: {edge} has two different weights")
            graph[i, j] = weight or graph[i, j]
            graph[j, i] = graph[j, i] if self.may_be_directed else graph[i, j]
        titles = tuple(" ".join(filter(None, key)) for key in layers if any(key))
        return Labelled.of(graphs, nodes, is_by_edges=True)._replace(names=titles)
