"""How the commutator, in a covariance's eigenbasis, depends on single edges."""

import numpy as np

from jhgsr_cli.support.arrays import Floats, Ints

MOST_DENSE_NODES = 50  # for which `commutator_jacobian` is factorised, at a cost of O(O⁶)


def edge_jacobian(
    vectors: Floats,
    edges: tuple[Ints, Ints],
    entries: tuple[Ints, Ints],
    scales: Floats,
    laplacian: bool = False,
) -> Floats:
    """(edges, entries): the derivative of scales · (VᵀSV)_ij in the weight of the edge (a, b).

    With scales λ_i − λ_j that is the commutator. S is the adjacency matrix, or minus its Laplacian.
    """
    (a, b), (i, j) = edges, entries
    left, right = vectors[:, i] * scales, vectors[:, j]
    if laplacian:
        return (left[b] - left[a]) * (right[a] - right[b])
    return left[a] * right[b] + left[b] * right[a]


def commutator_jacobian(values: Floats, vectors: Floats) -> Floats:
    """The square J with ‖CS − SC‖_F = ‖sJ‖, from C's eigenpairs; s is S above its diagonal."""
    i, j = np.triu_indices(len(values), 1)
    return edge_jacobian(vectors, (i, j), (i, j), np.sqrt(2) * (values[i] - values[j]))
