"""One log-det ADMM for LVGL, FGL, J-LVGL and the group graphical lasso.

It has the form of the commutator ADMM. The packed blocks are Θ, a copy of L on the semidefinite
cone, and a copy of L for its fusion; a method has only those that it needs. The log-det term
sees Θ − L alone, so its prox acts on the eigenvalues of one matrix.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from jhgsr_cli.solvers.anderson import Anderson, anderson, extrapolate, forget
from jhgsr_cli.solvers.fusion import Fusion, fused_prox, fusion_scratch
from jhgsr_cli.solvers.jit import entry_kernel, inlined_kernel, kernel
from jhgsr_cli.solvers.packing import pack, side, unpack
from jhgsr_cli.solvers.problems import GaussianProblem, Solution, Status
from jhgsr_cli.solvers.spectral import logdet_prox, project_on_cone, spectral_scratch
from jhgsr_cli.solvers.steps import (
    MEMORY,
    RELAXATION,
    STRIDE,
    imbalance,
    relative_residual,
    run_epochs,
)
from jhgsr_cli.solvers.vectors import copy, dot
from jhgsr_cli.support.arrays import Floats, without_diagonal

PRECISION, CONE, FUSED = 0, 1, 2
SPARSITY, FUSION, TRACE, LATENT_FUSION = 0, 1, 2, 3  # the rows of `Model.weights`
GAP = 5e-4  # of `GaussianProblem.scale_gap`
_TOLERANCE = 2e-5
# With L, the best first ρ follows the least curvature of the log-det term. That saves three
# iterations in ten on ill-conditioned covariances, such as the polynomial ones of Fig. 2a.
_RHO_PER_CURVATURE, _LATENT_RHO_RANGE = 30.0, (0.001, 0.03)
_RHO_PER_PENALTY, _RHO_RANGE = 2.0, (0.003, 1.0)  # without L, the best first ρ grows with λ


class Model(NamedTuple):
    covariances: Floats  # (K, packed)
    weights: Floats  # (4, packed): λ, λ₂, ν and ν₂, entry by entry
    floor: float  # of Θ: 0, or −∞
    group: bool  # whether λ₂ weighs the group penalty, and not the fusion
    q: Floats  # (blocks, K, packed)
    z: Floats
    rho: Floats
    line: Floats  # scratch, (2, packed)
    squares: Floats  # scratch of the spectral proxes
    fusion: Fusion


@kernel
def _fuse_block(m: Model, block: int, weights: Floats) -> None:
    copy(m.q[block].reshape(-1), m.z[block].reshape(-1))
    for e in range(len(weights)):
        m.line[0, e] = weights[e] / m.rho[block]
    if m.q.shape[1] > 1:
        fused_prox(m.z[block], m.line[0], m.fusion)


@kernel
def _shrink_groups(theta: Floats, weights: Floats, rho: float) -> None:
    """In place, shorten the vector of each entry's K values by its weight over ρ."""
    for e in range(len(weights)):
        square = 0.0
        for k in range(len(theta)):
            square += theta[k, e] ** 2
        kept = max(0.0, 1.0 - weights[e] / (rho * np.sqrt(square) + 1e-300))
        for k in range(len(theta)):
            theta[k, e] *= kept


@inlined_kernel
def penalty_proxes(m: Model) -> None:
    blocks, count, entries = m.q.shape
    if m.group:
        copy(m.q[PRECISION].reshape(-1), m.z[PRECISION].reshape(-1))
    else:
        _fuse_block(m, PRECISION, m.weights[FUSION])
    for k in range(count):
        theta = m.z[PRECISION, k]
        for e in range(entries):
            threshold = m.weights[SPARSITY, e] / m.rho[PRECISION]
            theta[e] = max(theta[e] - min(threshold, max(-threshold, theta[e])), m.floor)
        if blocks > CONE:
            for e in range(entries):
                m.z[CONE, k, e] = m.q[CONE, k, e] - m.weights[TRACE, e] / m.rho[CONE]
            project_on_cone(m.z[CONE, k], m.squares)
    if m.group:
        _shrink_groups(m.z[PRECISION], m.weights[FUSION], m.rho[PRECISION])
    if blocks > FUSED:
        _fuse_block(m, FUSED, m.weights[LATENT_FUSION])


@kernel
def data_step(m: Model) -> float:
    """Move q by RELAXATION (x − z); returns ‖x − z‖², weighted by ρ."""
    q, z, rho = m.q, m.z, m.rho
    blocks, count, entries = q.shape
    step_theta = 1.0 / rho[PRECISION]
    step_l = 1.0 / (rho[CONE] + (rho[FUSED] if blocks > FUSED else 0.0)) if blocks > CONE else 0.0
    step, energy = step_theta + step_l, 0.0
    marginal, low_rank = m.line[0], m.line[1]
    for k in range(count):
        low_rank[:] = 0.0
        for block in range(CONE, blocks):
            for e in range(entries):
                low_rank[e] += rho[block] * step_l * (2 * z[block, k, e] - q[block, k, e])
        for e in range(entries):
            marginal[e] = (
                2 * z[PRECISION, k, e]
                - q[PRECISION, k, e]
                - low_rank[e]
                - step * m.covariances[k, e]
            )
        logdet_prox(marginal, step, m.squares)
        for e in range(entries):
            theta = 2 * z[PRECISION, k, e] - q[PRECISION, k, e]
            pull = (marginal[e] - theta + low_rank[e]) / step
            for block in range(blocks):
                x = theta + step_theta * pull if block == PRECISION else low_rank[e] - step_l * pull
                q[block, k, e] += RELAXATION * (x - z[block, k, e])
                energy += rho[block] * (x - z[block, k, e]) ** 2
    return energy


@entry_kernel
def iterate(m: Model, history: Anderson, tolerance: float, budget: int) -> tuple[int, bool]:
    point, theta = m.q.reshape(-1), m.z[PRECISION].reshape(-1)
    forget(history, point)
    done, residual, last = 0, np.inf, False
    while True:
        penalty_proxes(m)
        if last:
            return done, residual <= tolerance
        energy = data_step(m)
        done += 1
        if done % STRIDE == 0:
            # At the optimum the terms other than the log-det sum to K O.
            scale = float(m.q.shape[1] * side(m.q.shape[2]))
            residual = relative_residual(energy, m.rho[PRECISION] * dot(theta, theta), scale)
            last = not residual > tolerance or done >= budget
            if not last:
                extrapolate(history, point, m.rho)


def _first_rho(problem: GaussianProblem, units: Floats) -> float:
    penalty = problem.lam / np.median(units)
    if not problem.latent:
        return float(np.clip(_RHO_PER_PENALTY * penalty, *_RHO_RANGE))
    curvature = (np.linalg.eigvalsh(problem.covariances / units).min() + penalty) ** 2
    return float(np.clip(_RHO_PER_CURVATURE * curvature, *_LATENT_RHO_RANGE))


def solve_to_gap(
    problem: GaussianProblem,
    advance: Callable[[float, int], tuple[int, bool]],
    state: tuple[Floats, Floats, Floats],
    answer: Callable[[], tuple[Floats, Floats]],
    max_iterations: int,
    rough: float | None,
) -> Solution:
    """Run an ADMM, with a tighter tolerance each time that its answer misses `GAP`.

    `advance(tolerance, budget)` iterates on the `state` (q, z, ρ), and `answer` reads Θ and L.
    """
    (q, z, rho), tolerance, iterations = state, rough or _TOLERANCE, 0
    while True:
        spent, converged = run_epochs(
            partial(advance, tolerance),
            lambda duals, primals: rho * imbalance(duals, primals),
            q,
            z,
            rho,
            max_iterations - iterations,
            iterations,
        )
        iterations += spent
        theta, low_rank = answer()
        objective = problem.objective(theta, low_rank)
        if not converged or rough or problem.scale_gap(theta - low_rank, objective) <= GAP:
            status = Status.OPTIMAL if converged else Status.NOT_CONVERGED
            return Solution(theta, low_rank, objective, status, iterations)
        tolerance *= 0.3


def solve_by_admm(problem: GaussianProblem, max_iterations: int, rough: float | None) -> Solution:
    count, size, _ = problem.covariances.shape
    units = problem.units
    off_diagonal = without_diagonal(np.ones((size, size)))
    sparse = off_diagonal + problem.penalise_diagonal * np.eye(size)
    weights = [problem.lam * sparse, problem.lam2 * off_diagonal, problem.nu * np.eye(size)]
    blocks = 1 + problem.latent + (problem.latent and problem.nu2 > 0 and count > 1)
    q = np.zeros((blocks, count, size * (size + 1) // 2))
    q[PRECISION] = pack(np.eye(size))
    model = Model(
        pack(problem.covariances / units),
        pack(np.array([*weights, np.full((size, size), problem.nu2)]) / units),
        0.0 if problem.positive else -np.inf,
        problem.group,
        q,
        q.copy(),
        np.full(blocks, _first_rho(problem, units)),
        np.zeros((2, q.shape[2])),
        spectral_scratch(size),
        fusion_scratch(count),
    )

    def answer() -> tuple[Floats, Floats]:
        theta = unpack(model.z[PRECISION]) / units
        return theta, unpack(model.z[CONE]) / units if problem.latent else np.zeros_like(theta)

    advance = partial(iterate, model, anderson(q.size, MEMORY))
    return solve_to_gap(problem, advance, (q, model.z, model.rho), answer, max_iterations, rough)
