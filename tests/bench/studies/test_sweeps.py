"""Swept weights and thresholds, and the progress of a fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import without_study_plots, write

from jhgsr_cli import FitWarning, InputError, fit, score, simulate, study
from jhgsr_cli.bench.studies.findings import read_findings
from jhgsr_cli.bench.studies.panels import plots_of
from jhgsr_cli.bench.studies.style import Style

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")]
DATA = {"nodes": 9, "graphs": 2, "samples": 300}
MINE = """
import time
import numpy as np

def power(covariances, exponent=1.0, floor=0.1):
    with open("calls", "a") as log:
        log.write("x")
    return np.abs(covariances) ** exponent + floor

def powers(covariances, samples, count=5):
    estimate = np.ones(covariances.shape)
    for _ in range(count if covariances[0, 0, 0] < covariances[0, 1, 1] else count - 2):
        estimate *= np.abs(covariances) ** (1 / count)
        yield estimate
"""


@pytest.fixture
def run():
    """Returns the trials, and the number of calls of the user's method."""
    write("mine.py", MINE)

    def go(methods, **keys):
        write("calls", "")
        with without_study_plots():
            table = study(
                methods=methods, **{"data": DATA, "trials": 2, "jobs": 1, "out": "out"} | keys
            )
        return table, Path("calls").stat().st_size

    return go


def plots(**style):
    return plots_of(read_findings(Path("out"), "study"), Style(**style))


def test_each_weight_and_threshold_scores_what_a_fit_with_it_does(run):
    weights = {"jh-gsr": {"beta": [1, 30], "gamma": [10, 300.0, 1e3], "mu": 100}}
    table, _ = run(["jh-gsr"], weights=weights, threshold=[0.1, 0.5], metrics=["f1", "nerr"])
    instance, rows = simulate(**DATA, trial=2), table.query("trial == 2 and method == 'jh-gsr'")
    assert len(rows) == 12
    for _, row in rows.iterrows():
        own = {"beta": row["jh-gsr.beta"], "gamma": row["jh-gsr.gamma"], "mu": 100}
        found = fit(covariances=instance.covariances, method="jh-gsr", **own)
        expected = score(instance, found, ["f1", "nerr"], threshold=row["threshold"])
        assert row[["f1", "nerr"]].to_dict() == pytest.approx(expected, abs=2e-3)
    (panel,) = plots()["nerr"]  # which does not depend on the threshold
    means = table.query("method == 'jh-gsr'").pivot_table("nerr", "jh-gsr.gamma", "jh-gsr.beta")
    assert panel.axes.named_points and [line.curve.label for line in panel.lines] == [
        "1000",
        "300",
        "10",
    ]
    np.testing.assert_allclose([line.means for line in panel.lines], means[::-1])
    assert len(plots()["f1"]) == 2 and not plots(x="jh-gsr.beta")["nerr"][0].axes.named_points


def test_a_fit_serves_every_threshold_and_another_methods_weights(run):
    methods, weights = (
        ["mine.py:power", "cgl"],
        {"power": {"exponent": [1, 2]}, "cgl": {"lam": [0.01, 0.1, 1]}},
    )
    first, calls = run(methods, weights=weights, threshold=[0.2, 0.4])
    assert calls == 2 * 2 and first["point"].max() == 12
    assert [
        [line.curve.method for line in plots()[name][0].lines] for name in ("nerr", "nerr.cgl.lam")
    ] == [["power", "no-data"], ["cgl", "no-data"]]
    assert run(methods, weights={"power": {"exponent": [3, 2, 1]}}, threshold=[0.2, 0.4])[1] == 2


def test_methods_with_the_same_list_share_an_axis(run):
    table, _ = run(
        ["jh-gsr", "j-gsr"], weights={name: {"beta": [1, 10]} for name in ("jh-gsr", "j-gsr")}
    )
    assert list(table["beta"].unique()) == [1, 10] and table["point"].max() == 2


def test_tuning_leaves_a_swept_weight_alone(run):
    keys = {"tune": True, "tuning_trials": 1, "tuning_budget": 4, "metrics": ["nerr"]}
    run(["mine.py:power"], weights={"power": {"exponent": [1, 2], "floor": 1e3}}, **keys)
    found = pd.read_csv("out/study.weights.csv").pivot(
        index="point", columns="weight", values="value"
    )
    assert list(found["exponent"]) == [1, 2] and (found["floor"] < 1e3).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weights": {"cgl": {"lam": [1, -1]}}}, "cgl: lam must be at least 0"),
        ({"weights": {"cgl": {"lam": [1, 1.0]}}}, "cgl.lam has 1.0 twice"),
        ({"weights": {"cgl": {"lam": []}}}, "is an empty list"),
        ({"weights": {"cgl": {"lam": [[1, 2]]}}}, "must be one finite number"),
        ({"weights": {"cgl": {"all-nodes": 1}}}, "all-nodes must be true or false"),
        ({"threshold": [0.1, 2]}, "threshold must be a number from 0 to 1"),
        ({"threshold": [0.1, 0.2], "metrics": ["nerr"]}, "no metric depends on it"),
        (
            {"threshold": np.linspace(0, 1, 5001), "weights": {"cgl": {"lam": [1, 2]}}},
            "10,002 points",
        ),
        ({"progress": "yes"}, "progress must be true or false"),
    ],
)
def test_bad_sweeps(run, keys, message):
    with pytest.raises(InputError, match=message):
        run(["cgl"], **keys)


def test_each_estimate_of_a_function_that_yields_is_scored(run):
    table, _ = run(["mine.py:powers", "correlation"], metrics=["nerr"], trials=8)
    steps, curves = pd.read_csv("out/study.progress.csv").query("method == 'powers'"), []
    for trial, own in steps.groupby("trial"):
        instance = simulate(**DATA, trial=trial)
        expected = [
            score(instance, abs(instance.covariances) ** (n / 5))["nerr"] for n in own["iteration"]
        ]
        np.testing.assert_allclose(own["nerr"], expected)
        assert own["seconds"].is_monotonic_increasing and len(own) in (3, 5)
        curves.append((expected + expected[-1:] * 2)[:5])  # one that has ended stays where it is
    np.testing.assert_allclose(table.query("method == 'powers'")["nerr"], np.array(curves)[:, -1])
    by_iteration, by_time = (plots()[f"nerr.by-{x}"][0].lines[0] for x in ("iteration", "seconds"))
    np.testing.assert_allclose(
        by_iteration.means, np.mean(curves, axis=0)[: steps["iteration"].max()]
    )
    assert float(by_time.points[-1]) == pytest.approx(
        steps.groupby("trial")["seconds"].max().mean()
    )


def test_many_iterations_are_thinned_and_the_last_is_kept(run):
    run(["mine.py:powers"], weights={"powers": {"count": 3000}}, trials=1)
    iterations = list(pd.read_csv("out/study.progress.csv")["iteration"])
    assert (
        iterations[:20] == list(range(1, 21))
        and len(iterations) < 80
        and iterations[-1] in (2998, 3000)
    )


@pytest.mark.parametrize("method", ["jh-gsr", "sh-gsr"])
def test_a_round_of_ours_is_the_fit_that_stops_there(run, method):
    plain, _ = run([method], metrics=["nerr"], trials=1)
    assert not Path("out/study.progress.csv").exists()
    watched, _ = run([method], metrics=["nerr"], trials=1, progress=True)
    steps, instance = pd.read_csv("out/study.progress.csv"), simulate(**DATA)
    fits = [
        fit(covariances=instance.covariances, method=method, rounds=n) for n in steps["iteration"]
    ]
    np.testing.assert_allclose(
        steps["nerr"], [score(instance, one)["nerr"] for one in fits], atol=0.01
    )
    assert len(steps) == fit(covariances=instance.covariances, method=method).rounds > 1
    assert plain.equals(watched)


def test_a_bad_estimate_names_its_iteration_and_only_a_method_may_yield(run):
    def breaks(covariances):
        yield covariances
        yield covariances * np.nan

    def several(nodes):
        yield np.ones((nodes, nodes))

    with pytest.warns(FitWarning, match=r"it returned NaN \(iteration 2\)"):
        run([breaks])
    assert np.isnan(plots()["nerr.by-seconds"][0].lines[0].means).all()
    with pytest.raises(InputError, match="it is a generator"):
        simulate(graph=several)
