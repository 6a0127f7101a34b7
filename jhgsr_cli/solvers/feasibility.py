"""Whether `printed` has a solution when P = 0; with P free it always does.

This is decided before any solver runs. At the paper's ε = 10⁻⁸, conic solvers often end on an
inaccurate point instead of a certificate, and ADMM just fails to converge.
"""

import math

import numpy as np
import scipy.linalg

from jhgsr_cli.solvers.jacobian import MOST_DENSE_NODES, commutator_jacobian
from jhgsr_cli.solvers.problems import CommutatorProblem
from jhgsr_cli.support.arrays import Floats, diagonals

_SUM_WEIGHT = 1e-3  # any value gives the same minimiser; this one is of the Jacobian's own size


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


def least_nonnegative_commutator(covariance: Floats) -> float:
    """`least_commutator` over S ≥ 0.

    The commutator is homogeneous in S. So non-negative least squares, with the column sum as one
    more equation, finds the minimiser up to its scale.
    """
    size, unit = len(covariance), np.trace(covariance)
    jacobian = commutator_jacobian(*np.linalg.eigh(covariance / unit))
    first_column = np.arange(len(jacobian)) < size - 1
    equations = np.vstack([jacobian.T, _SUM_WEIGHT * first_column])
    wanted = np.append(np.zeros(len(jacobian)), _SUM_WEIGHT)
    edges = scipy.optimize.nnls(equations, wanted, maxiter=100 * len(jacobian))[0]
    return float(unit * np.linalg.norm(edges @ jacobian) / edges[first_column].sum())


def is_infeasible(problem: CommutatorProblem) -> bool:
    """Tell whether no graphs meet the problem's constraints. Only the `scaled_graphs` can be at
    fault, since the others may be empty.

    On a large graph the signs are not checked, and the solver may then fail to converge instead.
    """
    if problem.epsilon is None or problem.hidden != "none":
        return False
    scaled = problem.covariances[: problem.scaled_graphs]
    radius = max(problem.epsilon, 1e-13 * float(diagonals(scaled).sum()))  # no less than rounding
    if math.hypot(*map(least_commutator, scaled)) > radius:
        return True
    if problem.signed or scaled.shape[1] > MOST_DENSE_NODES:
        return False
    return math.hypot(*map(least_nonnegative_commutator, scaled)) > radius
