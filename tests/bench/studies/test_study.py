"""`jhgsr study`."""

import json
import re
import shutil
import subprocess
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.stats
from helpers import SAMPLES, tables, without_study_plots, write

from jhgsr_cli.bench.runs.store import read_trial
from jhgsr_cli.bench.views.labels import printed_name

pytestmark = pytest.mark.slow
SWEEP = """
methods = ["kalofolias", "mine.py:shrunk"]
metrics = ["f1", "nerr"]
trials = 3
[data]
graph = "small-world"
signals = "heat"
nodes = 10
samples = [100, 1000]
"""
MINE = """
import numpy as np

def shrunk(covariances, strength=100.0):
    with open("calls", "a") as log:
        log.write("x")
    return np.linalg.inv(covariances + strength * np.eye(covariances.shape[1]))
"""


@pytest.fixture
def run(jhgsr, tmp_path):
    """Runs a study in this process, by default without its plots. Returns the command's result, the
    tidy trials and the number of calls of the user's method."""
    write("mine.py", MINE)

    def go(text, *options, plots=False, code=0):
        write("sweep.toml", text)
        write("calls", "")
        with nullcontext() if plots else without_study_plots():
            result = jhgsr("study", "sweep.toml", "--jobs", 1, *options, code=code)
        path = tmp_path / "results/sweep/sweep.trials.csv"
        return (
            result,
            pd.read_csv(path) if path.exists() else None,
            (tmp_path / "calls").stat().st_size,
        )

    return go


def test_the_files_agree_with_the_trials(run, tmp_path):
    result, trials, calls = run(SWEEP, plots=True)
    out = tmp_path / "results/sweep"
    assert list(trials) == ["point", "samples", "trial", "method", "f1", "nerr", "status"]
    assert calls == 6 and len(trials) == 18 and "Paired verdicts by f1" in result.stdout
    summary = pd.read_csv(out / "sweep.summary.csv").set_index(["metric", "samples", "method"])
    expected = trials.groupby(["samples", "method"])["nerr"].agg(["mean", "sem"])
    np.testing.assert_allclose(
        summary.loc["nerr"].sort_index()[["mean", "se"]], expected, rtol=1e-5
    )
    means = trials.groupby(["method", "trial"])["nerr"].mean()
    interval = scipy.stats.ttest_rel(means["no-data"], means["kalofolias"]).confidence_interval()
    verdicts = pd.read_csv(out / "sweep.verdicts.csv").set_index(
        ["point", "metric", "method", "against"]
    )
    row = verdicts.loc[("all", "nerr", "kalofolias", "no-data")]
    assert (row["low"], row["high"]) == pytest.approx(tuple(interval), rel=1e-4)
    assert (
        row["verdict"] == "beats"
        and "kalofolias against no-data" in (out / "sweep.html").read_text()
    )
    assert f"{expected.loc[(1000, 'shrunk'), 'mean']:.3f}" in (out / "sweep.tex").read_text()
    assert (out / "sweep.f1.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_table_compiles(run):
    run(SWEEP.replace('"kalofolias"', '"GSR_2 (α ℓ₁ Ω)=kalofolias"'), plots=True)
    write(
        "a.tex",
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{results/sweep/sweep}\end{document}",
    )
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], check=True, capture_output=True)


def test_only_what_is_new_is_computed(run, tmp_path):
    _, first, _ = run(SWEEP)
    _, wider, calls = run(SWEEP.replace("[100,", "[30, 100,").replace('"kalofolias"', '"cgl"'))
    assert calls == 3
    kept = [t.query("method == 'shrunk' and samples > 30")["nerr"].tolist() for t in (first, wider)]
    assert kept[0] == kept[1]
    assert run(SWEEP, "--trials", 5, "--shard", "2/2")[2] == 2
    assert run(SWEEP, "--trials", 5)[2] == 2
    assert run(SWEEP, "--fresh")[2] == 6
    pd.testing.assert_frame_equal(run(SWEEP)[1], first)


def test_a_case_is_the_data_with_its_own_keys_in_their_place(run):
    plain, more_hidden = (
        run(SWEEP)[1],
        run(SWEEP.replace("nodes = 10", "nodes = 12\nhidden = 2"))[1],
    )
    _, cases, calls = run(
        SWEEP + "[cases]\nAs_is = {}\n12 = { nodes = 12, hidden = 2 }", plots=True
    )
    assert calls == 0 and list(cases["case"].unique()) == ["As_is", "12"]
    assert list(cases["nerr"]) == [*plain["nerr"], *more_hidden["nerr"]]


def test_cases_load_a_function_that_they_share_once(run):
    write(
        "ring.py",
        """
        import networkx
        with open("loads", "a") as log:
            log.write("x")
        def ring(nodes):
            return networkx.cycle_graph(nodes)
        """,
    )
    run(SWEEP.replace('"small-world"', '"ring.py"') + "[cases]\na = {}\nb = { nodes = 8 }")
    assert Path("loads").read_text() == "x"


def test_kept_estimates_serve_a_new_metric_without_a_fit(run, tmp_path):
    write(
        "metric.py",
        "def worst(truth, b):\n    return abs(truth - b / (b.max() or 1)).max()",
    )
    run(SWEEP)
    keeping = "keep-estimates = true" + SWEEP
    assert run(keeping)[2] == 6
    _, trials, calls = run(keeping.replace('"f1", "nerr"', '"metric.py:worst", "recall"'))
    with np.load("results/sweep/sweep.estimates.npz") as kept:
        truth, estimate = kept["truth/point2/trial3"], kept["shrunk/point2/trial3"]
    found = trials.query("method == 'shrunk' and samples == 1000 and trial == 3")["worst"].item()
    assert calls == 0 and found == pytest.approx(abs(truth - estimate / estimate.max()).max())
    gain = pd.read_csv("results/sweep/sweep.verdicts.csv").query("metric == 'worst'").iloc[0]
    means = trials.groupby("method")["worst"].mean()
    assert gain["gain"] == pytest.approx(means[gain["against"]] - means[gain["method"]], abs=1e-5)
    assert not (tmp_path / "results/sweep/sweep.f1.png").exists()
    run(SWEEP, "--fresh")
    assert run(SWEEP.replace('"f1"', '"precision"'))[2] == 6  # no estimate outlives its trial


def test_tuning_improves_every_method_on_other_instances_within_one_budget(run):
    text = SWEEP.replace('"f1", "nerr"', '"nerr"').replace("[100, 1000]", "1000")
    text += "[weights]\nkalofolias = { beta = 10 }\nshrunk = { strength = 1.0 }"
    before = run(text)[1].groupby("method")["nerr"].mean()
    tuned = "tune = true\ntuning-trials = 2\ntuning-budget = 5" + text
    _, trials, calls = run(tuned)
    after = trials.groupby("method")["nerr"].mean()
    assert calls == 2 * 5 + 3 and (after < before - 0.05).sum() == 2
    assert set(pd.read_csv("results/sweep/sweep.weights.csv")["weight"]) == {"beta", "strength"}
    assert run(tuned)[2] == 0
    write("mine.py", MINE.replace('"x"', 'f"{covariances[0, 0, 0]} "'))
    run(tuned)
    seen = Path("calls").read_text().split()
    assert len(set(seen[:-3])) == 2 and not set(seen[:-3]) & set(seen[-3:])


def test_a_search_in_which_everything_failed_is_not_kept(run):
    write("mine.py", MINE.replace("    return", "    open('licence').close()\n    return"))
    text = "tune = true\ntuning-trials = 1\ntuning-budget = 2" + SWEEP
    assert "at 2 points, shrunk failed or did not converge" in run(text, code=1)[0].stderr
    write("licence", "")
    assert run(text)[2] == 2 * 2 + 6


def test_a_method_that_cannot_be_tuned_is_named(run):
    write("mine.py", "def shrunk(covariances, strength=None):\n    return covariances")
    text = "tune = true\ntuning-trials = 1\ntuning-budget = 1" + SWEEP
    assert "shrunk is not tuned, since none of its weights" in run(text)[0].stderr


def test_seconds_alone_need_no_control(run):
    trials = run(SWEEP.replace('"f1", "nerr"', '"seconds"'))[1]
    assert set(trials["method"]) == {"kalofolias", "shrunk"} and (trials["seconds"] > 0).all()


def test_a_failure_costs_no_other_value(run):
    write(
        "mine.py", "def shrunk(covariances, samples):\n    return covariances / (samples[0] > 100)"
    )
    result, trials, _ = run(SWEEP, code=1, plots=True)
    assert re.search(
        r"shrunk failed in trial 1, at samples = 100:\nit returned infinity", result.stderr
    )
    failed = trials[trials["status"] == "failed"]
    assert set(zip(failed["method"], failed["samples"], strict=True)) == {("shrunk", 100)}
    assert trials["f1"].isna().sum() == 3 and "3 failed" in result.stdout


def test_models_of_the_user_take_parameters_from_the_data(run):
    write(
        "models.py",
        """
        import networkx as nx

        def ring(nodes, reach=1):
            return nx.circulant_graph(nodes, range(1, reach + 1))

        def echo(graph, samples, rng, gain):
            white = rng.standard_normal((samples, len(graph)))
            return white + gain * white @ graph
        """,
    )
    text = """
        methods = ["correlation"]
        metrics = ["precision"]
        trials = 1
        [data]
        graph = "models.py:ring"
        signals = "models.py:echo"
        gain = 0.1
        reach = [1, 2]
        nodes = 9
        graphs = 1
        hidden = 0
    """
    assert list(run(text)[1]["precision"]) == pytest.approx([1, 2 / 8, 1, 4 / 8])


def test_fresh_trials_are_never_mixed_with_older_ones(run):
    run(SWEEP, "--trials", 5)
    assert run(SWEEP, "--fresh", "--trials", 2)[2] == 2 * 2
    assert run(SWEEP, "--trials", 5)[2] == 2 * 3


def test_the_marks_agree_with_the_verdicts(run):
    methods = '"correlation", "partial-correlation", "log-covariance", "cgl", "kalofolias"'
    text = SWEEP.replace('"kalofolias", "mine.py:shrunk"', methods).replace('"f1", ', "")
    run(text.replace("[100, 1000]", "[20, 30, 50, 100]"))
    out = Path("results/sweep")
    means = pd.read_csv(out / "sweep.summary.csv").pivot_table("mean", "method", "point")
    verdicts = pd.read_csv(out / "sweep.verdicts.csv").set_index(["point", "method", "against"])
    page, latex = ((out / f"sweep.{kind}").read_text("utf-8") for kind in ("html", "tex"))
    rows = dict(re.findall(r"(?m)^ +(?:\\parbox.*right |\{)([\w ]+?)(?:\\strut)?\} & (.*)", latex))
    for name in means.index:
        in_page = re.findall(rf"<tr><th>{name}</th>(.*)", page)[-1].split("</td>")
        in_latex = rows[printed_name(name)].split("&")
        for n, (point, best) in enumerate(means.idxmin().items()):
            is_best = name == best
            is_close = not is_best and verdicts["verdict"][str(point), best, name] != "beats"
            assert ("<b>" in in_page[n], "†" in in_page[n]) == (is_best, is_close)
            assert ("textbf" in in_latex[n], "dagger" in in_latex[n]) == (is_best, is_close)
    opening = re.search(r"</h1>\s*<p[^>]*>(.*)</p>", page)[1]
    winner = means.mean(axis=1).idxmin()
    assert opening.startswith(f"By nerr (lower is better), averaged over all points, {winner} ")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("metrics", "metrcs", "unknown key 'metrcs'; did you mean 'metrics'?"),
        ("nodes", "nods", "unknown key 'nods' under data; did you mean 'nodes'?"),
        ("small-world", "smallworld", "did you mean 'small-world'?"),
        ('"heat"', '"head"', "did you mean 'heat'?"),
        ('"nerr"', '"nerrr"', "did you mean 'nerr'?"),
        ("[data]", "[weights.kalofolias]\nbetta = 1\n[data]", "did you mean 'beta'?"),
        ("[data]", "[weights.kalofolas]\n[data]", "did you mean 'kalofolias'?"),
        ("[data]", "", "graph belongs under data"),
        ("nodes = 10", "tune = true", "tune belongs above [data]"),
        ("nodes = 10", "nodes = 10.5", "nodes must be a whole number"),
        ("nodes = 10", "hidden = [1, 18]", "at hidden = 18, samples = 100: hiding 18 of 20"),
        ("nodes = 10", "degree = 3", "must be even"),
        ("nodes = 10", "p = 0.3", "unknown key 'p'"),
        ("small-world", "karate", "nodes is 10, but the graph has 34"),
        ("[100, 1000]", "[]", "samples is an empty list"),
        ("[100, 1000]", "[100, 1e2]", "samples has 100.0 twice"),
        ("[data]", "[cases]\na = { nods = 9 }\n[data]", "in the case a: unknown key 'nods'"),
        ("[data]", "[cases]\na = { samples = 9 }\n[data]", "in the case a: samples can be a list"),
        ("[data]", "[cases]\na = { hidden = [1, 2] }\n[data]", "a: hidden can be a list under"),
        ("[data]", "[cases]\na = 1\n[data]", "cases.a must be a table"),
        ("trials = 3", "trials = ", "is not valid TOML"),
        ('metrics = ["f1", "nerr"]', 'metrics = ["seconds"]\ntune = true', "put another first"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(refuses, old, new, message, tmp_path):
    write("sweep.toml", SWEEP.replace(old, new).replace(', "mine.py:shrunk"', ""))
    assert message in refuses("study", "sweep.toml") and not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("nodes = 5000", "nodes must be a number from 3 to 2000"),
        ("nodes = [10, 1000]\ngraphs = 50\ngraph = 'grid'", "graphs × nodes² may be 2e+07 at most"),
        ("samples = 1e9\ndeparture = 'serial'", "their product may be 2e+08 at most"),
        ("nodes = 2000", "no connected graph on 2000 nodes with the link probability p = 0.002"),
        ("order = 1e9", "order may be 20 at most"),
    ],
)
def test_a_study_past_the_limits_is_refused(refuses, data, message):
    write("big.toml", f'methods = ["correlation"]\n[data]\n{data}')
    assert message in refuses("study", "big.toml")


def test_the_name_of_a_graphs_file_is_no_formula(run):
    np.savetxt("=1+1.csv", 1 - np.eye(10), delimiter=",")
    run(SWEEP.replace('"small-world"', '["=1+1.csv", "tree"]').replace("nodes = 10", "graphs = 1"))
    for name, content in tables(Path("results/sweep")).items():
        assert b",=1+1" not in content and (b",'=1+1," in content or "weights" in name)


def test_a_study_of_format_1_is_kept_whole_and_its_tables_keep_their_form(run):
    old, out = SAMPLES / "format-1/study", Path("results/sweep")
    shutil.copytree(old, out)
    run((old / "sweep.toml").read_text())
    assert tables(out / "replaced/sweep-1") == tables(old)
    numbers = ["nerr", "mean", "se", "verdict", "gain", "low", "high"]
    for name in tables(old):
        then, now = (pd.read_csv(folder / name) for folder in (old, out))
        assert list(then) == list(now) and then.filter(set(then) - {*numbers}).equals(
            now.filter(set(then) - {*numbers})
        )
    records = [json.loads((folder / "sweep.study.json").read_text()) for folder in (old, out)]
    assert set(records[0]) <= set(records[1])


def test_a_tuned_study_of_0343f1f_is_kept_whole_and_its_trials_open(jhgsr):
    old = SAMPLES / "format-1/0343f1f/study"
    out = shutil.copytree(old, Path("results/tuned"))
    with without_study_plots():
        jhgsr("study", out / "tuned.toml", "--jobs", 1)
    assert tables(out / "replaced/tuned-1") == tables(old)
    assert (out / "replaced/tuned-1/tuned.estimates.npz").exists()
    for name in tables(old):
        then, now = (pd.read_csv(folder / name) for folder in (old, out))
        assert list(then) == list(now) and len(then) == len(now)
    trials = [read_trial(path)[1] for path in old.glob("trials/shrunk/*/0*.json")]
    stored = sorted(cell.value for trial in trials for cell in trial.cells["nerr"].values())
    listed = pd.read_csv(old / "tuned.trials.csv").query("method == 'shrunk'")["nerr"]
    assert stored == pytest.approx(sorted(listed))
