"""What `fit` takes from Python, and what its result says, draws and saves."""

import json
import os
import subprocess
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from helpers import COMMAND, case
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from sklearn.linear_model import LinearRegression

from jhgsr_cli import fit

SIGNALS = np.random.default_rng(0).standard_normal((2, 400, 5))
SIGNALS[..., 1] += SIGNALS[..., 0]
SIGNALS[..., 3] -= 0.5 * SIGNALS[..., 2]
ONE, TWO = (pd.DataFrame(rows, columns=list("abcde")) for rows in SIGNALS)
KINDS = {
    "polars": pl.from_pandas,
    "lazy": lambda table: pl.from_pandas(table).lazy(),
    "pyarrow": pa.table,
    "DataArray": lambda table: xr.DataArray(table, dims=("time", "node")),
    "Dataset": xr.Dataset.from_dataframe,
}


@pytest.fixture(scope="module")
def result():
    return fit({"one": ONE, "two": TWO})


@pytest.mark.parametrize("kind", KINDS)
def test_any_labelled_table_is_matched_by_name(result, kind):
    found = fit([KINDS[kind](ONE), KINDS[kind](TWO.iloc[:, ::-1])])
    assert found.nodes == result.nodes == fit(KINDS[kind](ONE), method="lvgl").nodes
    np.testing.assert_allclose(found.graphs, result.graphs, atol=1e-8)


def test_an_xarray_names_its_graphs_and_may_be_turned(result):
    stack = xr.DataArray(SIGNALS, {"g": ["one", "two"], "node": list("abcde")}, ("g", "t", "node"))
    for given_ in (stack, stack.to_dataset("g"), {"one": stack[0], "two": stack[1].T}):
        found = fit(given_)
        assert (found.names, found.nodes) == (result.names, result.nodes)
        np.testing.assert_allclose(found.graphs, result.graphs, atol=1e-8)


def test_a_date_in_polars_is_no_node():
    table = pd.concat([ONE, TWO]).assign(
        day=pd.date_range("2020", periods=800), arm=["x", "y"] * 400
    )
    frame = pl.from_pandas(table).cast({"day": pl.Date, "arm": pl.Categorical})
    assert fit(frame, group_by="arm").nodes == tuple(ONE.columns)
    found, expected = (fit(one, group_by="arm", adjust="day") for one in (frame, table))
    np.testing.assert_allclose(found.graphs, expected.graphs, atol=1e-8)


def test_python_saves_and_says_what_the_command_does(result, jhgsr, tmp_path):
    for name, table in {"one": ONE, "two": TWO}.items():
        table.to_csv(f"{name}.csv", index=False)
    printed = jhgsr("fit", "one.csv", "two.csv").stdout.replace(".csv:", ":")
    assert printed.splitlines()[:-1] == result.summary().splitlines()
    saved, written = result.save("saved"), tmp_path / "graphs"
    assert {path.name for path in saved} == {path.name for path in written.glob("[!.]*")}
    for name in ("edges.csv", "nodes.csv"):
        pd.testing.assert_frame_equal(*map(pd.read_csv, (f"saved/{name}", written / name)))
    records = [json.loads((tmp_path / d / "fit.json").read_text()) for d in ("saved", "graphs")]
    assert records[0].keys() == records[1].keys()
    assert (written / "graphs.pdf").read_bytes().startswith(b"%PDF")
    shown = replace(result, names=("<i>", "two"))._repr_html_()
    assert "2 graphs on 5 nodes" in shown and "2 in &lt;i&gt;" in shown


def test_the_table_of_edges_tells_the_likely_from_the_unlikely(result, tmp_path):
    confidence = result.confidence.copy()
    confidence[:, [0, 1], [1, 0]] = [[0.8999999999], [0.2]]
    made = replace(result, confidence=confidence)
    made.save(tmp_path)
    table = pd.read_csv(tmp_path / "edges.csv")
    assert list(made.edges()) == ["graph", "source", "target", "weight"]
    pd.testing.assert_frame_equal(table.iloc[:, :4], made.edges())
    assert list(table.verdict) == ["likely", "sure", "unlikely", "sure"]
    assert table.confidence[2] == 0.2
    assert "0.9 or more): 1 in one, 1 in two; 1 in every graph" in made.summary()


def test_a_numbered_group_is_shown_with_its_column():
    result = fit(pd.concat([ONE.assign(wave=1), TWO.assign(wave=2)]), group_by="wave")
    assert result.names == ("1", "2") and "2 in wave 1, 2 in wave 2;" in result.summary()
    assert result.plot().axes[1].get_title() == "wave 2 (2 edges)"


def test_control_characters_in_names_are_escaped(tmp_path):
    nodes = ["a\x01", "a\x02", "\x1b[2J", "b\udcff", "c\n\ufffe"]
    table = ONE.set_axis(pd.Index(nodes, dtype=object), axis=1)
    result = fit({"g\0": table}, method="fgl")
    assert result.nodes == tuple(nodes) and result.summary().replace("\n", "").isprintable()
    result.save(tmp_path)
    written = [r"a\x01", r"a\x02", r"\x1b[2J", r"b\udcff", "c\n\\ufffe"]
    assert list(nx.read_graphml(tmp_path / "g_x00.graphml")) == written
    assert list(pd.read_csv(tmp_path / "nodes.csv").node) == written


def test_the_table_of_nodes(result, tmp_path):
    result.save(tmp_path)
    table = pd.read_csv(tmp_path / "nodes.csv", index_col=[0, 1]).loc["two"]
    assert table.degree.tolist() == [1, 1, 1, 1, 0]
    assert table.strength["c"] == pytest.approx(result.adjacency()["two"].loc["c", "d"])
    for node in TWO:
        others = TWO.drop(columns=node)
        plain = LinearRegression().fit(others, TWO[node]).score(others, TWO[node])
        assert table.explained[node] == pytest.approx(max(1 - (1 - plain) * 399 / 395, 0))


def test_the_picture_shows_sign_and_strength(result):
    lines = result.plot().axes[0].collections[0]
    assert [to_hex(colour) for colour in lines.get_edgecolor()] == ["#d55e00", "#0072b2"]
    assert np.diff(lines.get_linewidths()) > 0.5


@pytest.mark.slow
@settings(max_examples=5)
@example(size=28, block=1, hidden=0)
@example(size=2, block=2, hidden=1)
@example(size=70, block=70, hidden=0)
@given(size=st.integers(2, 40), block=st.sampled_from([1, 3, 100]), hidden=st.integers(0, 2))
def test_empty_complete_and_disconnected_graphs_have_every_output(
    result, tmp_path_factory, size, block, hidden
):
    part = np.arange(size) // block
    graphs = ((part[:, None] == part) - np.eye(size))[None]
    made = replace(
        result,
        names=("g",),
        nodes=tuple(f"n{n}" for n in range(size)),
        weights=result.weights | {"cleaning": [[]]},
        graphs=graphs,
        confidence=graphs,
        signs=-graphs,
        hidden_links=np.eye(hidden, size)[None],
        **dict.fromkeys(("_links", "_ties", "_hidden_signs", "_hidden_signals", "_explained")),
    )
    made.save(folder := tmp_path_factory.mktemp("drawn"))
    assert pd.read_csv(folder / "nodes.csv").degree.tolist() == graphs[0].sum(axis=1).tolist()
    assert "NaN" not in (folder / "graphs.html").read_text()


@pytest.mark.slow
def test_without_the_compiler_there_is_one_line(tmp_path):
    ONE.to_csv(tmp_path / "a.csv")
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [*COMMAND, "fit", "a.csv"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 2 and run.stderr.endswith("unset NUMBA_DISABLE_JIT\n")


def test_a_filters_edges_have_no_sign_in_the_picture():
    instance = case(0)
    result = fit(covariances=instance.covariances, samples=10_000)
    assert (result.signs[result.confidence > 0.9] < 0).any()
    lines = result.plot().axes[0].collections[0]
    assert {to_hex(colour) for colour in lines.get_edgecolor()} == {"#595959", "#cc79a7"}
