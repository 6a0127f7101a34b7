"""`auto` on the field's standard graphs and signals, and on graphs that have twins."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import case

from jhgsr_cli import FitWarning, InputError, fit
from jhgsr_cli.bench.protocol.metrics import average_precision, nerr
from jhgsr_cli.methods.auto.filters.twins import twins
from jhgsr_cli.simulation import graph_models
from jhgsr_cli.simulation.graph_models import GRAPH_MODELS
from jhgsr_cli.simulation.signal_models import polynomial_filter, smooth

pytestmark = pytest.mark.slow
GRID = graph_models.grid(None, 20)


def standard(signals, graph, seed=0, **changes):
    usual = {"graphs": 1, "hidden": 0, "samples": 1000, "noise": 0.02}
    return case(seed, signals, graph=GRAPH_MODELS.get(graph, graph), **usual | changes)


def auto(instance, **options):
    return fit(covariances=instance.covariances, samples=int(instance.samples[0]), **options)


def filtered(graph, taps, seed=0):
    white = np.random.default_rng(seed).standard_normal((1000, len(graph)))
    return [white @ polynomial_filter(graph, taps)]


@pytest.mark.parametrize("graph", ["grid", "sparse-erdos-renyi", "nearest-neighbours"])
@pytest.mark.parametrize(
    ("signals", "shift"),
    [
        ("polynomial", "adjacency"),
        ("heat", "laplacian"),
        ("normalised-heat", "normalised laplacian"),
        ("tikhonov", "laplacian"),
        ("consensus", "laplacian"),
        ("smooth", "laplacian"),
    ],
)
def test_the_sure_edges_are_the_true_ones_and_no_node_is_invented(signals, shift, graph):
    """A warning would be an error here, such as one that smooth signals are shares of a whole."""
    result = auto(instance := standard(signals, graph))
    np.testing.assert_array_equal(result.confidence >= 0.9, instance.truth > 0)
    assert result.weights["shift"] == shift and result.hidden_links.shape[1] == 0


@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
@pytest.mark.parametrize("signals", ["heat", "consensus", "tikhonov", "smooth"])
def test_weights_and_a_hidden_node_in_several_graphs(signals):
    instance = standard(signals, "weighted-erdos-renyi", graphs=3, hidden=1, samples=10_000)
    result = auto(instance)
    assert nerr(instance.truth, result.graphs).max() < 0.02
    np.testing.assert_array_equal(result.hidden_links > 0, instance.hidden_links > 0)


def test_smooth_signals_on_few_nodes_are_no_complete_graph():
    """Their null direction makes every partial correlation nearly −1, and so nearly equal."""
    instance = standard("smooth", "small-world", nodes=12)
    np.testing.assert_array_equal(auto(instance).confidence >= 0.9, instance.truth > 0)


def test_diffusion_on_a_large_graph():
    instance = standard("heat", partial(graph_models.erdos_renyi, p=0.04), nodes=150)
    assert nerr(instance.truth, auto(instance).graphs) < 0.02


@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_gmrf_with_a_hidden_node(seed):
    """The weights bend if that node is missed, and the scorecard says how often it is."""
    instance = case(seed, "gmrf")
    assert average_precision(instance.truth, auto(instance).graphs).mean() > 0.98


def test_the_command_names_the_shift_and_the_response(jhgsr, tmp_path):
    signals = np.random.default_rng(0).standard_normal((2000, 20)) @ smooth(None, GRID)
    pd.DataFrame(signals).add_prefix("n").to_csv("x.csv", index=False)
    output = " ".join(jhgsr("fit", "x.csv", "--model", "laplacian").stdout.split())
    assert "filter: inverse, with 1 null direction (a function of the Laplacian)" in output
    assert "choice of model: as you asked" in output
    record = json.loads((tmp_path / "graphs/fit.json").read_text())
    assert record["weights"]["model"] == "stationary" and not record["warnings"]


def test_the_laplacian_model_has_no_lags():
    with pytest.raises(InputError, match="laplacian model has no lags"):
        fit(filtered(GRID, [1, 0.3]), model="laplacian", lags=1)


@pytest.mark.parametrize("seed", range(3))
def test_independent_signals_less_their_mean_are_still_named_as_shares(seed):
    rng = np.random.default_rng(seed)
    signals = rng.standard_normal((500, 12)) * rng.uniform(0.7, 1.4, 12)
    with pytest.warns(FitWarning) as caught:
        fit([signals - signals.mean(axis=1, keepdims=True)])
    assert any("shares of a whole" in str(one.message) for one in caught)


@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
@pytest.mark.parametrize("model", ["stationary", "laplacian"])
def test_a_model_that_is_forced_on_other_signals_has_no_false_sure_edge(model):
    instance = case(0, "signed-precision", graphs=1, hidden=0, samples=2000)
    assert instance.truth[auto(instance, model=model).confidence >= 0.9].all()


def test_the_twins_of_a_tree_by_hand():
    """Node 0 has the children 1 and 2, whose children 3 and 4 can change places."""

    def graph(*edges):
        matrix = np.zeros((5, 5))
        matrix[*np.array(edges).T] = 1
        return matrix + matrix.T

    found = list(twins(graph((0, 1), (0, 2), (1, 3), (2, 4))[None]))
    np.testing.assert_array_equal(found, [[graph((0, 1), (0, 2), (1, 4), (2, 3))]])


def test_a_grid_has_a_twin_with_its_square():
    found = [twin[0] for twin in twins(GRID[None])]
    assert any((twin != GRID).any() and (twin @ twin == GRID @ GRID).all() for twin in found)


def test_a_twin_may_have_the_square_of_the_graph_with_loops():
    """A filter of A + I is one of A. Half a turn maps no node of this grid to a neighbour."""
    rows, columns = (np.eye(n, k=1) + np.eye(n, k=-1) for n in (4, 6))
    grid = np.kron(rows, np.eye(6)) + np.kron(np.eye(4), columns)
    turned = (grid + np.eye(24))[::-1]
    assert any((twin[0] == grid).all() for twin in twins(turned[None]))


def test_uneven_weights_tell_a_grid_from_its_twins():
    weights = np.triu(np.random.default_rng(0).uniform(0.5, 1.5, GRID.shape))
    filter_ = polynomial_filter(GRID * (weights + weights.T), np.array([1, 0.5, 0.1]))
    found = fit(covariances=[filter_ @ filter_], samples=10_000)
    np.testing.assert_array_equal(found.confidence[0] >= 0.9, GRID > 0)


@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
@pytest.mark.parametrize("seed", range(3))
def test_an_even_filter_cannot_tell_a_grid_from_its_twin_and_says_so(seed):
    with pytest.warns(FitWarning, match="not sure: another .* about as well"):
        result = fit(filtered(GRID, [1, 0, 0.5], seed))
    assert GRID[result.confidence[0] >= 0.9].all()


@pytest.mark.parametrize("seed", range(3))
def test_a_small_odd_part_tells_them_apart(seed):
    result = fit(filtered(GRID, [1, 0.1, 0.5], seed))
    np.testing.assert_array_equal(result.confidence[0] >= 0.9, GRID > 0)


def test_commuting_alone_does_not_make_a_grids_edges_sure():
    """The variances along its eigenvectors are random, so its rows alone commute as well."""
    rng, vectors = np.random.default_rng(0), np.linalg.eigh(GRID)[1]
    signals = rng.standard_normal((20_000, 20)) * rng.lognormal(0, 1, 20) @ vectors.T
    with pytest.warns(FitWarning):
        result = fit([signals], model="stationary")
    assert any("do not determine" in warning for warning in result.warnings)
    assert result.confidence.max() < 0.9


def test_commuting_alone_does_identify_a_random_graph():
    rng, graph = np.random.default_rng(0), case(3, hidden=0, graphs=1).truth
    vectors = np.linalg.eigh(graph[0])[1]
    result = fit([rng.standard_normal((20_000, 20)) * rng.lognormal(0, 1, 20) @ vectors.T])
    assert result.weights["response"] == "any" and average_precision(graph, result.graphs) > 0.99
    assert (result.confidence[graph > 0] >= 0.9).mean() > 0.9
