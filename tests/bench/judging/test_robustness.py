"""Variants, and what their verdicts add up to."""

import json
import shutil

import pytest
from helpers import FULL_RUN, tables

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.robustness import add_up
from jhgsr_cli.bench.protocol.settings import reject_unknown, resolve

pytestmark = pytest.mark.slow
WORDS = {"r": "reproduced", "c": "contradicted", "i": "inconclusive", "u": "untestable"}
WORDS |= {"p": "holds in part", "t": "tie"}


@pytest.mark.parametrize(
    ("letters", "outcome", "summary"),
    [
        ("rrr", "holds", "holds in every variant"),
        ("ccc", "fails", "is not reproduced in any variant"),
        ("rcr", "depends", "depends on A"),
        ("crr", "depends", "depends on A, and on B"),
        ("irc", "depends", "depends on B"),
        ("rri", "holds where settled", "is still open in 1 of 3 protocols"),
        ("iii", "inconclusive", "is inconclusive wherever it is tested"),
        ("rur", "holds where settled", "holds wherever it is testable"),
        ("uui", "inconclusive", "is inconclusive wherever it is tested"),
        ("uuu", "untestable", "is untestable"),
        ("rpr", "holds in part", "holds at least in part in every variant"),
        ("tct", "fails", "is not reproduced in any variant"),
        ("ptp", "depends", "depends on A"),
    ],
)
def test_adding_up(letters, outcome, summary):
    verdicts = dict(zip(("default", "a", "b"), map(WORDS.get, letters), strict=True))
    assert add_up(verdicts, {"a": "A", "b": "B"})[:2] == (outcome, summary)


@pytest.mark.parametrize("experiment", catalogue.papers(), ids=lambda e: e.name)
def test_every_figure_has_a_control_and_variants_that_change_something(experiment):
    assert any(curve.control for curve in experiment.curves) and experiment.variants
    for variant in experiment.variants:
        reject_unknown(variant.settings, experiment.settings)
        changed = resolve(experiment.settings, variant.settings) != resolve(experiment.settings, {})
        assert changed == (variant.name not in ("authors", "high-threshold"))  # now the default
        assert changed or not variant.in_all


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
    assert "there are none" in refuses("synth", "--exp", "auto", "--variant", "all")


def test_verify_says_how_many_protocols_it_saw(tiny, jhgsr, tmp_path):
    tiny("--trials", 2)
    alone = json.loads(jhgsr("verify", "--json").stdout)
    assert list(alone) == ["format", "counts", "caveats", "claims", "conclusions", "answers"]
    assert "one protocol" in alone["caveats"][-1]
    tiny("--trials", 2, "--variant", "unit-norm")
    found = json.loads(jhgsr("verify", "--json").stdout)
    assert found["claims"] == alone["claims"]
    assert (
        found["caveats"][-1] == "Fig. 1b was not run as equal-tuning, hide-random, distinct-moves"
    )
    assert list(found["robustness"][0]["verdicts"]) == ["default", "unit-norm"]
    jhgsr("report")
    assert 'id="variants"' in (tmp_path / "results/report.html").read_text()
    assert (tmp_path / "results/robustness.png").exists()


def test_claims_are_untestable_if_no_method_beats_a_guess(tiny, jhgsr):
    tiny("--trials", 5, "--set", "samples=2", "--set", "graphs=1,2")
    found = json.loads(jhgsr("verify", "--json").stdout)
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
