"""The cleaning before `auto`, on signals whose covariance is known."""

import numpy as np
import pytest
from helpers import distance
from scipy.signal import lfilter
from scipy.stats import multivariate_normal, norm, rankdata

from jhgsr_cli.observations.accumulator import MomentAccumulator, moments_of
from jhgsr_cli.observations.cleaning import cleaned
from jhgsr_cli.observations.margins import polychoric, ranks
from jhgsr_cli.observations.metadata import Design
from jhgsr_cli.observations.streaming import RUN, capacity
from jhgsr_cli.support.arrays import correlations_of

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
    assert view.steps == ("replaced 41 outliers by what the other nodes predict",)
    assert distance(view.matrix, np.cov(signals().T)) < 0.01


def test_a_wild_cell_outside_the_subsample_is_noticed():
    rows = signals(300_000)
    rows[RUN + 1, 3] = 1e6
    view = clean(rows).covariance
    assert "evenly spread rows of 300,000" in view.steps[0] and distance(view.matrix, TRUE) < 0.03


def test_one_filter_takes_the_serial_correlation_off_all_nodes():
    view = clean(lfilter([1], [1, -0.8], signals(20_000), axis=0)).covariance
    assert "serial correlation (0.7" in view.steps[0] and view.samples == 19_999
    assert distance(view.matrix, np.cov(signals(20_000).T)) < 0.01


def test_no_answer_on_a_scale_is_wild():
    answers = (signals() - 2).round().clip(0, 4)
    assert not any("wild" in step for step in clean(answers).covariance.steps)


@pytest.mark.parametrize("cuts", [[0], [1.3], [-1.5, 0.5, 2]], ids=str)
def test_polychoric_against_the_bivariate_normal(cuts):
    """The exact correlation of the scores, from SciPy's probabilities of the table's cells."""
    bounds = np.r_[-9, cuts, 9]
    corners = np.dstack(np.meshgrid(bounds, bounds))
    cells = np.diff(np.diff(multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(corners)), axis=0)
    shares = np.diff(norm.cdf(bounds))
    scores = -np.diff(norm.pdf(bounds)) / shares
    observed = scores @ cells @ scores / (shares @ scores**2)
    column = np.arange(len(shares)).repeat((shares * 20_000).round().astype(int))
    found = polychoric(
        np.column_stack([1.0 * column] * 2), np.array([[1, observed], [observed, 1]])
    )
    assert observed < 0.55 and found[0, 1] == pytest.approx(0.6, abs=0.003)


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


@pytest.mark.slow
@pytest.mark.parametrize("block", [777, 50_000, 10**6])
def test_the_subsample_is_bounded_and_ignores_block_sizes(block):
    numbers, accumulator = np.arange(400_000.0), MomentAccumulator("x", tuple("abcdefghij"))
    for start in range(0, len(numbers), block):
        accumulator.add(np.tile(numbers[start : start + block, None], 10))
    data = accumulator.moments(center=True, named=True)
    assert len(data.rows) <= capacity(10)
    np.testing.assert_array_equal(data.rows[:, 0], numbers[numbers // RUN % 4 == 0])
    np.testing.assert_array_equal(data.metadata.follows, data.rows[:, 0] % RUN > 0)


@pytest.mark.slow
def test_the_subsample_keeps_whole_subjects_whatever_their_order():
    wave, person = np.divmod(np.arange(300_000), 100_000)
    accumulator = MomentAccumulator("x", tuple("abcdefghij"), design=Design("person"))
    accumulator.add(np.tile(1.0 * wave[:, None], 10), person.astype(str).astype(object)[:, None])
    data = accumulator.moments(center=True, named=True)
    assert capacity(10) / 2 < len(data.rows) <= capacity(10)
    assert (data.rows[:, 0].reshape(-1, 3) == [0, 1, 2]).all()
    np.testing.assert_array_equal(data.metadata.follows, data.rows[:, 0] > 0)


def test_ranks_against_scipy():
    rows = np.random.default_rng(0).standard_normal((40, 4)).round(1)
    rows[::7, 1], rows[:, 2] = np.nan, 3.0
    np.testing.assert_array_equal(ranks(rows), rankdata(rows, axis=0, nan_policy="omit"))
