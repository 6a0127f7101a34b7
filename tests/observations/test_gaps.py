"""Missing cells."""

import numpy as np
import pandas as pd
import pytest
from helpers import departing, distance

from jhgsr_cli import FitWarning, InputError, fit
from jhgsr_cli.bench.protocol.metrics import average_precision
from jhgsr_cli.observations.accumulator import MomentAccumulator
from jhgsr_cli.observations.nodes import numbered

TRUE = 0.7 ** np.abs(np.subtract.outer(range(5), range(5)))


def with_gaps(rows, share=0.15):
    return np.where(np.random.default_rng(1).random(rows.shape) < share, np.nan, rows)


def signals(count):
    return np.random.default_rng(0).multivariate_normal(np.full(5, 1e6), TRUE, count)


def estimated(*blocks):
    accumulator = MomentAccumulator("x", numbered(blocks[0].shape[1]), "estimate")
    for block in blocks:
        accumulator.add(block)
    return accumulator.moments(center=True, named=False)


def test_against_the_closed_form_for_one_incomplete_node():
    """Anderson (1957): regress it on the complete node, and use all of that one's values."""
    rows = signals(2000)[:, :2]
    known = rows[:, 0] < 1e6 + 0.5
    (xx, xy), (_, yy) = np.cov(rows[known].T, bias=True)
    slope, variance = xy / xx, rows[:, 0].var()
    expected = [[variance, slope * variance], [slope * variance, yy + slope**2 * (variance - xx)]]
    rows[~known, 1] = np.nan
    found = estimated(rows)
    np.testing.assert_allclose(found.covariance, expected, rtol=2e-3)
    assert found.samples == known.sum()


def test_complete_rows_give_their_covariance():
    np.testing.assert_allclose(estimated(signals(99)).covariance, np.cov(signals(99).T, bias=True))


def test_chunks_are_pooled_even_if_a_node_starts_late(monkeypatch):
    monkeypatch.setattr("jhgsr_cli.observations.streaming.capacity", lambda nodes: 1000)
    rows = with_gaps(signals(20_000))
    rows[:3000, 4] = np.nan
    assert (
        distance(estimated(*np.array_split(rows, 7)).covariance, np.cov(signals(20_000).T)) < 0.01
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
@pytest.mark.parametrize("name", ["none", "wild-cells", "serial", "dag"])
def test_auto_finds_the_graphs_despite_gaps(name):
    tables, truth = departing(name, 1)
    result = fit([with_gaps(table) for table in tables[:2]], missing="estimate")
    assert average_precision(truth[:2], result.graphs).mean() > 0.9
    assert max(result.weights["samples"]) < 750


def test_the_command_and_the_function_agree(jhgsr, refuses):
    table = pd.DataFrame(with_gaps(signals(400) - 1e6)).add_prefix("n")
    table.to_csv("gaps.csv", index=False)
    table.fillna(-9999).to_csv("codes.csv", index=False)
    assert "--missing estimate" in refuses("fit", "gaps.csv")
    expected = fit([table.astype("Float64")], missing="estimate", method="fgl").adjacency()[
        "graph 1"
    ]
    for name, *options in (("gaps", "--missing", "estimate"), ("codes", "--na", -9999)):
        assert "cells missing" in jhgsr("fit", f"{name}.csv", *options, "--method", "fgl").stdout
        written = pd.read_csv(f"graphs/{name}.adjacency.csv", index_col=0)
        np.testing.assert_allclose(written, expected, atol=1e-6)


def test_the_function_names_gaps_and_codes():
    rows = with_gaps(signals(400) - 1e6)
    with pytest.raises(InputError, match='missing="estimate"'):
        fit([rows])
    complete = rows[~np.isnan(rows).any(axis=1)]
    np.testing.assert_array_equal(fit([rows], missing="drop").graphs, fit([complete]).graphs)
    with pytest.warns(FitWarning, match="-9999 in .* looks like a code"):
        fit([np.nan_to_num(rows, nan=-9999)], method="fgl")
