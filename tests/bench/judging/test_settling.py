"""`--until-settled`, which only raises the number of trials."""

import json

import numpy as np
import pytest
from helpers import TINY, stored_trials, tables, without_plots

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.settling import OpenClaim, looks_between, next_trials
from jhgsr_cli.bench.judging.verdicts import AGAINST, FOR, verdict_on
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.bench.runs.table import Table

pytestmark = pytest.mark.slow
SETTLE = ("--trials", 10, "--until-settled", "--max-trials")


def test_it_writes_what_that_many_trials_write(tiny, tmp_path):
    result = tiny(*SETTLE, 30, "--add", "correlation")
    assert "on to 20 trials" in result.stderr and "on to 30 trials" in result.stderr
    assert "is open after 30 trials" in result.stdout
    assert "(0 trials were stored" in result.stdout
    tiny("--trials", 30, "--out", "plain", "--add", "correlation")
    out = tmp_path / "results"
    assert tables(out) == tables(tmp_path / "plain")
    assert {path.name for path in out.iterdir()} == {p.name for p in (tmp_path / "plain").iterdir()}


def test_it_stops_once_the_claims_are_decided(tiny, tmp_path):
    result = tiny(*SETTLE, 640, "--set", "beta=0", "--set", "eta=0", "--set", "gamma=1e9")
    assert "is open" not in result.stdout
    assert json.loads((tmp_path / "results/n_graphs.run.json").read_text())["trials"] < 640


def test_the_looks_are_counted_and_each_table_that_a_claim_reads_grows():
    assert [looks_between(100, cap) for cap in (50, 100, 101, 200, 12_800)] == [1, 1, 2, 2, 8]
    claims = [
        OpenClaim("x", 400, ["a"]),
        OpenClaim("y", 100, ["b", "a"]),
        OpenClaim("z", 600, ["c"]),
    ]
    assert next_trials(claims, 600) == {"a": 600, "b": 200}


def test_the_looks_share_the_error_rate():
    """Where ᾱ equals δ̄, any verdict is wrong. Looks at 5 % each would give one in 24 % of runs."""
    experiment, rng = catalogue.experiment("hidden-weight"), np.random.default_rng(0)
    claim = next(one for one in experiment.claims if one.key == "alpha-below-delta")

    def is_ever_decided(looks):
        cells = {series: rng.standard_normal((1280, 1, 1)) for series in ("alpha", "delta")}
        for trials in 10 * 2 ** np.arange(8):
            results = Table(["1"], {(name, "value"): own[:trials] for name, own in cells.items()})
            found = verdict_on(experiment, claim, "", {"thm2_scaled": results}, looks)
            if found.verdict in (*FOR, *AGAINST):
                return True
        return False

    shared, unshared = (
        np.mean([is_ever_decided(looks) for _ in range(600)])
        for looks in (looks_between(10, 1280), 1)
    )
    assert shared < 0.07 and unshared > 0.15


def test_it_resumes_to_the_same_end(tiny, tmp_path, monkeypatch):
    tiny(*SETTLE, 80, "--out", "once")
    compute, computed = Job.run, []

    def interrupted(job, number):
        computed.append(number)
        if computed.count(55) == 1 and number == 55:
            raise KeyboardInterrupt
        return compute(job, number)

    monkeypatch.setattr(Job, "run", interrupted)
    tiny(*SETTLE, 80, code=130)
    tiny(*SETTLE, 80)
    assert tables(tmp_path / "results") == tables(tmp_path / "once")
    assert computed.count(54) == 1
    tiny(*SETTLE, 80, "--fresh")
    assert computed.count(54) == 2 and tables(tmp_path / "results") == tables(tmp_path / "once")


def test_a_crash_in_a_later_trial_fails_the_run(tiny, tmp_path, monkeypatch):
    compute = Job.run
    monkeypatch.setattr(Job, "run", lambda job, n: 1 / 0 if n == 15 else compute(job, n))
    assert "1 of 20 trials crashed" in tiny(*SETTLE, 80, code=1).stderr
    assert len(stored_trials(tmp_path / "results")) == 19


def test_options_that_do_not_go_together(refuses):
    assert "--shard" in refuses(*TINY, "--until-settled", "--shard", "1/2")
    assert "the cap of --until-settled" in refuses(*TINY, "--max-trials", 50)
    assert "no claim" in refuses("synth", "--exp", "authors-run", "--until-settled")


@without_plots()
def test_the_votes_print_within_a_log_line(jhgsr, public_data):
    once = "--trials", 1, "--jobs", 1
    printed = jhgsr("votes", "--hidden", 2, *once, "--data", public_data).stdout
    assert "G2 JH-GSR" in printed and max(map(len, printed.splitlines())) <= 100
