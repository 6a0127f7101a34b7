"""Graph shift operators, and how they change with the weight of an edge."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jhgsr_cli.support.arrays import Floats, laplacians, outer

# The normalised Laplacian counts a smaller degree as this one, so that it is continuous where a
# node loses its last edge. A typical edge weighs 1.
_LEAST_DEGREE = 0.2


class Derivative(NamedTuple):
    """The weight of the edge (a, b) changes the shift by the symmetric part of twice

        by_pair[a, b] e_a e_bᵀ + e_a by_node[a] + e_b by_node[b]

    where the last two terms come from the degrees of its ends.
    """

    by_pair: Floats
    by_node: Floats

    def by_edge(self, gradient: Floats) -> Floats:
        """Turn a symmetric gradient in the shift into one in the edges, up to a factor of 2."""
        of_degrees = (gradient * self.by_node).sum(axis=1)
        return np.asarray(self.by_pair * gradient + of_degrees[:, None] + of_degrees)


class Shift(NamedTuple):
    name: str
    sign: float  # of an edge's entry
    matrix: Callable[[Floats], Floats]  # of an adjacency matrix
    derivative: Callable[[Floats], Derivative]
    is_scale_free: bool = False  # it stays as it is when one component's weights are rescaled

    @property
    def is_laplacian(self) -> bool:
        return self.name != "adjacency"


def _adjacency(sign: float) -> Shift:
    return Shift(
        "adjacency",
        sign,
        lambda graph: sign * graph,
        lambda graph: Derivative(np.full(graph.shape, sign), np.zeros(graph.shape)),
    )


def _degrees(graph: Floats) -> Floats:
    return np.maximum(graph.sum(axis=-1), _LEAST_DEGREE)


def _normalised(graph: Floats) -> Floats:
    return laplacians(graph) / outer(np.sqrt(_degrees(graph)))


def _normalised_derivative(graph: Floats) -> Derivative:
    degrees = _degrees(graph)
    by_node = np.eye(len(graph)) - _normalised(graph) * (degrees > _LEAST_DEGREE)[:, None]
    return Derivative(-1 / outer(np.sqrt(degrees)), by_node / (2 * degrees[:, None]))


ADJACENCY, MINUS_ADJACENCY = _adjacency(1.0), _adjacency(-1.0)
LAPLACIAN = Shift(
    "laplacian",
    -1,
    laplacians,
    lambda graph: Derivative(-np.ones(graph.shape), np.eye(len(graph)) / 2),
)
NORMALISED_LAPLACIAN = Shift("normalised laplacian", -1, _normalised, _normalised_derivative, True)
