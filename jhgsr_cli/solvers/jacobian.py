"""How the commutator, in a covariance's eigenbasis, depends on single edges."""

from jhgsr_cli.arrays import Floats, Ints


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
