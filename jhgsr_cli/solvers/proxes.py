"""Proxes of the terms on the degrees, and of the group penalties on the hidden-node term."""

import numpy as np

from jhgsr_cli.solvers.jit import kernel, small_kernel
from jhgsr_cli.solvers.lanes import aligned
from jhgsr_cli.solvers.packing import side
from jhgsr_cli.support.arrays import Floats


@kernel
def project_degrees(packed: Floats, rows: int, exactly: bool, lift: Floats, out: Floats) -> float:
    """The nearest symmetric S whose first `rows` rows sum to at least (or `exactly`) 1.

    It is S + d1ᵀ + 1dᵀ, where d = max(0, shortfall − Σd) / O. Leaves d in `lift`; returns Σd.
    """
    size, e = len(lift), np.uint64(0)
    for i in range(size):
        degree = 0.0
        for j in range(i):
            degree += packed[e]
            lift[j] -= packed[e]
            e += np.uint64(1)
        lift[i] = 1.0 - degree - packed[e]
        e += np.uint64(1)
    total, previous = (lift[0] / (size + 1) if exactly else 0.0), -1
    for _ in range(0 if exactly else rows + 1):
        active, shortfall = 0, 0.0
        for i in range(rows):
            if lift[i] > total:
                active += 1
                shortfall += lift[i]
        if active == previous:
            break
        total, previous = shortfall / (size + active), active
    e = np.uint64(0)
    for i in range(size):
        excess = lift[i] - total if i < rows else 0.0
        lift[i] = (excess if exactly else max(excess, 0.0)) / size
        for j in range(i + 1):
            out[e] = packed[e] + lift[i] + lift[j]
            e += np.uint64(1)
    return total


@kernel
def _row_sums(packed: Floats, sums: Floats) -> None:
    e = np.uint64(0)
    for i in range(len(sums)):
        total = 0.0
        for j in range(i):
            total += packed[e]
            sums[j] += packed[e]
            e += np.uint64(1)
        sums[i] = total + packed[e]
        e += np.uint64(1)


@kernel
def _add_lift(packed: Floats, lift: Floats, out: Floats) -> None:
    """Set `out` to S + d1ᵀ + 1dᵀ, where d is `lift`."""
    e = np.uint64(0)
    for i in range(len(lift)):
        for j in range(i + 1):
            out[e] = packed[e] + lift[i] + lift[j]
            e += np.uint64(1)


@kernel
def project_zero_sums(packed: Floats, lift: Floats, out: Floats) -> None:
    """Find the nearest symmetric matrix whose rows all sum to zero, as a Laplacian's do."""
    _row_sums(packed, lift)
    size, total = len(lift), 0.0
    for i in range(size):
        total += lift[i]
    for i in range(size):
        lift[i] = (0.5 * total / size - lift[i]) / size
    _add_lift(packed, lift, out)


@small_kernel
def _barrier_lift(degree: float, size: int, step: float) -> float:
    """Return the positive root d of size · d² + degree · d = step / 2."""
    root = np.sqrt(degree**2 + 2.0 * size * step)
    return float(step / (root + degree) if degree > 0 else (root - degree) / (2.0 * size))


@kernel
def barrier_prox(packed: Floats, step: float, lift: Floats, out: Floats) -> None:
    """Take the prox of −step Σ log (S1)_i over symmetric S.

    It is S + d1ᵀ + 1dᵀ, where d_i times the new degree of node i is step / 2. Given Σd, each d_i
    solves a quadratic, and Newton's method finds Σd from below.
    """
    _row_sums(packed, lift)
    size, total = len(lift), 0.0
    for _ in range(100):
        excess, slope = -total, 1.0
        for i in range(size):
            d = _barrier_lift(lift[i] + total, size, step)
            excess += d
            slope += d / (2.0 * size * d + lift[i] + total)
        total += excess / slope
        if excess <= 1e-5 * total:  # the step just taken squares this
            break
    for i in range(size):
        lift[i] = _barrier_lift(lift[i] + total, size, step)
    _add_lift(packed, lift, out)


def column_scratch(count: int, size: int) -> Floats:
    """Allocate the scratch of `shrink_columns`. It is padded with empty columns, so that no roots
    and quotients are left for a scalar loop."""
    return aligned(count + 2, count, -(-size // 8) * 8)


@kernel
def _shrink_pairs(norms: Floats, eta: Floats, step: float, accuracy: float, duals: Floats) -> None:
    """In place, per column: the prox of step Σ_{k<l} η_kl √(n_k² + n_l²).

    Block ascent on one 2-vector per pair of graphs; `duals` carries them between calls.
    """
    count, size = norms.shape
    largest = 0.0
    for k in range(count):
        for j in range(size):
            largest = max(largest, norms[k, j])
        for other in range(count):
            for j in range(size):
                norms[k, j] -= duals[k, other, j]
    for _ in range(30):
        moved = 0.0
        for k in range(count):
            for other in range(k):
                radius = step * eta[k, other]
                first, second = norms[k], norms[other]
                first_dual, second_dual = duals[k, other], duals[other, k]
                for j in range(size):
                    a, b = first[j] + first_dual[j], second[j] + second_dual[j]
                    kept = min(1.0, radius / np.sqrt(a * a + b * b + 1e-300))
                    moved += (kept * a - first_dual[j]) ** 2 + (kept * b - second_dual[j]) ** 2
                    first_dual[j], second_dual[j] = kept * a, kept * b
                    first[j], second[j] = a - kept * a, b - kept * b
        if count == 2 or moved <= (accuracy * largest) ** 2:
            break


@kernel
def shrink_columns(
    values: Floats,
    gamma: Floats,
    eta: Floats,
    step: float,
    accuracy: float,
    work: Floats,
    out: Floats,
) -> None:
    """The prox of step (Σ γ_k‖P_k‖₂,₁ + Σ η_kl‖[P_k; P_l]‖₂,₁): columns keep their direction.

    `values` and `out` are P's two packed triangles, (2, K, packed). `accuracy` is relative to
    the largest column, and `work` is a `column_scratch` that is kept between calls.
    """
    count, size = len(gamma), side(values.shape[2])
    before, after = work[count], work[count + 1]
    for k in range(count):
        lower, upper, norms, e = values[0, k], values[1, k], before[k], np.uint64(0)
        for i in range(size):
            square = 0.0
            for j in range(i):
                norms[j] += lower[e] ** 2
                square += upper[e] ** 2
                e += np.uint64(1)
            norms[i] = square + lower[e] ** 2
            e += np.uint64(1)
        for j in range(size):
            norms[j] = np.sqrt(norms[j])
            after[k, j] = max(norms[j] - step * gamma[k], 0.0)
    if count > 1:
        _shrink_pairs(after, eta, step, accuracy, work)
    for k in range(count):
        lower, upper, kept, e = values[0, k], values[1, k], after[k], np.uint64(0)
        new_lower, new_upper = out[0, k], out[1, k]
        for i in range(size):
            kept[i] = max(kept[i], 0.0) / before[k, i] if before[k, i] > 0 else 0.0
            for j in range(i + 1):
                new_lower[e], new_upper[e] = lower[e] * kept[j], upper[e] * kept[i]
                e += np.uint64(1)
