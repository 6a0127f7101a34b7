"""Tables as researchers have them: what is no signal is named, and the rest is read exactly."""

import bz2
import gzip
import lzma
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from scipy.sparse import eye_array

from jhgsr_cli import InputError
from jhgsr_cli.reading.inputs import read_files
from jhgsr_cli.reading.options import ReadOptions

RNG = np.random.default_rng(0)
NAMES = ("ash", "birch", "cedar", "elm")
N = 300
X = (RNG.standard_normal((N, 4)).cumsum(axis=1) + 50).round(3)
FRAME = pd.DataFrame(X, columns=NAMES)
DATES = pd.date_range("2020-01-01", periods=N, name="date")
DATED = FRAME.set_index(DATES.strftime("%Y-%m-%d"))
GENES = FRAME.set_axis([f"s{n}" for n in range(N)]).T.rename_axis("gene")
LONG = DATED.reset_index().melt("date", var_name="site")
HEIGHTS = [310, 1720, 880, 2260]


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


def first(**columns):
    return csv(pd.concat([pd.DataFrame(columns), FRAME], axis=1))


def after_header(text, *lines):
    header, body = text.split("\n", 1)
    return "\n".join([header, *lines, body])


def line(*cells):
    return ",".join(map(str, cells)) + "\n"


def assert_exact(graph, nodes=NAMES, rows=X):
    assert (graph.moments.nodes, graph.moments.samples) == (tuple(nodes), len(rows))
    np.testing.assert_allclose(graph.moments.covariance, np.cov(rows.T, bias=True))


def said(graph):
    return str(graph.set_aside) + str(graph.notes)


NO_SIGNAL = {
    "ids by name": (first(SubjectID=RNG.permutation(N) * 3), "SubjectID"),
    "ids with a suffix": (csv(FRAME.assign(patient_no=RNG.integers(999, size=N))), "patient_no"),
    "rising serials": (first(SEQN=RNG.integers(1, 9, N).cumsum()), "SEQN"),
    "shuffled serials": (first(eid=RNG.choice(10**6, N, replace=False) + 10**6), "eid"),
    "packed dates": (first(when=DATES.strftime("%Y%m%d")), "when"),
    "seconds": (first(**{"Time (s)": RNG.random(N).cumsum()}), "Time (s)"),
    "a jittering clock": (first(u=np.arange(N) + 0.01 * RNG.random(N)), "counter"),
    "hours": (first(Hour=RNG.integers(24, size=N)), "Hour"),
    "a nameless cycle": (csv(FRAME.assign(k=np.arange(N) % 7)), "counter"),
    "empty": (csv(FRAME.assign(comment="")), "comment"),
    "a late comment": (csv(FRAME.assign(remark=[""] * 250 + ["new probe"] * 50)), "remark"),
    "constants": (csv(FRAME.assign(gum=0, lime=2.5)), "'gum': 'constant, 0', 'lime'"),
    "a copy": (csv(FRAME.assign(twin=X[:, 2])), "a copy of cedar"),
    "a copy in other units": (csv(FRAME.assign(degF=X[:, 0] * 1.8 + 32)), "a copy of ash"),
    "units": (after_header(DATED.to_csv(), "UTC,degC,hPa,mm,m/s"), "'units'"),
    "one unit": (after_header(csv(FRAME), "°C,°C,°C,°C", "Avg,Avg,Max,Min"), "row 3"),
    "commented units": (
        "# " + after_header(csv(FRAME, sep=" "), "# degC hPa mm ppm"),
        "'units'",
    ),
    "heights": (after_header(DATED.to_csv(), line("masl", *HEIGHTS)), "'masl'"),
    "coordinates in range": (after_header(DATED.to_csv(), line("Lat", *X[0] + 0.1)), "'Lat'"),
    "unlabelled heights": (after_header(csv(FRAME), line(*HEIGHTS)), "row 2"),
    "heights above the names": (line("height", *HEIGHTS) + DATED.to_csv(), "title row"),
    "describe": (pd.concat([DATED, FRAME.describe()]).to_csv(), "'25%'"),
    "a total": (FRAME.to_csv() + line("Total", *X.sum(axis=0)), "'Total'"),
    "a grand total": (FRAME.to_csv() + line("Total", *X.sum(axis=0), X.sum()), "'Total'"),
    "a subtotal": (after_header(DATED.to_csv(), line("Subtotal", *HEIGHTS)), "'Subtotal'"),
    "unlabelled means": (csv(FRAME) + line(*X.mean(axis=0).round(2)), "means"),
    "unlabelled extremes": (csv(FRAME) + line(*X.min(axis=0)) + line(*X.max(axis=0)), "maxima"),
    "a footnote": (DATED.to_csv() + "Source: the weather service\n", "Source"),
    "a footnote under signals": (csv(FRAME) + "Source: the weather service\n", "Source"),
    "the header again": (csv(FRAME[:250]) + csv(FRAME[250:]), "row 252"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("content", "mention"), NO_SIGNAL.values(), ids=NO_SIGNAL)
def test_what_is_no_signal_is_set_aside_and_named(read, content, mention):
    (graph,) = read(content)
    assert_exact(graph)
    assert mention in said(graph)


@pytest.mark.parametrize("place", [0, N])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("family", ["kind u", "kind v", "kind u", "kind w"]),
        ("code", ["AS", "BI", "CE", "EL"]),
        ("length", HEIGHTS),
        ("gc", [49.5, 50.5, 51.5, 50.1]),
        ("chr", ["1", "X", "2", "17"]),
    ],
)
def test_annotations_of_nodes_in_rows(read, name, values, place):
    table = GENES.copy()
    table.insert(place, name, values)
    for ignore in ((), (name,)):
        (graph,) = read(table.to_csv(), transpose=True, ignore=ignore)
        assert_exact(graph)
        assert name in said(graph)


SIGNALS = {
    "names that end in id": FRAME.set_axis(["lipid", "Madrid", "COVID", "acid"], axis=1),
    "counts": pd.DataFrame(RNG.poisson(0.3, (N, 4)), columns=NAMES),
    "large counts": pd.DataFrame(RNG.integers(10**5, 10**6, (N, 4)), columns=NAMES),
    "cumulative counts": pd.DataFrame(RNG.integers(1, 99, (N, 4)).cumsum(axis=0), columns=NAMES),
    "a five-point scale": pd.DataFrame(RNG.integers(1, 6, (N, 4)), columns=NAMES),
    "votes": pd.DataFrame(RNG.integers(-1, 2, (N, 4)), columns=NAMES),
    "percentages": pd.DataFrame(RNG.integers(0, 101, (N, 4)), columns=NAMES),
    "heavy tails": pd.DataFrame(RNG.standard_cauchy((N, 4)).round(4), columns=NAMES),
    "rain": pd.DataFrame(
        RNG.exponential(5, (N, 4)).round(1) * (RNG.random((N, 4)) < 0.2)
    ).add_prefix("r"),
    "names of units": FRAME.set_axis(["m", "s", "g", "k"], axis=1),
    "a decay": FRAME + 1000 * 0.5 ** np.arange(N)[:, None],
}


@pytest.mark.parametrize("table", SIGNALS.values(), ids=SIGNALS)
def test_true_signals_stay(read, table):
    (graph,) = read(csv(table))
    assert_exact(graph, table.columns, table.to_numpy(float))
    assert not graph.set_aside


def test_as_is_overrules_every_guess(read):
    table = FRAME.assign(hour=np.arange(N) % 24, twin=X[:, 0])
    table.loc[N] = 9999.0
    assert_exact(read(csv(table), as_is=True)[0], table.columns, table.to_numpy())


def test_a_node_that_is_dead_in_one_graph_is_hidden_in_all(read):
    table = FRAME.assign(g=["x", "y"] * (N // 2), fir=(X[:, 0] ** 2) * (np.arange(N) % 2))
    x, y = read(csv(table), group_by="g")
    assert_exact(x, rows=X[::2])
    assert_exact(y, rows=X[1::2])
    assert y.set_aside == {"fir": "constant in x"}


@pytest.mark.parametrize(
    ("code", "cells"), [(-9999, 1), (-99.9, 2), (999, 1), (32767, 1), (9.96921e36, 1), (0, 5)]
)
def test_a_missing_code_is_named_with_an_option_that_works(read, code, cells):
    rows = X.copy() + 1000 * (code == 0)
    rows[100 : 100 + cells, 2] = code
    content = csv(pd.DataFrame(rows, columns=NAMES))
    with pytest.raises(InputError, match=r"'cedar' looks like a code") as error:
        read(content)
    declared = str(error.value).split("--na ")[1].split(",")[0]
    (graph,) = read(content, na=(declared,), missing="drop")
    assert_exact(graph, rows=np.delete(rows, range(100, 100 + cells), axis=0))


def test_a_declared_code_may_be_text(read):
    content = csv(FRAME) + "M,1,2,3\n" + csv(FRAME, header=False)
    assert_exact(read(content, na=("M",), missing="drop")[0], rows=np.vstack([X, X]))


@pytest.mark.parametrize("block", [30, 10**6])
def test_a_column_that_starts_late(read, monkeypatch, block):
    monkeypatch.setattr("jhgsr_cli.reading.layout.finding.BLOCK_CELLS", block)
    content = csv(FRAME.assign(elm=FRAME["elm"][250:]))
    assert_exact(read(content, missing="drop")[0], rows=X[250:])
    with pytest.raises(InputError, match=r"row 2, column 'elm'.*--missing estimate"):
        read(content)


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        LONG.sort_values(["date", "site"]),
        LONG[["value", "site", "date"]],
        LONG.assign(site=LONG["site"].map(dict(zip(NAMES, HEIGHTS, strict=True)))),
        LONG[["site", "date", "value"]].replace({"ash": "height", "elm": "total"}),
    ],
    ids=["by node", "by sample", "other columns", "coded", "named like notes"],
)
def test_long_tables_are_recognised_and_read(read, table):
    with pytest.raises(InputError, match="--long date,site,value"):
        read(csv(table))
    assert_exact(read(csv(table), long="date,site,value")[0], map(str, table["site"].unique()))


@pytest.mark.parametrize(
    "content",
    [
        csv(LONG).replace(",", ", "),
        "Details,,Values\n" + csv(LONG),
        after_header(csv(LONG), ",,degC") + "Total,,60000\n",
    ],
    ids=["padding", "a row of headings", "units and a total"],
)
def test_long_tables_as_people_save_them(read, content):
    assert_exact(read(content, long="date,site,value")[0])


def test_long_tables_with_groups_gaps_and_repeats(read):
    both = pd.concat([LONG.assign(g="x"), LONG.assign(g="y", value=2 * LONG["value"])[1:]])
    x, y = read(csv(both), long="date,site,value", group_by="g", missing="drop")
    assert_exact(x)
    assert_exact(y, rows=2 * X[1:])
    with pytest.raises(InputError, match=r"a second value for sample '2020-01-02'.*--group-by"):
        read(csv(both), long="date,site,value")
    with pytest.raises(InputError, match="sample '2020-01-01', node 'ash': an empty cell"):
        read(csv(both), long="date,site,value", group_by="g")


def zipped(**members):
    def write(path):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return write


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:

        def store(name, data, kind):
            item = file.create_dataset(name, data=data)
            item.attrs["MATLAB_class"] = np.bytes_(kind)
            return item.ref

        store("x", X.T, "double")
        texts = [store(f"#refs#/{n}", np.array([[ord(c)] for c in n], "u2"), "char") for n in NAMES]
        store("names", np.array(texts, h5py.ref_dtype)[:, None], "cell")
        file.create_group("settings").attrs["MATLAB_class"] = np.bytes_("struct")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def workspace(path):
    names = np.array(NAMES, dtype=object)
    scipy.io.savemat(path, {"x": X, "n": names, "opts": {"a": 1}, "graph": eye_array(4).tocsc()})


TEXT = csv(FRAME).encode()
FORMATS = {
    "a.csv.gz": gzip.compress(TEXT),
    "a.csv.bz2": bz2.compress(TEXT),
    "a.csv.xz": lzma.compress(TEXT),
    "a.zip": zipped(**{"d/a.csv": TEXT, "__MACOSX/d/._a.csv": "x", "README.txt": "x"}),
    "a.parquet": lambda path: FRAME.set_index(DATES).to_parquet(path),
    "a.mat": matlab_73,
    "a.MAT": workspace,
    "a.npz": lambda path: np.savez(path, x=X, names=NAMES, options={"a": 1}),
    "a.csv": "Price,Close,Close,Close,Close\nTicker,"
    + line(*NAMES)
    + "Date,,,,\n"
    + DATED.to_csv(header=False),
    "a.txt": FRAME.set_index(DATES).to_csv(date_format="%d %b %Y %H %M"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_formats(read, name):
    (graph,) = read(FORMATS[name], name)
    assert_exact(graph)
    assert graph.name == "a" and name in graph.moments.source


def test_a_download_with_several_fields_for_each_ticker(read):
    columns = pd.MultiIndex.from_product([["Close", "Open"], ["A", "B"]], names=["Price", "Ticker"])
    content = pd.DataFrame(X, DATES, columns).to_csv()
    assert_exact(read(content)[0], ["Close A", "Close B", "Open A", "Open B"])
    assert_exact(read(content, columns=("Open",))[0], ["Open A", "Open B"], X[:, 2:])


def formula(path):
    FRAME.to_excel(path, index=False)
    book = openpyxl.load_workbook(path)
    book.active["B5"] = "=A5+1"
    book.save(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (formula, "row 5, column 'birch': a formula with no stored value"),
        (gzip.compress(TEXT)[:-99], "damaged or incomplete"),
        (gzip.compress(gzip.compress(TEXT)), "an archive within an archive"),
        (gzip.compress(TEXT * 10), "more than the limit"),
        (zipped(a=TEXT * 10), "more than the limit"),
        (zipped(a=TEXT, b=TEXT), "must hold one table"),
    ],
    ids=["formula", "cut", "nested", "large gzip", "large zip", "two tables"],
)
def test_refusals(read, monkeypatch, content, message):
    monkeypatch.setattr("jhgsr_cli.reading.formats.user_file.MOST_UNPACKED_BYTES", 9.9 * len(TEXT))
    with pytest.raises(InputError, match=message):
        read(content, "a.xlsx", missing="drop")


def test_files_of_one_name_are_named_after_their_folders(tmp_path):
    paths = [tmp_path / person / "rest" / "series.csv" for person in ("p1", "p2")]
    for path in (*paths, other := tmp_path / "b.csv"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(TEXT)
    assert [graph.name for graph in read_files(paths, ReadOptions())] == ["p1", "p2"]
    names = [graph.name for graph in read_files([*paths, other], ReadOptions())]
    assert names == ["p1-series", "p2-series", "b"]


@pytest.mark.parametrize("form", ["%.2f", "%.4f", "%.3e"])
def test_a_singular_correlation_matrix_may_be_rounded(read, form):
    exact = np.corrcoef(RNG.standard_normal((20, 8)))
    (graph,) = read(
        pd.DataFrame(exact).add_prefix("v").to_csv(index=False, float_format=form), covariance=True
    )
    assert np.linalg.eigvalsh(graph.moments.covariance)[0] > -1e-3
    np.testing.assert_allclose(graph.moments.covariance, exact, atol=0.02)
