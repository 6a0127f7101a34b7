"""One graphical lasso, by block coordinate ascent on its dual.

The dual variable W is the fitted covariance. Each of its columns is in turn the solution of a lasso
(Friedman, Hastie and Tibshirani, 2008), which starts from its last answer and iterates only on the
coefficients that can move. So a sweep costs O² times the degree, and no eigendecomposition.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.solvers.jit import entry_kernel, kernel
from jhgsr_cli.solvers.vectors import add
from jhgsr_cli.support.arrays import Floats, Ints, without_diagonal

# How exactly a sweep solves each lasso: to this share of the last sweep's largest change, or of the
# start's margin of definiteness if that is less.
_INNER_SHARE = 0.03
_MOST_PASSES = 1000  # of one lasso
_MOST_SWEEPS = 200


class _State(NamedTuple):
    correlation: Floats
    penalties: Floats
    fitted: Floats  # W
    slopes: Floats  # row j regresses node j on the others


class _Scratch(NamedTuple):
    active: Ints
    column: Floats  # of W, as the slopes imply it
    block: Floats  # W on the active nodes, flat
    lines: Floats  # their slopes, their residual correlations and their penalties


@kernel
def _descend(block: Floats, lines: Floats, count: int, tolerance: float) -> None:
    """Solve a lasso whose Gram matrix has a unit diagonal, by coordinate descent."""
    slopes, residuals, penalties = lines[0], lines[1], lines[2]
    for _ in range(_MOST_PASSES):
        largest = 0.0
        for a in range(count):
            wanted = slopes[a] + residuals[a]
            step = wanted - min(penalties[a], max(-penalties[a], wanted)) - slopes[a]
            if step:
                slopes[a] += step
                add(-step, block[a * count : (a + 1) * count], residuals)
                largest = max(largest, abs(step))
        if not largest > tolerance:
            return


@kernel
def _regress(state: _State, scratch: _Scratch, node: int, tolerance: float) -> None:
    """Updates the node's slopes, and leaves its new column of W in `scratch`."""
    active, column, block, lines = scratch
    slopes, given, penalties = state.slopes[node], state.correlation[node], state.penalties[node]
    column[:] = 0.0
    for i in range(len(column)):
        if slopes[i]:
            add(slopes[i], state.fitted[i], column)
    for attempt in range(len(column)):
        count, entering = 0, False
        for i in range(len(column)):
            violates = abs(given[i] - column[i]) > penalties[i] + tolerance
            if (slopes[i] or violates) and i != node:
                active[count] = i
                count, entering = count + 1, entering or not slopes[i]
        if attempt and not entering:
            return
        for a in range(count):
            i, row = active[a], block[a * count :]
            lines[0, a], lines[1, a], lines[2, a] = slopes[i], given[i] - column[i], penalties[i]
            for b in range(count):
                row[b] = state.fitted[i, active[b]]
        _descend(block, lines, count, tolerance)
        for a in range(count):
            i = active[a]
            if lines[0, a] != slopes[i]:
                add(lines[0, a] - slopes[i], state.fitted[i], column)
                slopes[i] = lines[0, a]


@entry_kernel
def _sweep(state: _State, scratch: _Scratch, tolerance: float) -> float:
    """Update every node's column of W once, and return the largest change."""
    fitted, column, largest = state.fitted, scratch.column, 0.0
    for node in range(len(fitted)):
        _regress(state, scratch, node, tolerance)
        column[node] = 1.0
        for i in range(len(column)):
            largest = max(largest, abs(column[i] - fitted[node, i]))
            fitted[node, i] = fitted[i, node] = column[i]
    return largest


def graphical_lasso(
    correlation: Floats, penalties: Floats, tolerance: float
) -> tuple[Floats | None, int]:
    """Θ and the number of sweeps; None if W does not settle, or does not stay positive definite.

    W has settled once a sweep moves no entry by `tolerance` of the least variance that a node has
    given all others. That is the size of the relative error which it leaves in Θ.
    """
    size, off_diagonal = len(correlation), without_diagonal(correlation)
    beyond = np.abs(off_diagonal) > penalties
    shrinkage = (penalties[beyond] / np.abs(off_diagonal[beyond])).min(initial=1.0)
    fitted = np.eye(size) + (1 - shrinkage) * off_diagonal  # feasible, and definite
    state = _State(correlation, penalties, fitted, np.zeros((size, size)))
    scratch = _Scratch(
        np.empty(size, dtype=np.intp), np.empty(size), np.empty(size**2), np.empty((3, size))
    )
    change = float(penalties.max())
    for sweeps in range(1, _MOST_SWEEPS + 1):
        change = _sweep(state, scratch, _INNER_SHARE * min(change, shrinkage))
        variances = 1 - np.einsum("ij,ij->i", state.slopes, fitted)
        if not variances.min() > 0:
            break
        if change <= tolerance * variances.min():
            precision = (np.eye(size) - state.slopes) / variances[:, None]
            return (precision + precision.T) / 2, sweeps
    return None, sweeps
