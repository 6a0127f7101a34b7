"""`verify`, `compare`, `report` and `plot`."""

import json
import re
import shutil

import numpy as np
import pytest
from scipy import stats

from jhgsr_cli.bench.runs.table import difference_of, mean_of

pytestmark = pytest.mark.slow
NOISE = np.random.default_rng(0).standard_normal((50, 3)) * 0.1


def test_intervals_against_scipy():
    a, b = NOISE[:, :1], 3 * NOISE[:20, 1:2]
    for ours, theirs in (
        (mean_of(a), stats.ttest_1samp(a, 0)),
        (difference_of(mean_of(a), mean_of(b)), stats.ttest_ind(a, b, equal_var=False)),
    ):
        assert ours.value + ours.margin(0.05) == pytest.approx(theirs.confidence_interval().high)


def test_verify_can_fail(tiny, jhgsr):
    broken = ("--set", "beta=0", "--set", "eta=0", "--set", "gamma=1e9")
    tiny("--trials", 20, *broken)
    found = json.loads(jhgsr("verify", "--json", code=1).stdout)
    verdicts = {claim["claim"]: claim["verdict"] for claim in found["claims"]}
    assert verdicts["n-graphs/beats-j-gsr"] == "tie"
    assert verdicts["hidden-nodes/beats-nn"] == "not run"
    assert "beta=0" in found["caveats"][0]


def test_too_few_trials_are_inconclusive(tiny, jhgsr):
    tiny("--trials", 2)
    found = json.loads(jhgsr("verify", "--json").stdout)
    assert {kind: n for kind, n in found["counts"].items() if n} == {
        "inconclusive": 5,
        "not run": 30,
    }


def test_verify_lists_the_figure_that_was_run_and_counts_the_rest(tiny, jhgsr):
    tiny("--trials", 2, "--set", "graphs=1,2")
    text = " ".join(jhgsr("verify").stdout.split())
    assert set(re.findall(r"Fig\. (\d[abc])", text)) == {"1b"}
    assert "21 claims were not run." in text


def test_compare(tiny, jhgsr):
    for out, options in {"old": (), "seed": ("--seed", 1), "weight": ("--set", "mu=1")}.items():
        tiny("--trials", 25, "--out", out, *options)
    assert "no drift: 0 of 8" in jhgsr("compare", "old", "old").stdout
    assert "no drift: 0 of 8" in jhgsr("compare", "old", "seed").stdout
    found = json.loads(jhgsr("compare", "old", "weight", "--json", code=1).stdout)
    lines = jhgsr("compare", "old", "weight", code=1).stdout.splitlines()
    assert (
        lines[0].startswith("drift: ") and lines[-1] == "the runs differ in mu (10000.0, now 1.0)"
    )
    assert found["drift"] and all(point["paired"] for point in found["moved"])
    assert [(d["what"], d["old"], d["new"]) for d in found["differences"]] == [
        ("settings.mu", 1e4, 1)
    ]


def test_the_report_is_self_contained_and_escaped(tiny, jhgsr, tmp_path):
    tiny("--trials", 2)
    path = tmp_path / "results/n_graphs.run.json"
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"command": "<script>alert(1)</script>"})
    )
    jhgsr("report")
    page = (tmp_path / "results/report.html").read_text()
    assert "&lt;script&gt;alert" in page and "<script" not in page
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    order = "Does it reproduce?", "Is it robust?", "Contents", "data:image/png", 'class="means"'
    assert sorted(order, key=page.index) == list(order)
    assert all(f'id="{target}"' in page for target in re.findall(r'href="#([^"]*)', page))
    assert "The plotted values, from 2 trials" in page and "n_graphs.csv" in page
    assert "<th>SH-GSR</th>" in page and "Sep-H" not in page


def test_plot_needs_only_the_papers_csv(jhgsr, refuses, tmp_path):
    (tmp_path / "n_graphs.csv").write_text(
        "x,Joint-H,Sep-H,Joint-nH,Sep-nH\n1,.3,.3,.4,.4\n2,.2,.3,.4,.4\n"
    )
    jhgsr("plot", ".")
    assert (tmp_path / "n_graphs.png").stat().st_size > 10_000
    (tmp_path / "n_graphs.csv").write_text("x,Joint-H,Sep-H,Joint-nH,Sep-nH\n1,.3,oops,.4,.4\n")
    assert "line 2, column 'Sep-H'" in refuses("plot", ".")


@pytest.mark.parametrize(
    "command",
    [("verify", "."), ("report", "."), ("plot", "."), ("compare", ".", "."), ("verify", "nowhere")],
)
def test_a_folder_without_results_is_bad_input(refuses, command):
    assert re.search("holds no|does not exist", refuses(*command))


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("run.json", lambda text: text[:40], "not a run record"),
        ("run.json", lambda text: text.replace('"format": 1', '"format": 2'), "upgrade"),
        ("run.json", lambda text: text.replace('"trials": 2', '"trials": "2"'), "'trials'"),
        ("trials.csv", lambda text: text[: text.rindex("2,2,")], "no value for"),
        ("trials.csv", lambda text: text + "3,1,Sep-H,nan,0,0\n", "line 22"),
    ],
)
def test_damaged_results_are_bad_input(tiny, refuses, tmp_path, name, damage, message):
    tiny("--trials", 2)
    path = tmp_path / f"results/n_graphs.{name}"
    path.write_text(damage(path.read_text()))
    assert message in refuses("verify")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_that_a_spreadsheet_saved_again(jhgsr, tmp_path, encoding):
    small = ("--set", "nodes=8", "--set", "p=0.5", "--set", "rewirings=1", "--set", "weight=0,0.5")
    jhgsr("synth", "--exp", "hidden-weight", "--trials", 2, "--jobs", 1, *small)
    again = shutil.copytree(tmp_path / "results", tmp_path / "again")
    for path in again.glob("*.csv"):
        text = path.read_text().replace(",", ";").replace(".", ",").replace("e-0", "E-0")
        path.write_text(text.replace("\n", ";\r\n") + ";;;\r\n", encoding)
    assert jhgsr("verify", "again", "--json").stdout == jhgsr("verify", "--json").stdout
    assert "no drift: 0 of" in jhgsr("compare", "results", "again").stdout
    jhgsr("report", "again")
    jhgsr("plot", "again")
    picture = "thm2_scaled.png"
    assert (again / picture).read_bytes() == (tmp_path / "results" / picture).read_bytes()
