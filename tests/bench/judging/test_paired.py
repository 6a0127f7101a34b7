import numpy as np
import pytest
import scipy.stats

from jhgsr_cli.bench.judging.paired import paired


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
