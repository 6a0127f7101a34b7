"""What makes an edge or a difference sure in measured data."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, false_discovery_control

from jhgsr_cli import InputError, fit
from jhgsr_cli.methods.auto.precision.columns import Columns
from jhgsr_cli.methods.auto.precision.partials import partials
from jhgsr_cli.methods.auto.shared.significance import changes, confidence_of
from measurements.scorecard import studies

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")]


def rng(seed=0):
    return np.random.default_rng(seed)


def columns(rows):
    standard = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    return Columns(np.corrcoef(rows.T), len(rows), standard, np.arange(len(rows)))


def residual_correlation(rows, a, b, given):
    design = np.column_stack([np.ones(len(rows)), rows[:, given]])
    residuals = rows[:, [a, b]] - design @ np.linalg.lstsq(design, rows[:, [a, b]])[0]
    return np.corrcoef(residuals.T)[0, 1]


def test_partial_correlations_against_regression():
    rows, ends = studies.chain(rng(), 300), np.array([[0, 1], [2, 4], [5, 3]])
    sets = [[], [3], [1, 2, 4, 6]]
    given = np.array([np.isin(np.arange(12), some) for some in sets])
    expected = [
        residual_correlation(rows, *pair, some) for pair, some in zip(ends, sets, strict=True)
    ]
    np.testing.assert_allclose(
        partials([columns(rows)], ends, given).values[0], expected, atol=1e-5
    )


def test_the_error_under_heavy_tails_against_repetition():
    """The Gaussian formula gives half of it."""
    tables = (
        studies.chain(rng(n), 2000)[:, :3] * rng(n + 999).laplace(size=(2000, 1))
        for n in range(200)
    )
    found = partials(
        list(map(columns, tables)), np.array([[0, 1]]), np.array([[False, False, True]])
    )
    assert np.sqrt(found.variances.mean()) == pytest.approx(found.values.std(), rel=0.15)
    assert found.values.std() > 1.8 * (1 - found.values.mean() ** 2) / np.sqrt(2000)


def test_one_coincidence_is_no_edge():
    rows = rng().normal(0, 0.01, (500, 2))
    rows[7] = 1
    found = partials([columns(rows)], np.array([[0, 1]]), np.zeros((1, 2), dtype=bool))
    assert found.values > 0.9 and found.values / np.sqrt(found.if_zero) < 1.2


def test_changes_against_scipys_benjamini_hochberg():
    values = rng().normal(0, 1, (2, 30)) + np.outer([0, 1], np.linspace(0, 7, 30))
    found = changes(
        (values, np.ones_like(values)), tested=np.ones(30, dtype=bool), measured=np.isfinite(values)
    )
    adjusted = false_discovery_control(chi2.sf(np.diff(values, axis=0)[0] ** 2 / 2, 1))
    np.testing.assert_allclose(found.confidence, confidence_of(adjusted))
    assert confidence_of(np.array(0.025)) == pytest.approx(0.9)


@pytest.mark.parametrize("kind", studies.UNLINKED)
def test_nothing_is_sure_without_links(kind):
    tables = [studies.unlinked(rng(seed), kind).tables[0] for seed in range(3)]
    fits = [fit(table[:, :24]) for table in tables]  # the scorecard fits them whole
    assert max(result.confidence.max() for result in fits) < 0.9


@pytest.mark.parametrize("way", studies.ALIKE)
def test_one_graph_in_unlike_groups_does_not_differ(way):
    result = fit(studies.alike(rng(), way).tables)
    # Rounding is noise on each item, which now and then makes a hidden node plausible behind four.
    undecided = np.isin(result.nodes, result.weights["hidden_undecided"])
    tested = ~np.outer(undecided, undecided)
    assert undecided.sum() <= 4
    np.testing.assert_array_equal((result.confidence[0] >= 0.9)[tested], studies.CHAIN[tested])
    assert result.differences(0.9).empty and result.differences(0.9, kind="weight").empty


@pytest.mark.parametrize("to", [0, -0.4, 0.2])
def test_a_changed_edge_is_found_with_its_values(to):
    result = fit(dict(zip("ab", studies.one_edge_changed(rng(), to).tables, strict=True)))
    found = result.differences(0.9, kind="weight")
    assert list(found) == ["source", "target", "confidence", "a", "b"]
    assert found[["source", "target"]].to_numpy().tolist() == [["1", "2"]]
    np.testing.assert_allclose(found[["a", "b"]].iloc[0], [0.4, to], atol=0.06)
    assert len(result.differences(0.9)) == (to == 0)
    with pytest.raises(InputError, match="kind"):
        result.differences(kind="size")


def test_intervals_cover_the_truth():
    tables = [studies.chain(rng(seed), 400) for seed in range(30)]
    rows = fit(tables, model="precision").intervals()
    assert len(rows) == 330 and 0.92 < ((rows["low"] < 0.4) & (rows["high"] > 0.4)).mean() < 0.985


def test_more_rows_keep_an_edge_sure():
    traits = rng().standard_normal((2000, 4)).repeat(6, axis=1) + rng(1).standard_normal((2000, 24))
    traits[:, [0, 23]] += rng(2).standard_normal((2000, 1))
    for rows in (400, 2000):
        confidence = fit(traits[:rows], model="precision").confidence[0]
        assert np.argwhere(np.triu(confidence >= 0.9)).tolist() == [[0, 23]]


def test_nothing_is_sure_without_a_sample_count():
    covariance = np.cov(studies.chain(rng(), 2000).T)
    assert 0.5 < fit(covariances=covariance, model="precision").confidence.max() < 0.9
    assert fit(covariances=covariance, samples=2000, model="precision").confidence.max() > 0.9


@pytest.mark.parametrize(
    ("rows", "first", "words"),
    [
        (1500, -0.4, "1 – 2 (opposite signs: 0."),
        (1500, 0.0, "1 – 2 (only in a)"),
        (1500, 0.4, "none was found. Small ones may be missed"),
        (100, 0.4, "the samples are too few"),
    ],
)
def test_the_summary_says_whether_the_graphs_differ(jhgsr, rows, first, words):
    np.save("a.npy", studies.chain(rng(1), rows))
    np.save("b.npy", studies.chain(rng(2), rows, first))
    assert words in jhgsr("fit", "a.npy", "b.npy", "--model", "precision").stdout
    changed = pd.read_csv("graphs/weight_differences.csv").query("confidence >= 0.9")
    assert list(changed) == ["source", "target", "confidence", "a", "b"]
    assert len(changed) == (first != 0.4)
    intervals = pd.read_csv("graphs/intervals.csv")
    assert (intervals["low"] < intervals["partial_correlation"]).all() and len(intervals) >= 18


def test_a_covariance_says_what_it_cannot_check(jhgsr):
    np.save("c.npy", np.cov(studies.chain(rng(), 500).T))
    assert (
        "not checked, since a covariance"
        in jhgsr("fit", "c.npy", "--covariance", "--samples", 500).stdout
    )
