"""`auto`'s choice of a model, and its precision model, against known graphs and peers."""

import json
from contextlib import suppress

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from helpers import case, departing
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import average_precision_score

from jhgsr_cli import FitWarning, InputError, fit
from jhgsr_cli.bench.protocol.metrics import average_precision, nerr
from jhgsr_cli.bench.protocol.trial import generator
from jhgsr_cli.methods.auto.precision.divergence import nearest_sparse
from jhgsr_cli.simulation.graph_models import weighted_erdos_renyi
from jhgsr_cli.simulation.graphs import independent_links
from jhgsr_cli.simulation.scenario import Scenario, draw
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS, polynomial_filter
from jhgsr_cli.support.pairs import edges_of
from measurements.scorecard import studies

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")]
OF_A_FILTER = "shift", "response", "start", "density", "kept", "stray", "spread"
OF_PRECISION = "penalties", "similarity", "deviance"


def departure(name, seed=0):
    return departing(name, seed)


def signed_chain(samples, nodes=8, seed=0):
    """Each node is 0.6 or, at every other step, −0.6 of the last, plus noise."""
    x = np.random.default_rng(seed).standard_normal((samples, nodes))
    for n in range(1, nodes):
        x[:, n] += 0.6 * (-1) ** n * x[:, n - 1]
    steps = np.diag((-1.0) ** np.arange(1, nodes), 1)
    return x, steps + steps.T


@pytest.mark.parametrize(
    ("name", "model", "step"),
    [
        ("serial", "stationary", "serial correlation"),
        ("student-t", "stationary", ""),
        ("wild-cells", "stationary", "outliers"),
        ("common-factor", "stationary", ""),
        ("units", "stationary", "each node's unit"),
        ("skew", "stationary", "skewed"),
        ("signed-precision", "precision", ""),
        ("dag", "precision", ""),
    ],
)
def test_copes_with_a_departure_and_says_how(name, model, step):
    tables, truth = departure(name)
    result = fit(tables)
    assert result.weights["model"] == model
    assert step in "; ".join(result.weights["cleaning"][0])
    assert average_precision(truth, result.graphs).mean() > 0.9


@pytest.mark.parametrize("seed", [3, 15, 26])
def test_hidden_nodes_that_spare_no_edges_do_not_displace_a_sparse_filter(seed):
    rng = np.random.default_rng(seed)
    graph = independent_links(rng, 20, 0.2)
    result = fit([rng.normal(size=(3000, 20)) @ polynomial_filter(graph, [1, 0.5, 0.2])])
    np.testing.assert_array_equal(result.confidence[0] >= 0.9, graph > 0)


@pytest.mark.parametrize("model", ["stationary", "precision"])
def test_the_weights_describe_the_fit_that_won(model):
    result = fit(departure("none")[0] if model == "stationary" else [signed_chain(1000)[0]])
    weights = result.weights
    own, other = (OF_A_FILTER, OF_PRECISION)[:: 1 if model == "stationary" else -1]
    assert weights["model"] == model and weights["hidden_nodes"] == result.hidden_links.shape[1]
    assert None not in [weights[key] for key in own] and {weights[key] for key in other} == {None}
    assert len(weights["noise"]) == len(result.names) and max(weights["noise"]) < 2


def test_clean_signals_are_fitted_as_their_covariances():
    tables, _ = departure("none")
    result = fit(tables)
    expected = fit(covariances=[np.cov(x.T, bias=True) for x in tables], samples=1000)
    assert result.weights["cleaning"] == [[], [], []] and result.weights["choice"] == "clear"
    np.testing.assert_allclose(result.graphs, expected.graphs, atol=1e-3)


@pytest.mark.parametrize("samples", [2000, None])
def test_signs_stand_beside_graphs_that_rank_every_pair(samples):
    x, signs = signed_chain(2000)
    result = fit(covariances=[np.cov(x.T)], samples=samples)
    weights = edges_of(result.graphs[0])
    assert result.weights["model"] == "precision"
    assert weights.min() > 0 and len(set(weights)) == len(weights)
    np.testing.assert_array_equal(result.signs[0] * (result.graphs[0] > 0.2), signs)
    assert len(result.edges(0.1)) == 7 and len(result.edges()) < 14


def test_the_precision_model_ignores_units_and_order():
    x, order = signed_chain(300)[0], [3, 0, 7, 1, 2, 6, 5, 4]
    changed = fit([(x * 10.0 ** np.arange(-4, 4))[:, order]], model="precision").graphs[0]
    expected = fit([x], model="precision").graphs[0][np.ix_(order, order)]
    np.testing.assert_allclose(changed, expected, atol=1e-6)


def test_fewer_samples_than_nodes():
    x, signs = signed_chain(40, nodes=60)
    assert average_precision(signs[None], fit([x]).graphs) > 0.7


def test_alike_graphs_help_each_other():
    tables, truth = [signed_chain(15, 20, k)[0] for k in range(6)], signed_chain(2, 20)[1]
    joint = fit(tables, model="precision").graphs
    alone = np.concatenate([fit([x], model="precision").graphs for x in tables])
    joint, alone = (average_precision(np.array([truth] * 6), g).mean() for g in (joint, alone))
    assert joint > alone + 0.1


def test_a_model_can_be_forced_and_its_failure_is_named():
    instance = case(0)
    with pytest.warns(FitWarning, match="no model explains"):
        result = fit(covariances=instance.covariances, samples=10_000, model="precision")
    assert result.weights["choice"] == "forced"
    assert nerr(instance.truth, result.graphs).mean() > 0.3
    forced = fit([signed_chain(500)[0]], model="stationary").weights
    assert forced["model"] == "stationary" and forced["misfit_ratio"] > 1
    for arguments in ({"model": "best"}, {"model": "precision", "method": "fgl"}):
        with pytest.raises(InputError, match="model"):
            fit(covariances=instance.covariances, **arguments)


def test_the_command_says_what_it_chose(jhgsr, tmp_path):
    x, signs = signed_chain(2000)
    pd.DataFrame(np.exp(x)).add_prefix("n").to_csv("x.csv", index=False)
    output = jhgsr("fit", "x.csv").stdout
    assert "model: sparse precision" in output and "the values' ranks" in output
    assert "optimal" not in output
    record = json.loads((tmp_path / "graphs/fit.json").read_text())
    assert (record["status"], record["weights"]["model"]) == ("optimal", "precision")
    written = pd.read_csv("graphs/x.signs.csv", index_col=0).to_numpy()
    np.testing.assert_array_equal(written * np.abs(signs), signs)
    forced = jhgsr("fit", "x.csv", "--model", "stationary").stdout
    assert "as you asked; the sparse precision model fits better" in forced
    assert "fgl: optimal" in jhgsr("fit", "x.csv", "--method", "fgl").stdout


def test_precision_divergence_against_cvxpy():
    covariance, ring = case(1, nodes=7, hidden=0).covariances[0], np.roll(np.eye(7), 1, axis=0)
    support, theta = ring + ring.T > 0, cp.Variable((7, 7), symmetric=True)
    zeros = cp.multiply(theta, 1 - support - np.eye(7)) == 0
    best = cp.Problem(cp.Minimize(cp.trace(covariance @ theta) - cp.log_det(theta)), [zeros])
    expected = (best.solve("CLARABEL") - 7 - np.linalg.slogdet(covariance)[1]) / 2
    assert expected > 0.1
    assert nearest_sparse(covariance, support)[1] == pytest.approx(expected, rel=0.01)


def test_average_precision_against_scikit_learn():
    truth = case(0).truth
    tied = (truth + np.random.default_rng(0).standard_normal(truth.shape)).round()
    expected = map(average_precision_score, edges_of(truth), np.abs(edges_of(tied)))
    np.testing.assert_allclose(average_precision(truth, tied), list(expected))


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    rows=st.sampled_from([2, 3, 5, 30, 120]),
    nodes=st.sampled_from([2, 3, 5]),
    kind=st.sampled_from(["plain", "binary", "sparse", "walk", "ramp", "twin", "cauchy", "gaps"]),
    scale=st.sampled_from([1e-40, 1.0, 1e40]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_signals_give_finite_graphs_or_a_clear_error(seed, rows, nodes, kind, scale):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((rows, nodes))
    x = {
        "plain": x,
        "binary": 1.0 * (x > 0),
        "sparse": x * (rng.random(x.shape) < 0.1) + np.eye(rows, nodes),
        "walk": x.cumsum(axis=0),
        "ramp": np.arange(rows)[:, None] * x[0],
        "twin": x[:, :1] * np.ones(nodes),
        "cauchy": x / rng.standard_normal(x.shape) ** 3,
        "gaps": np.where(rng.random(x.shape) < 0.4, np.nan, x),
    }[kind]
    with suppress(InputError):
        result = fit([scale * x], missing="estimate")
        assert np.isfinite(result.graphs).all() and result.graphs.min() >= 0
        json.dumps(result.weights, allow_nan=False)


@pytest.mark.parametrize("number", [5, 27])
def test_when_both_models_hold_the_better_weights_win(number):
    """In these trials a hidden node leaves more than sampling noise."""

    def graph(rng, nodes):
        return np.sign(weighted_erdos_renyi(rng, nodes))

    scenario = Scenario(graph, SIGNAL_MODELS["gmrf"], hide="lowest")
    instance = draw(generator(0, "auto", number, "gmrf"), scenario)
    result = fit(covariances=instance.covariances, samples=instance.samples)
    assert nerr(instance.truth, result.graphs).mean() < 0.02


def test_a_filter_that_has_lost_is_not_described():
    weights = fit(departure("signed-precision")[0]).weights
    assert weights["misfit_ratio"] > 2 and {weights[key] for key in OF_A_FILTER} == {None}


def test_a_smooth_field_is_no_filter():
    """Free weights, taps and units can mimic one, with a graph that is not its neighbours'."""
    rng = np.random.default_rng(0)
    places = rng.random((30, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    field = rng.multivariate_normal(np.zeros(30), np.exp(-distances / 0.7), 300)
    assert fit([np.exp(field)]).weights["model"] == "precision"


def test_a_crowded_filter_cannot_win_by_fitting_the_noise(public_data):
    """With one graph, few samples and free units, half of all pairs would fit these counties."""
    path = public_data / "known-graphs/chickenpox/hungary-chickenpox.continuous.txt"
    if not path.exists():
        pytest.skip("needs the public sets with a known graph")
    cases = np.delete(np.loadtxt(path, skiprows=1), [4, 19], axis=1)
    assert fit([cases]).weights["model"] == "precision"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.xfail(strict=True, reason="a filter is still fitted here, which wastes time")
def test_common_factors_on_many_nodes_start_no_search_for_a_filter(seed):
    rows = studies.wide(np.random.default_rng(seed), 160).tables[0][:120]
    assert fit([rows]).weights["misfit_ratio"] is None


def test_a_handful_of_rows_supports_no_filter():
    rows = np.random.default_rng(0).standard_normal((6, 80))
    result = fit([rows])
    assert (result.weights["model"], result.status) == ("precision", "optimal")
