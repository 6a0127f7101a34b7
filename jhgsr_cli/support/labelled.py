"""Matrices whose nodes may have labels, as those of a networkx graph or a data frame do.

A node goes by its label, and never by the order in which it was inserted. Where the other side has
no labels, the numbers 0 to N − 1 stand for its positions, and so does the whole range 1 to N.
"""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of

Nodes = tuple[str, ...]


def label_of(node: Any) -> str:
    """Write a node's label as text. 3.0 is 3, since pandas turns one into the other unasked."""
    is_whole = isinstance(node, float | np.floating) and float(node).is_integer()
    return str(int(node) if is_whole else node).strip()


def _numbers(count: int, first: int) -> Nodes:
    return tuple(str(first + n) for n in range(count))


class Labelled(NamedTuple):
    values: Floats
    nodes: Nodes | None = None  # of the last axis, and of the one before it in a square matrix
    # Whether it was given by its edges. Its nodes then have no order, and some may be absent.
    is_by_edges: bool = False
    names: tuple[str, ...] = ()  # of the graphs of a stack, if its files give them any

    @classmethod
    def of(cls, values: Floats, nodes: Sequence[Any], is_by_edges: bool = False) -> "Labelled":
        """Label the values. Numbered nodes are put in the order of their numbers."""
        labels = tuple(map(label_of, nodes))
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            raise InputError(f"two nodes are labelled {twice!r}")
        found = cls(values, labels, is_by_edges)
        if found.is_numbered or (is_by_edges and all(map(str.isdecimal, labels))):
            return found._on(tuple(sorted(labels, key=int)))
        return found

    @property
    def is_numbered(self) -> bool:
        """Whether the labels are just the positions, counted from 0 or from 1, or are absent."""
        own = set(self.nodes or ())
        return any(own == set(_numbers(len(own), first)) for first in (0, 1))

    def _fits(self, nodes: Nodes) -> bool:
        own = set(self.nodes or ())
        return own <= set(nodes) if self.is_by_edges else own == set(nodes)

    def _on(self, nodes: Nodes) -> "Labelled":
        known, shape = {node: n for n, node in enumerate(nodes)}, self.values.shape
        places = np.array([known[node] for node in self.nodes or ()], dtype=int)
        if shape[-2] == shape[-1]:
            values: Floats = np.zeros((*shape[:-2], len(nodes), len(nodes)))
            values[..., places[:, None], places] = self.values
        else:  # signals, with a column for each node
            values = self.values[..., np.argsort(places)]
        return self._replace(values=values, nodes=nodes)

    def by_position(self, count: int) -> Floats:
        """Return the values for so many nodes that have no names."""
        if self.nodes is None or (self.is_numbered and len(self.nodes) == count):
            return self.values
        if not self._fits(_numbers(count, 0)):
            raise InputError(
                f"its nodes are labelled {some_of(self.nodes, 4)}, which does not say where they "
                f"lie among the {count} nodes; label them 0 to {count - 1}, or use a plain array"
            )
        return self._on(_numbers(count, 0)).values

    def on_nodes_of(self, other: "Labelled") -> Floats:
        """Return the values with their nodes in the order of another graph's."""
        if self.nodes is not None and other.nodes and self._fits(other.nodes):
            return self._on(other.nodes).values
        has_order = other.is_numbered or not other.is_by_edges
        if other.nodes and not (has_order and all(map(str.isdecimal, self.nodes or ()))):
            if self.nodes is None:
                raise InputError("its nodes have no labels, by which the other graph's go")
            odd = sorted(set(self.nodes) - set(other.nodes)) or sorted(
                {*other.nodes} - {*self.nodes}
            )
            raise InputError(f"only one of the two graphs has the nodes {some_of(odd, 4)}")
        return self.by_position(other.values.shape[-1])


def _stacked(parts: Sequence[Labelled]) -> Labelled:
    if not any(part.nodes is not None for part in parts):
        if len(shapes := list(dict.fromkeys(part.values.shape for part in parts))) > 1:
            raise InputError(f"it has parts of the shapes {shapes[0]} and {shapes[1]}")
        return Labelled(np.array([part.values for part in parts]))
    nodes = tuple(dict.fromkeys(node for part in parts for node in part.nodes or ()))
    if not all(part.nodes is not None and part._fits(nodes) for part in parts):
        raise InputError("its graphs do not all have the same labels for their nodes")
    values = _stacked([Labelled(part._on(nodes).values) for part in parts]).values
    return Labelled.of(values, nodes, all(part.is_by_edges for part in parts))


def _real(value: Any) -> Floats:
    array = np.real_if_close(value, tol=1e-6)
    if array.dtype.kind not in "biuf":
        kind = "complex numbers" if array.dtype.kind == "c" else f"a {type(value).__name__}"
        raise InputError(f"it is {'nothing' if value is None else kind}, and not real numbers")
    return array.astype(float)


def _of_frame(frame: Any) -> Labelled:
    """A square frame's rows go by their labels too. If they have none, they follow the columns."""
    values, (rows, columns) = _real(frame), (list(map(label_of, axis)) for axis in frame.axes)
    has_no_labels = isinstance(frame.index, sys.modules["pandas"].RangeIndex) and (
        set(frame.index) != set(frame.columns)
    )
    if len(rows) == len(columns) and not has_no_labels:
        if sorted(rows) != sorted(columns):
            raise InputError("the rows of its data frame have other labels than the columns")
        values = values[[rows.index(column) for column in columns]]
    return Labelled.of(values, columns)


def labelled(value: Any) -> Labelled:
    """Convert an array, a sparse matrix, a data frame, a networkx graph, a `FitResult`, or a list
    of those."""
    if hasattr(value, "to_pandas"):  # of polars, pyarrow or xarray
        value = list(value) if getattr(value, "ndim", 2) > 2 else value.to_pandas()
    if isinstance(value, list | tuple):
        return _stacked(list(map(labelled, value)))
    if hasattr(value, "columns"):
        return _of_frame(value)
    if hasattr(value, "adjacency") and hasattr(value, "graphs"):
        return Labelled(Labelled.of(value.graphs, value.nodes).values)  # in its input's order
    if hasattr(value, "adjacency"):
        return Labelled.of(sys.modules["networkx"].to_numpy_array(value), list(value), True)
    return Labelled(_real(value.toarray() if hasattr(value, "toarray") else value))
