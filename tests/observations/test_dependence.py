"""Exact linear dependences, as the usual steps of EEG preprocessing leave them in a ring."""

import numpy as np
import pandas as pd
import pytest

from jhgsr_cli import FitWarning, fit
from jhgsr_cli.observations.accumulator import moments_of
from jhgsr_cli.observations.dependence import dependences

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
RING = np.roll(np.eye(16), 1, axis=0) + np.roll(np.eye(16), -1, axis=0)
MEAN = {2: 0.35, 6: 0.3, 9: 0.25, 12: 0.1}  # the weights of an interpolated channel


def signals(seed, graph=RING, rows=1200):
    covariance = np.linalg.inv(np.eye(16) - 0.35 * graph)
    return np.random.default_rng(seed).multivariate_normal(np.zeros(16), covariance, rows)


def without(direction, x):
    unit = direction / np.linalg.norm(direction)
    return x - np.outer(x @ unit, unit)


def interpolated(x):
    return np.where(np.arange(16) == 4, x[:, list(MEAN)] @ np.array([*MEAN.values()])[:, None], x)


def shares(x):
    return np.exp(x / 2) / np.exp(x / 2).sum(axis=1, keepdims=True)


FRONTAL = np.r_[1, 0.8, 0.7, 0.5, np.zeros(12)]
TYING = {
    "a frontal component": lambda x: without(FRONTAL, x),
    "a fading component": lambda x: without(0.67 ** np.arange(16), x),
    "an average reference": lambda x: without(np.ones(16), x),
    "a reference beside other channels": lambda x: without(1.0 * (np.arange(16) < 13), x),
    "shares": shares,
}


def sure(result, k=0):
    return result.confidence[k] >= 0.9


@pytest.mark.parametrize("form", ["%.1f", "%.4f", "%.3e", "%.17g"])
def test_the_dependence_is_found_up_to_the_digits_given(form):
    written = np.vectorize(lambda value: float(form % value))
    x = without(FRONTAL, signals(0))
    found = dependences(moments_of(written(x)))
    assert not found.derived and found.tied[:4] == list("1234")
    weights = found.ties[:, 0] / x.std(axis=0)
    np.testing.assert_allclose(weights / weights[0], FRONTAL, atol=0.02)
    assert not dependences(moments_of(written(signals(0)))).tied


def test_a_strong_correlation_is_no_dependence():
    x = signals(0)
    x[:, 0] = x[:, 1] + x[:, 2] + 0.01 * x[:, 0]
    found = dependences(moments_of(x.round(4)))
    assert not (found.derived or found.tied)


def test_very_smooth_signals_have_none():
    """Their eigenvalues fall evenly, from 1 to 10⁻¹⁴."""
    steps = np.random.default_rng(0).standard_normal((500, 15)) * np.logspace(0, -7, 15)
    basis = np.linalg.qr(np.random.default_rng(1).standard_normal((15, 15)))[0]
    found = dependences(moments_of(steps @ basis))
    assert not (found.derived or found.tied)


@pytest.mark.parametrize("rows", [4, 15, 16, 17, 22])
def test_a_low_rank_for_want_of_rows_is_none(rows):
    for x in (signals(0, rows=rows), np.tile(signals(0, rows=rows), (4, 1))):
        found = dependences(moments_of(x))
        assert not (found.derived or found.tied)


def test_a_constant_total_shows_even_in_fewer_rows_than_nodes():
    assert dependences(moments_of(shares(signals(0, rows=12)).round(4))).have_one_total


@pytest.mark.slow
@pytest.mark.parametrize("kind", TYING)
def test_it_is_named_and_links_no_unlinked_nodes(kind):
    result = fit(TYING[kind](signals(1, 0 * RING)).round(5))
    assert "are linearly dependent" in result.warnings[0] and not sure(result).any()


@pytest.mark.slow
@pytest.mark.parametrize("kind", TYING)
def test_the_edges_that_it_does_not_touch_stay_sure(kind):
    found, far = sure(fit(TYING[kind](signals(2)).round(5))), np.s_[5:12, 5:12]
    assert not (found > RING).any()
    np.testing.assert_array_equal(found[far], RING[far])


@pytest.mark.slow
@pytest.mark.parametrize("decimals", [4, 8, 17])
def test_so_it_is_in_a_covariance(decimals):
    covariance = np.cov(without(FRONTAL, signals(1, 0 * RING)).round(3).T).round(decimals)
    result = fit(covariances=covariance, samples=1200)
    assert "1, 2, 3, 4" in result.warnings[0] and not sure(result).any()


@pytest.mark.slow
def test_so_it_is_when_a_covariate_makes_it():
    table = pd.DataFrame(signals(1, 0 * RING)).add_prefix("n")
    result = fit(table.assign(overall=table.mean(axis=1)), adjust="overall")
    assert "their total is constant" in result.warnings[0] and not sure(result).any()


def test_an_interpolated_channel_is_set_aside_even_beside_gaps_and_a_reference(read):
    for x in (interpolated(signals(0)), without(np.ones(16), interpolated(signals(0)))):
        table = pd.DataFrame(x.round(4)).add_prefix("n")
        table = table.mask(np.random.default_rng(0).random(x.shape) < 0.02)
        (graph,) = read(table.to_csv(index=False), missing="estimate")
        assert graph.set_aside == {"n4": "a sum or mean of n2, n6, n9, n12"}


@pytest.mark.slow
def test_from_python_it_stays_a_node_without_a_sure_edge():
    x = signals(0)
    result, expected = fit(np.c_[x[:, :3].sum(axis=1), x]), fit(x)
    assert "'1' is a sum or mean of 2, 3, 4" in result.warnings[0]
    assert result.confidence[0, 0].tolist() == [0, 0.49, 0.49, 0.49] + [0] * 13
    np.testing.assert_allclose(result.confidence[0, 1:, 1:], expected.confidence[0], atol=1e-3)


@pytest.mark.slow
def test_a_channel_that_one_graph_interpolated_keeps_its_edges_in_the_other():
    result = fit([interpolated(signals(0)), signals(1)])
    assert not sure(result)[4].any() and not (sure(result) > RING).any()
    np.testing.assert_array_equal(sure(result, 1), RING)
    assert result.differences(0.9).empty


@pytest.mark.slow
def test_a_component_that_one_graph_lost_is_no_sure_difference():
    result = fit([without(FRONTAL, signals(0)), signals(1)])
    assert result.differences(0.9).empty and result.differences(0.9, kind="weight").empty


def test_other_methods_name_it():
    with pytest.warns(FitWarning, match="linearly dependent.*only auto allows for it"):
        fit(without(FRONTAL, signals(0)), method="correlation")
