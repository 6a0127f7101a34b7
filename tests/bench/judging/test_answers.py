"""The rule that judges a claim, and the headline."""

import html
import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import FULL_RUN, ROOT
from scipy import stats

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.judging.answers import CONCLUSIONS, IS_ROBUST, IS_THEIRS, REPRODUCES, assess

pytestmark = pytest.mark.slow
FIG_1B = {"Joint-H": [0.3, 0.2, 0.1, 0.1, 0.1, 0.1], "Sep-H": 0.3, "Joint-nH": 0.5, "Sep-nH": 0.6}


def made_up(results, trials=100, noise=1e-3, **means):
    """The same table, with these means and a little noise."""
    rng, cells = np.random.default_rng(0), {}
    for series, one in results.cells.items():
        cells[series] = np.zeros((trials, *one.shape[1:]))
        errors = noise * rng.standard_normal(cells[series].shape[:2])
        cells[series][:, :, 0] = (
            errors - errors.mean(0) + means.get(series[0], results.mean(*series).value)
        )
    return {results.record["table"]: replace(results, cells=cells)}


def verdict_of(key, tables):
    return next(v for v in assess(tables).verdicts if v.claim.endswith(key))


def in_file(table, *series):
    """The mean of these series as trials × points, read from trials.csv without our code."""
    rows = pd.read_csv(FULL_RUN / f"{table}.trials.csv")
    return rows[rows.series.isin(series)].pivot_table("value", "trial", "x")


def by_hand():
    """Some claims' deciding effects in each trial, and their numbers of comparisons."""
    lead = in_file("n_graphs", "Sep-H", "Sep-nH") - in_file("n_graphs", "Joint-H", "Joint-nH")
    yield "n-graphs/gain-grows", lead[6] - lead[2], 1
    lead = in_file("n_graphs", "Sep-H") - in_file("n_graphs", "Joint-H")
    yield "n-graphs/beats-sh-gsr", lead.loc[:, 2:].mean(axis=1), 1
    lead = in_file("hidden", "PNNK2", "PNNK6") - in_file("hidden", "PGLK2", "PGLK6")
    yield "hidden-nodes/beats-nn", lead.mean(axis=1), 1
    lead = in_file("samples_real", "G1-S") - in_file("samples_real", "G1-J")
    yield "students/joint-beats-separate", lead.mean(axis=1), 3
    yield "hidden-weight/stays-satisfactory", 0.5 - in_file("thm2_scaled", "L1Shat")[1], 11
    four, two = (in_file(table, "G1-Joint-GL", "G2-Joint-GL") for table in ("votes_4h", "votes"))
    yield "votes-4/four-is-harder", (four - two).mean(axis=1), 4


def test_verdicts_can_be_recomputed_from_the_trials_with_scipy(stored):
    found = {one.claim: one for one in assess(stored).verdicts}
    for claim, effects, comparisons in by_hand():
        interval = stats.ttest_1samp(effects, 0).confidence_interval(1 - 0.05 / comparisons)
        assert found[claim].effect == pytest.approx(effects.mean())
        assert found[claim].interval == pytest.approx(tuple(interval))


def test_one_point_does_not_contradict_a_general_remark(stored):
    two = dict.fromkeys(("PGLK2", "PNNK2", "No-HK2"), 0.5)
    six = {"PGLK6": 0.4, "PNNK6": 0.4, "No-HK6": [0.6, 0.4, 0.4, 0.4, 0.4]}
    found = verdict_of("six-beat-two", made_up(stored["hidden"], **two, **six))
    assert found.verdict == "reproduced" and found.effect == pytest.approx(1.3 / 15)
    assert found.reason == "The effect is 0.087 (interval 0.087 to 0.087)."


def test_one_point_contradicts_a_claim_about_every_point(stored):
    alpha = np.where(np.isin(np.arange(11), (3, 5)), 0.9, 0.7)
    found = verdict_of("alpha-below-delta", made_up(stored["thm2_scaled"], alpha=alpha, delta=0.8))
    assert found.verdict == "contradicted" and found.effect == pytest.approx(-0.1)
    assert "8 of 10 comparisons. The opposite holds at weight 0.3 and 0.5." in found.reason


@pytest.mark.parametrize(
    ("scores", "verdict"),
    [
        ([0.95, 0.9, 0.9, 0.85, 0.8, 0.75], "reproduced"),
        ([0.85, 0.95, 0.9, 0.85, 0.8, 0.75], "holds in part"),
        ([0.9, 0.95, 0.9, 0.9, 0.85, 0.9], "tie"),
        ([0.8, 0.95, 0.9, 0.9, 0.9, 0.9], "contradicted"),
    ],
)
def test_a_trend_is_judged_between_its_ends_too(stored, scores, verdict):
    results = stored["sparsity01"]
    means = dict.fromkeys(set(results.methods()) - {"control"}, scores)
    found = verdict_of("dense-is-harder", made_up(results, **means))
    assert found.verdict == verdict
    assert ("But from mean degree 2 to 4 it is −" in found.reason) == (verdict != "reproduced")


def test_a_tiny_error_in_every_trial_is_perfect(stored):
    for noise in (0, 1e-9):
        found = verdict_of("exact-at-zero", made_up(stored["thm2_scaled"], noise=noise, L1Stil=0))
        assert found.verdict == "reproduced"


def test_a_sign_has_no_margin_and_our_numbers_are_named(stored):
    tables = made_up(stored["thm2_scaled"], alpha=0.79, delta=0.8, L1Shat=0.2, L1Stil=0.21)
    assert verdict_of("alpha-below-delta", tables).verdict == "reproduced"
    tie, alike = (verdict_of(key, tables) for key in ("beats-j-gsr", "alike-at-zero"))
    assert tie.verdict == "tie" and "0.02, our margin" in tie.reason
    assert alike.verdict == "reproduced" and "We call errors alike within 0.05" in alike.reason
    for ours, theirs in ((0.2, 0.3), (0.3, 0.2)):
        apart = made_up(stored["thm2_scaled"], L1Shat=ours, L1Stil=theirs)
        assert verdict_of("alike-at-zero", apart).verdict == "contradicted"


def test_a_variant_moves_the_answer_on_robustness_alone(stored):
    default = made_up(stored["n_graphs"], **FIG_1B)
    tuned = made_up(stored["n_graphs__equal-tuning"], **FIG_1B | {"Joint-nH": FIG_1B["Joint-H"]})
    alone, both = assess(default), assess(default | tuned)
    assert alone.answers[REPRODUCES] == both.answers[REPRODUCES]
    assert "scripts (Fig. 1b), 6 of 6 claims are reproduced.\n" in both.answers[REPRODUCES]
    assert alone.answers[IS_ROBUST].startswith("Cannot tell.")
    assert both.answers[IS_ROBUST].endswith(
        "4 hold in all that test them and 2 are ties or contradicted in some."
    )
    assert [one.fails_with for one in both.conclusions] == [[], ["all methods tuned alike"]]


def test_decided_variants_do_not_speak_for_an_open_one(stored):
    tables = made_up(stored["n_graphs"], **FIG_1B)
    tables |= made_up(stored["n_graphs__unit-norm"], **FIG_1B)
    assert assess(tables).answers[IS_ROBUST].endswith("Of those, 6 hold in all that test them.")
    tables |= made_up(stored["n_graphs__equal-tuning"], 2, **FIG_1B)
    assert assess(tables).answers[IS_ROBUST].endswith("Of those, 6 are inconclusive in some.")


def test_other_settings_cannot_answer_for_the_authors(stored):
    def changed(results):
        record = results.record | {"settings": results.record["settings"] | {"mu": 1.0}}
        return replace(results, record=record)

    answers = assess({name: changed(stored[name]) for name in ("n_graphs", "authors_run")}).answers
    assert answers[REPRODUCES].startswith("With changed settings (Fig. 1b), 6 of 6")
    assert "scripts" not in answers[REPRODUCES] and IS_THEIRS not in answers


def test_the_votes_get_no_score(stored):
    without = {name: results for name, results in stored.items() if not name.startswith("votes")}
    assert assess(without).answers == assess(stored).answers


def test_the_agreement_with_the_authors_numbers_can_fail(stored):
    results = stored["authors_run"]
    worse = made_up(results, **{"joint-error": results.mean("joint-error").value + 0.3})
    assert "matches 12 of the 16" in assess(worse).answers[IS_THEIRS]
    assert assess(made_up(results, 19)).answers[IS_THEIRS].startswith("Cannot tell.")


def test_the_points_off_the_papers_axes_are_counted(stored):
    tables = made_up(stored["n_graphs"], **FIG_1B | {"Sep-nH": [0.3] * 5 + [0.41]})
    assert assess(tables).notes["1b"].endswith("axes: 7 of 24 (6 of J-GSR and 1 of S-GSR).")


def test_every_claim_is_in_one_conclusion():
    declared = [f"{e.name}/{claim.key}" for e in catalogue.papers() for claim in e.claims]
    assert sorted(claim for claims in CONCLUSIONS.values() for claim in claims) == sorted(declared)


def test_the_docs_verify_and_the_report_say_the_same(jhgsr, tmp_path):
    """The README's headline needs only the tables of `make figures`, at the paper's trials."""

    def words(text):
        return " ".join(html.unescape(text).split())

    shutil.copytree(FULL_RUN, tmp_path / "results", ignore=shutil.ignore_patterns("*__*"))
    for experiment in catalogue.experiments("synthetic", "real", "check"):
        record = json.loads((tmp_path / f"results/{experiment.table}.run.json").read_text())
        assert (record["trials"], record["seed"]) == (experiment.trials, 0)
    readme = (ROOT / "README.md").read_text("utf-8")
    headline = words(readme.partition("```text")[2].partition("```")[0])
    assert headline.startswith(REPRODUCES) and IS_THEIRS in headline
    assert all(headline in words(one.stdout) for one in (jhgsr("report"), jhgsr("verify", code=1)))

    found = json.loads(jhgsr("verify", FULL_RUN, "--json", code=1).stdout)
    assert not any(" run " in note or "unconverged" in note for note in found["caveats"])
    page = words((ROOT / "docs/reproduction.md").read_text("utf-8"))
    assert all(words(answer) in page for answer in found["answers"].values())
    report = (tmp_path / "results/report.html").read_text("utf-8")
    for text in (found["answers"][REPRODUCES], "“-2”", "“3Rw”", "The authors' JH-GSR, error"):
        assert words(text) in words(report)
    assert "PGL" not in "".join(part.partition('"')[2] for part in report.split("base64,"))
