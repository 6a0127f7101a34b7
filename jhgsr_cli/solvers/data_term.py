"""The exact prox of the commutator term, in the eigenbasis of each covariance.

With C = VΛVᵀ, S̃ = VᵀSV and P̃ = VᵀPV, the residual is entrywise,
r_ij = w_ij ((λ_i − λ_j) S̃_ij + P̃_ij − P̃_ji), so the prox needs one scalar root, however badly C
is conditioned. S is symmetric and only P's skew part enters, so their sum goes through one
transform: four matrix products per graph.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.solvers.jit import kernel
from jhgsr_cli.solvers.lanes import aligned
from jhgsr_cli.solvers.matmul import matmul, padded_size
from jhgsr_cli.solvers.packing import gather, pack, scatter
from jhgsr_cli.support.arrays import Floats, transposed


class DataTerm(NamedTuple):
    vectors: Floats  # eigenvectors in columns, padded for `matmul`
    rows: Floats  # their transposes
    gaps: Floats  # (K, packed): w_ij (λ_i − λ_j)
    weights: Floats  # (K, packed): w_ij
    radius: float  # μ, or ε for the ball
    ball: bool
    roots: Floats  # (K,), kept as the next call's starting point
    scratch: Floats  # two padded matrices


def data_term(
    values: Floats, vectors: Floats, weights: Floats, radius: float, ball: bool
) -> DataTerm:
    """From eigendecompositions and (K, O, O) weights w on the residual in the eigenbasis."""
    count, size = values.shape
    padded = aligned(2, count, padded_size(size), padded_size(size))
    padded[:, :, :size, :size] = vectors, transposed(vectors)
    return DataTerm(
        padded[0],
        padded[1],
        pack(weights * (values[:, :, None] - values[:, None, :])),
        pack(weights),
        float(radius),
        ball,
        np.zeros(count),
        aligned(2, *padded.shape[2:]),
    )


@kernel
def secular_root(r: Floats, c: Floats, radius: float, ball: bool, start: float) -> float:
    """The least t ≥ 0 with ‖r / (c + t)‖ ≤ radius, or ‖r / (1 + tc)‖ ≤ radius for the ball.

    Newton's method on the reciprocal norm, which is concave and nearly linear in t.
    """
    t = start
    for _ in range(100):
        square, slope = 0.0, 0.0
        for e in range(len(r)):
            inverse = 1.0 / (1.0 + t * c[e] if ball else c[e] + t)
            term = (r[e] * inverse) ** 2
            square += term
            slope += term * inverse * (c[e] if ball else 1.0)
        excess = np.sqrt(square) / radius - 1.0
        if slope == 0.0 or (t == 0.0 and excess <= 0.0):
            return 0.0
        t = max(0.0, t + excess * square / slope)
        if abs(excess) < 1e-5:  # the step just taken squares this
            break
    return t


@kernel
def _rotate(left: Floats, right: Floats, lower: Floats, upper: Floats, scratch: Floats) -> None:
    """Replace the matrix M with these two triangles by left · M · right."""
    scatter(lower, upper, scratch[0])
    matmul(scratch[0], right, scratch[1])
    matmul(left, scratch[1], scratch[0])
    gather(scratch[0], lower, upper)


@kernel
def data_prox(term: DataTerm, lower: Floats, upper: Floats, step_s: float, step_p: float) -> None:
    """Replace the triangles of S + skew(P), each (K, packed), by the prox's change to them.

    The steps are 1/ρ_S and 1/ρ_P; step_p = 0 holds P fixed.
    """
    count, entries = lower.shape
    for k in range(count):
        r, c, gaps, weights = lower[k], upper[k], term.gaps[k], term.weights[k]
        _rotate(term.rows[k], term.vectors[k], r, c, term.scratch)
        for e in range(entries):  # the two triangles make way for residuals and curvatures
            r[e] = 0.5 * gaps[e] * (r[e] + c[e]) + weights[e] * (r[e] - c[e]) * (step_p > 0)
            c[e] = gaps[e] ** 2 * step_s + 4.0 * weights[e] ** 2 * step_p + 1e-60
    radius = term.radius / np.sqrt(2.0)  # one triangle holds half of the squared norm
    if term.ball:
        flat_r, flat_c = lower.reshape(-1), upper.reshape(-1)
        term.roots[0] = secular_root(flat_r, flat_c, radius, term.ball, term.roots[0])
    for k in range(count):
        r, c, gaps, weights = lower[k], upper[k], term.gaps[k], term.weights[k]
        if not term.ball:
            term.roots[k] = secular_root(r, c, radius, term.ball, term.roots[k])
        t = 1.0 / term.roots[0] if term.ball else term.roots[k]
        for e in range(entries):
            y = r[e] / (c[e] + t)
            symmetric, skew = step_s * gaps[e] * y, 2.0 * step_p * weights[e] * y
            r[e], c[e] = -symmetric - skew, skew - symmetric
        _rotate(term.vectors[k], term.rows[k], r, c, term.scratch)
