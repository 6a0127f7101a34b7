"""Files as people save them give the numbers of the clean file, or a clear refusal."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.io

from jhgsr_cli import InputError

NAMES = ("NA", "007", "Zürich", "b c")
X = (np.random.default_rng(0).standard_normal((30, 4)).cumsum(axis=1) * [1, 10, 1000, 1]).round(4)
C = np.cov(X.T, bias=True)
FRAME = pd.DataFrame(X, columns=NAMES)
CLEAN = FRAME.to_csv(index=False)
LINES = CLEAN.splitlines()
GERMAN = FRAME.to_csv(index=False, sep=";", decimal=",")
DATES = pd.date_range("2020-01-01", periods=30, name="when")


def with_cell(text, line=3, column=1):
    cells = LINES[line].split(",")
    cells[column] = text
    return "\n".join([*LINES[:line], ",".join(cells), *LINES[line + 1 :]])


NAMED = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": FRAME.to_csv(index=False, sep=";"),
    "decimal commas": GERMAN,
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "tabs and decimal commas": FRAME.to_csv(index=False, sep="\t", decimal=","),
    "spaces": FRAME.to_csv(index=False, sep=" "),
    "spaces and decimal commas": FRAME.to_csv(index=False, sep=" ", decimal=","),
    "thousands": FRAME.map("{:,.4f}".format).to_csv(index=False),
    "typographic minus": CLEAN.replace("-", "−"),
    "title": "Sensors, spring 2020\n\n" + CLEAN,
    "padded title": "Sensors;;;\n;;;\n" + GERMAN,
    "sep line": "sep=;\n" + GERMAN,
    "empty rows and trailing separators": "\n,,,\n".join(line + ",," for line in LINES),
    "empty first column": "\n".join("," + line for line in LINES),
    "padding": CLEAN.replace(",", " , "),
    "pandas index": FRAME.to_csv(),
    "index saved twice": FRAME.reset_index(names="Unnamed: 0").to_csv(),
    "R row names": FRAME.to_csv(index_label=False),
    "dates": FRAME.set_index(DATES).to_csv(),
    "german dates": FRAME.set_index(DATES).to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "identifiers": FRAME.assign(subject_id=np.arange(30) ** 2 % 17).to_csv(index=False),
    "seconds": FRAME.assign(s=np.arange(30) / 4).to_csv(index=False),
    "savetxt": "# " + CLEAN,
    "xlsx": lambda path: FRAME.set_index(DATES).to_excel(
        path.open("wb"), startrow=2, engine="openpyxl"
    ),
    "npz": lambda path: np.savez(path.open("wb"), x=X, names=np.array(NAMES), rate=3),
    "mat": lambda path: scipy.io.savemat(
        path, {"x": X, "names": np.array(NAMES, dtype=object)}, appendmat=False
    ),
}


@pytest.mark.parametrize("content", NAMED.values(), ids=NAMED)
def test_named_variants(read, content):
    (graph,) = read(content)
    assert (graph.moments.nodes, graph.moments.samples) == (NAMES, 30)
    np.testing.assert_allclose(graph.moments.covariance, C)


@pytest.mark.parametrize(
    ("content", "options", "nodes"),
    [
        ("\n".join(LINES[1:]), {}, "1234"),
        (lambda path: np.savetxt(path, X), {}, "1234"),
        (lambda path: np.save(path.open("wb"), X.T), {"transpose": True}, "1234"),
        (FRAME.set_index(DATES).to_csv(header=False), {}, "1234"),
        (pd.DataFrame(X).to_csv(), {}, "0123"),
        (pd.DataFrame(X).to_csv(index=False), {}, "0123"),
        (pd.DataFrame(X, columns=[7, 3, 5, 9]).to_csv(index=False), {"header": True}, "7359"),
        (FRAME.T.to_csv(), {"transpose": True}, NAMES),
        ("title\n" + FRAME.T.to_csv(header=False), {"transpose": True}, NAMES),
        (FRAME.assign(z=X[:, 0] ** 2).to_csv(), {"ignore": ("Z",)}, NAMES),
        (FRAME.assign(z=X[:, 0] ** 2).to_csv(), {"columns": ("NA,007", "zürich", "b c")}, NAMES),
        (CLEAN + "1,,3,4\n1,2,NaN,4\n", {"missing": "drop"}, NAMES),
        (pd.DataFrame(C, NAMES, NAMES).to_csv(), {"covariance": True}, NAMES),
        (pd.DataFrame(C, NAMES, NAMES).iloc[::-1].to_csv(), {"covariance": True}, NAMES),
        (pd.DataFrame(C, NAMES, NAMES).to_csv(index=False), {"covariance": True}, NAMES),
        (pd.DataFrame(C).to_csv(), {"covariance": True}, "0123"),
        (pd.DataFrame(C).to_csv(index=False), {"covariance": True}, "0123"),
        (lambda path: np.savetxt(path, C), {"covariance": True}, "1234"),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_other_layouts(read, content, options, nodes):
    (graph,) = read(content, **options)
    assert graph.moments.nodes == tuple(nodes)
    np.testing.assert_allclose(graph.moments.covariance, C)


def test_windows_1252_is_named_since_any_code_page_looks_like_it(read):
    cities = ["Москва", "Казань", "Пермь", "Самара"]
    content = FRAME.set_axis(cities, axis=1).to_csv().encode("cp1251")
    assert "Windows-1252 (if names look wrong, use --encoding)" in read(content)[0].notes[0]
    assert list(read(content, encoding="cp1251")[0].moments.nodes) == cities


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("sniffed", [300, 304, 308, 10**6])
def test_names_that_look_like_noise_keep_their_letters(read, monkeypatch, encoding, sniffed):
    monkeypatch.setattr("jhgsr_cli.reading.formats.user_file._SNIFFED_BYTES", sniffed)
    table = FRAME.set_axis(["ÄÖÜ", "éèà", "ñÿß", "°C"], axis=1).assign(note="ééééééé€" * 4)
    (graph,) = read(table.to_csv(index=False).encode(encoding))
    assert graph.moments.nodes == tuple(table.columns[:4])


def test_groups_stacks_and_sheets(read):
    halves = [np.cov(X[k::2].T, bias=True) for k in range(2)]

    def workbook(path):
        with pd.ExcelWriter(path) as writer:
            pd.DataFrame(["About these data"]).to_excel(writer, sheet_name="notes", header=False)
            for k, name in enumerate("xy"):
                FRAME[k::2].to_excel(writer, sheet_name=name)

    for graphs, names in (
        (read(FRAME.assign(g=["NA", " 007"] * 15).to_csv(), group_by="G"), ["NA", "007"]),
        (read(lambda path: np.save(path, [X[::2], X[1::2]]), "a.npy"), ["a-1", "a-2"]),
        (
            read(
                lambda path: scipy.io.savemat(path, {"c": np.dstack(halves)}),
                "a.mat",
                covariance=True,
            ),
            ["a-1", "a-2"],
        ),
        (read(workbook, "a.xlsx", parts=("x", "y")), ["a-x", "a-y"]),
    ):
        assert [graph.name for graph in graphs] == names
        np.testing.assert_allclose([graph.moments.covariance for graph in graphs], halves)
    with pytest.raises(InputError, match="'x', 'y'; choose with --sheet"):
        read(workbook, "a.xlsx")


BAD = {
    "text": (with_cell("abc"), "row 4, column '007': 'abc' is not a number"),
    "text in the first row": (with_cell("abc", 1), "row 2, column '007'"),
    "text without a header": (with_cell("abc", 1).split("\n", 1)[1], "row 1, column '2'"),
    "empty without a header": (
        with_cell("", 1, 3).split("\n", 1)[1],
        "row 1, column '4': an empty cell",
    ),
    "underscore": (with_cell("1_000"), "not a number"),
    "infinity": (with_cell("-Inf"), "row 4, column '007': '-Inf' is infinite"),
    "overflow": (with_cell("1e999"), "infinite"),
    "empty cell": (with_cell(""), "row 4, column '007': an empty cell or NaN; --missing drop"),
    "long row": (with_cell("1,2"), "row 4: 5 cells"),
    "long row with one number": (CLEAN + "1.5,,,,checked\n" + LINES[1], "row 32: 5 cells"),
    "mixed marks": (GERMAN + "1;2;1.234;4\n", "two ways"),
    "thousands or decimals": ("a;b\n1,234;12\n5;2,500\n7;9\n", "--decimal"),
    "units": (FRAME.assign(z=[f"{x:.1f}%" for x in X[:, 0]]).to_csv(), "is not a number"),
    "duplicate": (CLEAN.replace("b c", "zürich"), "duplicate node name 'Zürich'"),
    "constants": (FRAME.iloc[:, :1].assign(j=1, k=2.5).to_csv(), "j: constant, 1; k: constant"),
    "one sample": ("\n".join(LINES[:2]), "one sample"),
    "header alone": ("a,b,c\n", "no rows of numbers"),
    "empty file": ("", "empty"),
    "numeric header": (
        pd.DataFrame(X, columns=[7, 3, 5, 9]).to_csv(index=False),
        "--header or --no-header",
    ),
    "a covariance": (pd.DataFrame(C).to_csv(), "--covariance"),
    "binary": (bytes(range(256)), "not a text file"),
    "pickle": (lambda path: FRAME.to_pickle(path), "pickle"),
    "objects": (lambda path: np.save(path.open("wb"), np.array([{}])), "holds objects"),
    "cut npy": (b"\x93NUMPY\x01\x00", "cannot be read as npy"),
    "two arrays": (lambda path: np.savez(path.open("wb"), x=X, y=X), "--variable"),
    "nan in an array": (
        lambda path: np.save(path.open("wb"), np.where(X[0, 1] == X, np.nan, X)),
        "row 1, column '2'",
    ),
    "nodes in rows": (
        lambda path: np.savetxt(path, np.random.default_rng(0).random((3, 5000))),
        "--transpose",
    ),
    "nodes in an array's rows": (
        lambda path: np.save(path.open("wb"), np.zeros((3, 5000))),
        "--transpose",
    ),
}


@pytest.mark.parametrize(("content", "message"), BAD.values(), ids=BAD)
def test_refusals(read, content, message):
    with pytest.raises(InputError) as error:
        read(content)
    assert message in str(error.value) and "a.csv" in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,0.5\n0.2,1\n", "not symmetric"),
        ("a,b\n1,2\n2,1\n", "semidefinite"),
        (CLEAN, "square"),
        (",a,b\nx,2,1\ny,1,2\n", "row labels"),
    ],
    ids=["symmetry", "definiteness", "shape", "labels"],
)
def test_bad_covariances(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, covariance=True)


@pytest.mark.slow
def test_long_files_are_exact_in_constant_memory(read, tmp_path, monkeypatch):
    monkeypatch.setattr("jhgsr_cli.observations.streaming._MOST_CELLS", 10_000)
    monkeypatch.setattr("jhgsr_cli.reading.screening.long.SNIFFED_ROWS", 1000)
    monkeypatch.setattr("jhgsr_cli.reading.layout.finding.BLOCK_CELLS", 10_000)
    body, peaks = (FRAME + 1e6).to_csv(index=False, header=False), []
    for repeats in (300, 900):
        (tmp_path / "a.csv").write_text(LINES[0] + "\n" + body * repeats)
        tracemalloc.start()
        (graph,) = read(lambda path: None)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        np.testing.assert_allclose(graph.moments.covariance, C, rtol=1e-7)
    assert peaks[1] < 1.2 * peaks[0]


def test_counts_under_a_label_like_name_stay_nodes(read):
    counts = pd.DataFrame(np.abs(X * 100).astype(int), columns=["NO", "T", "sales per day", "time"])
    assert read(counts.to_csv(index=False))[0].moments.nodes == tuple(counts)
