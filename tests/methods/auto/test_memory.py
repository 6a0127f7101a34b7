"""Evidence under memory and through curves, on series and hubs whose graph is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from jhgsr_cli import fit
from jhgsr_cli.methods.auto.precision.columns import of_rows
from jhgsr_cli.methods.auto.precision.curves import given_curves
from jhgsr_cli.observations.accumulator import moments_of
from jhgsr_cli.observations.cleaning import cleaned
from jhgsr_cli.observations.serial import bartlett_factors
from measurements.scorecard import series, studies

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")


def sure_edges(rows):
    return fit([rows]).confidence[0] >= 0.9


@pytest.mark.parametrize(("a", "b"), [(0, 0), (0.9, 0), (0.8, 0.8), (0.9, 0.5)])
def test_bartletts_factor_of_two_autoregressions(a, b):
    noise = np.random.default_rng(0).standard_normal((2, 50, 4000))
    found = bartlett_factors(lfilter([1], [1, -a], noise[0]), lfilter([1], [1, -b], noise[1]))
    assert found.mean() == pytest.approx((1 + a * b) / (1 - a * b), rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("kind", series.SMOOTHERS)
def test_a_smooth_chain_is_sure_and_unlinked_nodes_are_not(kind):
    rng = np.random.default_rng(0)
    sure = sure_edges(series.smoothed(rng, studies.CHAIN, 600, kind))
    assert sure[studies.CHAIN > 0].mean() >= 0.8 and not sure[studies.CHAIN == 0].any()
    assert not sure_edges(series.smoothed(rng, 0 * studies.CHAIN, 600, kind)).any()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["memory-0.8", "band-pass"])
def test_a_slow_common_cause_makes_no_edge(kind):
    assert not sure_edges(
        series.slow_cause(np.random.default_rng(0), 0 * studies.CHAIN, 1200, kind)
    ).any()


def test_the_targets_of_a_curve_are_not_linked():
    sure = sure_edges(*studies.through_curves(np.random.default_rng(0)).tables)
    assert sure[:2].any() and not sure[2:, 2:].any()


def test_an_edge_between_two_targets_keeps_its_size():
    """Beside noise of 0.25, a shared 0.3 makes a partial correlation of 0.09 / 0.1525."""
    rows = studies.through_curves(np.random.default_rng(0)).tables[0]
    rows[:, 2:4] += np.random.default_rng(1).normal(0, 0.3, (800, 1))
    columns, ends = of_rows(cleaned(moments_of(rows)).rows), np.array([[2, 3], [4, 5]])
    bent, test = given_curves([columns], 10, ends, np.zeros((2, 10), dtype=bool))
    assert bent.all()
    np.testing.assert_allclose(test.values[0], [0.59, 0], atol=0.1)


def test_a_faint_past_of_their_own_leaves_the_ranking_alone():
    rows = lfilter([1], [1, 0.2], studies.chain(np.random.default_rng(0), 3000), axis=0)
    np.testing.assert_array_equal(fit(rows).graphs, fit(rows, lags=0).graphs)
