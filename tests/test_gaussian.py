"""LVGL, FGL and J-LVGL against cvxpy and GGLasso."""

import numpy as np
import pytest
from gglasso.solver.admm_solver import ADMM_MGL
from gglasso.solver.single_admm_solver import ADMM_SGL
from helpers import case, distance

from jhgsr_cli import fit

WEIGHTS = {"lam": 0.03, "lam2": 0.02, "nu": 0.08, "nu2": 0.01}
TIGHT = {"tol": 1e-9, "rtol": 1e-9, "max_iter": 20_000}


@pytest.mark.parametrize("samples", [5, 10_000])
@pytest.mark.parametrize("signals", ["gmrf", "polynomial"])
@pytest.mark.parametrize("method", ["lvgl", "fgl", "j-lvgl"])
def test_against_cvxpy(method, signals, samples):
    covariances = case(0, nodes=10, signals=signals, samples=samples).covariances
    fast, reference = (
        fit(covariances=covariances, method=method, solver=s, **WEIGHTS) for s in ("fast", "cvxpy")
    )
    assert fast.status == "optimal"
    assert fast.objective == pytest.approx(reference.objective, rel=1e-3)
    assert distance(fast.precisions, reference.precisions) < 0.01
    assert 0 < np.count_nonzero(fast.graphs) < 3 * 9 * 8


def test_lvgl_against_gglasso():
    covariances = case(1, nodes=12, graphs=1).covariances
    ours = fit(covariances=covariances, method="lvgl", lam=0.03, nu=0.08)
    theirs, _ = ADMM_SGL(covariances[0], 0.03, np.eye(11), latent=True, mu1=0.08, **TIGHT)
    assert distance(ours.precisions[0], theirs["Theta"]) < 0.01
    assert distance(ours.hidden[0], theirs["L"]) < 0.01


def test_fgl_of_two_graphs_against_gglasso():
    covariances = case(1, nodes=12, graphs=2).covariances
    ours = fit(covariances=covariances, method="fgl", lam=0.03, lam2=0.05)
    theirs, _ = ADMM_MGL(covariances, 0.03, 0.05, "FGL", np.array([np.eye(11)] * 2), **TIGHT)
    assert distance(ours.precisions, theirs["Theta"]) < 0.01


@pytest.mark.parametrize("method", ["lvgl", "fgl", "j-lvgl"])
def test_tiny_covariances_give_the_same_graphs(method):
    covariances = case(2, nodes=10).covariances
    plain, tiny = (fit(covariances=covariances * scale, method=method) for scale in (1, 1e-12))
    assert tiny.status == "optimal"
    assert distance(tiny.graphs * 1e-12, plain.graphs) < 1e-3
