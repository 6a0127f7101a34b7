"""Studies on measured data."""

import itertools
import pickle
from pathlib import Path

import cvxpy as cp
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import without_study_plots, write
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from jhgsr_cli import FitWarning, InputError, fit, score, study
from jhgsr_cli.bench.studies.likelihood import selected_covariance
from jhgsr_cli.bench.studies.models import Context
from jhgsr_cli.bench.studies.sweep import points_of

NODES = ["ash", "birch", "cedar", "elm", "fir", "oak"]
ORDERS = {"spring": [0, 1, 2, 3, 4, 5], "summer": [0, 2, 4, 1, 5, 3], "autumn": [3, 0, 5, 2, 1, 4]}
DATA = {"signals": "seasons", "graph": "lines.csv"}


def edges(season):
    """Each season's graph is a path through the nodes in its own order."""
    return [(NODES[a], NODES[b]) for a, b in itertools.pairwise(ORDERS[season])]


def path(season):
    return nx.to_pandas_adjacency(nx.Graph(edges(season)), NODES)


@pytest.fixture(autouse=True)
def seasons():
    """The tables have their columns in different orders, and the truth has the seasons in another
    order than the folder."""
    rng, tables = np.random.default_rng(0), {}
    Path("seasons").mkdir()
    for season, order in ORDERS.items():
        covariance = np.linalg.inv(np.eye(6) - 0.45 * path(season))
        tables[season] = pd.DataFrame(
            rng.multivariate_normal([5] * 6, covariance, 600), None, NODES
        )
        tables[season].iloc[:, order].to_csv(f"seasons/{season}.csv", index=False)
    rows = [(season, *edge) for season in ORDERS for edge in edges(season)]
    pd.DataFrame(rows, columns=["graph", "source", "target"]).to_csv("lines.csv", index=False)
    return dict(sorted(tables.items()))


def case_of(trial=1, holds_out=False, **data):
    (point,) = points_of(DATA | data, 0, Context(holds_out=holds_out))
    return point.case(0, trial)


def run(data, methods=("partial-correlation",), **keys):
    table = study(methods=methods, data=data, **{"trials": 1, "jobs": 1} | keys)
    return table[table["method"] != "no-data"]


@pytest.mark.parametrize("method", ["jh-gsr", "fgl", "auto"])
def test_with_all_rows_a_method_scores_what_its_fit_does(seasons, method):
    found = fit(seasons, method=method)
    expected = score([path(season) for season in seasons], found)
    assert run(DATA, [method])["nerr"].item() == pytest.approx(expected["nerr"], abs=2e-3)


@pytest.mark.parametrize(
    "data",
    [
        {"graph": "truth"},
        {"graph": "truth/*.adjacency.csv", "signals": "seasons/*.csv"},
        {"graph": [[f"truth/{season}.adjacency.csv" for season in ORDERS]]},
        {"signals": [[f"seasons/{season}.csv" for season in ORDERS]]},
        {"signals": "long.csv", "read": {"group-by": "season"}},
    ],
)
def test_graphs_and_nodes_are_matched_by_name(seasons, data):
    Path("truth").mkdir()
    for season in ORDERS:
        path(season).iloc[::-1, ::-1].rename(str.upper).rename(str.upper, axis=1).to_csv(
            f"truth/{season}.adjacency.csv"
        )
    pd.concat(seasons, names=["season"]).reset_index(0).to_csv("long.csv", index=False)
    assert run(DATA | data)["f1"].item() == 1


def test_tables_and_graphs_may_be_objects(seasons):
    data = {"signals": seasons, "graph": [nx.Graph(edges(season)) for season in seasons]}
    assert run(data)["f1"].item() == 1


def test_a_truth_among_the_signals_is_no_signal():
    Path("lines.csv").rename("seasons/lines.csv")
    assert run(DATA | {"graph": "seasons/lines.csv"})["f1"].item() == 1


@pytest.mark.parametrize("first", [0, 1])
def test_tables_without_names_match_numbered_nodes(seasons, first):
    np.save("a.npy", seasons["spring"].to_numpy())
    write("g.csv", "source,target\n" + "".join(f"{n + first},{n + first + 1}\n" for n in range(5)))
    assert run({"signals": "a.npy", "graph": "g.csv"})["f1"].item() == 1


def test_a_directed_or_signed_truth_is_scored_as_its_skeleton(jhgsr):
    (np.triu(np.ones((6, 6))) * path("spring") * [1, 1, -1, 1, -1, 1]).to_csv("dag.csv")
    write("s.toml", 'methods = ["cgl"]\n[data]\nsignals = "seasons/spring.csv"\ngraph = "dag.csv"')
    with without_study_plots():
        said = jhgsr("study", "s.toml", "--trials", 1, "--jobs", 1).stdout
    assert np.array_equal(
        case_of(signals="seasons/spring.csv", graph="dag.csv").truth[0], path("spring")
    )
    for text in (said, *(Path(f"results/s/s.{kind}").read_text() for kind in ("html", "tex"))):
        assert "undirected skeleton, without directions and signs" in text
        assert "only resample one data set" in text
    assert set(pd.read_csv("results/s/s.verdicts.csv")["scope"]) == {
        "trials only resample one data set"
    }
    path("spring").to_csv("plain.csv")
    notes = run({"signals": "seasons/spring.csv", "graph": "plain.csv"}).attrs["notes"]
    assert notes == ["With all rows and no hidden node to draw, all trials have the same data."]


def places(case):
    """The numbers of the first graph's rows in its file."""
    return case.own.graphs[0].metadata.numbers


def test_a_trial_draws_rows_and_nodes_and_a_larger_point_extends_them(seasons):
    few, many, other = (
        case_of(samples=50, hidden=1),
        case_of(samples=200, hidden=2),
        case_of(2, samples=50),
    )
    assert set(places(few)) < set(places(many)) and set(many.nodes) < set(few.nodes)
    assert len(set(places(few)) & set(places(other))) < 25 and np.ptp(places(few)) > 300
    rows = seasons["autumn"].iloc[places(few) - 2][list(few.nodes)]
    np.testing.assert_allclose(few.covariances[0], rows.cov(ddof=0))
    np.testing.assert_array_equal(
        few.truth[0], path("autumn").loc[list(few.nodes), list(few.nodes)]
    )


@pytest.mark.parametrize("kind", ["memory", "lead", "dates", "asked"])
def test_a_time_series_keeps_its_order(seasons, kind):
    table = seasons["spring"]
    if kind == "memory":
        table = table.apply(lambda column: lfilter([1], [1, -0.7], column - 5))
    elif kind == "lead":
        table = table.assign(oak=table["oak"] + np.roll(table["ash"], 2))
    elif kind == "dates":
        table = table.assign(date=pd.date_range("2020-01-01", periods=600)).sample(
            frac=1, random_state=0
        )
    table.to_csv("a.csv", index=False)
    path("spring").to_csv("g.csv")
    asked = {"rows": "consecutive"} if kind == "asked" else {}
    cases = [case_of(n, signals="a.csv", graph="g.csv", samples=50, **asked) for n in (1, 2, 3)]
    times = [table.index[places(case) - 2] for case in cases]
    assert all((np.diff(own) == 1).all() for own in times) and len({own[0] for own in times}) > 1


def test_a_node_varies_in_every_draw_or_the_study_is_refused(seasons):
    seasons["spring"].assign(oak=np.arange(600) % 60 == 7).astype(float).to_csv(
        "a.csv", index=False
    )
    data = {"signals": "a.csv", "graph": None, "rows": "random", "read": {"as-is": True}}
    assert all(case_of(n, **data, samples=20).covariances[0, 5, 5] > 0 for n in range(1, 9))
    seasons["spring"].assign(oak=np.arange(600) == 7).astype(float).to_csv("a.csv", index=False)
    with pytest.raises(InputError, match="'oak' seldom varies in 2 rows"):
        case_of(**data, samples=2)


def test_nodes_can_be_named_for_all_graphs_or_for_each():
    assert set(NODES) - set(case_of(hide=["Oak", "elm"]).nodes) == {"oak", "elm"}
    assert set(NODES) - set(case_of(hide=["oak", "elm"], hidden=1).nodes) == {"oak"}
    case = case_of(
        hide={"spring": "oak", "summer": ["elm", "ash"]},
        samples={"spring": 9, "summer": 8, "autumn": 7},
    )
    lacking = [set(NODES) - set(data.nodes) for data in case.own.graphs]
    assert lacking == [set(), {"oak"}, {"elm", "ash"}] and list(case.samples) == [7, 9, 8]
    assert sorted(case.nodes) == ["birch", "cedar", "fir"]


def test_a_node_without_signals_must_be_declared(seasons):
    for season, table in seasons.items():
        table.drop(columns="oak").to_csv(f"seasons/{season}.csv", index=False)
    with pytest.raises(InputError, match=r"only the graph has 'oak'.*unmeasured"):
        case_of()
    assert len(case_of(unmeasured=["oak"]).nodes) == 5
    assert len(case_of(unmeasured="oak", read={"ignore": "elm"}).nodes) == 4
    seasons["spring"].to_csv("seasons/spring.csv", index=False)
    with pytest.raises(InputError, match=r"has no node 'oak'.*read\.all-nodes"):
        case_of()
    assert list(case_of(read={"all-nodes": True}).own.observed.sum(axis=1)) == [5, 6, 5]


def test_the_order_of_columns_changes_no_draw(seasons):
    before = run(DATA | {"hidden": 2, "samples": 40}, trials=3)
    seasons["autumn"].iloc[:, ::-1].to_csv("seasons/autumn.csv", index=False)
    pd.testing.assert_frame_equal(run(DATA | {"hidden": 2, "samples": 40}, trials=3), before)


def test_a_true_node_whose_column_is_of_no_use_is_named(seasons):
    seasons["autumn"].assign(oak=1.0).to_csv("seasons/autumn.csv", index=False)
    with pytest.warns(FitWarning, match=r"set aside, and so hidden: oak \(constant"):
        run(DATA)


def test_gaps_and_covariates_are_treated_as_fit_does(seasons):
    rng, table = np.random.default_rng(1), seasons["spring"]
    age = rng.uniform(20, 70, 600)
    table = table.add(0.2 * age, axis=0).mask(rng.random(table.shape) < 0.1).assign(age=age)
    table.to_csv("a.csv", index=False)
    path("spring").to_csv("g.csv")

    def from_rows(signals):
        return np.linalg.inv(signals[0].T @ signals[0])

    data = {"signals": "a.csv", "graph": "g.csv", "read": {"missing": "estimate", "adjust": "age"}}
    found = run(data, ["partial-correlation", from_rows])
    expected = fit([table], method="partial-correlation", missing="estimate", adjust="age")
    assert found["nerr"].iloc[0] == pytest.approx(score(path("spring"), expected)["nerr"])
    assert found["average-precision"].iloc[1] == 1


@pytest.mark.filterwarnings("ignore:.*is complete")
def test_a_reference_is_its_methods_fit_to_all_the_data(seasons):
    data = {"signals": "seasons", "reference": {"method": "fgl", "lam": 0.05}, "hide": "oak"}
    found = run(data | {"samples": 600}, ["correlation"])
    reference = fit(seasons, method="fgl", lam=0.05).graphs[:, :5, :5]
    estimate = fit({k: table.iloc[:, :5] for k, table in seasons.items()}, method="correlation")
    assert found["nerr"].item() == pytest.approx(score(reference, estimate)["nerr"], abs=1e-3)
    itself = run(
        {"signals": "seasons", "reference": "correlation"}, ["correlation"], threshold=[0.2, 0.7]
    )
    assert (itself[["f1", "average-precision"]] == 1).all(axis=None) and itself[
        "nerr"
    ].max() < 1e-20


def test_covariance_selection_against_cvxpy(seasons):
    covariance, ring = seasons["summer"].corr().to_numpy(), nx.to_numpy_array(nx.cycle_graph(6)) > 0
    precision = cp.Variable((6, 6), symmetric=True)
    likelihood = cp.log_det(precision) - cp.trace(covariance @ precision)
    cp.Problem(cp.Maximize(likelihood), [precision[~ring & ~np.eye(6, dtype=bool)] == 0]).solve(
        cp.CLARABEL
    )
    np.testing.assert_allclose(
        np.linalg.inv(selected_covariance(covariance, ring)), precision.value, atol=1e-3
    )


def test_without_a_truth_the_held_out_rows_score(seasons):
    def complete(covariances):
        return np.ones_like(covariances)

    def right(covariances):
        return np.eye(6, k=1)

    def wrong(covariances):
        return np.eye(6, k=3)

    found = run({"signals": "seasons/spring.csv", "samples": 60}, [complete, right, wrong])
    gains = found.set_index("method")["held-out-likelihood"]
    chosen = places(case_of(signals="seasons/spring.csv", graph=None, samples=60)) - 2
    seen, others = seasons["spring"].iloc[chosen], seasons["spring"].drop(chosen)
    variances = np.diag(seen.var(ddof=0))
    whole, independent = (
        multivariate_normal(seen.mean(), covariance).logpdf(others).mean()
        for covariance in ((seen.cov(ddof=0) + 0.01 * variances) / 1.01, variances)
    )
    assert gains["complete"] == pytest.approx(whole - independent)
    assert gains["right"] > gains["wrong"] + 0.3
    assert list(case_of(graph=None).samples) == [480] * 3


@pytest.mark.slow
def test_shards_resume_and_notice_other_data(jhgsr, seasons):
    text = 'methods = ["cgl"]\ntrials = 4\n[data]\nsignals = "seasons"\nreference = "fgl"\n'
    write("s.toml", text + "samples = [30, 60]\nhidden = 1")
    with without_study_plots():
        for shard in ("1/2", "2/2"):
            jhgsr("study", "s.toml", "--jobs", 1, "--shard", shard)
        assert "computing" not in jhgsr("study", "s.toml", "--jobs", 1).stderr
        jhgsr("study", "s.toml", "--jobs", 1, "--out", "whole")
        assert (
            Path("whole/s.trials.csv").read_bytes() == Path("results/s/s.trials.csv").read_bytes()
        )
        seasons["spring"][1:].to_csv("seasons/spring.csv", index=False)
        assert "cgl: computing 4 of 4" in jhgsr("study", "s.toml", "--jobs", 1).stderr


def test_units_that_do_not_suit_a_method_are_named(seasons):
    (1e3 * seasons["spring"]).to_csv("a.csv", index=False)
    with pytest.warns(FitWarning, match=r"jh-gsr: a.csv has mean variance.*standardize = true"):
        run({"signals": "a.csv"}, ["jh-gsr"])
    scaled = (
        run({"signals": x, "standardize": True}, ["fgl"]) for x in ("a.csv", "seasons/spring.csv")
    )
    assert all(table["held-out-likelihood"].item() > 0.3 for table in scaled)


def test_a_worker_needs_no_file():
    (point,) = points_of(DATA | {"samples": 30}, 0, Context())
    sent = pickle.dumps(point)
    Path("seasons").rename("gone")
    assert np.array_equal(pickle.loads(sent).case(0, 2).covariances, point.case(0, 2).covariances)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"signals": "seasonz"}, "unknown signal model 'seasonz'"),
        ({"signals": "seasons/*.tsv"}, "there is no file"),
        ({"graph": "line.csv"}, "there is no file line.csv"),
        ({"graph": "misspelt.csv"}, "only the graph has 'oka' and only the signals have 'oak'"),
        ({"graph": "bare.npy"}, "has no names for its nodes"),
        ({"graph": "two.csv"}, "two has 2 graphs, and there are signals for 3"),
        ({"graph": "others.csv"}, "are named a, b, c, and the signals autumn, spring, summer"),
        ({"samples": 601}, "samples is 601, but autumn has 600 rows"),
        ({"samples": 595, "graph": None}, "10 or more must be held out"),
        ({"samples": [[9, 9]]}, "a value for 2 graphs, but there are 3"),
        ({"samples": {"spring": 9}}, "no value for the graph 'autumn'"),
        ({"hide": {"winter": "oak"}}, "unknown key 'winter' under hide"),
        ({"hide": ["oak", "okk"]}, "'okk', which is neither a rule nor a node; did you mean 'oak'"),
        ({"hide": ["oak"], "hidden": 2}, "more nodes than the 1 that hide names"),
        ({"hide": "lowest", "graph": None}, "needs a graph"),
        ({"hidden": 4}, "hiding 4 of 6 nodes"),
        ({"graphs": 4}, "seasons has only 3"),
        ({"noise": 0.1}, "unknown key 'noise' under data, for measured signals"),
        ({"missing": "drop"}, "missing belongs under [data.read]"),
        ({"read": {"mising": "drop"}}, "did you mean 'missing'"),
        ({"read": {"subject": "who"}}, "read.subject"),
        ({"reference": "fgl"}, "either a true graph or a reference"),
        ({"reference": {"method": "fgl", "lam": 99}, "graph": None}, "a graph without edges"),
        ({"unmeasured": "oak"}, "no node that only the graph has"),
        ({"signals": ["seasons", "heat"]}, "both measured and simulated"),
    ],
)
def test_bad_data_are_refused(keys, message):
    lines = Path("lines.csv").read_text()
    write("misspelt.csv", lines.replace("oak", "oka"))
    write("two.csv", lines.partition("autumn")[0])
    write("others.csv", lines.replace("spring", "a").replace("summer", "b").replace("autumn", "c"))
    np.save("bare.npy", path("spring").to_numpy())
    with pytest.raises(InputError) as refusal:
        run(DATA | keys)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("data", "metric", "message"),
    [
        ({"signals": "seasons"}, "f1", "needs a truth"),
        ({}, "held-out-likelihood", "needs measured"),
    ],
)
def test_a_metric_needs_what_it_scores_against(data, metric, message):
    with pytest.raises(InputError, match=message):
        run(data, metrics=[metric])
