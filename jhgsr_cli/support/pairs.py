"""Symmetric matrices as vectors with one entry for each pair of nodes."""

from functools import cache

import numpy as np

from jhgsr_cli.support.arrays import Bools, Floats, Ints, transposed


@cache
def pairs(size: int) -> tuple[Ints, Ints]:
    """Return the rows and columns of all pairs i > j, in an order to which a new
    node only appends."""
    rows, columns = np.tril_indices(size, -1)
    return rows, columns


def pair_count(size: int) -> int:
    return size * (size - 1) // 2


def edges_of(graphs: Floats) -> Floats:
    """Return each symmetric matrix as a vector of its `pairs`."""
    return graphs[..., *pairs(graphs.shape[-1])]


def graphs_of(edges: Floats) -> Floats:
    """Return the symmetric matrices, with zero diagonals, that have these `edges_of`."""
    size = int(np.sqrt(2 * edges.shape[-1])) + 1
    lower = np.zeros((*edges.shape[:-1], size, size))
    lower[..., *pairs(size)] = edges
    return lower + transposed(lower)


def gaps(values: Floats) -> Floats:
    """Return the matrix of the differences values[i] − values[j]."""
    return values[..., :, None] - values[..., None, :]


def strongest(values: Floats, counts: Floats | int) -> Bools:
    """Mark the `counts` largest values of each row. Of equal values, the earlier wins."""
    ranks = np.argsort(np.argsort(-values, axis=-1, kind="stable"), axis=-1)
    return np.asarray(ranks < np.asarray(counts)[..., None])
