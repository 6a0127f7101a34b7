"""The named methods say when their weights do not suit the data, or their solver failed."""

import numpy as np
import pytest
from helpers import case

from jhgsr_cli import fit
from jhgsr_cli.data.example import example
from jhgsr_cli.methods.stationary_checks import unexplained_shares

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
PATH = np.eye(6, k=1) + np.eye(6, k=-1)
X = np.random.default_rng(0).standard_normal((400, 6)) @ (np.eye(6) + 0.4 * PATH)
UNITS = 10.0 ** np.linspace(-3, 3, 6)
SPREAD = X * UNITS


@pytest.mark.parametrize(
    ("signals", "method", "message"),
    [
        ([SPREAD], "lvgl", "'6' varies"),
        ([SPREAD], "jh-gsr", "'6' varies"),
        ([X, X * 1e-6], "lvgl", "no one lam suits both"),
        ([X, X * 1e-6], "lvgl", "'graph 2' is empty"),
        ([X * 0.1], "jh-gsr", "mean variance 0.01"),
    ],
)
def test_a_scale_that_does_not_suit_is_named_and_standardising_helps(signals, method, message):
    assert any(message in warning for warning in fit(signals, method=method).warnings)
    assert not fit(signals, method=method, standardize=True).warnings


@pytest.mark.parametrize("method", ["jh-gsr", "fgl"])
def test_the_papers_signals_raise_no_warning(method):
    instance = case(0, hide="lowest", samples=10**6)
    assert not fit(covariances=instance.covariances, method=method).warnings


@pytest.mark.parametrize("method", ["jh-gsr", "sh-gsr", "j-gsr", "s-gsr", "nn"])
def test_dense_graphs_are_named_and_the_advice_thins_them(method):
    found, thinner = (fit(example().signals, method=method, alpha=alpha) for alpha in (1, 1000))
    (warning,) = found.warnings
    assert "dense, with" in warning and "raise alpha" in warning and "auto" in warning
    assert len(thinner.edges(0.1)) < len(found.edges(0.1)) / 2


def test_graphs_that_do_not_explain_the_data_are_named_and_the_advice_helps():
    heat = case(0, "heat", hidden=0, samples=10**6, unit_variance=True).covariances
    (warning,) = fit(covariances=heat, method="jh-gsr").warnings
    assert "not explain the data" in warning and 'shift="laplacian"' in warning
    assert "dense" in warning and "alpha" not in warning
    assert not fit(covariances=heat, method="jh-gsr", shift="laplacian").warnings


def test_graphs_that_are_too_sparse_for_the_data_are_named():
    (warning,) = fit(example().signals, method="jh-gsr", alpha=1000).warnings
    assert "do not explain the data" in warning and "lower alpha" in warning


def test_the_unexplained_share_by_hand():
    """One edge has the eigenvectors (1, ±1). They leave the difference of the variances, ±1, beside
    the covariance, ±2, which they explain."""
    edge, covariance = np.array([[[0.0, 1], [1, 0]]]), np.array([[[5.0, 2], [2, 3]]])
    assert unexplained_shares(covariance, edge) == pytest.approx(1 / (1 + 4))
    assert unexplained_shares(np.eye(6) + PATH[None] @ PATH, PATH[None]) < 1e-12


def test_a_complete_graph_is_named():
    result = fit(covariances=[np.eye(6) + 1], method="fgl")
    assert result.warnings == (
        "the graph 'graph 1' is complete; check the data's scale, or change lam",
    )


def test_auto_needs_no_such_warning():
    result = fit([np.random.default_rng(0).standard_normal((400, 6)).cumsum(axis=1) * UNITS])
    assert not result.warnings
    np.testing.assert_array_equal(result.adjacency()["graph 1"] > 0.1, PATH)


@pytest.mark.parametrize("model", ["precision", "stationary"])
def test_auto_names_a_graph_and_not_its_place(model):
    noise = np.random.default_rng(1).standard_normal(X.shape)
    said = fit({"2": noise, "1": X}, model=model).warnings
    assert "determine the graph '2': its nodes are no more correlated" in said[0]


def test_a_repeated_node_is_named():
    assert "'7' is a copy of 3" in fit([np.c_[X, X[:, 2]]], method="lvgl").warnings[0]


@pytest.mark.parametrize(
    ("signals", "method"), [(SPREAD, "j-lvgl"), (SPREAD, "fgl"), (X * 1e6, "jh-gsr")]
)
def test_cvxpy_is_optimal_only_at_the_optimum(signals, method):
    fast, reference = (fit([signals], method=method, solver=s) for s in ("fast", "cvxpy"))
    if reference.status == "optimal":
        assert reference.objective == pytest.approx(fast.objective, rel=0.01)
    else:
        assert "cvxpy" in reference.warnings[0] and "failed" in reference.warnings[0]
    assert "last iteration" not in str(reference.warnings)
