"""The group-sequential test, by simulation and on cases worked by hand."""

from collections import Counter
from functools import partial

import numpy as np
import pytest
from helpers import FULL_RUN
from scipy import stats

from benchmarks.error_rates import error_rate, settled
from jhgsr_cli.bench.judging.bounded_mean import interval_of
from jhgsr_cli.bench.judging.sequential import LATER_LOOKS, Evidence, level_at
from jhgsr_cli.bench.judging.verdicts import judge
from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.bench.runs.results import read_results

NOISE = np.random.default_rng(0).standard_normal((400, 3)) * 0.1
NOISE -= NOISE.mean(axis=0)


@pytest.mark.parametrize(
    ("effects", "margin", "expected"),
    [
        (NOISE + 0.2, MARGIN, "reproduced"),
        (NOISE + np.array([0.2, 0.2, -0.2]), MARGIN, "contradicted"),
        (NOISE * 1e-3 + 0.01, MARGIN, "tie"),
        (NOISE * 1e-3 + 0.01, 0, "reproduced"),  # the claim of a sign
        (NOISE[:100] * 1e-3, MARGIN, "inconclusive"),  # a rare failure may not have come yet
        (NOISE * 0.1 + [0.2, 0.2, 0], MARGIN, "holds in part"),
        (NOISE[:4] - 5, MARGIN, "inconclusive"),
    ],
)
def test_judging(effects, margin, expected):
    assert judge([Evidence.of(column, 0, 3) for column in effects.T], margin)[0] == expected


def test_a_sure_sign_within_the_margin_waits_for_a_tie_but_not_for_ever():
    early, late = (Evidence(3, n, 0.015, (0.005, 0.025), (0.005, 0.025)) for n in (400, 800))
    assert [judge([one], MARGIN)[0] for one in (early, late)] == ["inconclusive", "reproduced"]


def test_the_looks_share_five_per_cent_and_many_light_tailed_trials_give_the_t_interval():
    assert sum(map(level_at, range(LATER_LOOKS + 1))) == pytest.approx(0.05)
    values = np.random.default_rng(0).normal(0, 0.1, 200_000)
    theirs = stats.ttest_1samp(values, 0).confidence_interval()
    assert interval_of(values, 0.025) == pytest.approx(theirs, abs=0.02 * np.ptp(theirs))


@pytest.mark.parametrize("level", [0.025, 1e-4])
@pytest.mark.parametrize(("wins", "trials"), [(0, 100), (1, 100), (30, 100), (5, 5), (799, 800)])
def test_two_valued_trials_give_the_clopper_pearson_interval(wins, trials, level):
    theirs = stats.binomtest(wins, trials).proportion_ci(1 - 2 * level, "exact")
    ours = (np.array(interval_of(np.where(np.arange(trials) < wins, 1.0, -1.0), level)) + 1) / 2
    assert ours == pytest.approx(theirs, abs=0.01 * np.ptp(theirs))


def test_the_saddlepoint_against_random_dirichlet_weights():
    rng = np.random.default_rng(0)
    values = np.append(rng.normal(0.1, 0.05, 40), [0.9, 25.0])
    weights = rng.dirichlet(np.ones(43), 100_000)
    low, high = (weights @ np.append(values.clip(-1, 1), worst) for worst in (-1, 1))
    expected = np.quantile(low, 0.025), np.quantile(high, 0.975)
    assert interval_of(values, 0.025) == pytest.approx(expected, abs=0.003)


def committed(table, worse, better, point):
    results = read_results(FULL_RUN / f"{table}.run.json", print)
    return (results.values(worse) - results.values(better))[:, results.points.index(point)]


def rare_failures(count):
    return lambda: 0.1 * NOISE[:100, 0] - (np.arange(100) < count)


DIFFERENCES = {
    "normal": lambda: 2 * NOISE[:100, 0],
    "one failure in 100": rare_failures(1),
    "three failures in 100": rare_failures(3),
    "Fig. 1a, signed": partial(committed, "thm2_scaled__signed-weights", "delta", "alpha", "0.1"),
    "Fig. 2a": partial(committed, "graph_sim", "FGL-mrf", "PGL-mrf", "0.1"),
}


@pytest.mark.slow
@pytest.mark.parametrize("truth", [0, MARGIN, -MARGIN])
@pytest.mark.parametrize("name", DIFFERENCES)
def test_both_errors_stay_near_five_per_cent(name, truth):
    """The bound leaves room for the noise of 60 runs; a t-interval errs in a third of them."""
    assert error_rate(np.random.default_rng(1), DIFFERENCES[name](), MARGIN, truth, 60) <= 0.12


@pytest.mark.slow
def test_ties_in_many_comparisons_at_once_are_found():
    draw = partial(np.random.default_rng(1).normal, 0, 0.1)
    assert Counter(settled(draw, MARGIN, 10)[0] for _ in range(20))["tie"] >= 18


def test_an_effect_is_found_in_about_the_trials_that_are_proposed():
    draw = partial(np.random.default_rng(2).normal, 0.03, 0.2)
    found, trials = zip(*(settled(draw, MARGIN) for _ in range(100)), strict=True)
    assert found.count("reproduced") >= 95
    centred = 2 * (NOISE[:100, 0] - NOISE[:100, 0].mean())
    proposed = Evidence.of(centred + 0.03, 0, 1).trials_needed(MARGIN)
    assert proposed / 2 < np.median(trials) < 2 * proposed
