"""The cleaning before `auto`, on signals whose covariance is known."""

import numpy as np
import pytest
from helpers import distance
from scipy.signal import lfilter
from scipy.stats import rankdata

from jhgsr_cli.arrays import correlations_of
from jhgsr_cli.observations.cleaning import cleaned
from jhgsr_cli.observations.collector import moments_of
from jhgsr_cli.observations.excerpt import RUN, Excerpt, capacity
from jhgsr_cli.observations.margins import ranks

TRUE = 0.7 ** np.abs(np.subtract.outer(range(10), range(10)))


def signals(count=2000, seed=0):
    return np.random.default_rng(seed).multivariate_normal(np.zeros(10), TRUE, count)


def clean(rows):
    return cleaned(moments_of(rows))


@pytest.mark.parametrize("count", [30, 2000, 300_000])
def test_gaussian_rows_are_left_alone(count):
    view = clean(signals(count)).covariance
    assert view.steps == () and view.samples == count
    np.testing.assert_allclose(view.matrix, np.cov(signals(count).T, bias=True))


def test_wild_cells_are_counted_and_replaced():
    rows = signals()
    rows[range(0, 2000, 50), np.arange(40) % 10] += 15
    rows[50, 7] = -9999  # a second one in its row
    view = clean(rows).covariance
    assert view.steps == ("replaced 41 wild cells by what the other nodes predict",)
    assert distance(view.matrix, np.cov(signals().T)) < 0.01


def test_a_wild_cell_outside_the_excerpt_is_noticed():
    rows = signals(300_000)
    rows[RUN + 1, 3] = 1e6
    view = clean(rows).covariance
    assert "evenly spread rows of 300,000" in view.steps[0] and distance(view.matrix, TRUE) < 0.03


def test_trends_are_removed():
    slopes = np.random.default_rng(1).normal(0, 10, 10)
    view = clean(signals() + np.linspace(0, 1, 2000)[:, None] * slopes).covariance
    assert "slow trends" in view.steps[0] and distance(view.matrix, TRUE) < 0.1


def test_the_effective_count_of_an_autoregression():
    """For AR(1) it is n (1 − ρ²) / (1 + ρ²)."""
    view = clean(lfilter([1], [1, -0.4], signals(20_000), axis=0)).covariance
    assert view.samples == pytest.approx(20_000 * 0.84 / 1.16, rel=0.08)


def test_random_walks_give_the_correlation_of_their_steps():
    walks = signals().cumsum(axis=0)
    assert (
        distance(clean(walks).correlation.matrix, TRUE)
        < 0.15
        < distance(np.corrcoef(walks.T), TRUE)
    )


def test_rows_sorted_by_a_node_are_no_time_series():
    rows = signals()
    assert clean(rows[np.argsort(rows[:, 4])]).covariance.steps == ()


def test_ranks_undo_a_monotone_distortion():
    view = clean(np.exp(2 * signals())).correlation
    assert "10 of 10 nodes are skewed" in view.steps[-1]
    assert distance(view.matrix, np.corrcoef(signals().T)) < 0.01


def test_the_rounding_of_an_ordinal_scale_is_undone():
    view = clean(signals(20_000).round().clip(-2, 2)).correlation
    exact = correlations_of(np.cov(signals(20_000).T))
    assert "ordinal" in view.steps[-1]
    assert distance(view.unrounded, exact) < 0.015 < 0.05 < distance(view.matrix, exact)


@pytest.mark.parametrize("block", [777, 50_000, 10**6])
def test_the_excerpt_is_bounded_and_ignores_block_sizes(block):
    numbers, excerpt = np.arange(400_000), Excerpt(10)
    for start in range(0, len(numbers), block):
        excerpt.add(np.tile(numbers[start : start + block, None], 10))
    assert len(excerpt.rows) <= capacity(10)
    np.testing.assert_array_equal(excerpt.rows[:, 0], numbers[numbers // RUN % 4 == 0])


def test_ranks_against_scipy():
    rows = np.random.default_rng(0).standard_normal((40, 4)).round(1)
    rows[::7, 1], rows[:, 2] = np.nan, 3.0
    np.testing.assert_array_equal(ranks(rows), rankdata(rows, axis=0, nan_policy="omit"))
