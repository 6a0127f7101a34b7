"""Each kernel against cvxpy, numpy, or a case worked by hand."""

from itertools import combinations, product

import cvxpy as cp
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression

from jhgsr_cli.solvers.fusion import fused_prox, fusion_scratch, sorting_network, uneven_fused_prox
from jhgsr_cli.solvers.matmul import matmul
from jhgsr_cli.solvers.matrix_norm import shrink_largest_column
from jhgsr_cli.solvers.packing import pack, unpack
from jhgsr_cli.solvers.proxes import column_scratch, project_degrees, shrink_columns
from jhgsr_cli.solvers.spectral import logdet_prox, project_on_cone, spectral_scratch

pytestmark = pytest.mark.slow
fuse = numba.njit(lambda values, strength, scratch: fused_prox(values, strength, scratch))
fuse_unevenly = numba.njit(
    lambda values, strength, flows: uneven_fused_prox(values, strength, 1.0, flows)
)
multiply = numba.njit(lambda a, b, out: matmul(a, b, out))
project = numba.njit(
    lambda s, rows, exactly, lift, out: project_degrees(s, rows, exactly, lift, out)
)

shrink = numba.njit(
    lambda p, gamma, eta, work, out: shrink_columns(p, gamma, eta, 1.0, 1e-9, work, out)
)
prox = numba.njit(lambda packed, step, scratch: logdet_prox(packed, step, scratch))
to_cone = numba.njit(lambda packed, scratch: project_on_cone(packed, scratch))
shrink_largest = numba.njit(
    lambda matrix, strength, start, tallies: shrink_largest_column(matrix, strength, start, tallies)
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


@pytest.mark.parametrize("count", range(1, 14))
def test_the_network_sorts_all_zeros_and_ones(count):
    """Then it sorts everything."""
    rows = np.array(list(product((0, 1), repeat=count))).T
    for low, high in sorting_network(count):
        rows[[low, high]] = np.sort(rows[[low, high]], axis=0)
    assert (np.diff(rows, axis=0) >= 0).all()


@pytest.mark.parametrize(("count", "entries"), [(2, 1), (3, 32), (17, 33), (30, 95), (65, 64)])
def test_fused_prox_of_many_graphs_against_scipy(count, entries):
    rng = np.random.default_rng(count)
    values, strength = rng.standard_normal((count, entries)).round(1), rng.random(entries) / count
    expected = np.empty_like(values)
    for e, order in enumerate(np.argsort(values, axis=0).T):
        shifted = values[order, e] - strength[e] * np.arange(1 - count, count, 2)
        expected[order, e] = isotonic_regression(shifted).x
    fuse(values, strength, fusion_scratch(count))
    np.testing.assert_allclose(values, expected, atol=1e-13)


@pytest.mark.parametrize(("count", "size"), [(1, 3), (2, 8), (4, 9)])
def test_column_prox_matches_cvxpy(count, size):
    rng = np.random.default_rng(size)
    given, gamma = rng.standard_normal((count, size, size)), 2 * rng.random(count)
    packed, eta = (
        np.array([pack(given), pack(given.transpose(0, 2, 1))]),
        np.full((count,) * 2, 0.5),
    )
    out = np.empty_like(packed)
    shrink(packed, gamma, eta, column_scratch(count, size), out)
    p = [cp.Variable((size, size)) for _ in range(count)]
    cost = sum(
        cp.sum_squares(x - v) / 2 + g * cp.sum(cp.norm(x, axis=0))
        for x, v, g in zip(p, given, gamma, strict=True)
    )
    cost += sum(0.5 * cp.sum(cp.norm(cp.vstack(two), axis=0)) for two in combinations(p, 2))
    cp.Problem(cp.Minimize(cost)).solve("CLARABEL")
    np.testing.assert_allclose(unpack(*out), [x.value for x in p], atol=1e-3)


@pytest.mark.parametrize("size", [1, 2, 19, 40, 41])
@pytest.mark.parametrize("spread", [0, 1e-6, 1, 1e2, 3e3, 1e4, 1e9])
def test_logdet_prox_on_a_known_spectrum(size, spread):
    """An eigenvalue x comes from x − step / x. Both methods are used, and their border."""
    rng, step = np.random.default_rng(size), 0.7
    vectors = np.linalg.qr(rng.standard_normal((size, size)))[0]
    values = np.sqrt(step) * np.geomspace(1 / (1 + spread), 1 + spread, size)
    packed = pack(vectors * (values - step / values) @ vectors.T)
    prox(packed, step, spectral_scratch(size))
    expected = vectors * values @ vectors.T
    np.testing.assert_allclose(unpack(packed), expected, rtol=0, atol=1e-12 * (1 + spread))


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


@settings(max_examples=40)
@given(st.integers(1, 8), st.floats(-2, 1.5), st.sampled_from([0, 0.5, 10]), st.integers(0, 1000))
def test_prox_of_the_largest_column_sum_from_any_start(size, log_strength, start, seed):
    rng, x = np.random.default_rng(seed), cp.Variable((size, size))
    values = rng.standard_normal((size, size)) * (rng.random((size, size)) < 0.8)
    penalty = 10**log_strength * cp.max(cp.sum(cp.abs(x), axis=0))
    cp.Problem(cp.Minimize(cp.sum_squares(x - values) / 2 + penalty)).solve("CLARABEL")
    shrink_largest(values, 10**log_strength, start * rng.random(size), np.zeros((2, size)))
    np.testing.assert_allclose(values, x.value, atol=2e-4)


@pytest.mark.parametrize(("diagonal", "entry"), [(-3.0, 0), (-2.0, 0), (-1.0, 0.5)])
def test_projection_on_the_cone_by_hand(diagonal, entry):
    """The eigenvalues are the diagonal ± 2, and the larger belongs to (1, 1)."""
    packed = np.array([diagonal, 2.0, diagonal])
    to_cone(packed, spectral_scratch(2))
    np.testing.assert_allclose(packed, entry, atol=1e-12)
