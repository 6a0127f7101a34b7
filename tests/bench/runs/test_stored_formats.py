"""What a release stored must open in every later one. Never regenerate tests/samples."""

import hashlib
import json
import shutil

import networkx as nx
import pandas as pd
import pytest
from helpers import SAMPLES, stored_trials

from jhgsr_cli.bench.protocol.variants import DISTINCT_MOVES
from jhgsr_cli.bench.runs.results import read_folder
from jhgsr_cli.bench.runs.store import read_trial

FORMAT_1 = SAMPLES / "format-1"


def test_trials_and_tables_of_format_1_agree():
    results = read_folder(FORMAT_1 / "run", pytest.fail)["n_graphs"]
    trials = [read_trial(path)[1] for path in stored_trials(FORMAT_1 / "run")]
    assert [trial.number for trial in trials] == [1, 2]
    assert [trial.cells["Sep-H"]["2"].value for trial in trials] == list(
        results.values("Sep-H")[:, 1]
    )
    assert list(results.means("Sep-H")) == pytest.approx(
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
