"""Every experiment runs through its command and writes the paper's tables."""

import json
import pkgutil
from importlib import import_module

import pandas as pd
import pytest
from helpers import tables, without_plots

from jhgsr_cli.bench import experiments
from jhgsr_cli.bench.experiments import catalogue, votes
from jhgsr_cli.bench.protocol.settings import resolve
from jhgsr_cli.bench.protocol.trial import Trial
from jhgsr_cli.bench.runs.backends import backend
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.tuning import compass_search, is_confirmed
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


def test_auto_experiment(jhgsr, tmp_path):
    jhgsr("synth", "--exp", "auto", *ONCE, *sets(cases="12-nodes"))
    header = (
        "case,JH-GSR,JH-GSR-tuned,auto,no-hidden-model,no-sharing,no-noise-weights,convex-start"
    )
    assert_written(tmp_path / "results", "auto", header)


def test_departures_experiment(jhgsr, tmp_path):
    jhgsr("synth", "--exp", "departures", *ONCE, *sets(cases="signed-precision"))
    assert_written(tmp_path / "results", "departures", "case,correlation,JH-GSR,precision,auto")
    row = pd.read_csv(tmp_path / "results/departures.csv").iloc[0]
    assert row["auto"] == row["precision"] > 0.95 > row["JH-GSR"]


def test_with_auto_leaves_the_papers_tables_alone(tiny, tmp_path):
    tiny("--trials", 2, "--out", "a")
    tiny("--trials", 2, "--out", "b", "--with-auto")
    assert tables(tmp_path / "a").items() < tables(tmp_path / "b").items()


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
    assert modules == {entry.module for entry in catalogue.ENTRIES} | {"catalogue", "tuned"}
    assert [e.name for e in catalogue.experiments()] == catalogue.names()
    assert {e.figure: e.name for e in catalogue.papers()} == catalogue.FIGURES
    assert {entry.module for entry in catalogue.STUDIES.values()} == {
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


def test_only_a_real_gain_is_confirmed():
    settings = resolve(catalogue.experiment("n-graphs").settings, {"graphs": "1", "hidden": "0"})
    job, good, bad = Job("n-graphs", settings, tuning=("Sep-nH",)), {"mu": 1e4}, {"mu": 0.01}
    with backend(1, None, [job], print) as workers:
        assert is_confirmed(job, range(1, 7), workers, good, bad)
        assert not is_confirmed(job, range(1, 7), workers, bad, good)
        assert not is_confirmed(job, range(1, 7), workers, good, good)


def test_tuning_never_sees_a_figures_instances():
    settings = {key: s.default for key, s in catalogue.experiment("n-graphs").settings.items()} | {
        "graphs": (1,)
    }
    figure, tuning = (
        Job("n-graphs", settings, tuning=t).run(1, ("Sep-nH",)).cells for t in ((), ("Sep-nH",))
    )
    assert figure != tuning


@without_plots()
def test_cases_with_any_name_are_read_back(jhgsr, tmp_path):
    jhgsr("synth", "--exp", "departures", *ONCE, *sets(cases="none,200-samples"))
    jhgsr("report")
    assert "<th>none</th><th>200-samples</th>" in (tmp_path / "results/report.html").read_text()
