"""A study's files: totals, codes for "skipped", tiny groups, and tables of odd shapes."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from jhgsr_cli import FitWarning, InputError, fit
from jhgsr_cli.observations.skips import skip_codes

ITEMS = [f"q{n}" for n in range(1, 13)]


def answers(seed, rows=600, likeness=0.4):
    """On a scale from 1 to 5, each item like its neighbours."""
    rng, apart = np.random.default_rng(seed), np.abs(np.arange(12)[:, None] - np.arange(12))
    latent = rng.multivariate_normal(np.zeros(12), likeness**apart, rows)
    return pd.DataFrame(np.digitize(latent, [-1.4, -0.5, 0.5, 1.4]) + 1, columns=ITEMS)


def csv(frame):
    return frame.to_csv(index=False)


TABLE = answers(0)
FIRST, SECOND = TABLE[ITEMS[:4]], TABLE[ITEMS[4:9]]
TOTALS = {
    "sums": TABLE.assign(a=FIRST.sum(axis=1), b=SECOND.sum(axis=1)),
    "rounded means": TABLE.assign(a=TABLE[ITEMS[:3]].mean(axis=1).round(1)),
    "a reversed item": TABLE.assign(a=FIRST.sum(axis=1) + 6 - 2 * TABLE.q2),
    "a difference": TABLE.assign(a=TABLE.q1 - TABLE.q2),
    "before their parts": pd.concat(
        {"all": TABLE.sum(axis=1), "a": FIRST.mean(axis=1)} | dict(TABLE.items()), axis=1
    ),
}


@pytest.mark.parametrize("kind", TOTALS)
def test_totals_are_set_aside(read, kind):
    (graph,) = read(csv(TOTALS[kind]))
    assert list(graph.moments.nodes) == ITEMS
    assert all(why.startswith("a sum or mean of ") for why in graph.set_aside.values())
    assert not read(csv(TOTALS[kind]), as_is=True)[0].set_aside


def test_shares_are_no_totals_and_python_only_warns(read):
    assert not read(csv(TABLE.div(TABLE.sum(axis=1), axis=0)))[0].set_aside
    with pytest.warns(FitWarning) as said:
        assert fit(TOTALS["sums"], method="lvgl").nodes[-1] == "b"
    assert any("'a' is a sum or mean of q1, q2, q3, q4" in str(one.message) for one in said)


@pytest.mark.parametrize("code", [-1, 0, 6])
@pytest.mark.parametrize("by_few_people", [False, True])
def test_a_code_for_skipped_is_named(read, code, by_few_people):
    rng = np.random.default_rng(1)
    chance = 0.5 * (rng.random((600, 1)) < 0.08) if by_few_people else 0.05
    table = answers(1, likeness=0 if by_few_people else 0.4).mask(
        rng.random((600, 12)) < chance, code
    )
    with pytest.raises(InputError, match=f"declare it with --na {code},"):
        read(csv(table))
    assert read(csv(table), na=(str(code),), missing="drop")[0].dropped_rows


@pytest.mark.parametrize("likeness", [0, 0.4, -0.6, 0.85])
def test_the_true_ends_of_a_scale_pass(likeness):
    for seed in range(10):
        assert not list(skip_codes(answers(seed, 200 * (seed + 1), likeness).to_numpy() - 1.0))


def test_people_who_favour_the_ends_have_skipped_nothing():
    table = answers(2, 3000, 0).to_numpy() - 1.0
    table[:300] = np.where(table[:300] % 2, 0, 4)
    assert not list(skip_codes(table))


@pytest.mark.slow
def test_a_tiny_group_is_left_out_by_name(read):
    table = TABLE.assign(gender=["f", "m"] * 299 + ["other"] * 2)
    long = table.rename_axis("who").reset_index().melt(["who", "gender"])
    for content, options in ((table, {}), (long, {"long": "who,variable,value"})):
        graphs = read(csv(content), group_by="gender", **options)
        assert [(g.name, len(g.moments.nodes)) for g in graphs] == [("f", 12), ("m", 12)]
        assert "left out the group 'other' (2 rows)" in graphs[0].notes[-1]
    with pytest.warns(FitWarning, match="left out the group 'other'"):
        assert fit(table, group_by="gender").names == ("f", "m")


@pytest.mark.parametrize("between", ["\n", "Second table\n", "\n\nSecond table\n\n"])
def test_tables_below_each_other_are_told_apart(read, between):
    content = "First table\n" + csv(TABLE) + between + csv(SECOND[:40])
    with pytest.raises(InputError, match=r"two tables .* --table 2"):
        read(content, missing="drop")
    for number, table in enumerate([TABLE, SECOND[:40]], 1):
        found = read(content, table=number)[0].moments
        np.testing.assert_allclose(found.covariance, table.cov(ddof=0))
    with pytest.raises(InputError, match="the last table is 2"):
        read(content, table=3)


def test_joined_files_and_a_gap_are_one_table(read):
    dated = (
        TABLE.rename("day {}".format)
        .to_csv()
        .replace("day 50,", "\nlost" + ",NA" * 12 + "\nday 50,")
    )
    assert read(dated, missing="drop")[0].moments.samples == 600
    assert read(csv(TABLE) + csv(TABLE))[0].moments.samples == 1200
    assert (
        read(csv(TABLE) + "\n" + TABLE.to_csv(index=False, header=False))[0].moments.samples == 1200
    )


@pytest.mark.parametrize(
    ("corner", "sample"), [("#OTU ID", "00{}.77"), ("Gene_Symbol", "s{}"), ("name", "GSM90{}")]
)
def test_nodes_in_rows_are_noticed_below_a_preamble(read, corner, sample):
    table = TABLE[:30].T.set_axis([sample.format(7 * n % 30) for n in range(30)], axis=1) + 0.5
    preamble = "".join(f"!key{n}" + "\t1" * 30 + "\n" for n in range(3)) + "!begin\n"
    content = preamble + table.rename_axis(corner).to_csv(sep="\t") + "!end\n"
    assert "use --transpose" in read(content)[0].moments.warnings[0]
    found = read(content, transpose=True)[0].moments
    assert (list(found.nodes), found.samples, found.warnings) == (ITEMS, 30, ())


def test_answers_in_words_are_not_passed_over_for_the_metadata(read):
    words = TABLE.map(["", "Never", "Rarely", "Sometimes", "Often", "Always"].__getitem__)
    table = words.assign(duration=TABLE.q1 * 61.5, latitude=TABLE.q5 + 40.1)
    with pytest.raises(InputError, match=r"most columns hold words.* in q1, q2"):
        read(csv(table))
    assert read(csv(table), columns=("duration,latitude",))[0].moments.nodes[0] == "duration"


@pytest.mark.parametrize("diagonal", [0, -1])
@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("labelled", [False, True])
def test_one_triangle_of_a_covariance_is_enough(read, diagonal, upper, labelled):
    full = TABLE.corr().round(4)
    kept = np.tri(12, k=diagonal, dtype=bool)
    content = full.where(kept.T if upper else kept, "-" * -diagonal).to_csv(index=labelled)
    np.testing.assert_allclose(read(content, covariance=True)[0].moments.covariance, full)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dash", ["-", "–", "--", "[-]"])
def test_a_workbook_with_dashes_for_units_and_an_impossible_date(read, dash):
    book = openpyxl.Workbook()
    for row in [ITEMS, [dash] * 12, *TABLE[:80].to_numpy().tolist()]:
        book.active.append(["note", *row])
    book.active["A70"], book.active["A70"].number_format = 1e12, "yyyy-mm-dd"
    found = read(book.save, "a.xlsx", columns=tuple(ITEMS))[0].moments
    np.testing.assert_allclose(found.covariance, TABLE[:80].cov(ddof=0))


def test_whole_answers_after_padded_commas_and_an_infinite_first_one(read):
    assert list(read(csv(TABLE).replace(",", ", "))[0].moments.nodes) == ITEMS
    with pytest.raises(InputError, match="row 2, column 'q1': 'inf' is infinite"):
        read(csv(TABLE.astype(object).mask(np.eye(600, 12) * (np.arange(12) == 0) > 0, "inf")))
