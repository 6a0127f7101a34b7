"""The score against SciPy and cases worked by hand, and the rule that spends time by it."""

from dataclasses import dataclass
from math import comb, log

import numpy as np
import pytest
from helpers import case
from scipy.stats import multivariate_normal

from jhgsr_cli.methods.auto.outcome.confidence import given_rivals
from jhgsr_cli.methods.auto.selection import select
from jhgsr_cli.methods.auto.shared import score
from jhgsr_cli.methods.auto.shared.candidate import Candidate
from jhgsr_cli.methods.auto.shared.fits import Rival
from jhgsr_cli.methods.auto.shared.score import Score

NOISE = 105  # the nats of sampling noise on one graph of 20 nodes


def scored(excess):
    return Score(NOISE * (1 + excess), np.ones(1), 20)


def test_within_sampling_noise_the_score_is_the_likelihood(monkeypatch):
    monkeypatch.setattr(score, "RIDGE", 0)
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


@dataclass
class Scripted:
    """A model whose first fit and refinements have these excesses."""

    first: float | None
    refined: tuple[float, ...]
    reach: float = 2.0
    cost: float = 1.0
    work: int = 0

    def first_score(self):
        return self.first and scored(self.first)

    def refinements(self):
        for excess in self.refined:
            self.work += 1
            yield Candidate(scored(excess), None, None)


def winner(*models):
    return select(models)[0].score.excess


def test_a_model_that_is_far_behind_gets_no_time():
    good, poor, absent = Scripted(1.2, (1.0,)), Scripted(4.0, (0.5,)), Scripted(None, (0.1,))
    assert winner(poor, absent, good) == pytest.approx(1.0)
    assert (good.work, poor.work, absent.work) == (1, 0, 0)


def test_where_all_fit_poorly_a_model_may_fail_several_times():
    steady, lucky = Scripted(4.0, (3.5,)), Scripted(5.0, (5.0, 5.0, 5.0, 0.4, 0.4))
    assert winner(steady, lucky) == pytest.approx(0.4)
    assert lucky.work == 4


def test_a_first_fit_that_leads_is_refined_however_little_there_is_to_gain():
    assert winner(Scripted(0.05, (0.06,))) == pytest.approx(0.06)


def test_a_leader_that_diverges_gives_way():
    assert winner(Scripted(0.2, ()), Scripted(3.0, (2.0,))) == pytest.approx(2.0)
    assert select([Scripted(0.2, ())]) == []


def test_an_equal_rival_halves_the_confidence_where_it_differs():
    own, other = np.array([[1.0, 1, 0, 0]]), np.array([[1.0, 0, 1, 0]])
    far, twin = Rival("far", 500.0, 0 * own), Rival("twin", 0.0, other)
    averaged = given_rivals(own, scored(1.0), [far, twin, twin])
    np.testing.assert_allclose(averaged.confidence, [[1, 0.5, 0.5, 0]], atol=1e-9)
    assert averaged.rival is twin and averaged.lost.sum() == 1
