"""A first guess at one more hidden node, from what the commutator leaves unexplained.

A hidden node with edges b and covariances u adds u bᵀ − b uᵀ to the commutator. b ≥ 0 is shared
by the graphs, and both are fitted by alternating least squares. Vectors with a tilde in their
formula are in the covariance's eigenbasis.
"""

from typing import NamedTuple

import numpy as np
import scipy  # loads scipy.optimize only if it is used
from scipy.linalg import solve_triangular

from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.support.arrays import Floats, diagonals, outer, transposed, without_diagonal
from jhgsr_cli.support.pairs import gaps

_SWEEPS = 7  # propagation does the rest
_SINGLE_GUESSES, _BACKGROUND = 3, 0.06  # also start from single suspects, the others kept faint
# Floors as in (2), but higher: here the residual is mostly the missing node, and not noise.
_EIGENVALUE_FLOOR, _GAP_FLOOR = 0.1, 10.0
_CROSS_RIDGE, _LINK_RIDGE = 1e-4, 1e-6  # relative; u is free up to a multiple of b
_NNLS_STEPS_PER_NODE = 50
_LEAST_LINK, _ZERO_GUARD = 1e-9, 1e-30  # for a residual that is exactly zero
_WHOLE_ROWS = 0.6  # a quantile of the row sums, among nodes far from the hidden one
_LEAST_OWN_VARIANCE = 0.3  # of a typical node's variance given all the others


class _Fit(NamedTuple):
    explained: float  # weighted squares
    links: Floats  # b
    cross: Floats  # every graph's ũ


def _normal_equations(residuals: Floats, weights: Floats, known: Floats) -> tuple[Floats, Floats]:
    """Return the normal equations for the x̃ that minimises the weighted squares of residuals − (x̃
    knownᵀ − known x̃ᵀ)."""
    column = known[:, :, None]
    diagonal = np.eye(known.shape[1]) * (weights @ column**2)
    return diagonal - weights * column * transposed(column), (weights * residuals) @ column


def _fit_cross(residuals: Floats, weights: Floats, vectors: Floats, links: Floats) -> _Fit:
    identity = np.eye(len(links))
    matrices, right = _normal_equations(residuals, weights, links @ vectors)
    ridged = matrices * (1 + _CROSS_RIDGE * identity) + _ZERO_GUARD * identity
    cross = -np.linalg.solve(ridged, right)[:, :, 0]
    return _Fit(float(-(cross * right[:, :, 0]).sum()), links, cross)


def _fit_links(residuals: Floats, weights: Floats, vectors: Floats, cross: Floats) -> Floats:
    """Fit the edges b ≥ 0 given the covariances ũ, and scale them to a typical weight of 1."""
    size = cross.shape[1]
    matrices, right = _normal_equations(residuals, weights, cross)
    matrix = (vectors @ matrices @ transposed(vectors)).sum(axis=0)
    ridge = _LINK_RIDGE * np.trace(matrix) / size + _ZERO_GUARD
    factor = np.linalg.cholesky(matrix + ridge * np.eye(size))
    target = solve_triangular(factor, (vectors @ right).sum(axis=0)[:, 0], lower=True)
    links = scipy.optimize.nnls(factor.T, target, maxiter=_NNLS_STEPS_PER_NODE * size)[0]
    links += _LEAST_LINK
    return np.asarray(links * (links.sum() / (links @ links)))


def _alternate(residuals: Floats, weights: Floats, vectors: Floats, links: Floats) -> _Fit:
    fit = _fit_cross(residuals, weights, vectors, links)
    for _ in range(_SWEEPS):
        links = _fit_links(residuals, weights, vectors, fit.cross)
        fit = _fit_cross(residuals, weights, vectors, links)
    return fit


def _guesses(residuals: Floats, floored: Floats, vectors: Floats) -> list[Floats]:
    """Return starting guesses at b, from the nodes in whose columns the residual lies."""
    in_nodes = residuals / np.sqrt(floored)[:, :, None] @ transposed(vectors)
    energy = (in_nodes**2).sum(axis=1) + _ZERO_GUARD
    suspects = (energy / energy.sum(axis=1, keepdims=True)).sum(axis=0) ** 2
    suspects /= suspects.max()
    singles = np.eye(len(suspects))[np.argsort(-suspects)[:_SINGLE_GUESSES]]
    return [suspects, *(singles + _BACKGROUND * suspects)]


def _own_row(
    values: Floats, floored: Floats, rotated: Floats, links: Floats, cross: Floats
) -> tuple[Floats, float]:
    """Return one graph's ũ, and the hidden node's variance c.

    u is known up to a multiple of b. The hidden node's own row of the commutator, C b − c b − S u =
    0, fixes that multiple and c.
    """
    whiten = floored**-0.5
    design = np.column_stack([links, rotated @ links]) * whiten[:, None]
    variance, multiple = np.linalg.lstsq(design, whiten * (values * links - rotated @ cross))[0]
    cross = cross + multiple * links
    least = (cross**2 / floored).sum() + _LEAST_OWN_VARIANCE / np.mean(1 / floored)
    return cross, max(variance, least)


def propose_hidden_node(likelihood: Likelihood, graphs: Floats) -> tuple[Floats, Floats]:
    """Return the new node's edges to the present nodes, and the covariances with its row and
    column."""
    count, size, _ = graphs.shape
    values, vectors = likelihood.eigenpairs
    rotated = transposed(vectors) @ likelihood.shifts(graphs) @ vectors
    residuals, floored = gaps(values) * rotated, np.maximum(values, 0) + _EIGENVALUE_FLOOR
    weights = without_diagonal(1 / (outer(floored) * (gaps(diagonals(rotated)) ** 2 + _GAP_FLOOR)))
    weights /= (weights * residuals**2).sum(axis=(1, 2), keepdims=True) + _ZERO_GUARD

    guesses = _guesses(residuals, floored, vectors)
    fits = (_alternate(residuals, weights, vectors, guess) for guess in guesses)
    best = max(fits, key=lambda fit: fit.explained)

    completed = np.zeros((count, size + 1, size + 1))
    completed[:, :size, :size] = likelihood.covariances
    for k, links in enumerate(best.links @ vectors):
        cross, variance = _own_row(values[k], floored[k], rotated[k], links, best.cross[k])
        completed[k, size, :size] = completed[k, :size, size] = vectors[k] @ cross
        completed[k, size, size] = variance
    return best.links, completed


def propose_by_row_sums(covariances: Floats) -> tuple[Floats, Floats]:
    """Propose a hidden node under a Laplacian, where uneven weights have taken up most of the
    commutator's residual.

    Any filter of a Laplacian has equal row sums, so what an observed row lacks is u.
    """
    sums = covariances.sum(axis=2, keepdims=True)
    cross = np.maximum(np.quantile(sums, _WHOLE_ROWS, axis=1, keepdims=True) - sums, 0)
    lacking = (cross / (cross.max(axis=1, keepdims=True) + _ZERO_GUARD)).mean(axis=(0, 2))
    inverses = np.linalg.inv(covariances + _EIGENVALUE_FLOOR * np.eye(len(lacking)))
    own = 1 / diagonals(inverses).mean(axis=1)[:, None, None]
    variances = transposed(cross) @ inverses @ cross + own
    completed = np.block([[covariances, cross], [transposed(cross), variances]])
    return (lacking > lacking.max() / 2) + _LEAST_LINK, completed
