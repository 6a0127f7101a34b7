"""The likelihood of a filter, against finite differences of matrix functions from SciPy."""

import numpy as np
import pytest
from helpers import case
from scipy.linalg import expm, fractional_matrix_power

from jhgsr_cli.methods.auto.filters import shifts
from jhgsr_cli.methods.auto.filters.commutator import _Commuting
from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.linearisation import Linearisation, Spectrum
from jhgsr_cli.methods.auto.filters.propagation import Propagation
from jhgsr_cli.methods.auto.filters.responses import Decreasing, Flexible, Polynomial
from jhgsr_cli.methods.auto.shared.data import MatrixStack
from jhgsr_cli.observations.cleaning import CleanedMatrix
from jhgsr_cli.simulation.graph_models import weighted_erdos_renyi
from jhgsr_cli.support.pairs import edges_of, graphs_of, pairs

GRAPH = case(1, nodes=8, hidden=0, graphs=1, graph=weighted_erdos_renyi).truth[0]
SEEN, STEP = 7, 1e-6


def laplacian(graph):
    return np.diag(graph.sum(axis=0)) - graph


def normalised(graph):
    return laplacian(graph) / np.sqrt(np.outer(graph.sum(axis=0), graph.sum(axis=0)))


def squared(matrix):
    return matrix @ matrix


# Each has a shift, the covariance as a function of the graph, and the response's description.
FILTERS = {
    "polynomial": (
        shifts.ADJACENCY,
        lambda a: squared(np.eye(8) + 0.7 * a + 0.3 * a @ a),
        "polynomial of order 2",
    ),
    "heat": (shifts.LAPLACIAN, lambda a: expm(-0.6 * laplacian(a)), "heat diffusion"),
    "normalised": (
        shifts.NORMALISED_LAPLACIAN,
        lambda a: expm(-2 * normalised(a)),
        "heat diffusion",
    ),
    "tikhonov": (
        shifts.LAPLACIAN,
        lambda a: squared(np.linalg.inv(np.eye(8) + laplacian(a))),
        "Tikhonov",
    ),
    "gmrf": (shifts.ADJACENCY, lambda a: np.linalg.inv(2.5 * np.eye(8) + a), "inverse"),
    "smooth": (
        shifts.LAPLACIAN,
        lambda a: np.linalg.pinv(laplacian(a), 1e-9) + 0.01 * np.eye(8),
        "inverse, with 1 null direction",
    ),
}


def spectrum_of(name):
    shift, covariance, _ = FILTERS[name]
    values, vectors = np.linalg.eigh(shift.matrix(GRAPH))
    powers = np.diag(vectors.T @ covariance(GRAPH) @ vectors)
    if name == "polynomial":
        return Spectrum(values, vectors, Polynomial.through(values, powers))
    response = Decreasing.through(values, powers, 0.3, nulls=int(name == "smooth"))
    for _ in range(40):
        response = response.fitted(values, powers, 0.0)
    return Spectrum(values, vectors, response)


@pytest.mark.parametrize("name", FILTERS)
def test_a_response_is_recognised_from_its_variances(name):
    spectrum, (_, covariance, description) = spectrum_of(name), FILTERS[name]
    assert spectrum.response.description == description
    np.testing.assert_allclose(spectrum.covariance, covariance(GRAPH), atol=0.01)


@pytest.mark.parametrize("name", FILTERS)
def test_a_responses_derivatives_against_finite_differences(name):
    values, _, response = spectrum_of(name)
    response = response.moved(np.full(len(response.parameters), 0.1))
    steps = STEP * np.eye(len(response.parameters))
    changes = [
        response.moved(step).variances(values) - response.variances(values) for step in steps
    ]
    np.testing.assert_allclose(response.derivatives(values)[1], np.array(changes) / STEP, atol=1e-4)


@pytest.mark.parametrize("name", FILTERS)
def test_the_normal_equations_are_those_of_the_explicit_jacobian(name):
    """One node is hidden, each observed one has a gain, and the data are near the model's."""
    shift, covariance, _ = FILTERS[name]
    model, linked = covariance(GRAPH)[:SEEN, :SEEN], edges_of(GRAPH) > 0
    whitening = fractional_matrix_power(model + 0.1 * np.eye(SEEN), -0.5)
    noise = np.random.default_rng(0).normal(0, 0.05, (SEEN, SEEN))
    colouring, residual = np.linalg.inv(whitening), noise + noise.T
    data = colouring @ expm(residual) @ colouring
    at = Linearisation.of(spectrum_of(name), shift.derivative(GRAPH), whitening, data, model, 0)
    gram, descent = at.normal_equations(*(ends[linked] for ends in pairs(8)))

    moved = [covariance(GRAPH + graphs_of(e))[:SEEN, :SEEN] for e in STEP * np.eye(28)[linked]]
    moved += [model * np.outer(gains, gains) for gains in 1 + STEP * np.eye(SEEN)]
    jacobian = np.array([(whitening @ (one - model) @ whitening).ravel() / STEP for one in moved])
    kept = np.r_[: linked.sum(), len(gram) - SEEN : len(gram)]
    expected = jacobian @ jacobian.T / 2
    np.testing.assert_allclose(gram[np.ix_(kept, kept)], expected, atol=0.01 * expected.max())
    expected = jacobian @ residual.ravel() / 2
    np.testing.assert_allclose(descent[kept], expected, atol=0.02 * np.abs(expected).max())


def likelihood_of(covariance):
    return Likelihood.as_given(MatrixStack.of([CleanedMatrix(covariance, 100.0)]))


def test_a_response_of_unknown_form_and_its_slopes():
    values = np.linspace(-3, 4, 40)
    powers = np.exp(np.sin(2 * values))
    response = Flexible.through(values, powers).fitted(values, powers, 0.0)
    np.testing.assert_allclose(response.variances(values), powers, rtol=0.2)
    slopes, by_knot = response.derivatives(values)
    inner = np.r_[0, np.ones(38), 0]  # the ends fix the range that the response is read on
    moved = response.variances(values + STEP * inner) - response.variances(values)
    np.testing.assert_allclose(slopes * inner, moved / STEP, atol=1e-4)
    changes = [response.moved(step).variances(values) for step in STEP * np.eye(len(by_knot))]
    np.testing.assert_allclose(by_knot, (changes - response.variances(values)) / STEP, atol=1e-4)


@pytest.mark.parametrize("shift", [shifts.ADJACENCY, shifts.LAPLACIAN], ids=["A", "L"])
def test_the_commutators_normal_equations_against_finite_differences(shift):
    """Each node has a loading too. The noise of each entry is held at its first value."""
    root = np.random.default_rng(0).standard_normal((8, 20))
    given = likelihood_of(root @ root.T).with_loadings(np.full((1, 8), 0.1))
    vectors = given.eigenpairs[1][0]

    def commutator(likelihood, graph):
        product = likelihood.covariances[0] @ shift.matrix(graph)
        return edges_of(vectors.T @ (product - product.T) @ vectors)

    at = _Commuting(given, GRAPH[None], shift, [])._linearise(0)
    gram, descent = at.normal_equations(*pairs(8))
    weights = edges_of(at.residual) / commutator(given, GRAPH)
    moved = [commutator(given, GRAPH + graphs_of(step)) for step in STEP * np.eye(28)]
    moved += [commutator(given.moved(step[None]), GRAPH) for step in STEP * np.eye(8)]
    jacobian = (commutator(given, GRAPH) - moved) * weights / STEP
    np.testing.assert_allclose(gram, jacobian @ jacobian.T, atol=1e-4 * gram.max())
    np.testing.assert_allclose(descent, jacobian @ edges_of(at.residual), atol=1e-4 * gram.max())


def test_ties_do_not_swell_the_active_set():
    """Its cost is cubic, and in a fit that has run away every pair is certain."""
    run = Propagation(likelihood_of(np.eye(50)), 1 - np.eye(50)[None], shifts.ADJACENCY, [])
    run._activate(np.arange(1225.0))
    assert np.flatnonzero(run._active).tolist() == list(range(725, 1225))  # ten for each node
