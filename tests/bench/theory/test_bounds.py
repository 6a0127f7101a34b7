import json

import numpy as np
import pytest

from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.theory import vector_form as vf
from jhgsr_cli.bench.theory.bounds import Constants, Evaluation
from jhgsr_cli.bench.theory.instance import SETTINGS, draw_instance
from jhgsr_cli.solvers.problems import CommutatorProblem
from jhgsr_cli.support.arrays import without_diagonal

SMALL = ("--set", "nodes=12", "--set", "p=0.35", "--set", "graphs=2")


def test_the_vector_form_equals_the_matrix_form():
    s, c, p = np.random.default_rng(0).standard_normal((3, 3, 5, 5))
    s, c = without_diagonal(s + s.transpose(0, 2, 1)), c @ c.transpose(0, 2, 1)
    alpha, beta = np.array([1.0, 2, 3]), np.array([[0, 4, 5], [4, 0, 6], [5, 6, 0.0]])
    problem = CommutatorProblem(c, beta, np.full(3, 7.0), 8 * (1 - np.eye(3)), 1.0, epsilon=1.0)
    singles, stacked = vf.group_norms(p)
    objective = (
        np.abs(vf.psi_matrix(alpha, np.array([4.0, 5, 6]), 5) @ vf.vec_lower(s)).sum()
        + 7 * singles.sum()
        + 8 * stacked.sum()
    )
    assert objective == pytest.approx(problem.objective(alpha[:, None, None], s, p))
    residual = vf.sigma_matrix(c) @ vf.vec_lower(s) + vf.m_matrix(3, 5) @ vf.vec(p)
    np.testing.assert_allclose(
        residual, vf.vec(c @ s - s @ c + p - p.transpose(0, 2, 1)), atol=1e-12
    )
    assert vf.first_column(3, 5) @ vf.vec_lower(s) == pytest.approx(s[0, :, 0].sum())


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_where_its_assumptions_do(jhgsr, seed):
    found = json.loads(jhgsr("bounds", *SMALL, "--seed", seed, "--json").stdout)["Theorem 2"]
    assert all(value["holds"] for value in found.values() if isinstance(value, dict))
    assert found["epsilon"] == pytest.approx(found["epsilon_R"] + found["alpha"], rel=1e-3)
    assert (
        0
        < found["error"]
        <= found["bound"]
        == pytest.approx(found["tau"] * found["epsilon"], rel=1e-3)
    )


def test_the_least_epsilon_of_theorem_1_against_a_search_of_its_constants():
    settings = resolve(SETTINGS, {"nodes": "12", "p": "0.35", "graphs": "2"})
    found = Evaluation(draw_instance(settings, 0), Constants(1, 1, 1, 1e-4))
    s, p, sigma = np.linalg.norm(found.s), np.linalg.norm(found.p), np.linalg.norm(found.sigma, 2)
    rest = np.linalg.norm(found.s[vf.first_column(2, 11) == 0]) + p
    r_prime = np.linspace(0, 3 * (s + p), 3001)[:, None]
    r = np.linspace(0, 1, 101) * np.minimum(rest, r_prime) / np.sqrt(2)
    bounds = sigma * r_prime + np.sqrt(2) * (sigma + 2) * (s + p - r)
    condition = found.theorem_1()["epsilon large enough"]
    assert condition["right"] == pytest.approx(bounds.min(), rel=1e-3)
    assert condition["left"] == found.epsilon


def test_a_failed_assumption_is_shown(jhgsr):
    text = jhgsr("bounds", *SMALL, "--set", "samples=3", "--c1", 1e-6).stdout
    for condition in ("4) rank of Sigma", "sampling error within"):
        assert "FAILS" in next(line for line in text.splitlines() if condition in line)


def test_without_hidden_nodes_delta_is_zero(jhgsr):
    assert (
        json.loads(jhgsr("bounds", *SMALL, "--set", "hidden=0", "--json").stdout)["Corollary 1"][
            "delta"
        ]
        == 0
    )


def test_refusals(refuses):
    assert "GB" in refuses("bounds", "--set", "nodes=200")
    assert "--rho" in refuses("bounds", "--rho", "nan")
