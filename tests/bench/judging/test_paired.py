import numpy as np
import pytest
import scipy.stats

from jhgsr_cli.bench.judging.paired import interval_of, paired


def test_the_interval_is_students_and_widens_with_the_comparisons():
    gains = np.random.default_rng(0).normal(0.1, 0.2, 30)
    for comparisons, level in ((1, 0.95), (5, 0.99)):
        expected = scipy.stats.ttest_1samp(gains, 0).confidence_interval(level)
        assert paired(gains, 0.02, comparisons)[2:] == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("gains", "verdict"),
    [
        ([0.3, 0.31, 0.32], "beats"),
        ([-0.3, -0.31, -0.32], "loses"),
        ([0.001, 0.002, 0.0015], "ties"),
        ([0.3, -0.3, 0.0], "cannot tell"),
        ([0.3, 0.3], "cannot tell"),
        ([0.3, 0.3, 0.1 + 0.2], "cannot tell"),
        ([0.0] * 5, "cannot tell"),
        ([0.0] * 6, "ties"),
        ([0.3, 0.3, np.nan, 0.3], "failed"),
    ],
)
def test_the_verdicts(gains, verdict):
    assert paired(np.array(gains), 0.02).verdict == verdict


@pytest.mark.parametrize("comparisons", [1, 4, 100])
def test_equal_differences_are_judged_by_the_sign_test(comparisons):
    for count in range(3, 15):
        is_shown = scipy.stats.binomtest(count, count).pvalue < 0.05 / comparisons
        verdict = paired(np.full(count, -0.3), 0.02, comparisons).verdict
        assert verdict == ("loses" if is_shown else "cannot tell")


def test_a_few_equal_binary_scores_prove_nothing():
    assert paired(np.zeros(5), 0.02, binary=True).verdict == "cannot tell"
    assert paired(np.ones(3), 0.02, binary=True).verdict == "cannot tell"
    assert paired(np.ones(20), 0.02, binary=True).verdict == "beats"


@pytest.mark.parametrize("level", [0.025, 1e-4])
@pytest.mark.parametrize(("wins", "trials"), [(0, 100), (1, 100), (30, 100), (5, 5), (799, 800)])
def test_two_valued_trials_give_the_clopper_pearson_interval(wins, trials, level):
    theirs = scipy.stats.binomtest(wins, trials).proportion_ci(1 - 2 * level, "exact")
    ours = (np.array(interval_of(np.where(np.arange(trials) < wins, 1.0, -1.0), level)) + 1) / 2
    assert ours == pytest.approx(theirs, abs=0.01 * np.ptp(theirs))


def test_the_saddlepoint_against_random_dirichlet_weights():
    rng = np.random.default_rng(0)
    values = rng.integers(-3, 4, 42) / 3  # as the mean over three graphs gives
    weights = rng.dirichlet(np.ones(43), 100_000)
    low, high = (weights @ np.append(values, worst) for worst in (-1, 1))
    expected = np.quantile(low, 0.025), np.quantile(high, 0.975)
    assert interval_of(values, 0.025) == pytest.approx(expected, abs=0.003)
