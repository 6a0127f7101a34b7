"""Graphs that differ in their samples and in their hidden nodes."""

import numpy as np
import pytest
from helpers import needs_octave, write

from jhgsr_cli import InputError, fit, score, simulate, study
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.sweep import points_of

APART = {"nodes": 10, "hidden": 1, "same-hidden": False, "samples": 500}


def case_of(**data):
    (point,) = points_of(data, 0, Context())
    return point.case(0, 1)


def errors(methods, data, **keys):
    table = study(methods=methods, data=data, metrics=["nerr"], trials=1, jobs=1, **keys)
    return table.set_index("method")["nerr"]


@pytest.mark.parametrize("more", [{}, {"departure": "none"}])
def test_each_graph_has_the_data_that_it_would_have_among_equals(more):
    uneven = simulate(samples=[[400, 30]], **more)
    assert list(uneven.samples) == [len(x) for x in uneven.signals] == [400, 30]
    for k, samples in enumerate([400, 30]):
        assert np.array_equal(
            uneven.covariances[k], simulate(samples=samples, **more).covariances[k]
        )


@pytest.mark.parametrize("more", [{}, {"departure": "none"}])
def test_hidden_nodes_are_cut_from_the_same_data(more):
    whole, case = case_of(**APART | {"hidden": 0}, **more), case_of(**APART, **more)
    observed, kept = case.own.observed, [int(node) - 1 for node in case.nodes]
    assert list(observed.sum(axis=1)) == [9, 9, 9] and len(kept) == 7
    np.testing.assert_array_equal(case.truth, whole.truth[:, kept][:, :, kept])
    np.testing.assert_allclose(case.covariances, whole.covariances[:, kept][:, :, kept])
    expected = np.where(observed[:, None] & observed[:, :, None], whole.covariances, np.nan)
    np.testing.assert_allclose(case.own.covariances(), expected)
    signals = case.own.signals(np.random.default_rng(0), case.samples)
    np.testing.assert_allclose([x.T @ x / 500 for x in signals], expected)


def test_counts_for_each_graph_extend_one_set_and_numbers_name_nodes():
    nodes = [set(data.nodes) for data in case_of(hidden=[[0, 3, 1]]).own.graphs]
    assert nodes[1] < nodes[2] < nodes[0] and list(map(len, nodes)) == [20, 17, 19]
    assert case_of(nodes=6, rewirings=0, hide={"1": [1], "3": [6, 2]}).nodes == ("3", "4", "5")


@pytest.mark.slow
def test_a_function_that_asks_gets_all_nodes_and_is_scored_on_the_shared_ones():
    def shared(covariances):
        assert covariances.shape == (3, 7, 7)
        return covariances

    def asking(covariances, signals, observed):
        assert observed.shape == (3, 10) and np.array_equal(np.isnan(signals[1][0]), ~observed[1])
        return covariances

    found = errors([shared, asking], APART)
    assert found["shared"] == found["asking"]


@needs_octave
def test_matlab_gets_a_logical_mask_of_nodes_by_graphs():
    write(
        "m.m",
        """
        function S = m(covariances, observed)
          assert(islogical(observed) && isequal(size(observed), [10 3]));
          S = covariances;
        end
        """,
    )
    assert errors(["m.m"], APART)["m"] == pytest.approx(
        score(case_of(**APART).truth, case_of(**APART).covariances)["nerr"]
    )


@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
@pytest.mark.parametrize(
    ("method", "asks"), [("auto", None), ("auto", False), ("cgl", True), ("cgl", None)]
)
def test_our_methods_get_each_graphs_nodes_as_fit_gives_them(method, asks):
    data = APART | {"departure": "none", "signals": "laplacian-precision"}
    case, gets_all = case_of(**data), asks or (asks is None and method == "auto")
    tables = case.own.signals(np.random.default_rng(0), case.samples)
    found = fit(tables, method=method, common_nodes=not gets_all)
    kept = np.isin(found.nodes, case.nodes)
    expected = score(case.truth, found.graphs[:, kept][:, :, kept])["nerr"]
    assert errors([method], data, weights={method: {"all-nodes": asks}})[method] == pytest.approx(
        expected, abs=1e-4
    )


def test_a_case_takes_a_value_for_each_graph():
    cases = {"even": {"samples": 50}, "uneven": {"samples": [[500, 50, 50]]}}
    table = study(methods=["correlation"], cases=cases, trials=1, jobs=1)
    assert list(table["case"].unique()) == ["even", "uneven"] and "samples" not in table
    swept = study(methods=["correlation"], data={"samples": [50, [500, 50]]}, trials=1, jobs=1)
    assert list(swept["samples"].unique()) == [50, "500/50"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"samples": [[9, 9]], "graphs": 3}, "samples has a value for 2 graphs, but there are 3"),
        ({"samples": [[9, 9]], "hidden": [[1, 1, 1]]}, "hidden has a value for 3 graphs"),
        ({"samples": [[9, 1]]}, "samples must be a number from 2"),
        ({"samples": [[]]}, "a value for 0 graphs"),
        ({"hidden": 6, "same-hidden": False}, "hiding 18 of 20 nodes"),
        ({"hide": "lowst"}, "did you mean 'lowest'"),
        ({"hide": [0]}, "'0', which is neither a rule nor a node"),
        ({"hide": [1, 1]}, "names a node twice"),
        ({"hide": [1, 2, 3], "same-hidden": False}, "needs hidden"),
    ],
)
def test_bad_keys(data, message):
    with pytest.raises(InputError, match=message):
        simulate(**data)
