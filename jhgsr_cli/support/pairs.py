"""Symmetric matrices as vectors with one entry for each pair of nodes."""

from functools import cache

import numpy as np

from jhgsr_cli.support.arrays import Bools, Floats, Ints, transposed


@cache
def pairs(size: int) -> tuple[Ints, Ints]:
    """All i > j, in an order to which a new node only appends."""
    rows, columns = np.tril_indices(size, -1)
    return rows, columns


def pair_count(size: int) -> int:
    return size * (size - 1) // 2


def edges_of(graphs: Floats) -> Floats:
    return graphs[..., *pairs(graphs.shape[-1])]


def graphs_of(edges: Floats) -> Floats:
    size = int(np.sqrt(2 * edges.shape[-1])) + 1
    lower = np.zeros((*edges.shape[:-1], size, size))
    lower[..., *pairs(size)] = edges
    return lower + transposed(lower)


def gaps(values: Floats) -> Floats:
    """The matrix of values[i] − values[j]."""
    return values[..., :, None] - values[..., None, :]


def strongest(values: Floats, counts: Floats | int) -> Bools:
    """That many of each row; ties go to the earlier."""
    ranks = np.argsort(np.argsort(-values, axis=-1, kind="stable"), axis=-1)
    return np.asarray(ranks < np.asarray(counts)[..., None])
