"""`auto` against known graphs, and its invariances."""

import warnings

import networkx as nx
import numpy as np
import pytest
from helpers import case, distance
from scipy.linalg import block_diag
from scipy.stats import norm

from jhgsr_cli import FitWarning, fit
from jhgsr_cli.bench.protocol.metrics import nerr
from jhgsr_cli.data.example import example
from jhgsr_cli.methods.auto.filters.prior import Cavity, EdgePrior
from jhgsr_cli.simulation.graph_models import weighted_erdos_renyi
from jhgsr_cli.simulation.signal_models import polynomial_filter

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")


def auto(instance):
    return fit(covariances=instance.covariances, samples=instance.samples)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{}, {"hide": "highest"}, {"samples": 1000}, {"graph": weighted_erdos_renyi}],
    ids=["paper", "hub-hidden", "few-samples", "weighted"],
)
def test_has_a_fraction_of_the_papers_error(changes):
    cases = [case(seed, **changes) for seed in range(3)]
    ours = np.mean([nerr(c.truth, auto(c).graphs) for c in cases])
    assert ours < 0.25 * np.mean(
        [nerr(c.truth, fit(covariances=c.covariances, method="jh-gsr").graphs) for c in cases]
    )


def test_large_graphs():
    instance = case(0, nodes=60, samples=10**6)
    assert nerr(instance.truth, auto(instance).graphs).mean() < 0.05


@pytest.mark.slow
def test_recognises_a_laplacian():
    instance = case(0, signals="laplacian-diffusion")
    result = auto(instance)
    assert result.weights["shift"] == "laplacian"
    assert nerr(instance.truth, result.graphs).mean() < 0.01 and result.hidden_links.shape[1] == 1
    assert not auto(case(0, signals="laplacian-diffusion", hidden=0)).hidden_links.size


def test_finds_the_examples_hidden_node():
    made = example()
    with warnings.catch_warnings(action="error"):
        result = fit(made.signals)
    assert nerr(made.graphs, result.graphs).max() < 0.01
    assert result.weights["hidden_nodes"] == 1
    np.testing.assert_array_equal(result.hidden_ties().to_numpy().T > 0.5, made.hidden_links > 0)


def test_adds_no_hidden_node_where_none_is():
    assert auto(case(0, hidden=0)).weights["hidden_nodes"] == 0


@pytest.mark.slow
def test_units_and_node_order_do_not_matter():
    instance, order = case(5), np.random.default_rng(0).permutation(19)
    changed = (
        instance.covariances[:, order][:, :, order] * np.array([1e-9, 3.0, 7e8])[:, None, None]
    )
    expected = auto(instance).graphs[:, order][:, :, order]
    assert distance(auto(instance._replace(covariances=changed)).graphs, expected) < 1e-4


@pytest.mark.slow
def test_shares_less_between_unrelated_graphs():
    alike, unrelated = (
        auto(case(0, related=related, hidden=0)).weights for related in (True, False)
    )
    assert alike["kept"] - alike["stray"] > 0.85
    assert unrelated["kept"] - unrelated["stray"] < 0.6


@pytest.mark.slow
def test_works_without_a_sample_count():
    instance = case(6)
    assert nerr(instance.truth, fit(covariances=instance.covariances).graphs).mean() < 0.05


def test_disconnected_parts_keep_their_weights():
    graph = block_diag(*(case(7, hidden=0, graphs=1, nodes=n).truth[0] for n in (16, 12)))
    h = polynomial_filter(graph, np.array([0.5, 0.3, 0.2]))
    result = fit([np.random.default_rng(0).standard_normal((10_000, 28)) @ h])
    assert nerr(graph[None], result.graphs) < 0.05


def test_warns_on_white_noise():
    with pytest.warns(FitWarning, match="no more correlated than chance"):
        fit(np.random.default_rng(0).standard_normal((2, 500, 10)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "covariances",
    [
        [np.eye(5)],
        [np.ones((4, 4))],
        [[[2, 1], [1, 2]]],
        [np.diag([1.0, 2, 3])] * 2,
        [np.eye(60)],
        case(0, samples=3).covariances,
    ],
    ids=["identity", "rank one", "two nodes", "diagonal", "large identity", "three samples"],
)
def test_degenerate_data_give_finite_graphs(covariances):
    assert np.isfinite(fit(covariances=covariances, samples=3).graphs).all()


def test_prior_against_enumeration():
    prior, seen, noise = EdgePrior(0.2, 0.9, 0.05, 0.04), np.array([[0.7], [0.2]]), 0.09
    on, off = norm.pdf(seen[:, 0], 1, np.sqrt(0.13)), norm.pdf(seen[:, 0], 0, 0.3)
    first_on = sum(
        share * p * on[0] * (p * on[1] + (1 - p) * off[1]) for share, p in ((0.2, 0.9), (0.8, 0.05))
    )
    total = sum(share * np.prod(p * on + (1 - p) * off) for share, p in ((0.2, 0.9), (0.8, 0.05)))
    assert prior.tilt(Cavity(seen, np.full((2, 1), noise))).presence[0, 0] == pytest.approx(
        first_on / total
    )


@pytest.mark.slow
@pytest.mark.parametrize("graph", [nx.path_graph(6), nx.grid_2d_graph(4, 4)], ids=["path", "grid"])
def test_a_graph_is_not_mistaken_for_its_symmetry(graph):
    truth = nx.to_numpy_array(graph)
    signals = np.random.default_rng(0).standard_normal((5000, len(truth))) @ (
        np.eye(len(truth)) + 0.3 * truth
    )
    assert nerr(truth[None], fit([signals]).graphs) < 0.01
