"""Confidence, differences and hidden nodes, against known graphs and cases worked by hand."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import case, departing

from jhgsr_cli import fit
from jhgsr_cli.data.example import example
from jhgsr_cli.methods.auto.outcome.label_switching import renumbered
from jhgsr_cli.simulation.scenario import Scenario, draw
from measurements.scorecard import filters
from measurements.scorecard.filters import narrow_grid

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")]
SEASONS = "spring", "summer", "autumn"


def departure(name, **changes):
    return departing(name, 1, **changes)


@pytest.fixture(scope="module")
def made():
    return example()


@pytest.fixture(scope="module")
def result(made):
    return fit(dict(zip(SEASONS, made.signals, strict=True)))


@pytest.mark.parametrize("name", ["none", "units", "signed-precision", "dag"])
def test_sure_edges_are_true_and_most_true_edges_are_sure(name):
    tables, truth = departure(name)
    confidence = fit(tables).confidence
    assert confidence.shape == truth.shape and 0 <= confidence.min() <= confidence.max() <= 1
    np.testing.assert_array_equal(confidence, confidence.swapaxes(1, 2))
    assert truth[confidence >= 0.9].mean() > 0.95
    assert (confidence[truth > 0] >= 0.9).mean() > 0.5


def test_the_wrong_model_is_sure_of_nothing():
    instance = case(0)
    wrong = fit(covariances=instance.covariances, samples=10_000, model="precision")
    assert (wrong.graphs > 0.1).sum() > 100 and wrong.confidence.max() < 0.5


@pytest.mark.parametrize("shape", [(1, 100, 6), (3, 500, 12), (2, 30, 60)], ids=str)
def test_noise_has_no_sure_edge_and_no_hidden_node(shape):
    result = fit(np.random.default_rng(0).standard_normal(shape))
    assert result.confidence.max() < 0.9 and result.differences(0.9).empty
    assert result.hidden_links.shape == (shape[0], 0, shape[2])
    assert result.weights["hidden_count"] is None


@pytest.mark.parametrize("name", ["none", "signed-precision"])
def test_identical_graphs_do_not_differ(name):
    assert fit(departure(name, rewirings=0)[0]).differences(0.9).empty


def test_the_examples_differences(made, result):
    found = {
        (row.source, row.target): (row.present, row.absent)
        for row in result.differences(0.9).itertuples()
    }
    names = np.array(result.names)
    assert found == {
        (result.nodes[i], result.nodes[j]): (tuple(names[has]), tuple(names[~has]))
        for i, j in np.argwhere(np.triu(np.ptp(made.graphs, axis=0)))
        for has in [made.graphs[:, i, j] > 0]
    }
    assert len(found) == 8


def test_the_examples_hidden_node(made, result):
    assert result.weights["hidden_count"] == "exact"
    np.testing.assert_allclose(result.hidden_links[:, 0], made.hidden_links, atol=0.1)


@pytest.mark.parametrize("count", [0, 2, 3])
def test_hidden_nodes_are_counted(count):
    instance = case(0, hidden=count)
    result = fit(covariances=instance.covariances, samples=instance.samples)
    assert result.hidden_links.shape == (3, count, 20 - count)
    assert result.weights["hidden_count"] == "exact"


def test_no_count_is_exact_beside_a_common_factor():
    """The factor may have stood in for a hidden node."""
    weights = fit(departing("common-factor", 2)[0]).weights
    assert (
        "removed a common factor" in weights["cleaning"][0] and weights["hidden_count"] != "exact"
    )


def test_a_filter_of_another_order_shows_its_hidden_node():
    instance = draw(np.random.default_rng(0), Scenario(signals=filters.of_order))
    result = fit(covariances=instance.covariances, samples=instance.samples)
    np.testing.assert_array_equal(result.hidden_links > 0, instance.hidden_links > 0)


def test_a_named_method_has_none_of_these(made):
    result = fit(made.signals, method="jh-gsr")
    assert result.confidence is result.hidden_links is result.differences() is None


def test_the_files_say_what_the_result_does(jhgsr, made, result):
    jhgsr("data", "example")
    summary = jhgsr("fit", *(f"example/{name}.csv" for name in result.names)).stdout
    assert "hidden nodes: 1\n" in summary and "stray" not in summary
    edges = pd.read_csv("graphs/edges.csv")
    assert list(edges) == ["graph", "source", "target", "weight", "confidence", "verdict"]
    assert (edges.verdict == "sure").sum() == made.graphs.sum() / 2
    sure = pd.read_csv("graphs/confidence.csv").query("confidence >= 0.9")
    assert len(sure.merge(edges, on=["graph", "source", "target"])) == made.graphs.sum() / 2
    differences = pd.read_csv("graphs/differences.csv")
    assert set(differences["present"]) == set(result.differences()["present"].map(" | ".join))
    links = pd.read_csv("graphs/hidden_links.csv")
    assert set(links["hidden"]) == {1} and len(links) == made.hidden_links.sum()
    graph = nx.read_graphml("graphs/summer.graphml")
    for row in sure.query("graph == 'summer'").itertuples():
        attributes = graph.edges[row.source, row.target]
        assert attributes["confidence"] == pytest.approx(row.confidence)
        assert attributes["sign"] == row.sign


A, B, NONE = [1, 1, 1, 0, 0], [0, 0, 0, 1, 1], [0] * 5


@pytest.mark.parametrize(
    ("found", "meant"),
    [
        pytest.param([[A, B], [A, B], [B, A]], [A, B], id="swapped"),
        pytest.param([[A, NONE, B], [NONE, A, B]], [A, B], id="split"),
        pytest.param([[A, A], [A, A]], [A, A], id="true twins"),
    ],
)
def test_a_hidden_node_has_one_number_in_all_graphs(found, meant):
    assert renumbered(np.array(found, dtype=float)).tolist() == [meant] * len(found)


@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
def test_a_square_that_a_laplacian_mimics_is_not_sure():
    """The polynomial is not allowed here, so gains and uneven weights stand in for it."""
    instance = case(0, graph=narrow_grid, nodes=60, graphs=1, hidden=0, samples=1000, noise=0.02)
    result = fit(covariances=instance.covariances, samples=1000, model="laplacian")
    assert (result.confidence >= 0.5).sum() > 1.2 * instance.truth.sum()
    assert result.confidence.max() < 0.9
    assert any("neighbours of neighbours" in warning for warning in result.warnings)
