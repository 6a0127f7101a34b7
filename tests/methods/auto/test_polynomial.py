"""The filter model's sampler against enumeration, and its search against known graphs."""

from itertools import product

import numpy as np
import pytest
from helpers import case

from jhgsr_cli import fit
from jhgsr_cli.bench.protocol.metrics import average_precision, nerr
from jhgsr_cli.methods.auto.filters.annealing import _filters, _square_roots
from jhgsr_cli.methods.auto.filters.cliques import own_cliques
from jhgsr_cli.simulation.cases import observe
from jhgsr_cli.simulation.departures import on_five_points
from jhgsr_cli.simulation.graphs import erdos_renyi, related_graphs
from jhgsr_cli.solvers import gibbs
from jhgsr_cli.support.pairs import edges_of, graphs_of

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
TAPS = np.array([[1.0, 0.7, 0.3], [0.8, 0.4, 0.5]])


def filters(graphs, taps=TAPS):
    h = taps.T[:, :, None, None]
    return h[0] * np.eye(graphs.shape[-1]) + h[1] * graphs + h[2] * graphs @ graphs


@pytest.mark.parametrize("diagonal_weight", [1.0, 0.3])
def test_the_sampler_draws_from_the_enumerated_posterior(diagonal_weight):
    """Two graphs on three observed nodes and a hidden one: 4,096 states."""
    rng, rates, sharpness = np.random.default_rng(0), (0.3, 0.8, 0.1), np.array([0.9, 1.4])
    noise = rng.normal(0, 0.2, (2, 4, 4))
    targets = (
        filters(graphs_of(np.array([[1.0, 0, 1, 0, 1, 1]] * 2))) + noise + noise.swapaxes(1, 2)
    )
    seen = np.pad(np.ones((3, 3)), (0, 1))

    states = np.array(list(product([0.0, 1], repeat=12))).reshape(-1, 2, 6)
    weights = seen * (1 + (diagonal_weight - 1) * np.eye(4))
    squares = (weights * (targets - filters(graphs_of(states))) ** 2).sum(axis=(2, 3))
    given = [np.where(states, rate, 1 - rate).prod(axis=1) for rate in rates[1:]]
    prior = (rates[0] * given[0] + (1 - rates[0]) * given[1]).prod(axis=1)
    expected = np.average(states, 0, prior * np.exp(-squares @ sharpness / 2))

    graphs, draws = np.zeros((2, 4, 4)), []
    residuals = seen * (targets - filters(graphs))
    for uniforms in rng.random((20_000, 1, 6, 3)):
        gibbs.sample(graphs, residuals, 3, TAPS, sharpness, diagonal_weight, rates, uniforms, 0)
        draws.append(edges_of(graphs))
    assert np.ptp(expected) > 0.25
    np.testing.assert_allclose(np.mean(draws, axis=0), expected, atol=0.025)
    np.testing.assert_allclose(residuals, seen * (targets - filters(graphs)), atol=1e-9)


def test_taps_are_read_from_the_square_root():
    graphs, taps = case(0, hidden=0, graphs=2).truth, np.array([[2.0, 0.7, 0.3], [1, 0.4, 0.5]])
    roots = _square_roots(filters(graphs, taps) @ filters(graphs, taps))
    np.testing.assert_allclose(_filters(graphs, roots, 1.0, None, 0)[0], taps, atol=1e-5)


@pytest.mark.slow
def test_hidden_nodes_of_a_large_graph_from_few_samples():
    rng = np.random.default_rng(0)
    family = related_graphs(rng, erdos_renyi(rng, 80, 6 / 80), 2, 3)
    instance = observe(rng, family, list(filters(family)), 500, np.arange(4))
    result = fit(covariances=instance.covariances, samples=500)
    assert nerr(instance.truth, result.graphs).max() < 0.02
    assert result.weights["hidden_count"] == "at least"
    true, found = (
        sorted(np.flatnonzero(row).tolist() for row in links)
        for links in (family[0, :4, 4:], result.hidden_links[0])
    )
    assert found == true


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_cliques_go_back_to_their_owners(seed):
    rng = np.random.default_rng(seed)
    members = erdos_renyi(rng, 90, 0.07)[:86]  # four are hidden nodes'
    shuffled = members[:, rng.permutation(90)]
    assert (shuffled[:, own_cliques(shuffled)] != members[:, :86]).sum() < 0.03 * members.sum()


@pytest.mark.slow
@pytest.mark.parametrize("taps", [(0.5, 0.0, 1.0), (0.1, 0.15, 1.0)])
def test_a_large_graph_whose_square_outweighs_it(taps):
    rng = np.random.default_rng(0)
    family = erdos_renyi(rng, 100, 0.06)[None]
    instance = observe(rng, family, list(filters(family, np.array([taps]))), 2000, np.arange(4))
    result = fit(covariances=instance.covariances, samples=2000)
    assert nerr(instance.truth, result.graphs).max() < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("flaw", ["50 samples", "five points"])
def test_a_filter_needs_little_data(flaw):
    """Its first power is strong, so the search succeeds. The scorecard has random filters."""
    rng, truth = np.random.default_rng(0), case(0, hidden=0).truth
    white = rng.standard_normal((3, 50 if flaw == "50 samples" else 1000, 20))
    tables = list(white @ filters(truth, np.array([[1.0, 0.5, 0.1]] * 3)))
    if flaw == "five points":
        tables = [on_five_points(rng, table) for table in tables]
    assert average_precision(truth, fit(tables).graphs).mean() > 0.95


@pytest.mark.slow
def test_three_hidden_nodes():
    instance = case(0, hidden=3)
    result = fit(covariances=instance.covariances, samples=instance.samples)
    assert nerr(instance.truth, result.graphs).mean() < 0.02
