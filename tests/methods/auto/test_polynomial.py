"""The filter model's sampler and likelihood, against enumeration and finite differences."""

from itertools import product

import numpy as np
import pytest
from helpers import case, departing

from jhgsr_cli import fit
from jhgsr_cli.bench.protocol.metrics import average_precision, nerr
from jhgsr_cli.methods.auto.observation_models import GAIN_GUESSES
from jhgsr_cli.methods.auto.polynomial.annealing import EVEN, USUAL, anneal
from jhgsr_cli.methods.auto.polynomial.chain import Chain
from jhgsr_cli.methods.auto.polynomial.cliques import own_cliques
from jhgsr_cli.methods.auto.polynomial.fit import PolynomialPropagation
from jhgsr_cli.methods.auto.polynomial.large import LargePropagation
from jhgsr_cli.methods.auto.polynomial.roots import fitted_taps
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.simulation.cases import observe
from jhgsr_cli.simulation.graphs import erdos_renyi, related_graphs
from jhgsr_cli.solvers import gibbs
from jhgsr_cli.support.arrays import correlations_of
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
    np.testing.assert_allclose(
        fitted_taps(graphs, filters(graphs, taps) @ filters(graphs, taps)), taps, atol=1e-5
    )


@pytest.mark.parametrize("unknown", ["gains", "loadings"])
def test_the_jacobian_predicts_the_residual_of_a_nearby_model(unknown):
    """The data come from slightly other values of every unknown than the run stands at."""
    rng, graph = np.random.default_rng(0), case(1, nodes=8, hidden=0, graphs=1).truth
    coefficients = np.convolve(TAPS[0], TAPS[0])
    of_edges, of_coefficients, by_node = (1e-6 * rng.standard_normal(n) for n in (28, 5, 7))
    moved = graph[0] + graphs_of(of_edges)
    powers = [np.linalg.matrix_power(moved, r)[:7, :7] for r in range(5)]
    covariance = np.tensordot(coefficients + of_coefficients, powers, 1)
    if unknown == "gains":
        covariance *= np.exp(by_node[:, None] + by_node)
        likelihood = Likelihood(covariance[None], np.ones(1), free_gains=True)
    else:
        loadings = rng.uniform(1, 2, (1, 7))
        covariance += np.outer(loadings + by_node, loadings + by_node)
        likelihood = Likelihood(covariance[None], np.ones(1)).with_loadings(loadings)

    run = PolynomialPropagation(likelihood, graph, coefficients[None])
    problem = run._least_squares(0, run._linearise(0))
    truth = np.r_[edges_of(moved), of_coefficients, by_node]
    before = np.r_[edges_of(graph[0]), np.zeros(12)] @ problem.jacobian - problem.target
    after = truth @ problem.jacobian - problem.target
    assert np.linalg.norm(after) < 1e-3 * np.linalg.norm(before)


def test_the_closed_form_has_the_jacobians_normal_equations():
    instance, rng = case(1, nodes=9, hidden=0, graphs=1), np.random.default_rng(0)
    likelihood = Likelihood(instance.covariances[:, :7, :7], np.array([300.0]))
    start = instance.truth + graphs_of(0.1 * rng.random(36))
    run = LargePropagation(likelihood, start, np.convolve(TAPS[0], TAPS[0])[None])
    run._active, at = rng.random(36) < 0.7, run._linearise(0)
    ours, explicit = run._least_squares(0, at), PolynomialPropagation._least_squares(run, 0, at)
    for one, other in zip(ours.normal_equations(2), explicit.normal_equations(2), strict=True):
        np.testing.assert_allclose(*(np.tril(x) for x in (one, other)), atol=1e-9 * other.max())
    unknowns = rng.standard_normal(len(ours.moment))
    assert ours.squares(unknowns) == pytest.approx(explicit.squares(unknowns))
    assert ours.equations == explicit.equations == 28


def test_ties_do_not_swell_the_active_set():
    """Its cost is cubic, and in a fit that has run away every pair is certain."""
    complete = 1 - np.eye(30)[None]
    likelihood = Likelihood(np.eye(30)[None], np.array([100.0]))
    run = LargePropagation(likelihood, complete, np.array([[1.0, 0, 0, 0, 0]]))
    run.posterior.presence[:] = 1
    run._activate(np.arange(435.0))
    assert np.flatnonzero(run._active).tolist() == list(range(135, 435))  # ten for each node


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
def test_an_even_filter_is_found_by_holding_its_taps():
    """With unknown units as well, the usual opening takes the entries of A² for edges."""
    truth = case(0, hidden=0).truth
    squared = np.linalg.matrix_power(filters(truth, np.array([[0.8, 0.05, 0.6]] * 3)), 2)
    covariances = GAIN_GUESSES[0](correlations_of(squared))

    def successes(schedule):
        chains = (
            anneal(Chain(covariances, 0, np.random.default_rng(n), True), schedule)
            for n in range(8)
        )
        return sum(average_precision(truth, chain.graphs).mean() > 0.9 for chain in chains)

    assert successes(EVEN) >= successes(USUAL) + 3


@pytest.mark.parametrize("name", ["50-samples", "five-points"])
def test_a_filter_needs_little_data(name):
    tables, truth = departing(name, 0)
    assert average_precision(truth, fit(tables).graphs).mean() > 0.95


@pytest.mark.slow
def test_three_hidden_nodes():
    instance = case(0, hidden=3)
    result = fit(covariances=instance.covariances, samples=instance.samples)
    assert nerr(instance.truth, result.graphs).mean() < 0.02
