"""Each kernel against cvxpy, numpy, or a case worked by hand."""

import cvxpy as cp
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jhgsr_cli.solvers.fusion import fused_prox, fusion_scratch, uneven_fused_prox
from jhgsr_cli.solvers.matmul import matmul
from jhgsr_cli.solvers.packing import pack, unpack
from jhgsr_cli.solvers.proxes import project_degrees

fuse = numba.njit(lambda values, strength, scratch: fused_prox(values, strength, scratch))
fuse_unevenly = numba.njit(
    lambda values, strength, flows: uneven_fused_prox(values, strength, 1.0, flows)
)
multiply = numba.njit(lambda a, b, out: matmul(a, b, out))
project = numba.njit(
    lambda s, rows, exactly, lift, out: project_degrees(s, rows, exactly, lift, out)
)


def fused_by_cvxpy(values, strength):
    x = cp.Variable(values.shape)
    pairs = sum(
        strength[k, j] * cp.norm1(x[k] - x[j]) for k in range(len(values)) for j in range(k)
    )
    cp.Problem(cp.Minimize(cp.sum_squares(x - values) / 2 + pairs)).solve("CLARABEL")
    return x.value


def test_fused_prox_by_hand():
    values = np.tile([[0.0], [10.0], [1.0]], 1200)  # more than two blocks
    fuse(values, np.ones(1200), fusion_scratch(3))
    np.testing.assert_allclose(values, np.tile([[1.5], [8.0], [1.5]], 1200))


@settings(max_examples=20)
@given(st.integers(2, 7), st.floats(0.01, 2), st.integers(0, 1000))
def test_fused_proxes_match_cvxpy(count, strength, seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((count, 6)).round(1)  # with ties
    uneven = strength * rng.random((count, count))
    first, second = values.copy(), values.copy()
    fuse(first, np.full(6, strength), fusion_scratch(count))
    fuse_unevenly(second, uneven, np.zeros((count, count)))
    np.testing.assert_allclose(
        first, fused_by_cvxpy(values, np.full((count, count), strength)), atol=1e-3
    )
    np.testing.assert_allclose(second, fused_by_cvxpy(values, uneven), atol=1e-3)


@pytest.mark.parametrize("size", [4, 8, 12, 20, 52, 56])
def test_matmul(size):
    a, b, out = np.random.default_rng(size).standard_normal((3, size, size))
    multiply(a, b, out)
    np.testing.assert_allclose(out, a @ b, atol=1e-12)


@pytest.mark.parametrize(("rows", "exactly"), [(6, False), (1, False), (1, True), (0, False)])
@pytest.mark.parametrize("seed", range(3))
def test_degree_projection_matches_cvxpy(rows, exactly, seed):
    matrix = np.random.default_rng(seed).standard_normal((6, 6))
    matrix, out = matrix + matrix.T, np.zeros(21)
    project(pack(matrix), rows, exactly, np.zeros(6), out)
    x = cp.Variable((6, 6), symmetric=True)
    limits = [cp.sum(x[i]) == 1 if exactly else cp.sum(x[i]) >= 1 for i in range(rows)]
    cp.Problem(cp.Minimize(cp.sum_squares(x - matrix)), limits).solve("CLARABEL")
    np.testing.assert_allclose(unpack(out), x.value, atol=1e-4)
