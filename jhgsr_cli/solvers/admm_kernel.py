"""One iteration of the commutator ADMM, in Douglas–Rachford form, and the loop around it.

The state q holds packed blocks: a copy of S for the edge penalties, a copy of S for the degree
constraints, and the two triangles of P (left out when P is zero). An iteration takes
z = prox(q) block by block and x = data_prox(2z − q), and moves q by x − z. The multipliers
are ρ (q − z).

If the shift is a Laplacian, both copies hold minus that Laplacian. The first then bounds the
diagonal, which is minus the degrees, and the second makes the rows sum to zero.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.solvers.anderson import Anderson, extrapolate, forget
from jhgsr_cli.solvers.data_term import DataTerm, data_prox
from jhgsr_cli.solvers.fusion import Fusion, fused_prox, fusion_scratch, uneven_fused_prox
from jhgsr_cli.solvers.jit import entry_kernel, inlined_kernel, kernel
from jhgsr_cli.solvers.proxes import (
    barrier_prox,
    column_scratch,
    project_degrees,
    project_zero_sums,
    shrink_columns,
)
from jhgsr_cli.solvers.spectral import shrink_singular_values
from jhgsr_cli.solvers.steps import RELAXATION, STRIDE, relative_residual
from jhgsr_cli.solvers.vectors import dot
from jhgsr_cli.support.arrays import Floats, Ints

EDGES, DEGREES, HIDDEN = 0, 1, 2
_INNER_SHARE = 0.1  # of the last residual: the error allowed in a prox that itself iterates


class Penalties(NamedTuple):
    edge_costs: Floats  # (K, packed)
    signed: bool
    exact_degree: bool  # whether the degree constraint is an equality, as in `printed`
    beta: Floats
    even_beta: bool
    degree_rows: Ints  # per graph, how many leading rows are constrained
    gamma: Floats
    eta: Floats
    nuclear: bool
    laplacian: bool
    log_barrier: bool  # whether −Σ log(degree) replaces the degree constraint, as in rLogSpecT


class State(NamedTuple):
    q: Floats  # (2 or 4, K, packed)
    z: Floats
    rho: Floats  # one per block
    columns: Floats  # the work array of `shrink_columns`
    triangles: Floats  # scratch, (2, K, packed)
    lift: Floats  # scratch, (O,)
    flows: Floats  # scratch, (K, K)
    fusion: Fusion

    @classmethod
    def zeros(cls, blocks: int, count: int, size: int) -> "State":
        """Make the state for `count` graphs of `size` nodes."""
        shape = (blocks, count, size * (size + 1) // 2)
        return cls(
            np.zeros(shape),
            np.zeros(shape),
            np.zeros(blocks),
            column_scratch(count, size),
            np.zeros((2, *shape[1:])),
            np.zeros(size),
            np.zeros((count, count)),
            fusion_scratch(count),
        )


@kernel
def _shift_and_fuse(p: Penalties, state: State, sign: float, out: Floats) -> None:
    values, step = state.q[EDGES], 1.0 / state.rho[EDGES]
    for k in range(len(out)):
        for e in range(out.shape[1]):
            out[k, e] = values[k, e] - sign * step * p.edge_costs[k, e]
    if not p.even_beta:
        uneven_fused_prox(out, p.beta, step, state.flows)
    elif len(out) > 1 and p.beta[0, 1] > 0:
        strength = state.triangles[1, 0]
        strength[:] = step * p.beta[0, 1]
        fused_prox(out, strength, state.fusion)


@inlined_kernel
def edge_prox(p: Penalties, state: State) -> None:
    """Sparsity, fusion, sign and zero diagonal at once.

    The positive and negative parts are separate fused problems, shifted by ∓W. Unlike
    thresholding after fusing, that stays exact when W differs between graphs.
    """
    out, negative = state.z[EDGES], state.triangles[0]
    _shift_and_fuse(p, state, 1.0, out)
    if p.signed:
        _shift_and_fuse(p, state, -1.0, negative)
    for k in range(len(out)):
        for e in range(out.shape[1]):
            out[k, e] = max(out[k, e], 0.0) + (min(negative[k, e], 0.0) if p.signed else 0.0)
        for i in range(len(state.lift)):
            out[k, i * (i + 3) // 2] = 0.0


@kernel
def _bound_diagonal(values: Floats, rows: int, size: int, out: Floats) -> float:
    """Copy a diagonal, with its first `rows` entries at most −1. Returns the sum of the cuts."""
    cuts = 0.0
    for i in range(size):
        e = i * (i + 3) // 2
        out[e] = min(values[e], -1.0) if i < rows else values[e]
        cuts += values[e] - out[e]
    return cuts


@inlined_kernel
def penalty_proxes(p: Penalties, state: State, accuracy: float) -> float:
    """Set z = prox(q), but for the nuclear norm; returns the dual objective.

    The problem is homogeneous apart from the degree constraints, so that is the sum of their
    multipliers. Under the log barrier, the terms other than the barrier sum to O at the optimum,
    and that is returned.
    """
    q, z, size, lifted, cut = state.q, state.z, len(state.lift), 0.0, 0.0
    edge_prox(p, state)
    for k in range(q.shape[1]):
        rows = p.degree_rows[k]
        if p.laplacian:
            cut += _bound_diagonal(q[EDGES, k], rows, size, z[EDGES, k])
            project_zero_sums(q[DEGREES, k], state.lift, z[DEGREES, k])
        elif p.log_barrier:
            barrier_prox(q[DEGREES, k], 1.0 / state.rho[DEGREES], state.lift, z[DEGREES, k])
        else:
            lifted += project_degrees(
                q[DEGREES, k], rows, p.exact_degree and rows > 0, state.lift, z[DEGREES, k]
            )
    if len(q) > HIDDEN and not p.nuclear:
        step = 1.0 / state.rho[HIDDEN]
        shrink_columns(q[HIDDEN:], p.gamma, p.eta, step, accuracy, state.columns, z[HIDDEN:])
    if p.log_barrier:
        return float(size)
    return 2.0 * state.rho[DEGREES] * lifted + state.rho[EDGES] * cut


@kernel
def data_step(term: DataTerm, state: State) -> float:
    """Move q by RELAXATION (x − z); returns ‖x − z‖² over one triangle, weighted by ρ."""
    blocks, rho = len(state.q), state.rho
    q, z = state.q.reshape(blocks, -1), state.z.reshape(blocks, -1)
    lower, upper = state.triangles[0].reshape(-1), state.triangles[1].reshape(-1)
    q_edges, q_degrees, z_edges, z_degrees = q[EDGES], q[DEGREES], z[EDGES], z[DEGREES]
    q_lower, q_upper, z_lower, z_upper = q[-2], q[-1], z[-2], z[-1]
    step_s, step_p = 1.0 / (rho[EDGES] + rho[DEGREES]), 1.0 / rho[-1] if blocks > HIDDEN else 0.0
    a, b = rho[EDGES] * step_s, rho[DEGREES] * step_s
    for e in range(len(lower)):
        lower[e] = upper[e] = a * (2 * z_edges[e] - q_edges[e]) + b * (
            2 * z_degrees[e] - q_degrees[e]
        )
    for e in range(len(lower) if blocks > HIDDEN else 0):
        skew = z_lower[e] - z_upper[e] - 0.5 * (q_lower[e] - q_upper[e])
        lower[e] += skew
        upper[e] -= skew
    data_prox(term, state.triangles[0], state.triangles[1], step_s, step_p)
    edges, degrees, hidden = 0.0, 0.0, 0.0
    for e in range(len(lower)):
        x = a * (2 * z_edges[e] - q_edges[e]) + b * (2 * z_degrees[e] - q_degrees[e])
        x += 0.5 * (lower[e] + upper[e])
        q_edges[e] += RELAXATION * (x - z_edges[e])
        q_degrees[e] += RELAXATION * (x - z_degrees[e])
        edges += (x - z_edges[e]) ** 2
        degrees += (x - z_degrees[e]) ** 2
    for e in range(len(lower) if blocks > HIDDEN else 0):
        skew = 0.5 * (lower[e] - upper[e])
        down, up = z_lower[e] - q_lower[e] + skew, z_upper[e] - q_upper[e] - skew
        q_lower[e] += RELAXATION * down
        q_upper[e] += RELAXATION * up
        hidden += 0.5 * (down * down + up * up)
    return float(rho[EDGES] * edges + rho[DEGREES] * degrees + rho[-1] * hidden)


@entry_kernel
def iterate(
    term: DataTerm,
    p: Penalties,
    state: State,
    history: Anderson,
    nuclear: Floats | None,
    tolerance: float,
    budget: int,
) -> tuple[int, float, float]:
    """Iterate at fixed ρ until the relative residual is below `tolerance` or `budget` is spent.

    `nuclear` holds γ if P has the nuclear norm; None leaves the eigensolver uncompiled.
    Returns the iterations, that residual and the dual objective. On return z = prox(q).
    """
    q, z, rho = state.q, state.z, state.rho
    point, edges = q.reshape(-1), z[EDGES].reshape(-1)
    forget(history, point)
    done, residual, last = 0, tolerance, False
    while True:
        dual = penalty_proxes(p, state, _INNER_SHARE * residual)
        if nuclear is not None:
            shrink_singular_values(
                q[HIDDEN:], nuclear, 1.0 / rho[HIDDEN], len(state.lift), z[HIDDEN:]
            )
        if last:
            return done, residual, dual
        energy = data_step(term, state)
        done += 1
        if done % STRIDE == 0:
            residual = relative_residual(energy, rho[EDGES] * dot(edges, edges), dual)
            last = not residual > tolerance or done >= budget
            if not last:
                extrapolate(history, point, rho)
