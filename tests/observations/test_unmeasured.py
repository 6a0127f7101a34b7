"""Nodes that are empty in some graphs."""

import numpy as np
import pandas as pd
import pytest

from jhgsr_cli import InputError, fit
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.unmeasured import with_unmeasured
from measurements.scorecard import studies

pytestmark = pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")


def scans():
    rng = np.random.default_rng(0)
    tables = [pd.DataFrame(studies.chain(rng, 300)).add_prefix("r") for _ in range(4)]
    tables[0]["r3"], tables[1]["r8"] = np.nan, np.nan
    return tables


def test_graphs_with_one_covariance_get_it_back_whole():
    whole, nodes = np.cov(studies.chain(np.random.default_rng(0), 50).T), tuple("abcdefghijkl")
    full = Moments("x", nodes, whole, 10**6)
    parts = [full, full.on_nodes(range(2, 12)), full.on_nodes(range(9))]
    for data in with_unmeasured(parts, nodes):
        np.testing.assert_allclose(data.covariance, whole, atol=2e-3)


@pytest.mark.parametrize(("model", "center"), [(None, True), (None, False), ("stationary", True)])
def test_a_node_stays_where_it_was_measured(model, center):
    result = fit(scans(), model=model, center=center)
    assert result.nodes == tuple(scans()[0]) and "has no values of r3" in result.warnings[0]
    sure = result.confidence >= 0.9
    assert not sure[0, 3].any() and not sure[1, 8].any() and result.differences(0.9).empty
    if model is None:
        expected = np.array([studies.CHAIN > 0] * 4)
        expected[0, 3] = expected[0, :, 3] = expected[1, 8] = expected[1, :, 8] = False
        np.testing.assert_array_equal(sure, expected)


def test_plain_arrays_keep_their_nodes_in_place():
    tables = [table.to_numpy(copy=True) for table in scans()]
    tables[1][:, 2] = np.nan
    assert fit(tables, method="correlation").nodes == tuple(map(str, range(1, 13)))


def test_common_nodes_still_hides_it_everywhere():
    result = fit(scans(), common_nodes=True, method="correlation")
    assert len(result.nodes) == 10 and "some input lacks them: r3, r8" in result.summary()


def test_with_all_nodes_a_lacking_column_is_an_empty_one(jhgsr, refuses):
    tables = scans()[::-1]
    lacking = [table.dropna(axis=1) for table in tables]
    result, expected = fit(lacking, all_nodes=True), fit(tables)
    assert result.nodes == expected.nodes and np.array_equal(result.graphs, expected.graphs)
    with pytest.raises(InputError, match="all_nodes=True only in those that lack them"):
        fit(lacking)
    for name, table in zip("abc", (*lacking[2:], tables[0].add_suffix("x")), strict=True):
        table.to_csv(f"{name}.csv", index=False)
    said = jhgsr("fit", "a.csv", "b.csv", "--all-nodes", "--method", "correlation").stderr
    assert "a.csv has no values of r8" in said and "b.csv has no values of r3" in said
    assert "shares fewer than 2 nodes" in refuses("fit", "a.csv", "b.csv", "c.csv", "--all-nodes")
    assert "either" in refuses("fit", "a.csv", "b.csv", "--all-nodes", "--common-nodes")


def test_a_node_that_is_empty_everywhere_is_refused():
    with pytest.raises(InputError, match="column 'r0': empty"):
        fit([table.assign(r0=np.nan) for table in scans()])


@pytest.mark.parametrize("other", [np.nan, 1.0])
def test_in_files_a_node_that_varies_in_no_graph_is_set_aside(jhgsr, other):
    for name, table, value in zip("ab", scans()[2:], (np.nan, other), strict=True):
        table.assign(r0=value).to_csv(f"{name}.csv", index=False)
    for files in (["a.csv"], ["a.csv", "b.csv"]):
        said = jhgsr("fit", *files, "--method", "correlation").stdout
        assert "set aside r0 (empty)" in said and "nodes: r1, " in said
