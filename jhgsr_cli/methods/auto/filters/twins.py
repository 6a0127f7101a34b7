"""Twins of a graph: other graphs that have the same square.

If P swaps nodes in pairs and leaves the graph A as it is, then PA is symmetric and (PA)² = A². Only
the odd powers of a filter tell the two apart. A grid has such twins, and so has any tree with two
equal branches. Where P swaps two neighbours, PA has loops. Those are dropped, since a filter cannot
tell A + I from A.
"""

from collections.abc import Iterator

import numpy as np
import scipy  # loads scipy.optimize only if it is used

from jhgsr_cli.support.arrays import (
    Floats,
    Ints,
    diagonals,
    from_eigenpairs,
    transposed,
    without_diagonal,
)
from jhgsr_cli.support.pairs import gaps

_EQUAL = 1e-9


def _swaps(graph: Floats) -> Iterator[Ints]:
    """Yield likely symmetries of an unweighted graph, one for each pair of nodes that look alike.

    A symmetry keeps the walks between any two nodes, which exp(A) counts. So each node goes to one
    that stands to the pair as it does, with the pair swapped.
    """
    values, vectors = np.linalg.eigh(graph)
    walks = from_eigenpairs(np.exp(values - values[-1]), vectors)
    unlike, moves = np.abs(gaps(diagonals(walks))), _EQUAL * (1 - np.eye(len(graph)))
    for a, b in np.argwhere(np.triu(unlike < _EQUAL, 1)):
        if (graph[a] != graph[b]).any():
            distances = np.abs(walks[a, :, None] - walks[b])
            yield scipy.optimize.linear_sum_assignment(unlike + distances + distances.T + moves)[1]


def twins(graphs: Floats) -> Iterator[Floats]:
    """Yield different twins of (K, N, N) unweighted graphs. A symmetry of one graph is applied to
    all graphs that it turns into a graph."""
    seen = {graphs.tobytes()}
    for graph in graphs:
        for swap in _swaps(graph):
            swapped = without_diagonal(graphs[:, swap])
            valid = (swapped == transposed(swapped)).all(axis=(1, 2))
            twin = np.where(valid[:, None, None], swapped, graphs)
            if twin.tobytes() not in seen:
                seen.add(twin.tobytes())
                yield twin
