"""`--add`, `tune --add`, `export` and `score`."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import SAMPLES, TINY, finish, start, tables, two_cpus, without_plots, write

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.files import read_folder
from jhgsr_cli.bench.figures.jobs import figure_job, with_method
from jhgsr_cli.bench.protocol.contenders import contender_of
from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.runs.store import read_trial
from jhgsr_cli.bench.runs.tuning import compass_search

pytestmark = pytest.mark.slow
SHRUNK = """
import numpy as np

def shrunk(covariances, ridge_share=0.3):
    with open("calls", "a") as log:
        log.write("shrunk\\n")
    return np.linalg.inv(covariances + ridge_share * np.eye(covariances.shape[1]))
"""
FLAKY = """
import os

def flaky(covariances):
    with open("calls", "a") as log:
        log.write("flaky\\n")
    if len(covariances) == 2 and os.path.exists("broken"):
        os.remove("broken")
        raise ValueError("no luck")
    return covariances
"""


def calls(tmp_path):
    """The functions that were called since the last look."""
    path = tmp_path / "calls"
    found = path.read_text().split() if path.exists() else []
    path.unlink(missing_ok=True)
    return found


def test_the_papers_tables_stay_and_our_own_method_gives_its_own_curve(tiny, jhgsr, tmp_path):
    write("mine.py", SHRUNK)
    tiny("--trials", 6, "--out", "plain")
    added = "--add", "mine.py:shrunk", "--add", "again=jh-gsr"
    output = tiny("--trials", 6, *added, plots=True).stdout
    out = tmp_path / "results"
    assert tables(tmp_path / "plain").items() < tables(out).items()
    paper, again = (pd.read_csv(out / f"n_graphs{end}.csv") for end in ("", "_with_again"))
    assert list(again["again"]) == list(paper["Joint-H"])
    assert set(pd.read_csv(out / "n_graphs_with_shrunk.trials.csv")["series"]) == {"shrunk"}
    assert re.search(r"again +JH-GSR +1, 2 +ties +[+-]0.000 ± 0.000", output)
    assert "One fit of shrunk took" in output
    for name in ("shrunk", "again", "all"):
        assert (out / f"n_graphs_with_{name}.png").read_bytes().startswith(b"\x89PNG")
    jhgsr("report")
    assert "n_graphs_with_shrunk" in (out / "report.html").read_text()


def test_an_edit_or_a_weight_recomputes_one_curve_alone(tiny, tmp_path):
    write("mine.py", SHRUNK)
    write("other.py", FLAKY)
    options = "--trials", 2, "--add", "mine.py:shrunk", "--add", "other.py"
    tiny(*options, "--shard", "1/2")
    assert sorted(calls(tmp_path)) == ["flaky"] * 2 + ["shrunk"] * 2
    tiny(*options)
    assert len(calls(tmp_path)) == 4
    first = tables(tmp_path / "results")
    write("mine.py", SHRUNK.replace("0.3", "0.9"))
    edited = tiny(*options)
    assert calls(tmp_path) == ["shrunk"] * 4 and "differ in the code of shrunk" in edited.stderr
    assert edited.stdout.count("(2 trials were stored already)") == 2
    assert tables(tmp_path / "results") != first
    tiny(*options, "--set", "shrunk.ridge_share=0.3")
    assert calls(tmp_path) == ["shrunk"] * 4 and tables(tmp_path / "results") == first


def test_a_failure_is_counted_leaves_no_mean_and_is_tried_again_alone(tiny, jhgsr, tmp_path):
    write("mine.py", FLAKY)
    write("broken", "")
    options, out = ("--trials", 3, "--add", "mine.py:flaky"), tmp_path / "results"
    failed = tiny(*options, code=1, plots=True)
    report = r"(?s)flaky failed in trial 1, at x = 2:\nTraceback.*line 8, in flaky.*no luck"
    assert re.search(report, failed.stderr)
    assert re.search(report, (out / "n_graphs_with_flaky.failures.txt").read_text())
    summary = pd.read_csv(out / "n_graphs_with_flaky.summary.csv")
    assert list(summary["failed"]) == [0, 1] and list(summary["mean"].isna()) == [False, True]
    assert pd.read_csv(out / "n_graphs_with_flaky.trials.csv")["value"].count() == 5
    assert "flaky failed in some trial at 2" in jhgsr("compare", out, out).output
    calls(tmp_path)
    tiny(*options)
    assert calls(tmp_path) == ["flaky"] and not list(out.glob("*.failures.txt"))
    tiny(*options, "--out", "clean")
    assert tables(out) == tables(tmp_path / "clean")


@two_cpus
def test_workers_of_their_own_give_the_same_tables_and_a_shard_survives_failures(tiny, tmp_path):
    write(
        "mine.py",
        "def noisy(signals, rng):\n    return [x.T @ x + rng.random() for x in signals][:1]",
    )
    options = "--trials", 4, "--add", "mine.py"
    assert "shape (1, 7, 7), and not (2, 7, 7)" in tiny(*options, "--out", "here", code=1).stderr
    assert "4 fits failed" in finish(start(*TINY, *options, "--jobs", 2, "--shard", "1/1"))
    tiny(*options, code=1)
    assert tables(tmp_path / "results") == tables(tmp_path / "here")


@pytest.mark.parametrize("name", catalogue.names())
def test_in_every_experiment_the_signals_match_the_covariances(name, request):
    def check(covariances, signals, samples):
        for c, x, count in zip(covariances, signals, samples, strict=True):
            assert len(x) == count or count == 10**12
            np.testing.assert_allclose(x.T @ x / len(x), c, atol=1e-9 * c.max())
        return covariances

    experiment = catalogue.experiment(name)
    needs_data = experiment.data_set(resolve(experiment.settings, {}))
    data = request.getfixturevalue("public_data") if needs_data else None
    job = figure_job(experiment, {"samples": "15"}, 0, data=data)
    trial = with_method(job, contender_of(check)).run(1)
    assert not trial.failures
    assert {curve.column for curve in experiment.curves_of("check")} <= set(trial.cells)
    assert all(column.startswith("check") for column in trial.cells)


@pytest.mark.parametrize("experiment", catalogue.papers(), ids=lambda e: e.name)
def test_a_value_that_is_tried_again_alone_is_that_of_the_whole_trial(experiment, request):
    data = request.getfixturevalue("public_data") if experiment.figure[0] == "3" else None
    job = figure_job(experiment, {}, 3, data=data)
    job = with_method(job, contender_of("correlation"))
    whole = job.run(1).cells
    for curve in experiment.curves_of("correlation"):
        x = list(points := whole[curve.column])[1]
        alone = replace(job, only=frozenset([(curve.column, x)])).run(1).cells
        assert alone[curve.column] == {x: points[x]}


def test_a_method_may_have_the_name_of_a_curve(tiny, tmp_path):
    shown = tiny("--trials", 6, "--add", "control=correlation", "--add", "correlation").stdout
    gains = re.findall(r"(?m)^(?:control|correlation) +No data .* ([+-][\d.]+ ± [\d.]+)$", shown)
    assert len(gains) == 2 and gains[0] == gains[1] != "+0.000 ± 0.000"
    found = read_folder(tmp_path / "results", pytest.fail)
    named, plain = (
        found[f"n_graphs_with_{name}"].mean(name).value for name in ("control", "correlation")
    )
    assert list(named) == list(plain)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--add", "kalofolas"), "did you mean 'kalofolias'"),
        (("--add", "mine.py:cheat"), "asks for 'truth'"),
        (("--add", "mine.py:auto"), "the name 'auto' is taken"),
        (("--add", "cgl", "--add", "CGL=fgl"), "the name 'CGL' is taken"),
        (("--add", "cgl", "--set", "cgl.lam=-1"), "cgl: lam must be at least 0"),
        (("--add", "cgl", "--set", "cgl.mu=1"), "unknown key 'cgl.mu'"),
        (("--add", "x=mine.py:auto", "--set", "x.weight=much"), "x.weight must be like 0.5"),
        (("--timeout", 5), "none is given"),
    ],
)
def test_bad_options_are_refused_before_any_work(refuses, options, message, tmp_path):
    write("mine.py", "def cheat(truth): ...\ndef auto(covariances, weight=0.5): ...")
    assert message in refuses(*TINY, *options) and not (tmp_path / "results").exists()


def test_tune_finds_the_weights_of_an_added_method(jhgsr, tiny):
    write(
        "mine.py",
        """
        import numpy as np

        def cut(covariances, level=1, rounds=2, verbose=False):
            assert type(rounds) is int and verbose is False
            return np.abs(covariances) > level * covariances.max()
        """,
    )
    line = jhgsr("tune", "sparsity", "--add", "mine.py", "--trials", 2, "--jobs", 1).stdout
    level, before, after = re.match(
        r"--set cut.level=(\S+) --set cut.rounds=\d+  # error (\S+) -> ([\d.]+)", line
    ).groups()
    assert 0.01 < float(level) < 1 and float(after) < float(before)
    tiny("--trials", 1, "--add", "mine.py", *line.partition("#")[0].split())


def test_the_search_keeps_to_its_budget_and_leaves_a_start_that_fails():
    tried = []

    def error(weights):
        tried.append(weights)
        return np.inf if weights["a"] >= 1 else np.log(weights["a"] / 1e-4) ** 2 - 100

    assert compass_search(error, {"a": 1.0})[0] == {"a": 1e-4}
    tried.clear()
    assert compass_search(error, {"a": 1.0}, budget=4)[0] == {"a": 0.01} and len(tried) == 4


@pytest.mark.parametrize("kind", ["npz", "mat"])
@without_plots()
def test_estimates_from_exported_instances_score_as_the_added_function(jhgsr, tiny, kind, tmp_path):
    write("mine.py", "def mine(signals):\n    return [x[:50].T @ x[:50] for x in signals]")
    tiny("--trials", 3, "--seed", 4, "--add", "mine.py", "--out", "added")
    jhgsr("export", *TINY[1:], "--trials", 3, "--seed", 4, "--format", kind, "--signals")
    (folder := tmp_path / "mine").mkdir()
    for path in sorted((tmp_path / "instances/n_graphs").glob(f"*.{kind}")):
        if kind == "mat":
            found = scipy.io.loadmat(path)
            estimate = np.dstack([x[:50].T @ x[:50] for x in found["signals"][0]])
            scipy.io.savemat(folder / path.name, {"estimate": estimate})
        else:
            with np.load(path) as arrays:
                found = dict(arrays)
            signals = [found[f"signals_{k + 1}"] for k in range(len(found["samples"]))]
            estimate = np.array([x[:50].T @ x[:50] for x in signals])
            np.save(folder / path.stem, estimate)
        assert found["truth"].shape == found["covariances"].shape == estimate.shape
    assert (
        "mine against the others"
        in jhgsr("score", "instances/n_graphs", "mine", "--jobs", 1).stdout
    )
    for table in ("n_graphs.csv", "n_graphs_with_mine.csv"):
        assert tables(tmp_path / "results")[table] == tables(tmp_path / "added")[table]
    next(folder.glob("trial002_x1.*")).write_text("damaged")
    assert (
        "mine failed in trial 2"
        in jhgsr("score", "instances/n_graphs", "mine", "--jobs", 1, code=1).stderr
    )
    assert "replaced/export-1" in jhgsr("export", *TINY[1:], "--trials", 1).stderr
    assert len(list(Path("instances/n_graphs").glob("trial*"))) == 2


@without_plots()
def test_an_export_and_an_added_table_of_format_1_open(jhgsr, tmp_path):
    shutil.copytree(SAMPLES / "format-1/added", "old")
    values = read_folder(tmp_path / "old", pytest.fail)["n_graphs_with_flaky"].values("flaky")
    assert np.isnan(values).tolist() == [[False, True], [False, False]]
    stored = read_trial(next((tmp_path / "old").glob("trials/*flaky/*/000001.json")))[1]
    assert stored.cells["flaky"]["1"].value == values[0, 0] and np.isnan(
        stored.cells["flaky"]["2"].value
    )
    instances = SAMPLES / "format-1/export"
    (tmp_path / "truths").mkdir()
    for path in instances.glob("*.npz"):
        with np.load(path) as arrays:
            np.save(tmp_path / "truths" / path.stem, arrays["truth"])
    jhgsr("score", instances, "truths", "--jobs", 1)
    assert not pd.read_csv("results/n_graphs_with_truths.csv")["truths"].any()
    record = json.loads((instances / "export.json").read_text())
    shutil.copytree(instances, "other")
    write("other/export.json", json.dumps(record | {"variant": "former-default"}))  # now gone
    jhgsr("score", "other", "truths", "--jobs", 1)
    assert not pd.read_csv("results/n_graphs__former-default_with_truths.csv")["truths"].any()
    write("other/export.json", json.dumps(record | {"seed": 9}))
    assert (
        "not the instance that this jhgsr draws"
        in jhgsr("score", "other", "truths", "--jobs", 1, code=1).stderr
    )
