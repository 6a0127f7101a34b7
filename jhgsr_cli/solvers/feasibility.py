"""Whether `printed` has a solution when P = 0; with P free it always does.

This is decided before any solver runs. At the paper's ε = 10⁻⁸, conic solvers often end on an
inaccurate point instead of a certificate, and ADMM just fails to converge.
"""

import numpy as np
import scipy.linalg

from jhgsr_cli.arrays import Floats
from jhgsr_cli.solvers.problems import CommutatorProblem


def least_commutator(covariance: Floats) -> float:
    """min ‖CS − SC‖_F over symmetric S with zero diagonal whose first column sums to 1.

    In C's eigenbasis this is a weighted least-norm problem with O + 1 equations. Their
    triangular factor is built a block at a time, in O(O²) memory and without squaring the
    condition number. Eigenvalue gaps are floored at rounding level, so that is the least answer.
    """
    values, vectors = np.linalg.eigh(covariance)
    size = len(values)
    floor = 1e-14 * np.abs(values).max()
    sums, factor = vectors.sum(axis=0), np.zeros((0, size + 1))
    for i in range(size):
        first_column = (vectors[0, i] * sums + vectors[0] * sums[i]) / 2
        equations = np.column_stack([(vectors[:, [i]] * vectors).T, first_column])
        scaled = equations / np.hypot(values - values[i], floor)[:, None]
        factor = scipy.linalg.qr(np.vstack([factor, scaled]), mode="r")[0][: size + 1]
    return float(1.0 / abs(factor[size, size]))


def is_infeasible(problem: CommutatorProblem) -> bool:
    """Only graph 1 can be at fault, since the others may be empty."""
    if problem.epsilon is None or problem.hidden != "none":
        return False
    rounding = 1e-13 * float(np.trace(problem.covariances[0]))
    return least_commutator(problem.covariances[0]) > max(problem.epsilon, rounding)
