"""LVGL, FGL, J-LVGL and GGL against cvxpy and GGLasso."""

import sys

import numpy as np
import pytest
from gglasso.solver.admm_solver import ADMM_MGL
from gglasso.solver.single_admm_solver import ADMM_SGL
from helpers import case, distance
from numba.extending import is_jitted

from jhgsr_cli import fit
from jhgsr_cli.methods.gaussian import AuthorsGaussian, Gaussian

WEIGHTS = {"lam": 0.03, "lam2": 0.02, "nu": 0.08, "nu2": 0.01}
TIGHT = {"tol": 1e-9, "rtol": 1e-9, "max_iter": 20_000}


@pytest.fixture(autouse=True)
def uncompiled_gglasso(monkeypatch):
    """Compiling its functions would take far longer than these small problems take in Python."""
    for module in [module for name, module in sys.modules.items() if name.startswith("gglasso.")]:
        for name, value in vars(module).items():
            if is_jitted(value):
                monkeypatch.setattr(module, name, value.py_func)


@pytest.mark.slow
@pytest.mark.parametrize("samples", [5, 10_000])
@pytest.mark.parametrize("signals", ["gmrf", "polynomial"])
@pytest.mark.parametrize("method", ["lvgl", "fgl", "j-lvgl", "ggl"])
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


@pytest.mark.parametrize("graphs", [1, 3])
def test_ggl_against_gglasso(graphs):
    covariances = case(1, nodes=12, graphs=graphs).covariances
    ours = fit(covariances=covariances, method="ggl", lam=0.03, lam2=0.05)
    theirs, _ = ADMM_MGL(covariances, 0.03, 0.05, "GGL", np.array([np.eye(11)] * graphs), **TIGHT)
    assert distance(ours.precisions, theirs["Theta"]) < 0.002
    without = fit(covariances=covariances, method="ggl", lam=0.03, lam2=0)
    assert distance(without.precisions, theirs["Theta"]) > 0.05


@pytest.mark.parametrize("method", ["lvgl", "fgl", "j-lvgl", "ggl"])
def test_tiny_covariances_give_the_same_graphs(method):
    covariances = case(2, nodes=10).covariances
    plain, tiny = (fit(covariances=covariances * scale, method=method) for scale in (1, 1e-12))
    assert tiny.status == "optimal"
    assert distance(tiny.graphs * 1e-12, plain.graphs) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(("positive", "matrix_norm"), [(True, True), (False, True), (True, False)])
@pytest.mark.parametrize(
    ("signals", "graphs", "lam", "lam2"),
    [
        ("gmrf", 3, 1e-3, 0.5),
        ("polynomial", 2, 0.1, 0.1),
        ("gmrf", 1, 0.05, 0),
        ("gmrf", 4, 0, 0.02),
    ],
)
def test_the_authors_fgl_against_cvxpy(positive, matrix_norm, signals, graphs, lam, lam2):
    covariances = case(0, nodes=10, signals=signals, graphs=graphs).covariances
    method = AuthorsGaussian("fgl", lam, lam2, positive=positive, matrix_norm=matrix_norm)
    fast, reference = (method.estimate(covariances, None, s) for s in ("fast", "cvxpy"))
    assert fast.status == reference.status == "optimal"
    assert fast.objective == pytest.approx(reference.objective, abs=5e-3)
    assert distance(fast.precisions, reference.precisions) < 2e-3
    assert (fast.precisions.min() >= 0) == positive


def test_the_authors_lvgl_against_gglasso_and_cvxpy():
    covariances = case(1, nodes=12, graphs=1).covariances
    method = AuthorsGaussian("lvgl", 0.03, nu=0.08, penalise_diagonal=True, keep_signs=True)
    fast, reference = (method.estimate(covariances, None, s) for s in ("fast", "cvxpy"))
    # On a positive diagonal the penalty is linear: it adds λI to the covariance, and λ to ν.
    shifted = covariances[0] + 0.03 * np.eye(11)
    theirs = ADMM_SGL(shifted, 0.03, np.eye(11), latent=True, mu1=0.11, **TIGHT)[0]["Theta"]
    assert distance(fast.graphs[0], theirs - np.diag(np.diag(theirs))) < 0.01
    assert fast.objective == pytest.approx(reference.objective, rel=1e-3)
    plain = Gaussian("lvgl", 0.03, nu=0.08).estimate(covariances, None, "fast")
    assert distance(plain.precisions[0], theirs) > 0.05
