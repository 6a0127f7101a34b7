"""Variants, and the picture of their effects."""

import json
import shutil

import pandas as pd
import pytest
from helpers import FULL_RUN, tables, write

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures import paper_tex
from jhgsr_cli.bench.figures.robustness_plot import robustness_figure
from jhgsr_cli.bench.judging.answers import assess
from jhgsr_cli.bench.protocol.settings import reject_unknown, resolve

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("experiment", catalogue.papers(), ids=lambda e: e.name)
def test_every_figure_has_a_control_and_variants_that_change_something(experiment):
    assert any(curve.control for curve in experiment.curves) and experiment.variants
    for variant in experiment.variants:
        reject_unknown(variant.settings, experiment.settings)
        assert resolve(experiment.settings, variant.settings) != resolve(experiment.settings, {})


def test_a_variant_is_its_settings_in_tables_of_its_own(tiny, refuses, tmp_path):
    tiny("--trials", 2, "--out", "set", "--set", "hide=random")
    tiny("--trials", 2, "--variant", "hide-random", "--shard", "1/2")
    assert (
        "(1 trials were stored"
        in tiny("--trials", 2, "--variant", "hide-random", plots=True).stdout
    )
    expected = {
        n.replace("graphs", "graphs__hide-random"): t for n, t in tables(tmp_path / "set").items()
    }
    assert tables(tmp_path / "results") == expected
    assert (tmp_path / "results/n_graphs__hide-random.png").exists()
    assert "equal-tuning, hide-random" in refuses("synth", "--exp", "n-graphs", "--variant", "x")
    assert "there are none" in refuses("synth", "--exp", "authors-run", "--variant", "all")


def test_verify_says_how_many_protocols_it_saw(tiny, jhgsr, tmp_path):
    tiny("--trials", 2)
    alone = json.loads(jhgsr("verify", "--json").stdout)
    assert not alone["variants"] and "No variant" in alone["answers"]["Is it robust?"]
    tiny("--trials", 2, "--variant", "unit-norm")
    found = json.loads(jhgsr("verify", "--json").stdout)
    assert found["claims"] == alone["claims"]
    assert "Fig. 1b was not run as equal-tuning, hide-random, distinct-moves" in found["caveats"]
    assert {one["variant"] for one in found["variants"]} == {"unit-norm"}
    jhgsr("report")
    assert 'id="variants"' in (tmp_path / "results/report.html").read_text()
    assert (tmp_path / "results/robustness.png").exists()


def test_the_picture_shows_each_effect_with_its_interval(stored):
    found = assess(stored)
    panels = {" ".join(one.get_title().split()): one for one in robustness_figure(found).axes}
    assert len(panels) == len(found.verdicts)
    tuned = next(v for v in found.variants_of("n-graphs/beats-j-gsr") if "tuning" in v.variant)
    axes = panels["Fig. 1b: JH-GSR beats J-GSR"]
    row = [label.get_text() for label in axes.get_yticklabels()].index("all methods tuned alike")
    drawn = [tuple(line.get_xdata()) for line in axes.lines if set(line.get_ydata()) == {row}]
    assert drawn == [tuned.interval, (tuned.effect,)] and tuned.verdict == "tie"


def test_verify_fails_if_no_method_beats_a_guess(tiny, jhgsr):
    tiny("--trials", 5, "--set", "samples=2", "--set", "graphs=1,2")
    found = json.loads(jhgsr("verify", "--json", code=1).stdout)
    assert found["counts"]["untestable"] == 5 and not found["counts"]["contradicted"]
    assert "reads no data" in next(c for c in found["claims"] if c["figure"] == "1b")["reason"]


@pytest.mark.parametrize("columns", [80, 100])
def test_verify_fits_the_terminal(jhgsr, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    assert (
        columns - 10
        < max(map(len, jhgsr("verify", FULL_RUN, code=1).stdout.splitlines()))
        <= columns
    )


PICTURE = r"""
\def \bbSo {\bbS_{\ccalO}}
\begin{tikzpicture}
\pgfplotstableread{data/n_graphs.csv}\table % a comment

\begin{axis}[xlabel={$\bbSo$}, ymin=0, ymax=.4]
\addplot table [x=x, y=Joint-H] {\table};
\end{axis}
\end{tikzpicture}
"""


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with pgfplots")
def test_the_papers_pictures_compile_or_fail_aloud(jhgsr, refuses, tmp_path):
    (tmp_path / "main.tex").write_text(r"\input{figure}")
    (tmp_path / "figure.tex").write_text(PICTURE)
    (tmp_path / "n_graphs.csv").write_text("x,Joint-H\n1,0.5\n2,0.3\n")
    assert "Joint-H leaves the axis (0 to 0.4) at 1 of 2" in jhgsr("paper", "main.tex", ".").stdout
    assert (tmp_path / "paper_figures.pdf").read_bytes().startswith(b"%PDF")
    (tmp_path / "n_graphs.csv").write_text("x,Joint-H\n1,4250\n2,0.3\n")
    assert "Dimension too large" in refuses("paper", "main.tex", ".")


def test_the_papers_picture_gets_an_added_curve(tiny, jhgsr, monkeypatch):
    documents = []
    monkeypatch.setattr(paper_tex, "_compiled", lambda text, _: documents.append(text) or b"%PDF")
    write("main.tex", PICTURE)
    tiny("--trials", 2, "--add", "correlation")
    said = jhgsr("paper", "main.tex").stdout
    means = pd.read_csv("results/n_graphs_with_correlation.csv")["correlation"]
    assert f"coordinates {{(1,{means[0]:g}) (2,{means[1]:g})}}" in documents[0]
    assert "correlation is drawn in" in said and "correlation leaves the axis (0 to 0.4)" in said
    tiny("--trials", 2, "--seed", 1)
    assert "correlation is left out, since it saw other" in jhgsr("paper", "main.tex").stdout
    assert "coordinates" not in documents[1]
