"""A study's plots and tables as a journal wants them, and `jhgsr plot`."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SAMPLES, needs_latex, without_study_plots, write

from jhgsr_cli.bench.studies.design import read_study
from jhgsr_cli.bench.studies.findings import read_findings
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.panels import plots_of
from jhgsr_cli.bench.studies.style import style_of
from jhgsr_cli.bench.views.plots import figure_of

pytestmark = pytest.mark.slow
STUDY = """
methods = ["partial-correlation", "log-covariance", "cgl"]
metrics = ["f1"]
trials = 3
[data]
nodes = 8
samples = [30, 100, 1000, 10000]
"""
PLOT = r"""
[plot]
width = "page"
labels = { samples = 'Signals $R_\ell$', f1 = "Edges found, 0 to 100 %" }
legend = { cgl = "Egilmez & others" }
log = ["f1"]
limits = { f1 = [0.1, 2], samples = [0, 200] }
"""
OUT = Path("results/s")


def width_of(pdf):
    return float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf.read_bytes())[1]) / 72


def compiled(*files):
    """Compiles a two-column document, and returns its log and its PDF."""
    kinds = (re.search(r"in a (figure\*?)\.", file.read_text()) for file in files)
    parts = (
        rf"\begin{{{kind[1]}}}\input{{{file}}}\end{{{kind[1]}}}" if kind else rf"\input{{{file}}}"
        for file, kind in zip(files, kinds, strict=True)
    )
    body = "\\clearpage\n".join(parts)
    write(
        "a.tex",
        rf"\documentclass{{IEEEtran}}\usepackage{{booktabs,pgfplots}}\begin{{document}}{body}\end{{document}}",
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"], capture_output=True
    )
    assert done.returncode == 0, re.findall(rb"(?m)^!.*", done.stdout)
    return Path("a.log").read_text(errors="replace")


def test_a_redrawn_study_follows_its_file_and_fits_nothing(jhgsr, refuses):
    write("s.toml", STUDY)
    assert "run the study first" in refuses("plot", "s.toml")
    jhgsr("study", "s.toml", "--jobs", 1)
    before = {path: path.read_bytes() for path in OUT.glob("s.*")}
    assert width_of(OUT / "s.f1.pdf") <= 252 / 72.27 and b"/Type3" not in before[OUT / "s.f1.pdf"]
    shutil.rmtree(OUT / "trials")
    write("s.toml", STUDY + PLOT)
    for arguments in (["s.toml"], [OUT], []):
        assert "with the [plot] table of s.toml" in jhgsr("plot", *arguments).stdout
    assert 7 < width_of(OUT / "s.f1.pdf") <= 516 / 72.27 and not (OUT / "trials").exists()
    for name in ("s.tex", "s.f1.plot.tex"):
        assert r"Signals $R_\ell$" in (text := (OUT / name).read_text())
        assert r"Egilmez \& others" in text and r"100 \%" in text
    assert r"\label{tab:s-f1}" in (OUT / "s.tex").read_text()
    Path("s.toml").unlink()
    assert "that it ran with" in jhgsr("plot").stdout
    assert {path: path.read_bytes() for path in OUT.glob("s.*")} == before
    assert not (OUT / "replaced").exists()
    wide, summary = pd.read_csv(OUT / "s.f1.plot.csv"), pd.read_csv(OUT / "s.summary.csv")
    expected = summary.query("method == 'cgl'")[["samples", "mean", "se"]]
    assert wide[["x", "CGL", "CGL-se"]].to_numpy() == pytest.approx(expected.to_numpy())


def test_the_plot_table_sets_the_axes():
    found = read_findings(SAMPLES / "format-1/study", "sweep")
    plot = {
        "labels": {"nerr": "Error"},
        "log": ["nerr"],
        "limits": {"nerr": [0.01, 3], "samples": [0, 5e3]},
    }
    style = style_of(plot, found.points, ["nerr"], found.methods)
    (axes,) = figure_of(plots_of(found, style)["nerr"]).axes
    assert (axes.get_ylabel(), axes.get_yscale(), axes.get_ylim()) == ("Error", "log", (0.01, 3))
    assert (axes.get_xscale(), axes.get_xlim()) == ("linear", (0, 5e3))


@pytest.mark.parametrize("sample", ["study", "0343f1f/study", "measured-study"])
def test_a_stored_study_is_redrawn_also_after_a_spreadsheet_saved_it(jhgsr, sample):
    shutil.copytree(SAMPLES / "format-1" / sample, "old")
    (trials,) = Path("old").glob("*.trials.csv")
    name, table = trials.name.partition(".")[0], pd.read_csv(trials)
    table[::-1].to_csv(trials, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    jhgsr("plot", "old")
    mean = table.groupby(["point", "method"])["nerr"].mean().iloc[0]
    assert (
        f"{mean:.3f}" in Path(f"old/{name}.tex").read_text()
        and Path(f"old/{name}.nerr.pdf").exists()
    )


def test_cases_keep_their_names_and_stay_apart(jhgsr):
    cases = '[cases]\n"1,5" = {}\n"1.5" = { hidden = 2 }\n"=1" = { hidden = 3 }'
    write("s.toml", STUDY.replace("[30, 100, 1000, 10000]", "30") + cases)
    with without_study_plots():
        said = jhgsr("study", "s.toml", "--jobs", 1).stdout
    assert re.search(r"method +1,5 +1\.5 +=1\n", said)


def test_a_table_that_lacks_a_row_is_refused(refuses):
    shutil.copytree(SAMPLES / "format-1/study", "old")
    pd.read_csv(path := "old/sweep.trials.csv")[1:].to_csv(path, index=False)
    assert "point 1, trial 1" in refuses("plot", "old")


def test_the_plots_of_a_replaced_study_go_with_it(jhgsr):
    write("s.toml", STUDY)
    jhgsr("study", "s.toml", "--jobs", 1, "--trials", 1)
    picture = (OUT / "s.f1.png").read_bytes()
    jhgsr("study", "s.toml", "--jobs", 1, "--trials", 1, "--seed", 1)
    assert [path.name for path in (OUT / "replaced").iterdir()] == ["s-1"]
    assert (OUT / "replaced/s-1/s.f1.png").read_bytes() == picture


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("widht = 3", "did you mean 'width'"),
        ("width = 252", "in inches"),
        ('x = "nodes"', "plot.x has 'nodes', which the study has not"),
        ('legend = { clg = "A" }', "did you mean 'cgl'"),
        ("labels = { f1 = 3 }", "must be a text"),
        ("labels = { f1 = 'US$' }", "a $ that is not closed"),
        (r"labels = { f1 = '$\input{x}$' }", "cannot be drawn"),
        ("limits = { f1 = [1, 0] }", "a lower and a higher number"),
        ('limits = { f1 = [0, 1] }\nlog = ["f1"]', "no place for 0"),
        ("trials = 3", "belongs above [plot]"),
    ],
)
def test_a_bad_plot_table_is_refused_before_any_fit(refuses, line, message):
    write("s.toml", f"{STUDY}[plot]\n{line}")
    assert message in refuses("study", "s.toml") and not OUT.exists()


LONG = '"A method with a very long name (α Ω) that_never_seems_to_end_at_all=cgl"'
HOSTILE = r"""
[cases]
'50% of $5 & #1 {\bad} ^_~' = {}
'[a] very long name of a case, which goes on' = { hidden = 2 }
"""


@needs_latex
@pytest.mark.parametrize(
    "text",
    [
        STUDY + PLOT,
        STUDY.replace('"cgl"', LONG) + HOSTILE,
        STUDY.replace("[30, 100, 1000, 10000]", "30") + HOSTILE,
        STUDY.replace("[30, 100, 1000, 10000]", "30").replace(
            '"f1"', '"exact-recovery", "seconds", "nerr", "average-precision"'
        ),
        "progress = true"
        + STUDY.replace('"cgl"', '"j-gsr"').replace("[30, 100, 1000, 10000]", "[30, 100]")
        + "[weights.j-gsr]\nbeta = [1, 10]\nmu = [10, 100]",
    ],
    ids=["styled", "panels", "colours", "one-point", "map-and-progress"],
)
def test_all_latex_compiles_and_fits_a_column(jhgsr, text):
    write("s.toml", text)
    jhgsr("study", "s.toml", "--jobs", 1)
    log = compiled(*sorted(OUT.glob("*.tex")))
    assert not re.findall(r"Overfull \\hbox.*", log) and not re.findall(r"\S+\.\d+pk", log)


@needs_latex
def test_four_points_stand_in_one_row(jhgsr):
    write("s.toml", STUDY)
    jhgsr("study", "s.toml", "--jobs", 1)
    assert (OUT / "s.tex").read_text().count("toprule") == 1 and "Overfull" not in compiled(
        OUT / "s.tex"
    )


def test_the_files_of_the_section_are_valid(jhgsr, public_data, monkeypatch):
    monkeypatch.setenv("JHGSR_DATA", str(public_data))
    folder = shutil.copytree(ROOT / "studies/section", Path("studies/section"))
    jhgsr("data", "public", "sachs", "--out", "studies/data")
    names = {read_study(path, {}, Context()).name for path in folder.glob("*.toml")}
    assert names == set(re.findall(r"\{(\w+)/\1", (folder / "section.tex").read_text()))
