"""The past: series whose graph and direction are known."""

import json

import numpy as np
import pandas as pd
import pytest

from jhgsr_cli import InputError, fit
from jhgsr_cli.bench.protocol.metrics import average_precision
from jhgsr_cli.observations.accumulator import MomentAccumulator
from jhgsr_cli.observations.metadata import Design
from measurements.scorecard import studies

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")


def echo(rows=600, lag=1, seed=0):
    """b follows a, negatively; c and d are noise."""
    x = np.random.default_rng(seed).standard_normal((rows, 4))
    x[lag:, 1] -= 0.75 * x[:-lag, 0]
    return pd.DataFrame(x, columns=list("abcd"))


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("lag", [1, 2, 3])
def test_nodes_that_follow_their_neighbours(lag, directed):
    instance = studies.following(np.random.default_rng(1), lag, directed, hidden=0)
    result = fit(instance.tables)
    assert result.weights["lags"] == lag
    assert average_precision(instance.truth, result.graphs) > 0.95
    np.testing.assert_array_equal(result.graphs, result.graphs.swapaxes(1, 2))
    if directed:
        assert (result.lagged[0] > result.lagged[0].T)[instance.leads].mean() > 0.95


def test_a_lead_worked_by_hand():
    """0.75 / √(1 + 0.75²) is 0.6."""
    result = fit(echo(5000, lag=2))
    (row,) = result.intervals().itertuples()
    assert (row.source, row.target, row.lag) == ("a", "b", 2) and row.low < -0.6 < row.high < -0.55
    assert np.argwhere(result.lagged[0] > 0.01).tolist() == [[0, 1]]
    assert result.signs[0, 0, 1] == -1 and result.confidence[0, 1, 0] > 0.9


def test_rows_that_are_no_series_are_left_alone():
    rows = studies.chain(np.random.default_rng(0), 500)
    result = fit(rows)
    assert result.weights["lags"] == 0 and not result.lagged.any()
    np.testing.assert_allclose(result.graphs, fit(rows[::-1], lags=0).graphs, atol=1e-6)


def test_lags_can_be_set_and_turned_off():
    assert fit(echo(), lags=3).weights["lags"] == 3
    for result in (fit(echo(), lags=0), fit(echo(lag=2), lags=1)):
        assert result.confidence.max() < 0.9
    assert fit(echo(), method="fgl").lagged is None


@pytest.mark.parametrize(
    "arguments",
    [
        {"signals": echo(), "lags": -1},
        {"signals": echo(), "lags": 590},
        {"signals": echo(), "lags": 1, "model": "stationary"},
        {"signals": echo(), "lags": 1, "method": "jh-gsr"},
        {"signals": echo(), "lags": 1, "center": False},
        {"covariances": np.eye(3), "lags": 1},
    ],
)
def test_lags_that_cannot_be_fitted_are_refused(arguments):
    with pytest.raises(InputError, match="lags"):
        fit(**arguments)


@pytest.mark.parametrize("missing", ["drop", "estimate"])
def test_a_gap_does_not_join_rows_that_were_apart(missing):
    """With every other row missing, the lead of two rows would look like one of one."""
    table = echo(1200, lag=2)
    table.iloc[1::2] = np.nan
    assert fit(table, missing=missing).weights["lags"] == 0
    assert fit(table.dropna()).weights["lags"] == 1


def test_a_dropped_row_breaks_only_its_own_subject():
    accumulator = MomentAccumulator("x", ("a", "b"), "drop", Design("who"))
    rows = np.arange(12.0).reshape(6, 2)
    rows[2, 0] = np.nan
    accumulator.add(rows, np.array(list("pqpqpq"), dtype=object)[:, None])
    data = accumulator.moments(center=True, named=True)
    assert data.rows[:, 0].tolist() == [0, 8, 2, 6, 10]
    assert data.metadata.follows.tolist() == [False, False, False, True, True]


def test_a_series_with_missing_cells():
    table = echo(1500)
    result = fit(
        table.mask(np.random.default_rng(1).random(table.shape) < 0.15), missing="estimate"
    )
    (row,) = result.intervals(0.9).itertuples()
    assert (row.source, row.target, row.lag) == ("a", "b", 1) and row.low < -0.6 < row.high


def test_interleaved_subjects_each_have_their_own_past():
    runs = [echo(40, seed=n).assign(run=n) + np.array([n, -n, n, n, 0]) for n in range(20)]
    table = pd.concat(runs).sort_index(kind="stable")
    rows = fit(table, subject="run").intervals(0.9)
    assert rows[["source", "target", "lag"]].to_numpy().tolist() == [["a", "b", 1]]


@pytest.mark.slow
def test_the_command_says_who_leads(jhgsr, tmp_path):
    echo().to_csv("x.csv", index=False)
    output = jhgsr("fit", "x.csv").stdout
    assert "\nlags: 1; " in output and "past predicts the second): a → b\n" in output
    leads = pd.read_csv("graphs/lagged.csv")
    assert leads[["graph", "source", "target", "lag"]].to_numpy().tolist() == [["x", "a", "b", 1]]
    assert "series" not in jhgsr("fit", "x.csv", "--lags", 0).stdout
    assert pd.read_csv("graphs/lagged.csv").empty
    assert json.loads((tmp_path / "graphs/fit.json").read_text())["weights"]["lags"] == 0
