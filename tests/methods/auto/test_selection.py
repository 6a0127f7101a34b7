"""The score against SciPy and cases worked by hand, and the rule that spends time by it."""

from math import comb, log
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import case
from scipy.stats import multivariate_normal

from jhgsr_cli.methods.auto.outcome.confidence import Rival, given_rivals, given_starts
from jhgsr_cli.methods.auto.search import Candidate, Model, search
from jhgsr_cli.methods.auto.shared import score
from jhgsr_cli.methods.auto.shared.score import Score

NOISE = 105  # the nats of sampling noise on one graph of 20 nodes


def scored(excess, misfit=5.0):
    return Score(NOISE * (1 + excess), np.full(1, misfit), 20)


def test_within_sampling_noise_the_score_is_the_likelihood(monkeypatch):
    monkeypatch.setattr(score, "ridges_of", lambda covariances, _: 0 * covariances)
    rng, count = np.random.default_rng(0), 50_000
    rows = rng.standard_normal((count, 4)) @ rng.uniform(-1, 1, (4, 4))
    data = rows.T @ rows / count
    models = data, data * (1 + 0.5 / np.sqrt(count))
    best, other = (
        Score.of(data[None], m[None], np.array([count]), np.ones((1, 6))) for m in models
    )
    likelihoods = [multivariate_normal(cov=m).logpdf(rows).sum() for m in models]
    assert other.nats - best.nats == pytest.approx(likelihoods[0] - likelihoods[1], rel=0.01)


def test_the_cost_of_edges_by_hand():
    """Two of six pairs, with one sign of each kind, and sizes 0.1 from their mean."""
    data, samples = np.eye(4)[None], np.array([300.0])
    found = Score.of(data, data, samples, np.array([[0.2, 0, 0, -0.4, 0, 0]]), parameters=3)
    places, signs = log(7 * comb(6, 2)), log(3 * comb(2, 1))
    assert found.nats == pytest.approx(places + signs + log(1 + 300 * 0.1**2) + 1.5 * log(301))


def test_the_complete_graph_is_not_cheap():
    data, samples = np.eye(10)[None], np.array([300.0])
    sparse, complete = (0.3 * (np.arange(45) < count)[None] for count in (9, 45))
    assert Score.of(data, data, samples, complete).nats > Score.of(data, data, samples, sparse).nats


@pytest.mark.parametrize(("nodes", "samples"), [(20, 5000), (40, 100), (100, 70), (80, 8)])
def test_the_true_covariance_has_a_misfit_near_one(nodes, samples):
    rng, graph = np.random.default_rng(0), case(0, nodes=nodes, hidden=0, graphs=1).truth[0]
    root = np.eye(nodes) + 0.3 * graph
    rows = rng.standard_normal((10, samples, nodes)) @ root
    data, truth = rows.swapaxes(1, 2) @ rows / samples, np.array([root @ root] * 10)
    found = Score.of(data, truth, np.full(10, samples), np.zeros((10, comb(nodes, 2))))
    assert found.misfits.mean() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("nodes", [7, 20, 60])
def test_what_counts_as_noise_follows_the_spread_of_the_true_covariances_misfit(nodes):
    """At any size, few of 300 misfits exceed the bound, and the largest is near it."""
    rows = np.random.default_rng(0).standard_normal((300, 500, nodes))
    data, truth = rows.swapaxes(1, 2) @ rows / 500, np.array([np.eye(nodes)] * 300)
    found = Score.of(data, truth, np.full(300, 500), np.zeros((300, comb(nodes, 2))))
    assert (found.misfits > found.most_noise).mean() < 0.03
    assert found.most_noise < 1.25 * found.misfits.max()


def scripted(first, *later, misfit=5.0):
    """Make a model whose guess and fits have these excesses. Equal ones have the same graphs."""

    def candidate(number, excess):
        fit = SimpleNamespace(start=number, graphs=excess, is_guess=not number)
        fit.agrees_with = lambda other: other.graphs == excess
        return Candidate(scored(excess, misfit), fit)

    return Model(map(candidate, range(99), (first, *later)))


def winner(*models):
    return search(models)[0].score.excess


def test_a_model_that_is_far_behind_gets_no_time():
    good, poor = scripted(1.2, 1.0), scripted(2.1, 0.5)
    assert winner(poor, Model(iter(())), good) == pytest.approx(1.0) and not poor.found


def test_a_model_must_be_the_nearer_the_more_starts_it_has_had():
    """It is 45 % behind. That is near enough for a second start, and not for a third."""
    unlucky = scripted(5.8, 5.9, 6.0, 0.4)
    assert winner(scripted(4.0, 4.0), unlucky) == pytest.approx(4.0) and len(unlucky.found) == 2
    assert winner(scripted(4.0, 4.0), scripted(5.8, 5.9, 0.4)) == pytest.approx(0.4)


def test_a_model_that_stays_close_tries_all_its_starts():
    unlucky = scripted(*np.linspace(5.2, 5.5, 12), 0.4)
    assert winner(scripted(4.0, 4.0), unlucky) == pytest.approx(0.4)


def test_a_model_goes_on_while_one_that_it_follows_does():
    behind, wider = scripted(9.0, 9.1, 0.4), scripted(2.0, 2.1, 2.2, 2.3)
    behind.follows = [wider]
    assert winner(behind, wider) == pytest.approx(0.4)


@pytest.mark.parametrize(("misfit", "starts"), [(1.0, 2), (5.0, 5)])
def test_the_search_ends_once_two_starts_agree_and_leave_only_noise(misfit, starts):
    leader, other = (
        scripted(2.0, 2.0, 2.0, 0.1, misfit=misfit),
        scripted(2.1, 2.2, 2.3, 2.4, 2.5, 2.6),
    )
    assert winner(leader, other) == pytest.approx(2.0)
    assert (len(leader.found), len(other.found)) == (2, starts)


@pytest.mark.parametrize(("waits", "is_refined"), [(1, True), (2, False)])
def test_a_slow_model_lets_the_others_go_first(waits, is_refined):
    """The quick model leaves it behind with its second fit."""
    slow = Model((Candidate(scored(excess), None) for excess in (4.0, 3.9)), waits)
    assert winner(slow, scripted(4.1, 4.2, 0.5)) == pytest.approx(0.5)
    assert slow.excess == pytest.approx(3.9 if is_refined else 4.0)


def test_a_slow_model_that_has_no_rival_is_still_refined():
    slow = Model((Candidate(scored(excess), None) for excess in (4.0, 3.0)), waits=3)
    assert winner(slow) == pytest.approx(3.0)


def test_a_leader_that_diverges_gives_way():
    assert winner(scripted(0.2), scripted(3.0, 2.0)) == pytest.approx(2.0)
    assert search([scripted(0.2)]) == search([Model(iter(()))]) == []


def test_an_equal_rival_halves_the_confidence_where_it_differs():
    own, other = np.array([[1.0, 1, 0, 0]]), np.array([[1.0, 0, 1, 0]])
    far, twin = Rival("far", 500.0, 0 * own), Rival("a twin", 0.0, other)
    confidence, (warning,) = given_rivals(own, scored(1.0), [far, twin, twin])
    np.testing.assert_allclose(confidence, [[1, 0.5, 0.5, 0]], atol=1e-9)
    assert "1 edge, which is therefore not sure: a twin explains the data about as well" in warning


def fit_from(start, edges, misfit):
    fit = SimpleNamespace(start=start, score=scored(1.0, misfit))
    fit.run = SimpleNamespace(presence=np.array([edges], dtype=float))
    fit.agrees_with = lambda other: np.array_equal(other.run.presence, fit.run.presence)
    return fit


@pytest.mark.parametrize(
    ("misfit", "others", "sure"),
    [
        (1, [("b", [1, 0, 0], 5), ("c", [0, 1, 0], 1), ("d", [0, 0, 1], 5)], [1, 1, 0]),
        (5, [("b", [1, 1, 0], 5), ("c", [0, 1, 1], 1)], [0, 0, 0]),
        (5, [("b", [1, 1, 0], 5), ("c", [1, 1, 1], 5)], [1, 1, 1]),
        (1, [("a", [1, 1, 1], 1)], [0, 0, 0]),
        (1, [], [0, 0, 0]),
    ],
)
def test_an_edge_is_sure_only_if_another_start_has_found_it(misfit, others, sure):
    best = fit_from("a", [1, 1, 1], misfit)
    confidence, warnings = given_starts(best.run.presence, best, [fit_from(*x) for x in others])
    assert (confidence[0] >= 0.9).tolist() == sure and confidence.min() >= 0.5
    assert ["again from another start" in one for one in warnings] == [True] * (not all(sure))
