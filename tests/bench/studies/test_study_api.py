"""`simulate`, `score` and `study`."""

import doctest
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from helpers import two_cpus
from sklearn import metrics
from threadpoolctl import threadpool_info, threadpool_limits

from jhgsr_cli import FitWarning, InputError, fit, score, simulate, study
from jhgsr_cli.bench.studies import api

DATA = {"graph": "tree", "signals": "heat", "nodes": 9, "graphs": 2, "samples": 300}
NOTEBOOK = """
import numpy as np
from jhgsr_cli import study

POWER = 2

def helper(c):
    return np.abs(c) ** POWER

methods = {"mine": lambda covariances: helper(covariances), "ours": "correlation"}
one, two = (study(methods=methods, trials=3, data={"nodes": [8, 9]}, jobs=n) for n in (1, 2))
assert one.equals(two) and len(one) == 18 and (one["status"] == "ok").all()
"""


def test_the_docstring_examples():
    assert doctest.testmod(api) == (0, 3)


def test_the_scores_against_scikit_learn():
    instance, upper = simulate(graphs=1, signals="heat", samples=50), np.triu_indices(19, 1)
    estimate = -np.linalg.inv(instance.covariances[0])
    real, sizes = instance.truth[0][upper] > 0, np.abs(estimate[upper])
    found = sizes > 0.4 * sizes.max()
    assert score(instance, estimate, threshold=0.4) == pytest.approx(
        {
            "nerr": ((real - sizes / sizes.max()) ** 2).sum() / real.sum(),
            "average-precision": metrics.average_precision_score(real, sizes),
            "f1": metrics.f1_score(real, found),
            "precision": metrics.precision_score(real, found),
            "recall": metrics.recall_score(real, found),
            "exact-recovery": 0,
        }
    )
    assert score(instance, 3 * instance.truth, "exact-recovery") == {"exact-recovery": 1}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(node=5), "did you mean 'nodes'"),
        (lambda: simulate(samples=[10, 20]), "one instance"),
        (lambda: simulate(graph=np.ones((3, 4))), "square matrix"),
        (lambda: simulate(graph=object()), "a model, files or matrices"),
        (lambda: score(simulate(), np.ones((19, 19))), r"shape \(19, 19\), and truth has \(3, 19"),
        (lambda: score(simulate(), np.full((3, 19, 19), np.nan)), "NaN"),
        (lambda: study(), "methods must name at least one"),
        (lambda: study(methods=["cgl"], keep_estimates=True), "give out"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("departure", [{}, {"departure": "serial"}])
@pytest.mark.parametrize("change", [{"graphs": 4}, {"rewirings": 6}])
def test_a_sweep_keeps_the_first_graph_with_its_filter_and_hidden_node(change, departure):
    one, other = (simulate(samples=50, **departure, **keys) for keys in ({}, change))
    same = slice(3 if "graphs" in change else 1)
    np.testing.assert_array_equal(one.covariances[same], other.covariances[same])
    assert not np.array_equal(one.truth, other.truth)


def test_a_networkx_graph_is_taken_as_it_is():
    assert np.array_equal(
        simulate(graph=nx.path_graph(5), hidden=0).truth, [np.eye(5, k=1) + np.eye(5, k=-1)]
    )


@pytest.mark.slow
def test_a_study_meets_the_instances_of_simulate_and_leaves_nothing_behind(tmp_path):
    def first_rows(signals):
        return [x[:20].T @ x[:20] for x in signals]

    with threadpool_limits(2):
        threads = threadpool_info()
        table = study(methods=["cgl", first_rows], data=DATA, trials=2, seed=5, jobs=1)
        assert all(pool in threadpool_info() for pool in threads)
    assert not list(tmp_path.iterdir())
    instance, rows = (
        simulate(**DATA, seed=5, trial=2),
        table[table["trial"] == 2].set_index("method"),
    )
    estimates = {
        "cgl": fit(covariances=instance.covariances, method="cgl"),
        "first_rows": first_rows(instance.signals),
    }
    for name, estimate in estimates.items():
        assert rows.loc[name, "nerr"] == pytest.approx(score(instance, estimate)["nerr"])


@pytest.mark.slow
def test_a_failure_warns_with_its_traceback():
    def picky(covariances, samples):
        assert samples[0] > 100, "too few"
        return covariances

    with pytest.warns(FitWarning, match=r"(?s)picky failed in trial 1.*in picky.*too few"):
        table = study(
            methods=[picky], data=DATA | {"samples": np.array([50, 200])}, trials=1, jobs=1
        )
    assert list(table["status"]) == ["failed", "ok", "ok", "ok"]


@pytest.mark.slow
@two_cpus
def test_functions_that_are_in_no_file_reach_the_workers():
    subprocess.run([sys.executable, "-"], input=NOTEBOOK, text=True, check=True)
