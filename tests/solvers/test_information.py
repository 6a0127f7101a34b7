"""The information matrix and a DAG's precision matrix, against their definitions."""

import numpy as np
import pytest

from jhgsr_cli.solvers.information import inverted, log_determinants, lower_information, solved
from jhgsr_cli.solvers.ordering import Dag

RNG = np.random.default_rng(0)
COVARIANCE = np.cov(RNG.standard_normal((5, 30)))


def test_the_information_is_half_the_trace():
    vectors, inverse = RNG.standard_normal((5, 4)), np.linalg.inv(COVARIANCE)
    x, y, scales = np.array([0, 1, 3]), np.array([2, 1, 0]), np.array([1, -0.5, -1])
    moves = scales[:, None, None] * np.einsum("ia,ja->aij", vectors[:, x], vectors[:, y])
    moves = inverse @ (moves + moves.swapaxes(1, 2))
    found = lower_information((vectors.T @ inverse @ vectors)[None], x, y, scales, np.array([7.0]))
    np.testing.assert_allclose(found[0], np.tril(7 / 2 * np.einsum("aij,bji->ab", moves, moves)))


@pytest.mark.parametrize("shift", [0, 1])
def test_a_lower_triangle_stands_for_its_matrix_definite_or_not(shift):
    matrix, side = COVARIANCE - shift * np.eye(5), np.arange(5.0)
    lower = np.tril(matrix)[None]
    np.testing.assert_allclose(solved(lower, side[None])[0], np.linalg.solve(matrix, side))
    np.testing.assert_allclose(inverted(lower)[0], np.linalg.inv(matrix))
    assert log_determinants(lower)[0] == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_a_complete_dag_has_the_inverse_for_its_precision():
    complete = Dag(np.arange(5), np.tri(5, k=-1, dtype=bool))
    np.testing.assert_allclose(complete.precisions(COVARIANCE[None])[0], np.linalg.inv(COVARIANCE))
