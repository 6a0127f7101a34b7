"""What the two ADMM solvers share: their constants, stopping rule and step-size control.

The constants minimise iterations over a mix of the experiments' problems; a factor of two in
any of them changes the count by about a fifth.
"""

from collections.abc import Callable

import numpy as np

from jhgsr_cli.solvers.jit import kernel
from jhgsr_cli.support.arrays import Floats

RELAXATION = 1.8
STRIDE = 5  # iterations between Anderson extrapolations
MEMORY = 10  # of those, how many are kept
_FIRST_EPOCH, _EPOCH_GROWTH = 50, 1.3  # iterations between changes of ρ


@kernel
def relative_residual(energy: float, size: float, objective: float) -> float:
    """The larger of the primal and dual residuals, from ρ‖x − z‖² and ρ‖z‖² over one triangle.

    The dual residual ρ (x − z) is judged by the share of the objective that it can cost over a
    distance ‖z‖, which stops a large ρ from passing for convergence.
    """
    return float(
        np.sqrt(energy / (size + 1e-300)) * max(1.0, 0.5 * size / (abs(objective) + 1e-300))
    )


def imbalance(dual_move: Floats, primal_move: Floats) -> float:
    """A damped factor for ρ that evens out how far the scaled multipliers and variables moved."""
    ratio = np.sqrt(
        (np.vdot(dual_move, dual_move) + 1e-300) / (np.vdot(primal_move, primal_move) + 1e-300)
    )
    return float(np.sqrt(min(max(ratio, 1 / 30), 30)))


def run_epochs(
    iterate: Callable[[int], tuple[int, bool]],
    retune: Callable[[Floats, Floats], Floats],
    q: Floats,
    z: Floats,
    rho: Floats,
    limit: int,
    earlier: int,
) -> tuple[int, bool]:
    """Call iterate(budget) → (iterations, converged) until it converges or `limit` is spent.

    Between calls ρ becomes retune(dual move, primal move), with the multipliers kept as they
    are. The epochs grow, so ρ settles and the usual convergence argument applies in each. They go
    on growing from the `earlier` iterations on this problem: near the optimum, the moves of a short
    epoch would drive ρ far from its place.
    """
    spent, epoch = 0, _FIRST_EPOCH + (_EPOCH_GROWTH - 1) * earlier
    while spent < limit:
        duals, primals = q - z, z.copy()
        iterations, converged = iterate(min(int(epoch), limit - spent))
        spent, epoch = spent + iterations, epoch * _EPOCH_GROWTH
        if converged:
            return spent, True
        if not np.isfinite(q).all():
            break
        q -= z
        wanted = retune(q - duals, z - primals)
        q *= (rho / wanted)[:, None, None]
        q += z
        rho[:] = wanted
    return spent, False
