"""The paper's claims at the level at which it makes them, and the answers to the two questions."""

import html
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import FULL_RUN, ROOT

from jhgsr_cli.bench.judging.answers import IS_ROBUST, REPRODUCES, assess

pytestmark = pytest.mark.slow


def made_up(results, trials=400, **means):
    """The same table, with these values in every trial."""
    cells = {
        series: np.tile(one.mean(axis=0), (trials, 1, 1)) for series, one in results.cells.items()
    }
    for series, values in means.items():
        cells[series][:, :, 0] = values
    record = results.record | {"trials": trials}
    return {record["table"]: replace(results, record=record, cells=cells, settled={})}


def verdict_of(key, tables):
    return next(v for v in assess(tables).verdicts if v.claim.endswith(key))


def test_one_point_does_not_contradict_a_general_remark_but_is_reported(stored):
    two = dict.fromkeys(("PGLK2", "PNNK2", "No-HK2"), 0.5)
    six = {"PGLK6": 0.4, "PNNK6": 0.4, "No-HK6": [0.6, 0.4, 0.4, 0.4, 0.4]}
    found = verdict_of("six-beat-two", made_up(stored["hidden"], **two, **six))
    assert found.verdict == "reproduced" and found.weakest == pytest.approx(1.3 / 15)
    assert found.reason.startswith("On average it holds by 0.087 (95 % interval 0.077 to")
    assert found.reason.endswith("that is contradicted for J-GSR at H = 1.")


def test_one_point_contradicts_a_claim_about_every_point(stored):
    alpha = np.where(np.arange(11) == 3, 0.9, 0.7)
    found = verdict_of("alpha-below-delta", made_up(stored["thm2_scaled"], alpha=alpha, delta=0.8))
    assert found.verdict == "contradicted"
    assert found.reason.startswith("The opposite holds at weight 0.3, by 0.100")


def test_a_sign_has_no_margin_and_our_numbers_are_named(stored):
    tables = made_up(stored["thm2_scaled"], 800, alpha=0.79, delta=0.8, L1Shat=0.2, L1Stil=0.21)
    assert verdict_of("alpha-below-delta", tables).verdict == "reproduced"
    tie, alike = (verdict_of(key, tables) for key in ("beats-j-gsr", "alike-at-zero"))
    assert tie.verdict == "tie" and "0.02, our margin" in tie.reason
    assert alike.verdict == "reproduced" and "We call errors alike within 0.05" in alike.reason


def test_a_variant_moves_the_second_answer_alone(stored):
    means = {"Joint-H": [0.3, 0.2, 0.1, 0.1, 0.1, 0.1], "Sep-H": 0.3, "Sep-nH": 0.6}
    default = made_up(stored["n_graphs"], **means, **{"Joint-nH": 0.5})
    tuned = made_up(stored["n_graphs__equal-tuning"], **means, **{"Joint-nH": means["Joint-H"]})
    alone, both = assess(default).answers, assess(default | tuned).answers
    assert alone[REPRODUCES] == both[REPRODUCES]
    assert both[REPRODUCES].startswith("So far, yes. Under the authors' protocol, 6 of 6 claims")
    assert alone[IS_ROBUST].startswith("Cannot tell.")
    assert both[IS_ROBUST] == (
        "In part. Of the 6 claims that hold by default, 4 hold in every variant that tests them "
        "and 2 depend on a choice."
    )


def test_settled_variants_do_not_speak_for_an_open_one(stored):
    means = {
        "Joint-H": [0.3, 0.2, 0.1, 0.1, 0.1, 0.1],
        "Sep-H": 0.3,
        "Joint-nH": 0.5,
        "Sep-nH": 0.6,
    }
    tables = made_up(stored["n_graphs"], **means) | made_up(stored["n_graphs__unit-norm"], **means)
    assert assess(tables).answers[IS_ROBUST].startswith("So far, yes.")
    tables |= made_up(stored["n_graphs__equal-tuning"], 3, **means)
    assert assess(tables).answers[IS_ROBUST].endswith("6 are still open in some variant.")


def test_other_settings_cannot_answer_for_the_authors(stored):
    results = stored["n_graphs"]
    record = results.record | {"settings": results.record["settings"] | {"mu": 1.0}}
    answer = assess({"n_graphs": replace(results, record=record)}).answers[REPRODUCES]
    assert answer.startswith("Cannot tell. Fig. 1b ran another protocol than the authors'")


def test_the_docs_verify_and_the_report_say_the_same(jhgsr, tmp_path):
    shutil.copytree(FULL_RUN, tmp_path / "results")
    found = json.loads(jhgsr("verify", "--json", code=1).stdout)
    assert not any(
        word in note for note in found["caveats"] for word in ("ignored", "was run with")
    )
    jhgsr("report")
    page, readme, report = (
        html.unescape(path.read_text("utf-8"))
        for path in (
            ROOT / "docs/reproduction.md",
            ROOT / "README.md",
            tmp_path / "results/report.html",
        )
    )
    for text in (page, readme, report, jhgsr("verify", code=1).stdout):
        assert all(answer in " ".join(text.split()) for answer in found["answers"].values())
        assert "no script for the votes" in " ".join(text.split())
    for one in found["conclusions"]:
        assert (
            f"| {one['text']} ({one['detail']}) | {one['reproduces']} | {one['robust']} |" in page
        )
    assert "PGL" not in "".join(part.partition('"')[2] for part in report.split("base64,"))
