"""The named methods say when their weights do not suit the data, or their solver failed."""

import numpy as np
import pytest
from helpers import case

from jhgsr_cli import fit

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
        ([X, X * 1e-6], "lvgl", "no one --lam suits both"),
        ([X, X * 1e-6], "lvgl", "'graph 2' is empty"),
        ([X * 0.1], "jh-gsr", "mean variance 0.01"),
    ],
)
def test_a_scale_that_does_not_suit_is_named_and_standardising_helps(signals, method, message):
    assert any(message in warning for warning in fit(signals, method=method).warnings)
    assert not fit(signals, method=method, standardize=True).warnings


@pytest.mark.parametrize("method", ["jh-gsr", "fgl"])
def test_the_papers_signals_raise_no_warning(method):
    assert not fit(covariances=case(0).covariances, method=method).warnings


def test_a_complete_graph_is_named():
    result = fit(covariances=[np.eye(6) + 1], method="fgl")
    assert result.warnings == (
        "the graph 'graph 1' is complete; check the data's scale, or change --lam",
    )


def test_auto_needs_no_such_warning():
    result = fit([np.random.default_rng(0).standard_normal((400, 6)).cumsum(axis=1) * UNITS])
    assert not result.warnings
    np.testing.assert_array_equal(result.adjacency()["graph 1"] > 0.1, PATH)


def test_a_repeated_node_is_named():
    assert "'7' repeats '3'" in fit([np.c_[X, X[:, 2]]], method="lvgl").warnings[0]


@pytest.mark.parametrize(
    ("signals", "method"), [(SPREAD, "j-lvgl"), (SPREAD, "fgl"), (X * 1e6, "jh-gsr")]
)
def test_cvxpy_is_optimal_only_at_the_optimum(signals, method):
    fast, reference = (fit([signals], method=method, solver=s) for s in ("fast", "cvxpy"))
    if reference.status == "optimal":
        assert reference.objective == pytest.approx(fast.objective, rel=0.01)
    else:
        assert "cvxpy" in reference.warnings[0] and "failed" in reference.warnings[0]
    assert "last iterate" not in str(reference.warnings)
