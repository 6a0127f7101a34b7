import json
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import COMMAND, finish, start

from jhgsr_cli import InputError, fit
from jhgsr_cli.methods.names import METHODS
from jhgsr_cli.support.files import as_text

X = np.random.default_rng(0).standard_normal((2, 300, 5)).cumsum(axis=2)


@pytest.fixture
def files(tmp_path):
    pd.DataFrame(X[0], columns=list("abcde")).to_csv(tmp_path / "one.csv")
    pd.DataFrame(X[1], columns=list("ABCDE")).iloc[:, ::-1].to_csv(
        tmp_path / "two.csv", index=False
    )
    return "one.csv", "two.csv"


def adjacency(path):
    return pd.read_csv(path, index_col=0, keep_default_na=False)


@pytest.mark.slow
def test_the_example_is_recovered(jhgsr, tmp_path):
    jhgsr("data", "example")
    result = jhgsr("fit", *(f"example/{s}.csv" for s in ("spring", "summer", "autumn")))
    truth, found = (
        adjacency(tmp_path / folder / "summer.adjacency.csv")
        for folder in ("example/truth", "graphs")
    )
    pd.testing.assert_frame_equal(found.round(), truth, check_dtype=False)
    assert {
        frozenset(edge) for edge in nx.read_graphml(tmp_path / "graphs/summer.graphml").edges
    } == {frozenset(edge) for edge in nx.from_pandas_adjacency(truth).edges}
    tied = adjacency(tmp_path / "example/truth/hidden_ties.csv").query("spring == 1").index
    assert set(
        result.stdout.split("hidden node 1 is linked to ")[1].splitlines()[0].split(", ")
    ) == set(tied)
    assert not result.stderr.count("warning")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
@pytest.mark.parametrize("method", METHODS)
def test_the_command_and_the_function_agree(jhgsr, files, tmp_path, method):
    assert "set aside column 1 (an index)" in jhgsr("fit", *files, "--method", method).stdout
    found = adjacency(tmp_path / "graphs/two.adjacency.csv")
    assert list(found) == list(found.index) == list("abcde")
    np.testing.assert_allclose(found, fit(X, method=method).adjacency()["graph 2"], atol=5e-3)
    assert json.loads((tmp_path / "graphs/fit.json").read_text())["method"] == method


def test_a_missing_node(jhgsr, refuses, files, tmp_path):
    pd.read_csv("two.csv").drop(columns="C").to_csv("two.csv", index=False)
    assert "two.csv has no node 'c'; --common-nodes" in refuses("fit", *files)
    assert (
        "treated as hidden, since some input lacks them: c"
        in jhgsr("fit", *files, "--common-nodes").stdout
    )
    assert list(adjacency(tmp_path / "graphs/one.adjacency.csv")) == list("abde")


def test_names_stay_text(jhgsr, tmp_path):
    nodes, groups = ["=1+1", r"$\oops{$", "@x", "<b>&", "[red]"], ["../up", "/abs", "=G", "a", "A"]
    pd.DataFrame(X[0], columns=nodes).assign(g=groups * 60).to_csv("t.csv", index=False)
    jhgsr("fit", "t.csv", "--group-by", "g", "--method", "jh-gsr", "--out", "deep/out")
    written = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "t.csv"]
    written = [path for path in written if tmp_path / "cache" not in path.parents]  # Matplotlib's
    assert {path.parent for path in written} == {tmp_path / "deep/out"}
    assert len({path.name.lower() for path in written if path.name[0] != "."}) == 16
    for path in tmp_path.glob("deep/out/*.csv"):
        assert (
            not pd.read_csv(path, header=None, dtype=str)
            .fillna("0")
            .map(lambda cell: cell[0] in "=+@")
            .any(axis=None)
        )
    assert list(nx.read_graphml(tmp_path / "deep/out/a.graphml")) == nodes


@pytest.mark.skipif(sys.platform == "win32", reason="forbids such names")
def test_a_file_name_cannot_command_the_terminal(jhgsr, refuses, tmp_path):
    name = "\x1b]0;title\x07.txt"
    np.savetxt(name, X[0][:4])
    result = jhgsr("fit", name, "--out", "\x9b2J", "--method", "fgl")
    said = [result.stdout, result.stderr, refuses("fit", name, "--columns", "z")]
    assert all(r"\x1b]0;title\x07.txt" in text for text in said)
    assert "".join([*said, jhgsr("slurm", "\x9b2J").stdout]).replace("\n", "").isprintable()


def test_formula_guard():
    assert [as_text(n) for n in ("-3", "-x", "a;=b", "a-b")] == ["-3", "'-x", "a;'=b", "a-b"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["one.csv"], "same stem"),
        (["--beta", 3], "sets its own weights"),
        (["--method", "jh-gsr", "--alpha", "1,2,3"], "each of the 2 graphs"),
        (["--samples", 10], "--covariance"),
        (["--ignore", "nobody"], "no input has"),
        (["--columns", "a,z"], "--columns names 'z'"),
        (["--encoding", "klingon"], "not a text encoding"),
        (["--out", "one.csv/x"], "cannot write"),
    ],
)
def test_refusals_write_nothing(refuses, files, tmp_path, arguments, message):
    assert message in refuses("fit", *files, *arguments)
    assert not (tmp_path / "graphs").exists()


def test_an_input_is_never_overwritten(refuses, files, tmp_path):
    (tmp_path / "one.csv").rename(tmp_path / "edges.csv")
    assert "would be overwritten" in refuses("fit", "edges.csv", "--out", ".")


def test_infeasible_writes_nothing(jhgsr, files, tmp_path):
    assert (
        "infeasible"
        in jhgsr("fit", *files, "--method", "j-gsr", "--formulation", "printed", code=1).stderr
    )
    assert not (tmp_path / "graphs").exists()


def test_few_samples_warn(jhgsr):
    np.savetxt("few.txt", X[0][:4])
    assert "fewer samples (4) than nodes (5)" in jhgsr("fit", "few.txt").stderr


@pytest.mark.slow
def test_an_ascii_locale_does_not_crash_the_summary(tmp_path):
    pd.DataFrame(X[0]).add_prefix("n").assign(Straße="x").to_csv(tmp_path / "t.csv", index=False)
    output = finish(
        start("fit", "t.csv", cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    )
    assert "set aside Stra" in output


def test_too_large_a_stack_is_refused_from_its_shape(refuses, monkeypatch):
    monkeypatch.setattr("jhgsr_cli.reading.formats.arrays.matrix_table", None)
    np.save("stack.npy", np.zeros((200, 2, 2000), dtype=np.int8))
    assert "200 graphs of 2000 nodes" in refuses("fit", "stack.npy")
    with pytest.raises(InputError, match="200 graphs of 2000 nodes"):
        fit(np.load("stack.npy"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_running_out_of_memory_is_one_line_with_the_size(tmp_path):
    np.save(tmp_path / "x.npy", np.tile(np.eye(500, dtype=np.int8), (40, 1, 1)))
    limited = ["sh", "-c", 'ulimit -v 2500000; exec "$@"', "sh", *COMMAND]
    done = subprocess.run(
        [*limited, "fit", "x.npy", "--covariance", "--method", "jh-gsr"],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    said = [
        line for line in done.stderr.splitlines() if not line.startswith(("reading", "fitting"))
    ]
    assert done.returncode == 2
    assert said == ["error: out of memory: fitting 40 graphs of 500 nodes needs about 3.90 GB"]
