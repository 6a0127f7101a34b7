"""The defaults follow the authors, and what ran under the former defaults stays usable."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, without_plots

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.files import read_folder
from jhgsr_cli.bench.figures.jobs import figure_job, series_of
from jhgsr_cli.bench.protocol.experiment import DISTINCT_MOVES

# Written by 65db6ea: synth --exp all with these options.
FORMER = SAMPLES / "format-1" / "former-default"
SMALL = ("nodes=10", "p=0.4", "hidden=1", "graphs=2", "weight=0,0.5", "share=0.2", "mean-degree=4")
RUN = ("synth", "--exp", "all", "--trials", 2, "--jobs", 1, *(f"--set={one}" for one in SMALL))
RELEASED_VARIANTS = {
    "1a": "other-weights hide-random unit-peak",
    "1b": "equal-tuning hide-random unit-norm",
    "1c": "equal-tuning hide-random unit-norm",
    "2a": "positive-fgl equal-tuning hide-random unit-norm",
    "2b": "hide-random low-threshold high-threshold",
    "3a": "equal-tuning hide-random unit-norm",
    "3b": "covariance correlation early-split other-weights unit-peak",
    "3c": "covariance correlation early-split other-weights unit-peak",
}


def test_every_released_variant_and_key_is_still_there():
    for experiment in catalogue.papers():
        names = {variant.name for variant in experiment.variants}
        assert names >= set(RELEASED_VARIANTS[experiment.figure].split())
    for results in read_folder(FORMER, pytest.fail).values():
        known = catalogue.experiment(results.record["experiment"]).settings
        assert set(known) >= set(results.record["settings"])


@without_plots()
def test_the_steps_in_the_changelog_give_the_numbers_of_the_first_revision(jhgsr, tmp_path):
    strict = [f"--set={key}={value}" for key, value in DISTINCT_MOVES.settings.items()]
    jhgsr(*RUN, *strict, "--set=signs=any")
    jhgsr(*RUN, *strict, "--variant", "tuned-baselines")
    again = read_folder(tmp_path / "results", pytest.fail)
    again["graph_sim"] = again["graph_sim__tuned-baselines"]
    for table, results in read_folder(FORMER, pytest.fail).items():
        for series in set(results.methods()) - {"delta-unscaled"}:  # which is no longer computed
            now = again[table].values(series)
            # In the first trial at weight 0, J-GSR has several optima, with errors up to 0.095.
            same = slice(series == "L1Stil", None)
            np.testing.assert_allclose(now[same], results.values(series)[same], atol=5e-3)


def test_a_former_folder_is_judged_as_what_it_ran(jhgsr):
    found = json.loads(jhgsr("verify", FORMER, "--json").stdout)
    assert found["answers"]["Does it reproduce?"].startswith("With changed settings (Figs. 1a, 1b")
    assert any(
        note.startswith("Fig. 2a was run by an earlier release, with connected=all, degree-ties=")
        for note in found["caveats"]
    )


def test_fig_2b_of_revision_2_is_the_variant_high_threshold(jhgsr):
    """The sample was written by 0343f1f, with the options below."""
    old, small = SAMPLES / "format-1" / "revision-2", ("--set=nodes=10", "--set=mean-degree=4")
    caveat = json.loads(jhgsr("verify", old, "--json").stdout)["caveats"][0]
    assert "by an earlier release" in caveat and caveat.endswith("threshold=0.3")
    with without_plots():
        for variant in ((), ("--variant", "high-threshold")):
            jhgsr("synth", "--exp", "sparsity", "--trials", 2, "--jobs", 1, *small, *variant)
    assert "differs in threshold (0.3, now 0.1)" in jhgsr("compare", old, "results").stdout
    then = read_folder(old, pytest.fail)["sparsity01"]
    now = read_folder(Path("results"), pytest.fail)["sparsity01__high-threshold"]
    for series in then.methods():
        np.testing.assert_allclose(now.values(series), then.values(series), atol=5e-3)


@pytest.mark.slow
@without_plots()
def test_compare_names_the_settings_of_a_changed_protocol_and_no_drift(jhgsr):
    jhgsr(*RUN)
    text = jhgsr("compare", FORMER, "results").stdout
    lines = {line.split()[0]: line for line in text.splitlines()}
    assert "drift" not in text and "the protocol differs in" in lines["hidden"]
    assert "signs (any, now positive)" in lines["thm2_scaled"]
    assert "fgl-norm (entrywise, now matrix)" in lines["graph_sim"]
    found = json.loads(jhgsr("compare", FORMER, "results", "--json").stdout)
    assert not found["drift"] and len({d["table"] for d in found["protocols"]}) == 5


def test_the_default_lvgl_has_the_errors_of_the_authors_code():
    """Under Octave that has about 0.024 on GMRF signals, and 2.1 on polynomial ones."""
    job = figure_job(catalogue.experiment("graph-similarity"), {"share": "0.1"}, 5)
    job = replace(job, columns=series_of(["LVGL-mrf", "LVGL-poly"]))
    trials = [job.run(number).cells for number in range(1, 6)]
    gmrf, polynomial = (
        np.mean([t[c]["0.1"].value for t in trials]) for c in ("LVGL-mrf", "LVGL-poly")
    )
    assert 0.015 < gmrf < 0.04 and 1.3 < polynomial < 2.5


@pytest.mark.slow
@without_plots()
def test_the_solver_gives_the_numbers_of_the_authors_own_run(jhgsr, tmp_path):
    """Over seeds, a difference has about one standard error, so 3.5 leave room for sixteen."""
    jhgsr("synth", "--exp", "authors-run", "--trials", 30, "--jobs", 1)
    ours = pd.read_csv(tmp_path / "results/authors_run.summary.csv", index_col=["series", "x"])
    published = catalogue.experiment("authors-run").published
    assert len(published) == len(ours) == 16
    for theirs in published:
        mean, error = ours.loc[(theirs.column, theirs.x), ["mean", "se"]]
        assert abs(mean - theirs.mean) < 3.5 * np.hypot(error, theirs.error)
