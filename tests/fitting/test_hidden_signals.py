"""The hidden nodes' signals, against the signals that were withheld from the fit."""

import numpy as np
import pandas as pd
import pytest

from jhgsr_cli import fit
from jhgsr_cli.simulation.graphs import related_graphs, watts_strogatz

RNG = np.random.default_rng(0)
CAUSE = RNG.standard_normal(900)
LOADINGS = np.array([1, 1, 1, -1, 1, 1, 0, 0])
TABLE = pd.DataFrame(np.outer(CAUSE, LOADINGS) + RNG.standard_normal((900, 8))).add_prefix("n")
BEST = np.sqrt(6 / 7)  # the correlation of the conditional mean with the cause


def follows(found, truth):
    return pytest.approx(pd.Series(np.asarray(found)).corr(pd.Series(truth)), abs=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_signal_rises_with_most_of_its_nodes_and_has_its_scale(sign):
    (found,) = fit([sign * TABLE.to_numpy()]).hidden_signals().values()
    assert list(found) == ["hidden 1"] and list(found.index) == list(range(900))
    assert follows(found["hidden 1"], sign * CAUSE) == BEST
    assert found["hidden 1"].std() == pytest.approx(BEST, abs=0.02)


def test_the_rows_are_the_inputs_after_sorting_grouping_and_dropping(jhgsr):
    order = np.random.default_rng(1).permutation(900)
    table = TABLE.assign(day=pd.date_range("2020", periods=900), arm=["x", "y"] * 450)
    table = table.assign(who=[f"p{n // 90}" for n in range(900)]).iloc[order]
    table.iloc[[3, 700], 0] = np.nan
    found = fit(table, group_by="arm", subject="who", missing="drop").hidden_signals()
    assert list(found["x"].index) == list(table.index[table.arm == "x"])
    both = pd.concat(found.values())["hidden 1"].sort_index()
    assert follows(both, CAUSE) == BEST and set(both.index[both.isna()]) == {order[3], order[700]}

    table.to_csv("t.csv", index=False)
    jhgsr("fit", "t.csv", "--group-by", "arm", "--subject", "who", "--missing", "drop")
    written = pd.read_csv("graphs/x.hidden_signals.csv")
    assert list(table.index[written.row - 2]) == list(found["x"].index)  # the header is row 1
    np.testing.assert_allclose(written["hidden 1"], found["x"]["hidden 1"], atol=1e-4)


def test_a_long_tables_sample_goes_by_its_first_row(jhgsr):
    long = TABLE.rename_axis("t").stack().rename_axis(["t", "node"]).rename("value").reset_index()
    long[::-1].to_csv("t.csv", index=False)
    jhgsr("fit", "t.csv", "--long", "t,node,value")
    written = pd.read_csv("graphs/t.hidden_signals.csv")
    assert list(written.row) == list(range(2, 7202, 8))
    assert follows(written["hidden 1"], CAUSE[::-1]) == BEST


@pytest.mark.parametrize("most_listed", [10**6, 100])
def test_rows_beyond_the_subsample_have_no_value(monkeypatch, most_listed):
    monkeypatch.setattr("jhgsr_cli.observations.streaming.RUN", 50)
    monkeypatch.setattr("jhgsr_cli.observations.streaming._MOST_CELLS", 4000)
    monkeypatch.setattr("jhgsr_cli.reading.collecting.rows._MOST_LISTED", most_listed)
    found = fit(TABLE).hidden_signals()["graph 1"]["hidden 1"]
    assert found.count() == 450 and len(found) == (450 if most_listed < 900 else 900)
    assert follows(found, CAUSE[found.index]) == BEST


def test_under_the_stationary_model_they_match_a_regression_on_the_truth():
    rng = np.random.default_rng(0)
    graphs = related_graphs(rng, watts_strogatz(rng, 16, 4, 0.2), 2, 2)
    signals = [rng.standard_normal((4000, 16)) @ (np.eye(16) + 0.3 * g + g @ g / 9) for g in graphs]
    result = fit([x[:, 1:] * np.arange(1, 16) for x in signals])
    assert result.weights["model"] == "stationary"
    for found, x in zip(result.hidden_signals().values(), signals, strict=True):
        oracle = x[:, 1:] @ np.linalg.lstsq(x[:, 1:], x[:, 0])[0] / x[:, 0].std()
        assert np.std(found["hidden 1"] - oracle) < 0.1


def test_there_are_none_without_rows_or_without_a_hidden_node():
    by_covariance = fit(covariances=TABLE.cov(), samples=900)
    assert by_covariance.hidden_links.size and by_covariance.hidden_signals() is None
    assert fit(TABLE, method="lvgl").hidden_signals() is None
    assert fit(TABLE.iloc[:, 4:]).hidden_signals() is None
