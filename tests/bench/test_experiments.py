"""Every experiment runs through its command and writes the paper's tables."""

import json
import pkgutil
import shutil
import tomllib
from dataclasses import replace
from importlib import import_module

import pandas as pd
import pytest
from helpers import tables, without_plots, without_study_plots, write

from jhgsr_cli import study
from jhgsr_cli.bench import experiments
from jhgsr_cli.bench.experiments import catalogue, votes
from jhgsr_cli.bench.figures.jobs import figure_job, series_of
from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.bench.runs.backends import backend
from jhgsr_cli.bench.runs.tuning import Tuner, compass_search
from jhgsr_cli.support.errors import InputError

pytestmark = pytest.mark.slow
VOTES = "xaxis,G1-GSRH,G1-JGSR,G1-PGL,G1-Joint-GL,G2-GSRH,G2-JGSR,G2-PGL,G2-Joint-GL"
SYNTHETIC_HEADERS = {
    "thm2_scaled": "xaxis,L1Shat,L1Stil,alpha,delta",
    "n_graphs": "x,Joint-H,Sep-H,Joint-nH,Sep-nH",
    "hidden": "xaxis,PGLK2,PNNK2,No-HK2,PGLK6,PNNK6,No-HK6",
    "graph_sim": "x,PGL-poly,PGL-mrf,LVGL-poly,LVGL-mrf,FGL-poly,FGL-mrf",
    "sparsity01": "xaxis,Rwl3_conf1,Rwl3_conf2,Rwl6_conf1,Rwl6_conf2",
}
ONCE = ("--trials", 1, "--jobs", 1)


def sets(**changes):
    return [part for key, value in changes.items() for part in ("--set", f"{key}={value}")]


def assert_written(out, table, header):
    assert (out / f"{table}.csv").read_text().splitlines()[0] == header
    assert pd.read_csv(out / f"{table}.csv").notna().all(axis=None)
    assert (out / f"{table}.png").read_bytes().startswith(b"\x89PNG")
    assert (out / f"{table}.pdf").read_bytes().startswith(b"%PDF")


def test_all_synthetic_figures(jhgsr, tmp_path):
    small = sets(nodes=12, p=0.35, hidden=1, graphs=2, weight="0,1", share=0.1, mean_degree=4)
    jhgsr("synth", "--exp", "all", *ONCE, *small, "--with-auto")
    for table, header in SYNTHETIC_HEADERS.items():
        assert_written(tmp_path / "results", table, header)
        assert "auto" in (tmp_path / f"results/{table}_with_auto.csv").read_text().lower()
    assert (tmp_path / "results/figure1.png").exists() and (
        tmp_path / "results/figure2.png"
    ).exists()
    weight = pd.read_csv(tmp_path / "results/thm2_scaled.csv")
    assert list(weight["L1Stil"]) == pytest.approx([0, 1], abs=1e-3)  # exact, then infeasible


def test_real_data_figures(jhgsr, tmp_path, public_data):
    jhgsr("students", *ONCE, "--data", public_data, *sets(samples=10_000))
    jhgsr("votes", *ONCE, "--data", public_data, *sets(percent=80))
    out = tmp_path / "results"
    assert_written(out, "samples_real", "x,G1-J,G1-S,G2-J,G2-S,G3-J,G3-S")
    assert_written(out, "votes", VOTES)
    assert_written(out, "votes_4h", VOTES)
    assert (out / "figure3.png").exists() and (out / "votes_networks.png").exists()
    assert "G1-complete" in (out / "votes.summary.csv").read_text()


@without_plots()
def test_votes_options(jhgsr, refuses, tmp_path, public_data):
    chosen = (
        "--cantons",
        "ZH,BE,LU,UR,GE,TI,VD",
        "--years",
        "1990-2020",
        "--split",
        2005,
        "--data",
        public_data,
    )
    jhgsr("votes", *ONCE, *chosen, "--hidden-cantons", "GE,ZH", *sets(percent=80))
    settings = json.loads((tmp_path / "results/votes.run.json").read_text())["settings"]
    assert (settings["first-year"], settings["split"], settings["hidden-cantons"]) == (
        1990,
        2005,
        ["zh", "ge"],
    )
    assert not (tmp_path / "results/votes_4h.csv").exists()
    assert "cantons in use" in refuses("votes", *chosen, "--hidden-cantons", "GE,JU")
    assert "too few" in refuses("votes", "--split", 2020, "--data", public_data)


@pytest.mark.parametrize(
    ("changes", "always"),
    [
        ({"hidden": "2"}, {"fr", "ar"}),
        ({"hidden": "3"}, {"fr", "ar", "sz"}),
        ({"hidden": "4"}, {"fr", "ar", "sz"}),
        ({"hidden": "2", "cantons": "zh,be,lu,ur,sz,ge,vd,ti"}, {"sz"}),
    ],
)
def test_the_fixed_cantons_suit_any_number_and_any_cantons_in_use(changes, always):
    """Otherwise this variant would make `--variant all` refuse a user's settings."""
    variant = votes.TWO_HIDDEN.variant("fixed-cantons")
    settings = resolve(votes.TWO_HIDDEN.settings, variant.settings | changes)
    trials = (Trial("votes", 0, number, settings, ()) for number in range(20))
    drawn = [{settings["cantons"][node] for node in votes._hidden_cantons(t)} for t in trials]
    assert {len(one) for one in drawn} == {settings["hidden"]}
    assert set.intersection(*drawn) == always


@pytest.mark.parametrize("names", ["fr,ar", "fr,ar,sz,zh,be,random"])
def test_too_few_or_too_many_named_cantons_are_refused(names):
    settings = resolve(votes.FOUR_HIDDEN.settings, {"hidden-cantons": names})
    with pytest.raises(InputError, match="must name 4"):
        votes._hidden_cantons(Trial("votes", 0, 1, settings, ()))


@pytest.mark.parametrize("name", catalogue.STUDIES)
def test_our_own_experiments_are_studies(jhgsr, monkeypatch, tmp_path, name):
    """The file is cut down to its first case, on few nodes and without tuning."""
    folder = shutil.copytree(catalogue.STUDIES[name].parent, tmp_path / "files")
    head, _, cases = (path := folder / f"{name}.toml").read_text().partition("[cases]\n")
    small = cases.splitlines()[0].replace("{", "{ nodes = 9,").replace(",}", "}")
    path.write_text(head.replace("tune = true", "") + "[cases]\n" + small)
    monkeypatch.setitem(catalogue.STUDIES, name, path)
    write("mine.py", "def mine(covariances): return covariances")
    with without_study_plots():
        jhgsr("synth", "--exp", name, *ONCE, "--add", "mine.py", "--with-auto")
    trials = pd.read_csv(tmp_path / f"results/{name}.trials.csv")
    methods = [method.partition("=")[0] for method in tomllib.loads(head)["methods"]]
    assert list(trials["method"]) == [*methods, "mine", "no-data"]
    assert set(trials["status"]) <= {"ok", "not-converged"} and set(trials["case"]) == {
        small.split()[0]
    }


@pytest.mark.parametrize(
    "option", ["--set=nodes=9", "--variant=all", "--until-settled", "--solver=cvxpy"]
)
def test_a_study_refuses_the_options_of_a_figure(refuses, option):
    assert "auto.toml, edit it" in refuses("synth", "--exp", "auto", option)


def test_on_a_sparse_precision_matrix_auto_beats_jh_gsr():
    case = {"signed": {"signals": "signed-precision"}}
    found = study(catalogue.STUDIES["departures"], cases=case, trials=3, jobs=1)
    mean = found.groupby("method")["average-precision"].mean()
    assert mean["auto"] == mean["precision"] > 0.95 > mean["jh-gsr"]


def test_with_auto_leaves_the_papers_tables_alone_and_is_like_any_added_method(tiny, tmp_path):
    tiny("--trials", 2, "--out", "a")
    tiny("--trials", 2, "--out", "b", "--with-auto")
    assert tables(tmp_path / "a").items() < tables(tmp_path / "b").items()
    tiny("--trials", 2, "--out", "b", "--add", "again=auto")
    for ending in ("csv", "summary.csv", "trials.csv"):
        auto, again = (
            tables(tmp_path / "b")[f"n_graphs_with_{n}.{ending}"] for n in ("auto", "again")
        )
        assert auto == again.replace(b"again", b"auto")


def test_both_solvers_see_the_same_instances(tiny, tmp_path):
    for solver in ("fast", "cvxpy"):
        tiny("--trials", 1, "--out", solver, "--solver", solver, *sets(rounds=1))
    fast, reference = (
        pd.read_csv(tmp_path / solver / "n_graphs.csv") for solver in ("fast", "cvxpy")
    )
    pd.testing.assert_frame_equal(fast, reference, atol=0.01)


@without_plots()
def test_a_point_does_not_depend_on_the_rest_of_the_sweep(tiny, jhgsr, tmp_path):
    for out, hidden in (("a", "2"), ("b", "1,2")):
        jhgsr(
            "synth",
            "--exp",
            "hidden-nodes",
            *ONCE,
            "--out",
            out,
            *sets(nodes=10, p=0.4, hidden=hidden),
        )
    assert (tmp_path / "a/hidden.csv").read_text().split()[-1] == (
        tmp_path / "b/hidden.csv"
    ).read_text().split()[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--trials", 0], "--trials"),
        (["--jobs", -1], "--jobs"),
        (["--shard", "4/3"], "I/N"),
        (["--set", "mu"], "KEY=VALUE"),
        (sets(muu=1), "known ones are alpha, beta"),
        (sets(mu="nan"), "not a number"),
        (sets(nodes=7.5), "whole number"),
        (sets(hide="best"), "lowest, random, highest"),
        (sets(hidden=19), "fewer than 3"),
        (sets(p=0.001), "no connected"),
        (["--jobs", 1, "--scheduler", "tcp://127.0.0.1:1"], "does not go with"),
    ],
)
def test_bad_options_stop_before_any_work(refuses, tmp_path, arguments, message):
    assert message in refuses("synth", "--exp", "hidden-nodes", *arguments)
    assert not (tmp_path / "results").exists()


def test_the_catalogue_lists_what_exists():
    modules = {module.name for module in pkgutil.iter_modules(experiments.__path__)}
    assert modules == {entry.module for entry in catalogue.ENTRIES} | {
        "catalogue",
        "tuned",
    }
    assert [e.name for e in catalogue.experiments()] == catalogue.names()
    assert {e.figure: e.name for e in catalogue.papers()} == catalogue.FIGURES
    assert {entry.module for entry in catalogue.TUNABLE.values()} == {
        m for m in modules if hasattr(import_module(f"jhgsr_cli.bench.experiments.{m}"), "SEARCHES")
    }


def test_a_figure_can_be_named_by_its_number(tiny, jhgsr, tmp_path):
    tiny("--trials", 1, "--out", "name")
    tiny("--trials", 1, "--out", "number", "--exp", "1B")
    assert tables(tmp_path / "number") == tables(tmp_path / "name") != {}


def test_the_printed_table_says_what_it_holds(tiny):
    lines = tiny("--trials", 2).stdout.splitlines()
    assert lines[1] == "Mean normalised error, averaged over 2 trials"
    assert lines[2].startswith("Number of graphs")


def test_compass_search_finds_a_known_minimum():
    from math import log

    best, after, before = compass_search(
        lambda w: 1 + log(w["a"] / 300) ** 2 + log(w["b"] / 0.02) ** 2, {"a": 1.0, "b": 1.0}
    )
    assert best == pytest.approx({"a": 300, "b": 0.02}, rel=0.35) and after < before


def tuner_of(start):
    job = figure_job(catalogue.experiment("n-graphs"), {"graphs": "1", "hidden": "0"})
    return Tuner(replace(job, columns=series_of(["Sep-nH"])), start, sign=-1)


def test_only_a_real_gain_is_confirmed():
    good, bad = {"mu": 1e4}, {"mu": 0.01}
    with backend(1, None, [tuner_of(good).job], print) as workers:
        assert tuner_of(bad).is_confirmed(good, range(1, 7), workers)
        assert not tuner_of(good).is_confirmed(bad, range(1, 7), workers)
        assert not tuner_of(good).is_confirmed(good, range(1, 7), workers)


def test_tuning_never_sees_a_figures_instances():
    tuner = tuner_of({})
    with backend(1, None, [tuner.job], print) as workers:
        (figure,), (tuning,) = workers(tuner.job, [1]), tuner.outcomes({}, range(1, 2), workers)
    assert figure.cells.keys() == tuning.cells.keys() == {"Sep-nH"} and figure.cells != tuning.cells
