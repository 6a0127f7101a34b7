"""A study scores exactly what a user's methods, generators and metrics say."""

import os
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import needs_octave, without_study_plots, write

from jhgsr_cli import InputError, score, simulate, study

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:note. moved")]
DATA = {"graph": "small-world", "signals": "gmrf", "nodes": 8, "hidden": 0, "graphs": 2}


def run(*methods, metrics=("nerr",), trials=2, data=DATA, **keys):
    """Returns the tidy table, indexed by method."""
    with without_study_plots():
        table = study(methods=methods, metrics=metrics, trials=trials, data=data, jobs=1, **keys)
    return table.set_index("method")


def as_matrices(covariances):
    sizes = np.abs(np.linalg.inv(covariances)) * (1 - np.eye(covariances.shape[1]))
    return sizes * (sizes > 0.5 * sizes.max())


def as_networkx(covariances):
    """The nodes are inserted backwards, and the isolated ones not at all."""
    edges = ([(i, j, S[i, j]) for i, j in np.argwhere(S)[::-1]] for S in as_matrices(covariances))
    return [nx.Graph((i, j, {"weight": w}) for i, j, w in own) for own in edges]


def as_frames(covariances):
    return [pd.DataFrame(S).iloc[::-1, np.roll(range(len(S)), 3)] for S in as_matrices(covariances)]


def with_info(covariances):
    return as_matrices(covariances), {"iterations": 3}


def with_second_output(covariances):
    return as_matrices(covariances), covariances


def as_tuple(covariances):
    return tuple(as_matrices(covariances))


def test_the_same_edges_score_alike_in_every_form():
    forms = as_matrices, as_networkx, as_frames, with_info, with_second_output, as_tuple
    table, instance = run(*forms), simulate(**DATA)
    for form in forms:
        np.testing.assert_allclose(table["nerr"][form.__name__], table["nerr"]["as_matrices"])
    for form in forms[:3]:
        found = score(instance, form(instance.covariances), "nerr")["nerr"]
        assert found == pytest.approx(table["nerr"]["as_matrices"].iloc[0])


def test_score_matches_named_nodes_and_refuses_to_guess():
    truth = nx.path_graph("abcde")
    backwards = nx.Graph(list(truth.edges)[::-1])
    for estimate in (backwards, nx.to_pandas_adjacency(backwards)):
        assert score(truth, estimate, "f1") == {"f1": 1}
    with pytest.raises(InputError, match="its nodes have no labels"):
        score(truth, nx.to_numpy_array(backwards))
    with pytest.raises(InputError, match="does not say where they lie"):
        score(nx.to_numpy_array(truth), backwards)
    instance = simulate(graph=truth, hidden=1)
    assert score(instance, backwards.subgraph(instance.nodes), "f1") == {"f1": 1}


def test_a_generator_with_random_numbers_of_its_own_is_refused():
    write(
        "gen.py",
        """
        import numpy as np
        rng = np.random.default_rng(0)
        def graph(nodes):
            upper = np.triu(rng.random((nodes, nodes)) < 0.4, 1) * 1.0
            return upper + upper.T
        """,
    )
    with pytest.raises(InputError, match=r"gen.py:graph gave different .* argument named rng"):
        run("correlation", data=DATA | {"graph": "gen.py:graph"})


def test_so_is_one_that_differs_only_between_processes():
    write(
        "gen.py",
        """
        import numpy as np
        WEIGHTS = np.random.default_rng().random((8, 8))
        def graph():
            return WEIGHTS + WEIGHTS.T
        """,
    )
    data = DATA | {"graph": "gen.py:graph", "graphs": 1}
    run("correlation", data=data, out="out")
    with pytest.raises(InputError, match="would not see the same instances"):
        run("correlation", "cgl", data=data, out="out")


def recall(truth, estimate):
    return ((estimate > 0.3 * estimate.max()) & (truth > 0)).sum() / (truth > 0).sum()


def recall_swapped(estimate, true_graph):
    return recall(true_graph, estimate)


def recall_of_guess(guess, truth, power=1):
    return recall(truth, guess) ** power


def pearson(truth, estimate):
    upper = np.triu_indices(truth.shape[1], 1)
    with np.errstate(all="ignore"):
        return [np.corrcoef(t[upper], e[upper])[0, 1] for t, e in zip(truth, estimate, strict=True)]


def test_a_metric_is_bound_by_name_and_may_be_undefined_for_the_control():
    table = run(
        "correlation", metrics=[recall, recall_swapped, recall_of_guess, pearson], out="out"
    )
    assert table["recall"].equals(table["recall_swapped"])
    assert table["recall"].equals(table["recall_of_guess"])
    assert list(table["recall"]["no-data"]) == [1, 1] and (table["status"] == "ok").all()
    assert list(table["pearson"].isna()) == list(table.index == "no-data")
    summary = pd.read_csv("out/study.summary.csv")
    assert list(summary.query("metric == 'pearson'")["method"]) == ["correlation"]
    with pytest.raises(InputError, match=r"named truth and estimate .* takes \(S_hat, S\)"):
        run("correlation", metrics=[lambda S_hat, S: 0])


def exact(truth, estimate):
    return float(((estimate > 0.3 * estimate.max()) == (truth > 0)).all())


def test_three_equal_differences_are_no_proof():
    ring = nx.to_numpy_array(nx.cycle_graph(8))

    def oracle(covariances):
        return ring

    for trials, verdict in ((3, "cannot tell"), (6, "beats")):
        run(oracle, metrics=[exact], trials=trials, data={"graph": ring, "hidden": 0}, out="out")
        row = pd.read_csv("out/study.verdicts.csv").iloc[0]
        assert (row["method"], row["verdict"], row["gain"]) == ("oracle", verdict, 1)


def test_a_trial_is_reused_only_while_all_that_its_method_read_is_unchanged():
    write(
        "wrap.py",
        """
        import pathlib, sys
        sys.path.insert(0, str(pathlib.Path(__file__).parent / "opt"))
        import pysolver
        def wrap(covariances):
            with open("calls", "a") as log:
                log.write("x")
            return pysolver.solve(covariances) ** int(open("power.txt").read())
        """,
    )

    def after(name, text):
        write(name, text)
        write("calls", "")
        errors = run("wrap.py", out="out", keep_estimates=True)["nerr"]["wrap"].sum()
        return errors, len(Path("calls").read_text())

    write("power.txt", "1")
    found = [
        after("opt/pysolver.py", "def solve(C): return C"),
        after("opt/unused.py", ""),
        after("opt/pysolver.py", "import numpy\ndef solve(C): return numpy.linalg.inv(C)"),
        after("power.txt", "2"),
        after("power.txt", "2"),
    ]
    errors, calls = zip(*found, strict=True)
    assert [count > 0 for count in calls] == [True, False, True, True, False]
    assert errors[0] == errors[1] != errors[2] != errors[3] == errors[4]


def test_what_a_generator_or_a_metric_read_counts_too():
    write("gen.py", "import numpy\ndef graph(): return numpy.loadtxt('W.txt')")
    write("m.py", "def size(truth, estimate): return truth.sum() * int(open('times').read())")
    for graph, times in ((nx.path_graph(5), 1), (nx.cycle_graph(5), 1), (nx.cycle_graph(5), 3)):
        np.savetxt("W.txt", nx.to_numpy_array(graph))
        write("times", str(times))
        data = {"graph": "gen.py", "graphs": 1, "hidden": 0}
        sizes = run("correlation", metrics=["m.py"], data=data, out="out")["size"]
        assert set(sizes) == {2 * graph.number_of_edges() * times}


def test_a_wrapper_of_our_own_fit_is_reused():
    write(
        "wrap.py",
        """
        def wrap(covariances):
            from jhgsr_cli import fit
            with open("calls", "a") as log:
                log.write("x")
            return fit(covariances=covariances, method="fgl")
        """,
    )
    run("wrap.py", out="out")
    Path("calls").unlink()
    run("wrap.py", out="out")
    assert not Path("calls").exists()


def test_the_seconds_leave_out_an_import_within_the_first_call():
    """The import moves the function's clock on by an hour."""
    write(
        "heavy.py", "import time\nnow = time.perf_counter\ntime.perf_counter = lambda: now() + 3600"
    )
    write("mine.py", "def lazy(covariances):\n    import heavy\n    return covariances")
    assert run("mine.py", metrics=["seconds"])["seconds"].max() < 3600


MATLAB = {
    "gap_default": """
        function S = gap_default(covariances, cut, ridge)
        if nargin < 2, cut = 1 / 5; end
        if nargin < 3, ridge = 0.001; end
        S = covariances + ridge;
        if cut > 0, S(abs(S) < cut * max(S(:))) = 0; end
        """,
    "wrong_default": """
        function S = wrong_default(covariances, samples, ridge)
        if nargin < 2 || isempty(samples), ridge = 0; end
        if nargin < 3, ridge = 0.5; end
        S = covariances + ridge;
        """,
    "logical_cells": """
        function S = logical_cells(covariances)
        for k = 1:size(covariances, 3), S{k} = sparse(covariances(:, :, k) < 0); end
        """,
    "gamma_noise": """
        function S = gamma_noise(covariances)
        n = size(covariances);
        S = randg(2, n) + rande(n) + randp(3, n) + rand(n) + randn(n);
        """,
}


@needs_octave
def test_a_matlab_function_does_what_it_does_when_called_by_hand():
    def gap_default(covariances):
        S = covariances + 0.001
        return S * (abs(S) >= S.max() / 5)

    in_python = {
        "gap_default": gap_default,
        "wrong_default": lambda covariances: covariances + 0.5,
        "logical_cells": lambda covariances: covariances < 0,
    }
    for name, code in MATLAB.items():
        write(f"{name}.m", code)
    errors = run(*(f"{name}.m" for name in MATLAB))["nerr"]
    expected = study(methods=in_python, trials=2, data=DATA, jobs=1).set_index("method")["nerr"]
    for name in in_python:
        np.testing.assert_allclose(errors[name], expected[name])
    assert errors["gamma_noise"].equals(run("gamma_noise.m")["nerr"]["gamma_noise"])
    with pytest.raises(InputError, match=r"cannot be given ridge without cut.* set cut too"):
        run("gap_default.m", weights={"gap_default": {"ridge": 1.0}})


@needs_octave
def test_a_matlab_trial_follows_the_code_and_the_data_that_it_names():
    write(
        "work/mine.m",
        """
        function S = mine(covariances)
        addpath(fullfile(fileparts(mfilename('fullpath')), '..', 'toolbox'));
        S = solve_it(covariances) + load('shift.txt');
        """,
    )
    errors = []
    for power, shift in ((1, 0), (2, 0), (2, 1)):
        write("toolbox/solve_it.m", f"function S = solve_it(C)\nS = C .^ {power};")
        write("shift.txt", str(shift))
        errors.append(run("work/mine.m", out="out")["nerr"]["mine"].sum())
    assert len(set(errors)) == 3


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
def test_python_may_be_a_launcher(monkeypatch, tmp_path):
    """As a virtual environment's python.exe is on Windows."""
    write("launcher", f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?')
    Path("launcher").chmod(0o755)
    monkeypatch.setattr("sys.executable", str(tmp_path / "launcher"))
    write(
        "mine.py", "import time\ndef slow(covariances):\n    time.sleep(1)\n    return covariances"
    )
    assert (run("mine.py", trials=1)["status"] == "ok").all()
