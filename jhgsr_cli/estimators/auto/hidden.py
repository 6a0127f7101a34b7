"""A first guess at one more hidden node, from what the commutator leaves unexplained.

A hidden node with edges b and covariances u adds u bᵀ − b uᵀ to the commutator. b ≥ 0 is shared
by the graphs, and both are fitted by alternating least squares. Vectors with a tilde in their
formula are in the covariance's eigenbasis.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from jhgsr_cli.arrays import Floats, transposed, without_diagonal
from jhgsr_cli.estimators.auto.model import Model, gaps

_SWEEPS, _EXTRA_GUESSES = 7, 3


def _normal_equations(residuals: Floats, weights: Floats, known: Floats) -> tuple[Floats, Floats]:
    """For the x̃ that minimises the weighted squares of residuals − (x̃ knownᵀ − known x̃ᵀ)."""
    column = known[:, :, None]
    matrices = np.eye(known.shape[1]) * (weights @ column**2) - weights * column * transposed(
        column
    )
    return matrices, (weights * residuals) @ column


def _alternate(
    residuals: Floats, weights: Floats, vectors: Floats, links: Floats
) -> tuple[float, Floats, Floats]:
    """From a guess at b: the squares explained, b, and every graph's ũ."""
    identity = np.eye(len(links))
    for sweep in range(_SWEEPS + 1):
        matrices, right = _normal_equations(residuals, weights, links @ vectors)
        cross = -np.linalg.solve(matrices * (1 + 1e-4 * identity) + 1e-30 * identity, right)[
            :, :, 0
        ]
        if sweep == _SWEEPS:
            break
        matrices, right = _normal_equations(residuals, weights, cross)
        matrix = (vectors @ matrices @ transposed(vectors)).sum(axis=0)
        factor = np.linalg.cholesky(
            matrix + (1e-6 * np.trace(matrix) / len(links) + 1e-30) * identity
        )
        target = solve_triangular(factor, (vectors @ right).sum(axis=0)[:, 0], lower=True)
        links = nnls(factor.T, target, maxiter=50 * len(links))[0] + 1e-9
        links *= links.sum() / (links @ links)
    return float(-(cross * right[:, :, 0]).sum()), links, cross


def propose_hidden_node(model: Model, graphs: Floats) -> tuple[Floats, Floats]:
    """Its edges to the present nodes, and the covariances with one more row and column."""
    count, size, _ = graphs.shape
    values, vectors = np.linalg.eigh(model.covariances)
    rotated = transposed(vectors) @ model.shifts(graphs) @ vectors
    residuals, floored = gaps(values) * rotated, np.maximum(values, 0) + 0.1
    spread = gaps(np.einsum("kii->ki", rotated)) ** 2 + 10
    weights = without_diagonal(1 / (floored[:, :, None] * floored[:, None, :] * spread))
    weights /= (weights * residuals**2).sum(axis=(1, 2), keepdims=True) + 1e-30

    by_node = ((residuals / np.sqrt(floored)[:, :, None] @ transposed(vectors)) ** 2).sum(
        axis=1
    ) + 1e-30
    suspects = (by_node / by_node.sum(axis=1, keepdims=True)).sum(axis=0) ** 2
    suspects /= suspects.max()
    singles = np.eye(size)[np.argsort(-suspects)[:_EXTRA_GUESSES]] + 0.06 * suspects
    fits = (_alternate(residuals, weights, vectors, guess) for guess in (suspects, *singles))
    _, links, cross = max(fits, key=lambda fit: fit[0])

    completed = np.zeros((count, size + 1, size + 1))
    completed[:, :size, :size] = model.covariances
    for k, rotated_links in enumerate(links @ vectors):
        # u is known up to a multiple of b. The hidden node's own row of the commutator,
        # C b − c b − S u = 0, fixes that multiple and its variance c.
        whiten = floored[k] ** -0.5
        design = np.column_stack([rotated_links, rotated[k] @ rotated_links]) * whiten[:, None]
        variance, multiple = np.linalg.lstsq(
            design, whiten * (values[k] * rotated_links - rotated[k] @ cross[k])
        )[0]
        own = cross[k] + multiple * rotated_links
        completed[k, size, :size] = completed[k, :size, size] = vectors[k] @ own
        completed[k, size, size] = max(
            variance, (own**2 / floored[k]).sum() + 0.3 / np.mean(1 / floored[k])
        )
    return links, completed
