import networkx as nx
import numpy as np
import pytest

from jhgsr_cli import InputError
from jhgsr_cli.bench.protocol import metrics
from jhgsr_cli.simulation import graphs, signal_models

PATH = np.eye(3, k=1) + np.eye(3, k=-1)


@pytest.mark.parametrize("seed", range(10))
def test_rewiring(seed):
    rng = np.random.default_rng(seed)
    graph = graphs.erdos_renyi(rng, 20, 0.2)
    copy = graphs.rewire(rng, graph, 3, among=np.arange(2, 20))
    assert nx.is_connected(nx.from_numpy_array(copy))
    assert copy.sum() == graph.sum() and np.abs(copy - graph).sum() == 12
    np.testing.assert_array_equal(copy[:2], graph[:2])


@pytest.mark.slow
def test_independent_moves_may_repeat_a_pair_and_leave_a_node_alone():
    ring, rng = nx.to_numpy_array(nx.cycle_graph(8)), np.random.default_rng(0)
    copies = [graphs.rewire(rng, ring, 2, distinct=False, connected=False) for _ in range(4000)]
    # Each move drops one of the 8 edges uniformly, so the second repeats the first once in 8.
    assert np.mean([(copy < ring).sum() == 2 for copy in copies]) == pytest.approx(1 / 8, abs=0.02)
    assert not all(copy.any(axis=0).all() for copy in copies)


def test_among_equal_degrees_the_authors_hide_the_last_node():
    rng = np.random.default_rng(0)
    assert list(graphs.hiding_order(rng, PATH, "lowest", last_first=True)) == [2, 0, 1]
    assert len({graphs.hiding_order(rng, PATH, "random", True)[0] for _ in range(30)}) == 3


def test_hiding_rules():
    star, rng = nx.to_numpy_array(nx.star_graph(5)), np.random.default_rng(0)
    assert (
        graphs.hiding_order(rng, star, "highest")[0]
        == graphs.hiding_order(rng, star, "lowest")[-1]
        == 0
    )


def test_hopeless_graphs_are_an_error():
    with pytest.raises(InputError, match="no connected"):
        graphs.erdos_renyi(np.random.default_rng(0), 20, 0.001)


@pytest.mark.slow
@pytest.mark.parametrize("samples", [2, 7])
def test_sample_covariance_has_the_wisharts_moments(samples):
    rng, h = (
        np.random.default_rng(0),
        signal_models.polynomial_filter(PATH, np.array([1.0, 0.5, 0.2])),
    )
    np.testing.assert_allclose(h, np.eye(3) + 0.5 * PATH + 0.2 * PATH @ PATH)
    draws, c = (
        np.array([signal_models.sample_covariance(rng, h, samples) for _ in range(8000)]),
        h @ h,
    )
    np.testing.assert_allclose(draws.mean(axis=0), c, atol=0.06)
    np.testing.assert_allclose(
        draws.var(axis=0), (c**2 + np.outer(np.diag(c), np.diag(c))) / samples, rtol=0.12
    )
    assert np.linalg.matrix_rank(draws[0]) == min(3, samples)


def test_gmrf_precision_is_a_shifted_adjacency():
    h = signal_models.gmrf_filter(np.random.default_rng(0), PATH)
    precision = np.linalg.inv(h @ h)
    assert 0.9 < precision[0, 1] < 1
    np.testing.assert_allclose(
        precision, (0.01 + np.sqrt(2)) * np.eye(3) + precision[0, 1] * PATH, atol=1e-9
    )


def test_metrics_by_hand():
    found = np.array([[[0, 4, 2], [4, 0, 0], [2, 0, 0]]], dtype=float)
    assert metrics.nerr(PATH[None], found) == pytest.approx((1 + 0.25) / 2)
    assert metrics.f1_score(PATH[None], found, 0.1) == pytest.approx(0.5)
    signed = found * np.array([[0, -1, 1], [-1, 0, 0], [1, 0, 0]])  # its largest entry is 2
    assert metrics.nerr(PATH[None], signed) == pytest.approx((3**2 + 1 + 1) / 2)
    assert metrics.nerr(PATH[None], 0 * found) == pytest.approx(1)
