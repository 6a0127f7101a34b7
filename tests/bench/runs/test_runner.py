"""Resuming, reuse and failure, in this process."""

import ast
import errno
import io
import json
import os
import tokenize

import numpy as np
import pandas as pd
import pytest
from helpers import stored_trials, tables

from jhgsr_cli.bench.runs.job import Job, numerical_sources, without_comments


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results"


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the trials that were really computed."""
    numbers, compute = [], Job.run

    def counting(job, number):
        numbers.extend([number] if job.columns else [])  # a job without any only checks settings
        return compute(job, number)

    monkeypatch.setattr(Job, "run", counting)
    return numbers


def test_more_trials_add_to_the_stored_ones(tiny, computed, out, tmp_path):
    tiny("--trials", 2, "--set", "mu=500", "--set", "beta=2")
    tiny("--set", "beta=2.0", "--trials", 3, "--set", "mu=5e2")
    assert computed == [1, 2, 3]
    tiny("--trials", 3, "--set", "mu=500", "--set", "beta=2", "--out", "whole")
    assert tables(out) == tables(tmp_path / "whole")


@pytest.mark.parametrize(
    "change", [("--fresh",), ("--seed", 1), ("--set", "eta=3"), "code"], ids=str
)
def test_what_prevents_reuse(tiny, computed, monkeypatch, change):
    tiny("--trials", 1)
    if change == "code":
        for module in ("job", "worker"):
            monkeypatch.setattr(
                f"jhgsr_cli.bench.runs.{module}.code_digest", lambda solver: "other"
            )
    tiny("--trials", 1, *(() if change == "code" else change))
    assert computed == [1, 1]


def test_fresh_discards_the_trials_beyond_the_run_too(tiny, computed):
    tiny("--trials", 4)
    tiny("--trials", 2, "--fresh")
    tiny("--trials", 4)
    assert computed[4:] == [1, 2, 3, 4]


def test_a_fresh_shard_leaves_the_other_shards_their_trials(tiny, out):
    tiny("--trials", 4)
    tiny("--trials", 2, "--fresh", "--shard", "2/2")
    assert [int(path.stem) for path in stored_trials(out)] == [1, 2, 3]


def test_our_source_counts_with_all_its_code_and_none_of_its_remarks():
    """Python's own parser says what is a comment or a docstring."""

    def code_in(source, docstrings=()):
        tokens = tokenize.generate_tokens(io.StringIO(source).readline)
        kept = (one for one in tokens if one.type != tokenize.COMMENT and one.string.strip())
        return [(one.start[1], one.string) for one in kept if one.start not in docstrings]

    for name, source in numerical_sources().items():
        statements = (one for one in ast.walk(ast.parse(source)) if isinstance(one, ast.Expr))
        texts = {(s.lineno, s.col_offset) for s in statements if isinstance(s.value, ast.Constant)}
        assert code_in(without_comments(source)) == code_in(source, texts), name
        assert without_comments(f"# A remark.\n\n{source}") == without_comments(source)


def test_damaged_trials_are_reported_and_computed_again(tiny, computed, out):
    tiny("--trials", 4)
    good, (first, second, third, fourth) = tables(out), stored_trials(out)
    first.write_bytes(first.read_bytes()[:50])
    second.write_text(second.read_text().replace("[0.", "[1.", 1))
    third.write_bytes(fourth.read_bytes())
    assert tiny("--trials", 4).stderr.count("is damaged") == 3
    assert computed[4:] == [1, 2, 3] and tables(out) == good


def test_a_crash_spares_the_other_trials_and_the_table(tiny, monkeypatch, out):
    tiny("--trials", 1)
    good, compute = tables(out), Job.run
    monkeypatch.setattr(Job, "run", lambda job, n: 1 / 0 if n == 2 else compute(job, n))
    message = tiny("--trials", 3, code=1).stderr
    assert "seed 0, trial 2 crashed" in message and "ZeroDivisionError" in message
    assert [path.stem for path in stored_trials(out)] == ["000001", "000003"] and tables(
        out
    ) == good


@pytest.mark.slow
@pytest.mark.parametrize("writes_left", [2, 5])  # among the trials, and among the tables
def test_a_full_disk_loses_nothing(tiny, monkeypatch, out, tmp_path, writes_left):
    tiny("--trials", 1)
    good, room = tables(out), iter(range(writes_left))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", fsync)
        assert "No space left" in tiny("--trials", 3, code=2).stderr
    assert tables(out) == good and not list(out.rglob("*.part"))
    tiny("--trials", 3)
    tiny("--trials", 3, "--out", "whole")
    assert tables(out) == tables(tmp_path / "whole")


def test_the_three_tables_and_the_record_agree(tiny, out):
    progress = tiny("--trials", 3, "--seed", 4).stderr
    values, tidy, paper = (
        pd.read_csv(out / f"n_graphs{kind}.csv") for kind in (".trials", ".summary", "")
    )
    expected = values.groupby(["series", "x"], sort=False)["value"].agg(["mean", "sem"])
    assert list(tidy["mean"]) == pytest.approx(list(expected["mean"]), rel=1e-5)
    assert list(tidy["se"]) == pytest.approx(list(expected["sem"]), rel=1e-5)
    assert list(paper["Sep-H"]) == list(tidy.query("series == 'Sep-H'")["mean"])
    record = json.loads((out / "n_graphs.run.json").read_text())
    assert (record["format"], record["seed"], record["trials"], record["settings"]["mu"]) == (
        1,
        4,
        3,
        1e4,
    )
    assert {"numpy", "numba", "jhgsr"} <= set(record["versions"])
    assert "\x1b" not in progress and "\r" not in progress


def test_unconverged_fits_are_counted_and_shown(tiny, monkeypatch, out):
    from jhgsr_cli.solvers.admm import FastSolver

    monkeypatch.setattr(
        "jhgsr_cli.methods.stationary.FastSolver", lambda problem: FastSolver(problem, 10)
    )
    assert "unconverged fits: 4 in Joint-H" in tiny("--trials", 2).stderr
    fitted = pd.read_csv(out / "n_graphs.summary.csv").query("series != 'control'")
    assert fitted["unconverged"].min() == 2


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (("--trials", 1), "differs in trials (2, now 1)"),
        (("--trials", 2, "--set", "eta=3"), "differs in eta (10.0, now 3.0)"),
        (("--trials", 3, "--seed", 1), "differs in seed (0, now 1)"),
    ],
)
def test_a_replaced_run_is_kept_whole(tiny, jhgsr, out, change, why):
    tiny("--trials", 2)
    before = {path.name: path.read_bytes() for path in out.glob("n_graphs*")}
    assert f"to results/replaced/n_graphs-1, since the earlier run {why}" in tiny(*change).stderr
    kept = out / "replaced/n_graphs-1"
    assert {path.name: path.read_bytes() for path in kept.glob("n_*")} == before != tables(out)
    jhgsr("verify", kept)


def test_only_what_a_new_run_contains_is_let_go(tiny, out):
    for trials in (1, 1, 2):
        tiny("--trials", trials)
    assert not (out / "replaced").exists()
    (out / "n_graphs.csv").write_text("my notes")
    assert "moved n_graphs.csv to" in tiny("--trials", 2).stderr
    assert (out / "replaced/n_graphs-1/n_graphs.csv").read_text() == "my notes"


@pytest.mark.parametrize(
    ("then", "said"),
    [
        ({"seed": 5}, "seed (5, now 0)"),
        ({"code": "0", "source": "0"}, "jhgsr's numerical source\n"),
        ({"code": "0", "versions": {"numpy": "1.0"}}, "numpy (1.0, now 2."),
        ({"code": "0", "versions": None, "source": None}, "jhgsr's numerical source or a library"),
    ],
)
def test_it_says_why_stored_trials_are_not_reused(tiny, out, then, said):
    tiny("--trials", 1, "--shard", "1/1")
    folder = stored_trials(out)[0].parent.rename(out / "trials/n_graphs/earlier")
    job = json.loads((folder / "job.json").read_text()) | then
    (folder / "job.json").write_text(json.dumps({k: v for k, v in job.items() if v is not None}))
    message = tiny("--trials", 1, "--shard", "1/1").stderr
    assert f"not reused, since they differ in {said}" in message


def test_running_out_of_memory_in_a_trial_is_one_line(tiny, monkeypatch):
    monkeypatch.setattr(Job, "run", lambda job, n: not job.columns or np.ones(2**57))
    message = tiny("--trials", 1, code=1).stderr
    assert "crashed: out of memory: Unable to allocate 1.00 EiB" in message
