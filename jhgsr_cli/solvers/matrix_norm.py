"""ADMM for the fused graphical lasso (FGL) under the matrix 1-norm, the largest column sum.

That norm ties a whole matrix together, so sparsity and fusion have no common prox as they do in
`logdet.py`. Each penalised matrix is therefore a block of its own: every Θ_k, and every difference
Θ_k − Θ_l. A last block, without a penalty, is the sum of the Θ_k. With it the map from Θ to the
blocks has orthogonal columns, and the data step is one log-det prox for each graph.

The blocks are full matrices, because the prox of the norm does not keep them symmetric.
"""

from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from jhgsr_cli.solvers.anderson import Anderson, anderson, extrapolate, forget
from jhgsr_cli.solvers.jit import entry_kernel, kernel
from jhgsr_cli.solvers.logdet import solve_to_gap
from jhgsr_cli.solvers.packing import pack, scatter
from jhgsr_cli.solvers.problems import GaussianProblem, Solution
from jhgsr_cli.solvers.spectral import logdet_prox, spectral_scratch
from jhgsr_cli.solvers.steps import MEMORY, RELAXATION, STRIDE, relative_residual
from jhgsr_cli.solvers.vectors import add, copy, dot
from jhgsr_cli.support.arrays import Floats, diagonals, transposed

_FIRST_RHO = 0.3  # the fewest iterations on Fig. 2a; a factor of three adds about a tenth
_MOST_PASSES = 100  # of the prox, which needs two or three from its last thresholds


class Model(NamedTuple):
    covariances: Floats  # (K, packed)
    mixing: Floats  # (blocks, K): each block as a combination of the Θ_k
    weights: Floats  # (blocks,): λ, λ₂ or 0
    positive: bool
    q: Floats  # (blocks, O, O)
    z: Floats
    rho: Floats  # one per block, and all equal
    thresholds: Floats  # (blocks, O), kept as the next prox's starting point
    precisions: Floats  # scratch, (K, O, O)
    tallies: Floats  # scratch, (2, O)
    line: Floats  # scratch, (packed,)
    squares: Floats  # scratch of `logdet_prox`


@kernel
def _common_sum(sums: Floats, counts: Floats, strength: float) -> float:
    """The s ≥ 0 at which the thresholds max(0, (sums − s) / counts) add up to `strength`."""
    level = 0.0
    for _ in range(len(sums)):
        total, slope = 0.0, 0.0
        for j in range(len(sums)):
            if sums[j] > level:
                total += sums[j] / counts[j]
                slope += 1.0 / counts[j]
        if slope == 0.0 or not (total - strength) / slope > level:
            break
        level = (total - strength) / slope
    return level


@kernel
def shrink_largest_column(
    matrix: Floats, strength: float, thresholds: Floats, tallies: Floats
) -> None:
    """In place, the prox of strength · max_j Σ_i |matrix_ij|.

    Each column is soft-thresholded. The thresholds add up to `strength`, and leave every column
    that they touch with the same sum. Given the entries that survive, those conditions are linear.
    So it solves them, finds the survivors again, and repeats until nothing moves.
    """
    size, sums, counts = len(matrix), tallies[0], tallies[1]
    for _ in range(_MOST_PASSES):
        tallies[:] = 0.0
        for i in range(size):
            for j in range(size):
                survives = abs(matrix[i, j]) >= thresholds[j]
                sums[j] += abs(matrix[i, j]) if survives else 0.0
                counts[j] += 1.0 if survives else 0.0
        level, moved, largest = _common_sum(sums, counts, strength), 0.0, 0.0
        for j in range(size):
            wanted = (sums[j] - level) / counts[j] if sums[j] > level else 0.0
            moved, largest = max(moved, abs(wanted - thresholds[j])), max(largest, wanted)
            thresholds[j] = wanted
        if moved <= 1e-12 * largest:
            break
    for i in range(size):
        for j in range(size):
            matrix[i, j] -= min(thresholds[j], max(-thresholds[j], matrix[i, j]))


@kernel
def penalty_proxes(m: Model) -> None:
    """Set z = prox(q). The diagonals are not penalised."""
    copy(m.q.reshape(-1), m.z.reshape(-1))
    for block in range(len(m.q)):
        matrix, flat = m.z[block], m.z[block].reshape(-1)
        if m.positive and block < len(m.precisions):
            for e in range(len(flat)):
                flat[e] = max(flat[e], 0.0)
        if m.weights[block] > 0:
            for i in range(len(matrix)):
                matrix[i, i] = 0.0
            strength = m.weights[block] / m.rho[block]
            shrink_largest_column(matrix, strength, m.thresholds[block], m.tallies)
            for i in range(len(matrix)):
                matrix[i, i] = m.q[block, i, i]


@kernel
def data_step(m: Model) -> float:
    """Move q by RELAXATION (x − z); returns ‖x − z‖², weighted by ρ."""
    blocks, count = m.mixing.shape
    q, z, theta = m.q.reshape(blocks, -1), m.z.reshape(blocks, -1), m.precisions.reshape(count, -1)
    length = dot(m.mixing[:, 0], m.mixing[:, 0])  # squared, and the same for every column
    step, energy = 1.0 / (m.rho[0] * length), 0.0
    for k in range(count):
        theta[k] = 0.0
        for block in range(blocks):
            share = m.mixing[block, k] / length
            if share:
                add(2.0 * share, z[block], theta[k])
                add(-share, q[block], theta[k])
        matrix, e = m.precisions[k], 0
        for i in range(len(matrix)):
            for j in range(i + 1):
                m.line[e] = 0.5 * (matrix[i, j] + matrix[j, i]) - step * m.covariances[k, e]
                e += 1
        logdet_prox(m.line, step, m.squares)
        scatter(m.line, m.line, matrix)
    for block in range(blocks):  # z makes way for z − x, since the next prox sets it again
        for k in range(count):
            if m.mixing[block, k]:
                add(-m.mixing[block, k], theta[k], z[block])
        add(-RELAXATION, z[block], q[block])
        energy += m.rho[block] * dot(z[block], z[block])
    return energy


@entry_kernel
def iterate(m: Model, history: Anderson, tolerance: float, budget: int) -> tuple[int, bool]:
    point, theta = m.q.reshape(-1), m.precisions.reshape(-1)
    scale = float(m.precisions.shape[0] * m.precisions.shape[1])  # as in `logdet.iterate`
    forget(history, point)
    done, residual, last = 0, np.inf, False
    while True:
        penalty_proxes(m)
        if last:
            return done, residual <= tolerance
        energy = data_step(m)
        done += 1
        if done % STRIDE == 0:
            residual = relative_residual(energy, m.rho[0] * dot(theta, theta), scale)
            last = not residual > tolerance or done >= budget
            if not last:
                extrapolate(history, point, m.rho)


def solve_with_matrix_norm(
    problem: GaussianProblem, max_iterations: int, rough: float | None
) -> Solution:
    """Solve a problem under the matrix 1-norm. It has no L, and no penalty on the diagonal."""
    count, size, _ = problem.covariances.shape
    unit, own = float(diagonals(problem.covariances).mean()), np.eye(count)
    differences = [own[k] - own[other] for k, other in combinations(range(count), 2)]
    mixing = np.array([*own, *differences, np.ones(count)])
    weights = np.array([problem.lam] * count + [problem.lam2] * len(differences) + [0.0])
    q = mixing.sum(axis=1)[:, None, None] * np.eye(size)
    model = Model(
        pack(problem.covariances / unit),
        mixing,
        weights / unit,
        problem.positive,
        q,
        q.copy(),
        np.full(len(q), _FIRST_RHO),
        np.zeros((len(q), size)),
        np.zeros((count, size, size)),
        np.zeros((2, size)),
        np.zeros(size * (size + 1) // 2),
        spectral_scratch(size),
    )

    def answer() -> tuple[Floats, Floats]:
        theta = (model.z[:count] + transposed(model.z[:count])) / (2 * unit)
        return theta, np.zeros_like(theta)

    advance = partial(iterate, model, anderson(q.size, MEMORY))
    return solve_to_gap(problem, advance, (q, model.z, model.rho), answer, max_iterations, rough)
