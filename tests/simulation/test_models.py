"""The named graphs and signals, against networkx and SciPy, and the cases drawn from them."""

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from helpers import case

from jhgsr_cli.simulation.departures import DEPARTURES
from jhgsr_cli.simulation.graph_models import GRAPH_MODELS
from jhgsr_cli.simulation.scenario import Scenario, draw
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS


def drawn(name, seed=0, nodes=20):
    return GRAPH_MODELS[name](np.random.default_rng(seed), nodes)


def test_the_fixed_shapes():
    grid, tree, karate = (nx.from_numpy_array(drawn(name)) for name in ("grid", "tree", "karate"))
    assert nx.is_isomorphic(grid, nx.grid_2d_graph(4, 5)) and nx.is_tree(tree)
    assert (len(karate), karate.size(weight="weight")) == (34, 78)


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("erdos-renyi", 0.2 * 190),
        ("sparse-erdos-renyi", 0.08 * 190),
        ("small-world", 40),
        ("barabasi-albert", 36),
        ("block-model", 0.5 * 90 + 0.05 * 100),
    ],
)
def test_the_mean_number_of_edges(name, edges):
    assert np.mean([drawn(name, seed).sum() / 2 for seed in range(100)]) == pytest.approx(
        edges, abs=1.5
    )


def test_the_graphs_of_points():
    points = np.random.default_rng(0).random((20, 2))
    weights = np.exp(-2 * scipy.spatial.distance.cdist(points, points) ** 2) - np.eye(20)
    np.testing.assert_allclose(drawn("gaussian-kernel"), weights * (weights >= 0.75))
    near = np.zeros((20, 20), dtype=bool)
    np.put_along_axis(near, scipy.spatial.KDTree(points).query(points, 4)[1][:, 1:], True, axis=1)
    np.testing.assert_allclose(drawn("nearest-neighbours"), weights * (near | near.T))


@pytest.mark.parametrize("name", ["gaussian-kernel", "sparse-erdos-renyi"])
def test_the_laplacian_filters_also_on_a_graph_in_parts(name):
    graph = drawn(name)
    laplacian = nx.laplacian_matrix(nx.from_numpy_array(graph)).toarray()
    normalised = nx.normalized_laplacian_matrix(nx.from_numpy_array(graph)).toarray()
    relative, one = laplacian / np.linalg.norm(laplacian, 2), np.eye(20)
    rates = np.random.default_rng(1).uniform(0.4, 0.95, 3)
    expected = {
        "heat": scipy.linalg.expm(-3 * relative),
        "normalised-heat": scipy.linalg.expm(-1.5 * normalised),
        "tikhonov": np.linalg.inv(one + 10 * relative),
        "consensus": np.linalg.multi_dot([one - rate * relative for rate in rates]),
    }
    for model, filter_ in expected.items():
        np.testing.assert_allclose(
            SIGNAL_MODELS[model](np.random.default_rng(1), graph), filter_, atol=1e-9
        )
    root = SIGNAL_MODELS["smooth"](None, graph)
    np.testing.assert_allclose(root @ root, np.linalg.pinv(laplacian, 1e-10), atol=1e-8)


@pytest.mark.parametrize("graph", GRAPH_MODELS)
def test_every_pair_of_models_gives_a_case(graph):
    for signals in SIGNAL_MODELS:
        found = case(0, signals, graph=GRAPH_MODELS[graph], graphs=2)
        assert np.linalg.eigvalsh(found.covariances).min() > -1e-9 and (found.truth >= 0).all()
    assert np.array_equal(found.truth, found.truth.swapaxes(1, 2))
    assert not np.array_equal(*found.truth) and not np.einsum("kii->", found.truth)


@pytest.mark.parametrize("departure", [None, DEPARTURES["none"]])
@pytest.mark.parametrize("signals", ["heat", "dag"])
def test_rows_and_covariances_come_from_one_model_with_its_noise(departure, signals):
    fixed = SIGNAL_MODELS[signals](np.random.default_rng(0), drawn("grid", nodes=6))
    scenario = Scenario(
        signals=lambda rng, graph: fixed,
        nodes=6,
        graphs=1,
        hidden=0,
        samples=100_000,
        noise=0.5,
        departure=departure,
    )
    found = draw(np.random.default_rng(0), scenario)
    clean = fixed @ fixed.T
    expected = clean + 0.25 * np.trace(clean) / 6 * np.eye(6)
    np.testing.assert_allclose(found.covariances[0], expected, atol=0.02 * expected.max())


@pytest.mark.parametrize("departure", [None, DEPARTURES["skew"]])
@pytest.mark.parametrize("samples", [4, 19, 500])
def test_the_signals_have_the_covariances_as_their_second_moments(samples, departure):
    found = case(0, samples=samples, departure=departure, unit_variance=True)
    for x, covariance in zip(
        found.signals(np.random.default_rng(0)), found.covariances, strict=True
    ):
        assert x.shape == (samples, 19) and np.trace(covariance) == pytest.approx(19)
        np.testing.assert_allclose(x.T @ x / samples, covariance, atol=1e-10)


def test_signals_that_are_drawn_afterwards_are_gaussian_from_the_first_row():
    firsts = []
    for seed in range(300):
        found = case(
            seed, "heat", graph=GRAPH_MODELS["grid"], nodes=4, graphs=1, hidden=0, samples=5
        )
        firsts.append(found.signals(np.random.default_rng([1, seed]))[0][0])
    white = np.linalg.solve(
        SIGNAL_MODELS["heat"](None, drawn("grid", nodes=4)), np.transpose(firsts)
    )
    assert scipy.stats.kstest(white.ravel(), "norm").pvalue > 0.01


@pytest.mark.parametrize("name", ["log-normal-erdos-renyi", "sparse-erdos-renyi"])
def test_flows_obey_kirchhoffs_law_at_every_node(name):
    """What a node takes in leaves through its edges, and through the leak of each part."""
    graph = nx.from_numpy_array(drawn(name))
    signals = SIGNAL_MODELS["flows"](np.random.default_rng(1), drawn(name), inputs=0.7)
    leaks = np.isin(range(20), [min(part) for part in nx.connected_components(graph)])
    outflows = nx.laplacian_matrix(graph) @ signals + leaks[:, None] * signals
    inputs = np.diag(np.random.default_rng(1).lognormal(0, 0.7, 20))
    np.testing.assert_allclose(outflows, inputs, atol=1e-9)


def test_the_spread_of_log_normal_weights_and_of_unequal_inputs():
    weights = np.hstack([np.triu(drawn("log-normal-erdos-renyi", seed)) for seed in range(100)])
    assert np.log(weights[weights > 0]).std() == pytest.approx(0.8, abs=0.05)
    inputs = DEPARTURES["unequal-inputs"].inputs(np.random.default_rng(0), 2000, 2000)
    assert np.log(inputs.std(axis=0)).std() == pytest.approx(0.5, abs=0.05)


def test_standardised_signals_have_variance_one():
    found = case(0, "smooth", samples=50, departure=DEPARTURES["standardised"])
    np.testing.assert_allclose(np.std(found.rows, axis=1), 1)
