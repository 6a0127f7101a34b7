"""The files of other programs, as their own libraries write them."""

import gzip
import sys
import tempfile
import tracemalloc
import zipfile
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata
import scipy.io
from helpers import SAMPLES

from jhgsr_cli import InputError, fit

X = np.random.default_rng(0).integers(1, 6, (120, 4)).astype(float)
FRAME = pd.DataFrame(X, columns=list("abcd"))
WORDS = dict(enumerate(["Never", "Rarely", "Sometimes", "Often", "Always"], 1))
SEXES = FRAME.assign(sex=[1.0, 2.0] * 60)


def assert_exact(graph, rows=X):
    assert graph.moments.nodes == tuple("abcd")
    np.testing.assert_allclose(graph.moments.covariance, np.cov(rows.T, bias=True), atol=1e-12)


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_surveys_give_their_numbers_in_batches(read, monkeypatch, kind):
    monkeypatch.setattr("jhgsr_cli.reading.formats.readstat._BATCH_CELLS", 160)
    labels = {} if kind == "xport" else {"variable_value_labels": dict.fromkeys("abcd", WORDS)}
    assert_exact(read(partial(getattr(pyreadstat, f"write_{kind}"), FRAME, **labels))[0])


def test_spss_declares_missing_values_and_names_groups(read):
    table = SEXES.copy()
    table.loc[:3, "b"] = [9, 9, 97, 98]
    write = partial(
        pyreadstat.write_sav,
        table,
        missing_ranges={"b": [9, {"lo": 97, "hi": 99}]},
        variable_value_labels={"sex": {1: "male", 2: "female"}},
    )
    male, female = read(write, group_by="sex", missing="drop")
    assert (male.name, female.name) == ("male", "female")
    assert_exact(female, X[5::2])


def test_r_factors_that_are_scales_are_their_numbers(read):
    scale = pd.CategoricalDtype(WORDS.values())
    table = FRAME.map(WORDS.get).astype(scale).assign(site=pd.Categorical(["x", "y"] * 60))
    (graph,) = read(lambda path: rdata.write_rds(path, table))
    assert_exact(graph)
    assert "site" in graph.set_aside and "numbered the levels of a" in graph.notes[0]


def test_an_r_workspace_has_variables(read):
    def write(path):
        rdata.write_rda(path, {"wave1": FRAME, "wave2": FRAME[:60], "note": "text"})

    with pytest.raises(InputError, match="'wave1', 'wave2'; choose with --variable"):
        read(write)
    assert_exact(read(write, parts=("wave2",))[0], X[:60])
    assert read(lambda path: rdata.write_rds(path, X))[0].moments.samples == 120


@pytest.mark.parametrize("name", ["series.rds", "workspace.RData"])
def test_files_that_r_itself_wrote(read, name):
    (graph,) = read((SAMPLES / "r" / name).read_bytes(), name)
    assert graph.moments.nodes == tuple("abc")
    columns = [[1, 2, 4, 3, 5, 2], [2, 1, 5, 5, 3, 4], [3, 3, 1, 2, 5, 1]]
    np.testing.assert_allclose(graph.moments.covariance, np.cov(columns, bias=True), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("a.h5", b"\x89HDF\r\n\x1a\n", "an HDF5 file; export"),
        ("a.nc", b"\x89HDF\r\n\x1a\n", "a NetCDF file; export"),
        ("a", b"CDF\x01", "a NetCDF file; export"),
        ("a.biom", b"\x89HDF\r\n\x1a\n", "biom convert"),
        ("a.json", b'{"format": "Biological Observation Matrix 1.0.0"', "biom convert"),
        ("a.sav", b"$FL2@(#) SPSS", "cannot be read as a file of SPSS"),
        ("a.sas7bdat", bytes(12) + b"\xc2\xea\x81\x60", "cannot be read as a file of SAS"),
        ("a.xpt", b"HEADER RECORD*******LIBRARY", "an incomplete SAS transport"),
        ("a.rds", b"X\n\0\0\0\x03", "cannot be read as a file of R"),
    ],
)
def test_what_is_not_read_is_named(read, name, start, message):
    with pytest.raises(InputError, match=message):
        read(start + bytes(30), name)


def test_a_library_that_cannot_be_imported_is_named(read, monkeypatch):
    def broken(name):
        raise ValueError("numpy.dtype size changed, expected 96, got 88 from PyObject")

    monkeypatch.setattr("jhgsr_cli.reading.formats.user_file.import_module", broken)
    with pytest.raises(InputError, match="pip install --upgrade h5py"):
        read(b"MATLAB 7.3" + bytes(600))
    monkeypatch.setattr("jhgsr_cli.reading.formats.user_file.import_module", import_module)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match="SPSS needs pyreadstat: pip install pyreadstat"):
        read(b"$FL2@(#) SPSS")


def test_parquet_has_an_index_truth_values_and_times(read):
    assert_exact(read(FRAME.set_axis(pd.Index(X[::-1, 0] / 7, name="depth")).to_parquet)[0])
    assert_exact(read((FRAME > 2).to_parquet)[0], 1.0 * (X > 2))
    assert_exact(read(FRAME.assign(flag=X[:, 0] > 2).to_parquet)[0])
    times = pa.array(2**60 + np.arange(120), pa.timestamp("us"))
    assert_exact(read(partial(pq.write_table, pa.table(FRAME).append_column("t", times)))[0])


def test_parquet_is_not_held_whole(read, monkeypatch):
    table, held = pa.table(list(np.random.default_rng(0).random((4, 10**6))), list("abcd")), []

    def look(table, options):
        next(table.blocks), next(table.blocks)
        held.append(pa.total_allocated_bytes() - before)
        raise InputError("enough")

    monkeypatch.setattr("jhgsr_cli.reading.inputs.table_of", look)
    before = pa.total_allocated_bytes()
    with pytest.raises(InputError, match="enough"):
        read(partial(pq.write_table, table))
    assert held[0] < table.nbytes / 2


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transpose", [False, True])
def test_npy_is_read_in_blocks_in_any_layout(read, monkeypatch, order, transpose):
    monkeypatch.setattr("jhgsr_cli.reading.formats.arrays._BLOCK_VALUES", 100)
    stack = np.stack([X, X**2]).astype(">f4")
    for given in (stack, stack[1]):
        saved = np.asarray(given.swapaxes(-1, -2) if transpose else given, order=order)
        graph = read(partial(np.save, arr=saved), "a.npy", transpose=transpose, ignore=("2",))[-1]
        np.testing.assert_allclose(graph.moments.covariance, np.cov(X.T[[0, 2, 3]] ** 2, bias=True))


def test_a_wide_npz_is_refused_from_its_header(read):
    def write(path):
        with zipfile.ZipFile(path, "w") as archive, archive.open("x.npy", "w") as member:
            header = {"descr": "<f8", "fortran_order": False, "shape": (64, 4_000_000)}
            np.lib.format.write_array_header_1_0(member, header)

    tracemalloc.start()
    with pytest.raises(InputError, match="4000000 nodes, and the limit"):
        read(write, "a.npz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


@pytest.mark.parametrize("kind", ["to_csv", "to_parquet"])
def test_an_unpacked_file_is_closed_before_it_is_removed(read, monkeypatch, kind):
    cleanup, still_open = tempfile.TemporaryDirectory.cleanup, []

    def watched(folder):
        still_open.append([f for f in psutil.Process().open_files() if folder.name in f.path])
        cleanup(folder)

    monkeypatch.setattr(tempfile.TemporaryDirectory, "cleanup", watched)
    content = getattr(pd.concat([FRAME] * 300), kind)(index=False)
    with pytest.raises(InputError, match="--columns names 'x'"):
        read(gzip.compress(content.encode() if kind == "to_csv" else content), columns=("x",))
    assert still_open == [[]]


def as_r_takes_it(table):
    texts = dict.fromkeys(table.select_dtypes(exclude="number"), "string[python]")
    return table.astype(texts).reset_index(drop=True)


TYPED = {
    "parquet": lambda table: partial(table.to_parquet, index=False),
    "rds": lambda table: lambda path: rdata.write_rds(path, as_r_takes_it(table)),
    "sav": lambda table: partial(pyreadstat.write_sav, table),
    "csv": lambda table: partial(table.to_csv, index=False),
}


@pytest.mark.parametrize("kind", TYPED)
def test_every_format_is_screened_alike(read, kind):
    write, labelled = TYPED[kind], FRAME.rename("s{}".format).rename_axis("label").reset_index()
    subtotal = pd.DataFrame([["Subtotal", *X[:60].sum(axis=0)]], columns=labelled.columns)
    table = pd.concat([labelled[:60], subtotal, labelled[60:]]).assign(step=np.arange(121.0))
    (graph,) = read(write(table))
    assert_exact(graph)
    assert sorted(graph.set_aside.values()) == ["a summary", "text or dates", "times"]

    long = labelled.melt("label", var_name="node")
    assert_exact(read(write(long), long="label,node,value")[0])
    turned = FRAME.T.add_prefix("s").rename_axis("gene").reset_index().assign(family=list("uvuw"))
    assert_exact(read(write(turned), transpose=True)[0])
    triangle = FRAME.cov(ddof=0).where(np.tri(4, dtype=bool)).rename_axis("node").reset_index()
    assert_exact(read(write(triangle), covariance=True)[0])


def test_so_is_an_array(read):
    timed = np.c_[np.arange(120) / 4, X]
    for name, write in {
        "a.npy": partial(np.save, arr=timed),
        "a.mat": lambda path: scipy.io.savemat(path, {"x": timed}, format="4"),
    }.items():
        (graph,) = read(write, name)
        assert graph.set_aside == {"1": "a counter"}
        np.testing.assert_allclose(graph.moments.covariance, np.cov(X.T, bias=True), atol=1e-12)


def test_ordered_words_are_numbered_in_their_order(read):
    table = FRAME.map(WORDS.get).astype(pd.CategoricalDtype(WORDS.values(), ordered=True))
    assert_exact(read(table.to_parquet)[0])
    expected = np.abs(np.corrcoef(X.T) - np.eye(4))
    np.testing.assert_allclose(fit(table, method="correlation").graphs[0], expected, atol=1e-12)
