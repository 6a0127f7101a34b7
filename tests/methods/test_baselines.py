"""The published baselines against cvxpy models that follow their authors' code."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
from helpers import case, distance

from jhgsr_cli import InputError, fit, score
from jhgsr_cli.methods.names import CLOSED_FORMS, SINGLE_GRAPH
from jhgsr_cli.methods.registry import method_named
from jhgsr_cli.support.pairs import edges_of

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
N = 8


def rlogspect(w, c, alpha, epsilon):
    cost = cp.sum(w) - alpha * cp.sum(cp.log(cp.sum(w, axis=1)))
    return cost, [cp.norm(c @ w - w @ c, "fro") <= epsilon]


def kalofolias(w, c, alpha, beta):
    root = scipy.linalg.sqrtm(c).real  # a signal for each node, with these second moments
    z = ((root[:, None] - root) ** 2).sum(axis=2)
    barrier = alpha * cp.sum(cp.log(cp.sum(w, axis=1)))
    return cp.sum(cp.multiply(w, z)) - barrier + beta / 2 * cp.sum_squares(w), []


def cgl(w, c, lam):
    laplacian, k = cp.diag(cp.sum(w, axis=1)) - w, c + lam * (2 * np.eye(N) - np.ones((N, N)))
    return cp.trace(laplacian @ k) - cp.log_det(laplacian + np.ones((N, N)) / N), []


@pytest.mark.parametrize("signals", ["polynomial", "smooth"])
@pytest.mark.parametrize(
    ("model", "weights"),
    [
        (rlogspect, {"alpha": 2, "epsilon": 0.002}),
        (kalofolias, {"alpha": 2, "beta": 0.3}),
        (kalofolias, {"alpha": 1, "beta": 0.001}),
        (cgl, {"lam": 0.01}),
        (cgl, {"lam": 0}),
    ],
)
def test_against_the_authors_objectives(model, weights, signals):
    covariance = case(0, signals, nodes=N + 1, graphs=1, samples=200).covariances[0]
    w = cp.Variable((N, N), symmetric=True)
    cost, constraints = model(w, covariance, **weights)
    optimum = cp.Problem(cp.Minimize(cost), [w >= 0, cp.diag(w) == 0, *constraints]).solve(
        "CLARABEL"
    )
    for solver in ("fast", "cvxpy"):
        ours = fit(covariances=[covariance], method=model.__name__, solver=solver, **weights)
        assert ours.status == "optimal" and ours.objective == pytest.approx(optimum, rel=1e-3)
        assert distance(ours.graphs[0], w.value) < 0.01
    assert edges_of(w.value).std() > 0.05 * w.value.max()  # no graph with equal weights would do


def test_cgl_finds_the_laplacian_behind_its_pseudo_inverse():
    graph = case(1, hidden=0, graphs=1).truth[0] * 2.5
    covariance = np.linalg.pinv(np.diag(graph.sum(axis=0)) - graph)
    np.testing.assert_allclose(
        fit(covariances=[covariance], method="cgl", lam=0).graphs[0], graph, atol=1e-3
    )


@pytest.mark.parametrize("method", [*SINGLE_GRAPH, *CLOSED_FORMS])
@pytest.mark.parametrize("samples", [5, 1000])
def test_the_defaults_do_not_depend_on_the_unit(method, samples):
    covariances = case(2, nodes=12, graphs=2, samples=samples).covariances
    plain, tiny, huge = (fit(covariances=covariances * s, method=method) for s in (1, 1e-12, 1e12))
    for other in (tiny, huge):
        assert other.status == plain.status == "optimal"
        assert distance(other.graphs / other.graphs.max(), plain.graphs / plain.graphs.max()) < 0.01


def test_the_closed_forms():
    covariance = case(3, nodes=6, graphs=1).covariances[0]
    precision, deviations = np.linalg.inv(covariance), np.sqrt(np.diag(covariance))
    expected = {
        "correlation": covariance / np.outer(deviations, deviations),
        "partial-correlation": -precision / np.sqrt(np.outer(*[np.diag(precision)] * 2)),
        "log-covariance": scipy.linalg.logm(covariance),
    }
    for method, entries in expected.items():
        found = fit(covariances=[covariance], method=method)
        np.testing.assert_allclose(
            (found.signs * found.graphs)[0], entries * (1 - np.eye(5)), atol=1e-9
        )


def test_a_repeated_node_needs_a_penalty_in_cgl():
    twice = np.ix_(*[[0, 0, 1, 2, 3]] * 2)
    covariances = [case(3, nodes=6, graphs=1).covariances[0][twice]]
    with pytest.raises(InputError, match="same signal"):
        fit(covariances=covariances, method="cgl", lam=0)
    for method in SINGLE_GRAPH:
        assert fit(covariances=covariances, method=method).status == "optimal"


@pytest.mark.parametrize("method", [*SINGLE_GRAPH, *CLOSED_FORMS, "ggl"])
@pytest.mark.slow
def test_the_command_fits_with_each(jhgsr, method, tmp_path):
    np.savetxt(
        "a.csv",
        case(0, "heat", nodes=8, graphs=1, samples=200).signals(np.random.default_rng(0))[0],
        delimiter=",",
    )
    assert f"{method}: " in jhgsr("fit", "a.csv", "--method", method).stdout
    assert (tmp_path / "graphs/edges.csv").read_text().count("\n") > 3


def test_a_weight_of_another_method_is_refused():
    with pytest.raises(InputError, match="takes no mu; it takes alpha, beta"):
        method_named("kalofolias", {"mu": 1})
    with pytest.raises(InputError, match="adjacency matrix only"):
        fit(
            covariances=case(0).covariances,
            method="jh-gsr",
            shift="laplacian",
            formulation="printed",
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "degree"), [("jh-gsr", "all"), ("s-gsr", "all"), ("nn", "first-column")]
)
def test_a_laplacian_shift_against_cvxpy(method, degree):
    covariances = case(4, "heat", nodes=10, graphs=2).covariances
    options = {"method": method, "shift": "laplacian", "degree": degree, "rounds": 2}
    fast, reference = (fit(covariances=covariances, solver=s, **options) for s in ("fast", "cvxpy"))
    assert fast.status == "optimal" and fast.objective == pytest.approx(
        reference.objective, rel=2e-3
    )
    assert distance(fast.graphs, reference.graphs) < 0.01


def test_only_a_laplacian_shift_recovers_graphs_under_heat_diffusion():
    drawn = case(0, "heat", hidden=0, samples=10**9, unit_variance=True)
    found = {
        shift: fit(covariances=drawn.covariances, method="jh-gsr", shift=shift)
        for shift in ("adjacency", "laplacian")
    }
    assert score(drawn.truth, found["laplacian"])["average-precision"] > 0.95
    assert score(drawn.truth, found["adjacency"])["average-precision"] < 0.6
