"""What a release stored must open in every later one. Never regenerate tests/samples."""

import hashlib
import json
import shutil

import networkx as nx
import pandas as pd
import pytest
from helpers import SAMPLES, stored_trials, without_plots

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.files import read_folder
from jhgsr_cli.bench.figures.upgrade import current_column
from jhgsr_cli.bench.protocol.experiment import DISTINCT_MOVES
from jhgsr_cli.bench.runs.store import read_trial

FORMAT_1 = SAMPLES / "format-1"


def test_trials_and_tables_of_format_1_agree():
    results = read_folder(FORMAT_1 / "run", pytest.fail)["n_graphs"]
    trials = [read_trial(path)[1] for path in stored_trials(FORMAT_1 / "run")]
    assert [trial.number for trial in trials] == [1, 2]
    assert [trial.cells["Sep-H"]["2"].value for trial in trials] == list(
        results.values("Sep-H")[:, 1]
    )
    assert list(results.mean("Sep-H").value) == pytest.approx(
        list(pd.read_csv(FORMAT_1 / "run/n_graphs.csv")["Sep-H"]), rel=1e-5
    )


def test_every_command_opens_a_run_of_format_1(jhgsr, tiny, tmp_path):
    shutil.copytree(FORMAT_1 / "run", tmp_path / "old")
    tiny("--trials", 2)
    for command in (("verify", "old"), ("report", "old"), ("plot", "old")):
        jhgsr(*command)
    assert "the protocol differs" in jhgsr("compare", "old", "results").stdout
    tiny("--trials", 2, *(f"--set={key}={value}" for key, value in DISTINCT_MOVES.settings.items()))
    assert "no drift: 0 of 8" in jhgsr("compare", "old", "results").stdout


def test_fit_still_writes_what_format_1_had(jhgsr, tmp_path):
    jhgsr("fit", FORMAT_1 / "signals.csv", "--method", "jh-gsr")
    old, new = FORMAT_1 / "fit", tmp_path / "graphs"
    assert set(json.loads((old / "fit.json").read_text())) <= set(
        json.loads((new / "fit.json").read_text())
    )
    for name in ("signals.adjacency.csv", "edges.csv"):
        pd.testing.assert_frame_equal(
            pd.read_csv(old / name), pd.read_csv(new / name), atol=0.01, check_dtype=False
        )
    assert (
        nx.read_graphml(old / "signals.graphml").edges
        == nx.read_graphml(new / "signals.graphml").edges
    )


def test_what_a_trial_of_format_1_has_read():
    trial = read_trial(FORMAT_1 / "trial-with-reads.json")[1]
    assert trial.reads == {("/project/settings.txt", hashlib.sha256(b"0.3").hexdigest())}


def test_later_looks_and_partial_trials_of_format_1(jhgsr, refuses, tmp_path):
    settled = shutil.copytree(FORMAT_1 / "settled", tmp_path / "results")
    (partial,) = (read_trial(path)[1] for path in stored_trials(settled))
    assert partial.number == 10 and "control" not in partial.cells
    found = json.loads(jhgsr("verify", "--json", code=1).stdout)
    assert [look["trials"] for look in found["earlier_looks"]] == [10] * 7
    jhgsr("report")
    for text in (jhgsr("verify", code=1).stdout, (settled / "report.html").read_text("utf-8")):
        shown = " ".join(text.split())
        assert "beats-j-gsr, comparison 2: 0.068 (interval −0.134 to 0.254) in 10 trials" in shown
        assert "They count for no verdict." in shown

    path = settled / "n_graphs.settled.json"
    path.write_text(path.read_text().replace('"mean"', '"m"'))
    assert "not a record of further trials" in refuses("verify")
    path.unlink()
    assert json.loads(jhgsr("verify", "--json", code=1).stdout) == found | {"earlier_looks": []}


@pytest.fixture
def released(tmp_path):
    """Fig. 1c with `auto` and under the variant former-default, and the experiment departures."""
    return shutil.copytree(FORMAT_1 / "0343f1f/run", tmp_path / "old")


def test_the_report_shows_every_table_of_0343f1f(jhgsr, released):
    jhgsr("report", released)
    page = (released / "report.html").read_text("utf-8")
    for table in ("hidden", "hidden_with_auto", "hidden__former-default", "departures"):
        summary = pd.read_csv(released / f"{table}.summary.csv")
        assert f"in the file {table}.csv" in page
        assert all(f"<td>{mean:.3f} <small>" in page for mean in summary["mean"])
    assert "<th>auto-6</th>" in page and "<th>none</th><th>200-samples</th>" in page


def test_they_are_all_plotted_and_judged(jhgsr, released):
    jhgsr("plot", released)
    assert {path.stem for path in released.glob("*.png")} == {
        path.name.removesuffix(".run.json") for path in released.glob("*.run.json")
    }
    found = json.loads(jhgsr("verify", released, "--json").stdout)
    assert [one["variant"] for one in found["variants"]] == ["former-default"] * 4
    assert any("(former-default) was run with connected=all" in note for note in found["caveats"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Auto", "auto"),
        ("AutoK2", "auto-K2"),
        ("Auto-mrf", "auto-mrf"),
        ("Rwl3_auto", "auto-Rwl3"),
        ("G1-Auto", "auto-G1"),
        ("auto-error", "auto-error"),
    ],
)
def test_the_old_columns_of_auto_get_those_of_an_added_method(old, new):
    assert current_column("any_with_auto", old) == current_column("any_with_auto", new) == new
    assert current_column("any_with_other", old) == old
    assert new in [
        curve.column for one in catalogue.experiments() for curve in one.curves_of("auto")
    ]


def test_an_old_table_of_auto_is_compared_with_a_new_one(jhgsr, released):
    record = json.loads((path := released / "hidden_with_auto.run.json").read_text())
    path.write_text(json.dumps({k: v for k, v in record.items() if k != "added"}))  # as at first
    assert read_folder(released, pytest.fail)["hidden_with_auto"].record["added"] == record["added"]
    small = "--set=nodes=10", "--set=p=0.4", "--set=hidden=1", "--trials=2", "--jobs=1", "--seed=1"
    with without_plots():
        jhgsr("synth", "--exp", "hidden-nodes", *small, "--with-auto")
    assert json.loads(jhgsr("compare", released, "results", "--json").stdout)["points"] == 6 + 2
