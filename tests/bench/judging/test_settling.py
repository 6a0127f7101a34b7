"""`--until-settled`, and the paper's conclusions."""

import json
import shutil
from dataclasses import replace

import pytest
from helpers import TINY, stored_trials, tables, without_plots

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.comparisons import Comparisons
from jhgsr_cli.bench.judging.conclusions import CONCLUSIONS
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.results import read_folder
from jhgsr_cli.commands.running import make_job

pytestmark = pytest.mark.slow
SETTLE = ("--trials", 10, "--until-settled", "--max-trials")


def looks(out):
    return json.loads((out / "n_graphs.settled.json").read_text())["claims"]


@pytest.mark.parametrize("experiment", catalogue.papers(), ids=lambda e: e.name)
def test_a_value_computed_alone_is_that_of_the_whole_trial(experiment, request):
    data = request.getfixturevalue("public_data") if experiment.figure[0] == "3" else None
    job = make_job(experiment, {}, 3, "fast", data)
    for column, points in job.run(1).cells.items():
        x = list(points)[1]
        assert replace(job, only=frozenset([(column, x)])).run(1).cells == {column: {x: points[x]}}


def test_rounds_touch_only_what_is_open_and_agree_with_a_long_table(tiny, jhgsr, tmp_path):
    tiny("--trials", 10, "--out", "plain")
    result = tiny(*SETTLE, 80)
    assert "round 1: " in result.stderr and "of CPU time" in result.stderr
    assert "open after 80 trials, which is the cap" in result.stdout
    out = tmp_path / "results"
    assert tables(out) == tables(tmp_path / "plain")
    last = json.loads(stored_trials(out)[-1].read_text())
    assert last["trial"] == 80 and last["partial"] and "control" not in last["cells"]

    assert "(10 trials were stored" in tiny("--trials", 10).stdout
    added = looks(out)["beats-j-gsr"]["looks"]
    claims = json.loads(jhgsr("verify", "--json").stdout)["claims"]
    assert next(c for c in claims if c["claim"] == "n-graphs/beats-j-gsr")["trials"] == 80

    assert "n_graphs.settled.json to results/replaced" in tiny("--trials", 80).stderr
    assert looks(out / "replaced/n_graphs-1") and not (out / "n_graphs.settled.json").exists()
    long = read_folder(out, pytest.fail)["n_graphs"]
    lead = long.values("Joint-nH") - long.values("Joint-H")
    for look in added:
        assert look["mean"] == pytest.approx(lead[: look["trials"]].mean(axis=1).clip(-1, 1).mean())


def test_it_resumes_to_the_same_end(tiny, tmp_path, monkeypatch):
    tiny(*SETTLE, 80, "--out", "once")
    compute, computed = Job.run, []

    def interrupted(job, number, **columns):
        computed.append(number)
        if computed.count(55) == 1 and number == 55:
            raise KeyboardInterrupt
        return compute(job, number, **columns)

    monkeypatch.setattr(Job, "run", interrupted)
    tiny(*SETTLE, 80, code=130)
    tiny(*SETTLE, 80)
    assert looks(tmp_path / "results") == looks(tmp_path / "once")
    assert computed.count(54) == 1
    tiny(*SETTLE, 80, "--fresh")
    assert computed.count(54) == 2 and looks(tmp_path / "results") == looks(tmp_path / "once")


def test_looks_at_another_run_are_ignored_and_damaged_ones_refused(tiny, jhgsr, refuses, tmp_path):
    tiny(*SETTLE, 20)
    tiny("--trials", 10, "--seed", 1, "--out", "other")
    before = json.loads(jhgsr("verify", "other", "--json").stdout)
    shutil.copy(path := tmp_path / "results/n_graphs.settled.json", tmp_path / "other")
    after = json.loads(jhgsr("verify", "other", "--json").stdout)
    assert after["claims"] == before["claims"] and "is ignored" in " ".join(after["caveats"])
    path.write_text(path.read_text().replace('"mean"', '"m"'))
    assert "are damaged" in refuses("verify")
    path.write_text("{")
    assert "not a record of later looks" in refuses("verify")


def test_options_that_do_not_go_together(refuses):
    assert "--shard" in refuses(*TINY, "--until-settled", "--shard", "1/2")
    assert "the cap of --until-settled" in refuses(*TINY, "--max-trials", 50)
    assert "no claim" in refuses("synth", "--exp", "auto", "--until-settled")


def test_a_comparison_knows_what_it_reads(stored):
    hidden, votes = catalogue.experiment("hidden-nodes"), catalogue.experiment("votes-4")
    six = Comparisons(hidden, hidden.claims[3], "unit-norm", stored)
    assert len(six.sources) == 1 and len(six.sources[0]) == 30
    points = six.stricter
    assert points.sources[6] == [("hidden__unit-norm", c, "2") for c in ("PNNK2", "PNNK6")]
    assert points.where([5, 6, 14]) == "for NN at H = 1 and 2; for J-GSR at H = 5"
    nn = Comparisons(hidden, hidden.claims[2], "", stored).stricter
    assert nn.where([0]) == "for JH-GSR-2 and NN-2 at H = 1"
    both = Comparisons(votes, votes.claims[0], "", stored).sources[0]
    assert {table for table, _, _ in both} == {"votes", "votes_4h"} and len(both) == 20


def test_every_claim_is_in_one_conclusion():
    declared = [f"{e.name}/{claim.key}" for e in catalogue.papers() for claim in e.claims]
    assert sorted(claim for claims in CONCLUSIONS.values() for claim in claims) == sorted(declared)


@without_plots()
def test_the_votes_print_within_a_log_line(jhgsr, public_data):
    once = "--trials", 1, "--jobs", 1
    printed = jhgsr("votes", "--hidden", 2, *once, "--data", public_data).stdout
    assert "G2 JH-GSR" in printed and max(map(len, printed.splitlines())) <= 100
