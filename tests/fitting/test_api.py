import doctest

import numpy as np
import pandas as pd
import pytest
from helpers import case

import jhgsr_cli
from jhgsr_cli import FitWarning, InputError, fit
from jhgsr_cli.fitting import api
from jhgsr_cli.fitting.api import in_python

C = case(0, nodes=10).covariances
X = np.random.default_rng(0).standard_normal((2, 200, 5)).cumsum(axis=2) + 3
FRAMES = [pd.DataFrame(x, columns=list("abcde")) for x in X]


def test_the_public_names():
    assert sorted(jhgsr_cli.__all__) == [
        "FitResult",
        "FitWarning",
        "InputError",
        "fit",
        "score",
        "simulate",
        "study",
    ]


def test_the_docstring_example():
    assert doctest.testmod(api) == (0, 4)


@pytest.mark.parametrize("center", [True, False])
def test_signals_stand_for_their_covariances(center):
    covariances = [np.cov(x.T, bias=True) if center else x.T @ x / len(x) for x in X]
    expected = fit(covariances=covariances, method="jh-gsr").graphs
    np.testing.assert_allclose(fit(X, method="jh-gsr", center=center).graphs, expected, atol=1e-3)


def test_frames_are_matched_by_name():
    shuffled = FRAMES[1][list("dbeac")].rename(columns=str.upper)
    result = fit({"one": FRAMES[0], "two": shuffled}, method="jh-gsr")
    np.testing.assert_allclose(result.graphs, fit(X, method="jh-gsr").graphs, atol=1e-3)
    matrix, graph, edges = result.adjacency()["two"], result.to_networkx()["two"], result.edges()
    assert list(matrix) == list(graph) == list("abcde") and matrix.to_numpy().max() == 1
    assert graph.number_of_edges() == (edges["graph"] == "two").sum() > 0
    for a, b, weight in graph.edges(data="weight"):
        assert matrix.loc[a, b] == weight


def test_few_samples_warn():
    with pytest.warns(FitWarning, match="fewer samples"):
        assert fit(X[:, :4], method="jh-gsr").status == "optimal"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either signals or covariances"),
        ({"signals": X, "covariances": C}, "either"),
        ({"signals": X, "samples": 5}, "samples goes with"),
        ({"signals": []}, "at least one graph"),
        ({"signals": X[:, :1]}, "one sample"),
        ({"signals": X * 1j}, "real numbers"),
        ({"signals": [FRAMES[0].assign(c=1.0)]}, "'c': constant"),
        ({"signals": [FRAMES[0].assign(c=np.nan)]}, "column 'c': empty"),
        ({"signals": [FRAMES[0].mask(FRAMES[0] == X[0, 1, 2])]}, "row 2, column 'c'"),
        ({"signals": [FRAMES[0], FRAMES[1].drop(columns="d")]}, "no node 'd'"),
        ({"signals": FRAMES[0].assign(g=["x", None] * 100), "group_by": "g"}, "row 2.*no group"),
        ({"signals": [FRAMES[0], X[1]]}, "no node names"),
        ({"signals": [X[0], X[1][:, :4]]}, "by position"),
        ({"covariances": [np.ones((2, 3))]}, "square"),
        ({"covariances": [[[1, 2], [2, 1]]]}, "semidefinite"),
        ({"covariances": [[[1, 0.5], [0.2, 1]]]}, "not symmetric"),
        ({"covariances": C, "samples": [10, 10]}, "each of the 3"),
        ({"covariances": C, "method": "magic"}, "must be one of"),
        ({"covariances": C, "alpha": 1}, "sets its own weights"),
        ({"covariances": C, "solver": "cvxpy"}, "no cvxpy model"),
        ({"covariances": C, "method": "fgl", "mu": 1}, "takes no mu"),
        ({"covariances": C, "method": "jh-gsr", "beta": -1}, "beta must be at least 0"),
        ({"covariances": C, "method": "jh-gsr", "mu": np.nan}, "mu must be above 0"),
        ({"covariances": C, "method": "jh-gsr", "gamma": [1, 2]}, "each of the 3 graphs"),
        ({"covariances": C, "method": "jh-gsr", "rounds": 0}, "rounds"),
        ({"covariances": C, "method": "jh-gsr", "epsilon": 1}, "printed"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message) as error:
        fit(**arguments)
    assert "--" not in str(error.value)


@pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")
def test_the_likely_cause_is_named_in_the_words_of_the_caller(jhgsr, refuses):
    assert "if the nodes are in rows, transpose the table" in fit(X[0, :30].T).warnings[0]
    np.save("wide.npy", X[0, :30].T)
    assert "if the nodes are in rows, use --transpose" in jhgsr("fit", "wide.npy").stderr
    named = pd.DataFrame(X[0, :30].T).add_prefix("gene")
    assert "transpose" not in str(fit(named, method="correlation").warnings)

    wide = pd.DataFrame(np.random.default_rng(0).standard_normal((500, 400))).add_prefix("n")
    for matrix in (FRAMES[0].corr(), wide.cov().round(5)):
        for labelled in (True, False):
            matrix.to_csv("c.csv", index=labelled)
            assert "if it is a covariance, use --covariance" in refuses("fit", "c.csv")
        with pytest.raises(InputError, match=r"a symmetric matrix.* pass it as covariances$"):
            fit(matrix)

    (warning,) = fit(covariances=FRAMES[0].corr(), model="precision").warnings
    assert warning.startswith("no edge is sure") and warning.endswith("give it in samples")


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (
            "use --subject 'my id', and else --adjust a.b",
            'use subject="my id", and else adjust="a.b"',
        ),
        ("the node '--lam' is large; change --lam2", "the node '--lam' is large; change lam2"),
        ("--missing drop drops it (see --na and --ignore)", 'missing="drop" drops it'),
        ("use --standardize, or --method auto", 'use standardize=True, or method="auto"'),
    ],
)
def test_options_become_arguments(message, expected):
    assert in_python(message) == expected


@pytest.mark.parametrize(
    "values", [[1.0, 2.0], [True, False], pd.period_range("2020-01", periods=2, freq="M")], ids=str
)
def test_a_group_is_named_as_python_prints_it(values):
    table = FRAMES[0].assign(g=list(values) * 100)
    assert fit(table, group_by="g", model="precision").names == tuple(map(str, values))
