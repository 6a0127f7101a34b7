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
from jhgsr_cli.methods.auto.shared.data import MatrixStack
from jhgsr_cli.methods.auto.shared.score import Score
from jhgsr_cli.observations.cleaning import CleanedMatrix

NOISE = 105  # the nats of sampling noise on one graph of 20 nodes


def scored(excess, misfit=5.0):
    return Score(NOISE * (1 + excess), np.full(1, misfit), 20)


def test_within_sampling_noise_the_score_is_the_likelihood(monkeypatch):
    monkeypatch.setattr(score, "ridges_of", lambda covariances: 0 * covariances)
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
    sizes = log(1 + 3) + 3 / (1 + 3)  # they vary by 300 × 0.1² = 3 times their errors' variance
    exact = Score.of(data, data, samples, np.zeros((1, 6))).nats - log(7)
    assert found.nats - exact == pytest.approx(places + signs + sizes + 1.5 * log(301))


def test_a_graph_costs_more_with_every_edge_beyond_half_of_the_pairs():
    data, samples = np.eye(10)[None], np.array([300.0])
    graphs = (0.3 * (np.arange(45) < count)[None] for count in (9, 23, 36, 45))
    assert (np.diff([Score.of(data, data, samples, one).nats for one in graphs]) > 5).all()


def test_standardised_variances_are_free():
    def cost(variances):
        view = CleanedMatrix(np.diag(variances), 200)
        return Score(0.0, np.ones(1), 4).with_variances(MatrixStack.of([view])).nats

    assert cost(np.full(4, 7.0)) == pytest.approx(0)
    assert cost(np.exp([-1, 1, -1, 1])) == pytest.approx(4 * (log(101) + 100 / 101) / 2)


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


def scripted(first, *later, misfit=5.0, near=0.45):
    """Make a model whose guess and fits have these excesses. Equal ones have the same graphs."""

    def candidate(number, excess):
        fit = SimpleNamespace(start=number, graphs=excess, is_guess=not number)
        fit.needs_no_second_start = fit.is_plain = fit.is_dense = fit.may_be_square = False
        fit.agrees_with = lambda other: other.graphs == excess
        return Candidate(scored(excess, misfit), fit)

    return Model(map(candidate, range(99), (first, *later)), near)


def winner(*models):
    return search(models)[0].score.excess


def test_a_model_that_is_far_behind_gets_no_time():
    good, poor = scripted(1.2, 1.0), scripted(2.1, 0.5)
    assert winner(poor, Model(iter(())), good) == pytest.approx(1.0) and not poor.found


@pytest.mark.parametrize(("near", "best"), [(0.45, 4.0), (0.5, 0.4)])
def test_a_model_drops_out_once_its_fits_are_not_near(near, best):
    """Its guess and its first fit are 47.5 % behind."""
    assert winner(scripted(4.0, 4.0), scripted(5.9, 5.9, 0.4, near=near)) == pytest.approx(best)


def test_a_model_that_stays_close_tries_all_its_starts():
    unlucky = scripted(*np.linspace(5.2, 5.5, 12), 0.4)
    assert winner(scripted(4.0, 4.0), unlucky) == pytest.approx(0.4)


def test_a_model_goes_on_while_one_that_it_follows_does():
    behind, wider = scripted(9.0, 9.1, 0.4), scripted(2.0, *np.linspace(2.1, 2.3, 30))
    behind.follows = [wider]
    assert winner(behind, wider) == pytest.approx(0.4)


@pytest.mark.parametrize(("misfit", "is_spent"), [(1.0, False), (5.0, True)])
def test_the_search_ends_once_two_starts_agree_and_leave_only_noise(misfit, is_spent):
    leader, other = (
        scripted(2.0, 2.0, 2.0, 0.1, misfit=misfit),
        scripted(2.1, 2.2, 2.3, 2.4, 2.5, 2.6),
    )
    assert winner(leader, other) == pytest.approx(2.0)
    assert (len(leader.found), other.is_spent) == (2, is_spent)


@pytest.mark.parametrize(("turns", "is_refined"), [(0, True), (4, False)])
def test_a_slow_model_lets_the_others_go_first(turns, is_refined):
    """The quick model leaves it behind with its second fit."""
    slow = Model((Candidate(scored(excess), None) for excess in (4.0, 3.9)), turns=turns)
    assert winner(slow, scripted(4.1, 4.2, 0.5)) == pytest.approx(0.5)
    assert slow.excess == pytest.approx(3.9 if is_refined else 4.0)


def test_a_slow_model_that_has_no_rival_is_still_refined():
    slow = Model((Candidate(scored(excess), None) for excess in (4.0, 3.0)), turns=3)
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


def fit_from(start, edges, misfit=5, is_plain=False):
    """Make a fit with 20 edges, and then these three."""
    presence = np.array([[*[1.0] * 20, *edges]])
    run = SimpleNamespace(presence=presence, weights=presence, tests_edges=False)
    return SimpleNamespace(start=start, score=scored(1.0, misfit), run=run, is_plain=is_plain)


@pytest.mark.parametrize(
    ("misfit", "is_plain", "others", "sure"),
    [
        (1, True, [], [1, 1, 1]),
        (1, False, [], [0, 0, 0]),
        (5, True, [], [0, 0, 0]),
        (5, False, [("b", [1, 1, 0]), ("c", [0, 1, 0])], [1, 1, 0]),
        (5, False, [("b", [1, 1, 9])], [0, 0, 0]),  # which is too unlike to confirm anything
        (1, False, [("a", [1, 1, 1])], [0, 0, 0]),
    ],
)
def test_an_edge_is_sure_only_if_another_start_has_found_it(misfit, is_plain, others, sure):
    best = fit_from("a", [1, 1, 1], misfit, is_plain)
    confidence, warnings = given_starts(
        best.run.presence, best, [fit_from(*x) for x in others], True
    )
    assert (confidence[0, -3:] >= 0.9).tolist() == sure and confidence.min() >= 0.5
    assert ["again from another start" in one for one in warnings] == [True] * (not all(sure))
