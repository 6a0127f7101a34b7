"""Problem (5) over s, the stacked lower triangles, and p, the stacked vec(P): Ψ, Σ and M.

vec stacks columns, as in the paper. The matrices are dense, so this is for small graphs only.
"""

import numpy as np
from scipy.linalg import block_diag

from jhgsr_cli.support.arrays import Floats, Ints, transposed
from jhgsr_cli.support.errors import InputError

MOST_BYTES = 2e9


def check_fits(graphs: int, nodes: int) -> None:
    """Refuse a size whose matrices need too much memory. Ψ₀ is the largest, and about as much again
    is needed to work on its columns."""
    needed = 2 * 8 * (graphs * (graphs + 1) // 2 * nodes**2) * (graphs * nodes**2)
    if needed > MOST_BYTES:
        raise InputError(
            f"the dense matrices for {graphs} graphs of {nodes} observed nodes need "
            f"{needed / 1e9:.1f} GB, "
            f"and the limit is {MOST_BYTES / 1e9:.0f} GB; lower nodes or graphs"
        )


def _lower_and_upper(size: int) -> tuple[Ints, Ints]:
    """Return the places in vec of the entries below the diagonal, and of their mirror images."""
    column, row = np.triu_indices(size, 1)
    return column * size + row, row * size + column


def vec(matrices: Floats) -> Floats:
    """Return the vector p of a stack of matrices."""
    return transposed(matrices).reshape(-1)


def vec_lower(matrices: Floats) -> Floats:
    """Return the vector s of a stack of symmetric matrices."""
    return (
        vec(matrices)
        .reshape(len(matrices), -1)[:, _lower_and_upper(matrices.shape[1])[0]]
        .reshape(-1)
    )


def psi_matrix(alpha: Floats, beta: Floats, size: int) -> Floats:
    """Return Ψ, for which ‖Ψs‖₁ = Σ α_k‖S_k‖₁ + Σ β_kl‖S_k − S_l‖₁. β runs over the pairs (1,2),
    (1,3), and so on."""
    count = len(alpha)
    ones, identity = np.ones((1, count)), np.eye(count)
    differences = (np.kron(ones, -identity) + np.kron(identity, ones))[
        :, _lower_and_upper(count)[0]
    ]
    psi_zero = np.kron(np.vstack([np.diag(alpha), np.diag(beta) @ differences.T]), np.eye(size**2))
    columns = (np.arange(count)[:, None] * size**2 + _lower_and_upper(size)[0]).reshape(-1)
    return np.asarray(2 * psi_zero[:, columns])


def sigma_matrix(covariances: Floats) -> Floats:
    """Return Σ, for which Σs stacks vec(C_k S_k − S_k C_k)."""
    identity, (lower, upper) = np.eye(covariances.shape[1]), _lower_and_upper(covariances.shape[1])
    sums = (np.kron(identity, c) - np.kron(c, identity) for c in covariances)
    return np.asarray(block_diag(*(full[:, lower] + full[:, upper] for full in sums)))


def m_matrix(count: int, size: int) -> Floats:
    """Return M, for which Mp stacks vec(P_k − P_kᵀ)."""
    identity = np.eye(size**2)
    commutation = identity[np.arange(size**2).reshape(size, size).T.reshape(-1)]
    return np.asarray(block_diag(*[identity - commutation] * count))


def first_column(count: int, size: int) -> Floats:
    """Return the vector whose product with s is the sum of graph 1's first column."""
    return 1.0 * (np.arange(count * size * (size - 1) // 2) < size - 1)


def group_norms(hidden: Floats) -> tuple[Floats, Floats]:
    """Return the norms ‖p_g‖ of single columns, and of columns stacked over pairs of graphs."""
    squares = (hidden**2).sum(axis=1)
    k, other = np.triu_indices(len(hidden), 1)
    return np.sqrt(squares), np.sqrt(squares[k] + squares[other])
