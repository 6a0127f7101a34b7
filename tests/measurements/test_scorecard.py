"""The scorecard's arithmetic, and that the docs show the committed card."""

import numpy as np
import pytest
from click.testing import CliRunner

from jhgsr_cli.bench.runs.table import Table
from measurements.scorecard import pages, parts, table
from measurements.scorecard.__main__ import main
from measurements.scorecard.doc_tables import TABLES
from measurements.scorecard.measures import link_f1
from measurements.scorecard.table import Cell


def test_a_pooled_mean_has_the_usual_standard_error():
    values = [0.2, 0.5, 0.9, 0.6]
    trials = [{"value": {"x": (value, 0, 0)}, "one": {"x": (1, 0, 0)}} for value in values]
    columns = {("amount", "recall"): "value", ("total", "recall"): "one"}
    cell = table.pooled(Table.of([*trials, {}], columns, ["other", "x"]), ["other", "x"])["recall"]
    assert (cell.value, cell.error) == pytest.approx((0.55, np.std(values, ddof=1) / 2), abs=1e-4)


def test_only_a_change_beyond_the_noise_is_starred():
    rows, before = (
        {"x": {"average precision": Cell(a, 20, 0.02), "normalised error": Cell(b, 20, 0.02)}}
        for a, b in [(16.1, 2.1), (18.1, 2.5)]
    )
    assert (
        list(table.markdown(["average precision", "normalised error"], rows, before))[-1]
        == "| x | 0.81 (0.91) * | 0.105 (0.125) |"
    )


def test_links_are_matched_whatever_the_hidden_nodes_numbers():
    truth = np.array([[[1, 1, 0, 0], [0, 0, 1, 1]]], dtype=bool)
    found = np.array([[[0, 0, 1, 1], [1, 0, 0, 0]]], dtype=bool)
    assert link_f1(truth, found) == (6, 7)


@pytest.mark.slow
def test_a_run_prints_its_cases_beside_the_committed_ones():
    result = CliRunner().invoke(main, ["--only", "changes", "--scale", "0.05", "--jobs", "1"])
    assert result.exit_code == 0 and "| reversed | 1.00 (" in result.stdout


def test_the_committed_card_is_shown_without_a_run():
    result = CliRunner().invoke(main, ["--show", "--only", "changes"])
    assert result.exit_code == 0 and "| reversed | 1.00 | – | – |" in result.stdout


def test_a_case_that_gets_worse_appears_among_the_weakest():
    card = table.committed()[0]
    before = TABLES["weakest cases"](card)
    card["departures"]["skew"]["recall"] = Cell(1, 2, 0.1)
    new = [row for row in TABLES["weakest cases"](card) if row not in before]
    assert [(row[0], row[3]) for row in new] == [("skewed values", "0.50")]


def test_the_docs_show_the_committed_card():
    written = pages.pages(table.committed()[0])
    assert len(written) == 3
    assert all(path.read_bytes() == content for path, content in written.items())


def test_the_derivation_lists_every_part_and_each_can_still_be_taken_out():
    """`without` raises an error if the code that it replaces has gone."""
    text = (pages.ROOT / "docs/derivation.md").read_text("utf-8")
    for name, part in parts.PARTS.items():
        with parts.without(part):
            assert f"\n| {name} | " in text
