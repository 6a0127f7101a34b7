"""Hidden nodes in measured data, against enumeration, a peer, and known causes."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.special import logsumexp
from sklearn.decomposition import FactorAnalysis

from jhgsr_cli import fit
from jhgsr_cli.methods.auto.precision.criterion import Sample
from jhgsr_cli.methods.auto.precision.factor_model import FactorModel, Quadratic
from jhgsr_cli.methods.auto.precision.loading_prior import SIGN, LoadingPrior
from jhgsr_cli.methods.auto.precision.stepwise import fitted
from jhgsr_cli.methods.auto.shared.score import MARGIN
from jhgsr_cli.simulation.departures import causal_filter, laplacian_filter
from jhgsr_cli.simulation.graphs import erdos_renyi
from jhgsr_cli.solvers.ordering import Dag, order_search
from measurements.scorecard import studies
from measurements.scorecard.measures import Instance, link_f1
from measurements.scorecard.public import public_set

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")]


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("seed", range(4))
def test_the_order_search_against_enumeration(seed):
    """It is a local search, so it may end one edge from the best."""
    graph, counts, cost = erdos_renyi(rng(seed), 6, 0.5), np.array([800.0, 400]), 5.0
    tables = [
        rng(k).standard_normal((800, 6)) @ causal_filter(rng(seed + k), graph) for k in range(2)
    ]
    covariances = np.array([np.corrcoef(table.T) for table in tables])

    def length(child, parents):
        family = [child, *parents]
        variances = 1 / np.linalg.inv(covariances[:, family][:, :, family])[:, 0, 0]
        return counts @ np.log(variances) / 2 + cost * len(parents)

    subsets = [frozenset(some) for size in range(6) for some in combinations(range(6), size)]
    lengths = {(n, some): length(n, some) for n in range(6) for some in subsets if n not in some}
    best = {(n, s): min(lengths[n, t] for t in subsets if t <= s) for n, s in lengths}
    least = min(
        sum(best[n, frozenset(order[:place])] for place, n in enumerate(order))
        for order in permutations(range(6))
    )
    found = order_search(Dag.empty(np.arange(6)[::-1]), covariances, counts, cost)
    assert not np.triu(found.parents[found.order][:, found.order]).any() and found.parents.any()
    volumes = -counts @ np.linalg.slogdet(found.precisions(covariances))[1] / 2
    assert volumes + cost * found.parents.sum() == pytest.approx(
        least + cost / 2, abs=cost / 2 + 1e-6
    )


def test_the_order_search_can_start_from_more_parents_than_it_would_choose():
    """A proposed hidden node can be one parent too many. Here the last node has 30 true ones."""
    start = Dag.empty(np.arange(31))
    start.parents[30, :30] = True
    mixing = np.eye(31) + start.parents
    found = order_search(start, (mixing @ mixing.T)[None], np.array([1e4]), 5.0, np.array([0]))
    assert np.array_equal(found.parents, start.parents)


def two_factors():
    rows = rng().standard_normal((900, 2)) @ rng(1).uniform(0, 1, (2, 8)) + rng(2).normal(
        0, 1, (900, 8)
    )
    rows /= rows.std(axis=0)
    return rows, Sample(np.corrcoef(rows.T)[None], np.array([900.0]), 0.0)


def test_without_edges_it_is_scikit_learns_factor_analysis():
    rows, sample = two_factors()
    start = FactorModel.start(
        sample, rng().uniform(0.1, 0.5, (1, 8, 2)), np.zeros((8, 8), dtype=bool)
    )
    peer = FactorAnalysis(2, tol=1e-8, svd_method="lapack").fit(rows)
    np.testing.assert_allclose(
        np.linalg.inv(fitted(start).inverse[0]), peer.get_covariance(), atol=0.01
    )


@pytest.mark.parametrize("sizes", [None, LoadingPrior()])
def test_the_gradient_against_finite_differences(sizes):
    edges = np.eye(8, k=1) + np.eye(8, k=-1) > 0
    model = FactorModel.start(two_factors()[1], rng().uniform(0.1, 0.5, (1, 8, 2)), edges, sizes)
    i, j = model.unknowns

    def length(values):
        matrix = model.values.copy()
        matrix[0, i, j] = matrix[0, j, i] = values
        return replace(model, values=matrix).penalised

    expected = -approx_fprime(model.values[0, i, j], length)
    assert np.abs(expected).min() > 0.1
    np.testing.assert_allclose(Quadratic(model).gradient(i, j)[0], expected, atol=0.01)


def test_the_integral_over_the_loadings_against_sampling_their_prior():
    """The variances are fitted to each draw, as the length takes them at their best."""
    loadings = np.array([0.6, 0.7, 0.5, 0.6, 0.1, -0.05])
    correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    sample, sizes = Sample(correlation[None], np.array([150.0]), 5.0), LoadingPrior(0.1, 0.6, 0.1)
    start = FactorModel.start(sample, loadings[None, :, None], np.zeros((6, 6), bool), sizes)
    linked = start.linked.copy()
    linked[4:6] = linked[:, 4:6] = False
    model = fitted(start.on(linked))
    draws = rng().normal([0.6] * 4 + [0] * 2, 0.1, (10_000, 6))
    common = draws[:, :, None] * draws[:, None]
    unique = np.tile(1 - loadings**2, (len(draws), 1))
    for _ in range(10):
        inverse = np.linalg.inv(common + unique[:, None] * np.eye(6))
        unique *= np.einsum("nii->ni", inverse @ correlation @ inverse) / np.einsum(
            "nii->ni", inverse
        )
    misfits = 75 * ((inverse * correlation).sum(axis=(1, 2)) - np.linalg.slogdet(inverse)[1])
    integral = np.log(len(draws)) - logsumexp(-misfits)
    codes = 4 * (sample.place + SIGN) + sample.cost - MARGIN
    assert model.length - model.penalised > 1
    assert model.length == pytest.approx(integral + codes, abs=0.2)


@pytest.mark.parametrize("groups", [1, 2])
def test_traits_keep_their_own_items_although_every_item_follows_every_trait(groups):
    instance = studies.questionnaire(rng(), 900)
    result = fit(np.split(instance.tables[0], groups))
    assert result.hidden_links.shape[1] == 5
    assert np.divide(*link_f1(instance.links.repeat(groups, 0), result.hidden_links > 0)) > 0.95
    assert {tuple(pair) for pair in np.argwhere(np.triu(result.confidence >= 0.9))[:, 1:]} == {
        (0, 1)
    }


def test_a_style_of_answering_is_allowed_for_and_is_no_trait():
    loadings = np.kron(np.eye(4), [1, -1, 1, -1, 1]) + rng(3).normal(0, 0.15, (4, 20))
    rows = rng().standard_normal((2000, 4)) @ loadings
    rows += 0.25 * rng(1).standard_normal((2000, 1)) + rng(2).standard_normal(rows.shape)
    result = fit(rows)
    assert (result.hidden_links[0] > 0).sum(axis=1).tolist() == [5] * 4
    assert "allowed for 1 possible common cause, too weak" in result.summary()
    assert result.confidence.max() < 0.5


def with_clear_causes(count):
    """Each cause drives every third node of two chains, so that no two share an effect."""
    links = np.arange(24) % 3 == np.arange(count)[:, None]
    rows = np.hstack([studies.chain(rng(n), 1500) for n in range(2)])
    rows += rng(2).standard_normal((1500, count)) @ links
    return Instance([rows], np.kron(np.eye(2), studies.CHAIN)[None], links=links[None])


@pytest.mark.parametrize("count", range(4))
def test_hidden_causes_are_counted_and_their_edges_are_not_sure(count):
    instance = with_clear_causes(count)
    result = fit(instance.tables, model="precision")
    assert result.hidden_links.shape == (1, count, 24)
    assert result.weights["hidden_count"] == ("at least" if count else None)
    assert instance.truth[result.confidence >= 0.9].mean() > 0.95
    if count:
        assert np.divide(*link_f1(instance.links, result.hidden_links > 0)) > 0.9
        tied = result.hidden_ties().to_numpy().T > 0
        np.testing.assert_array_equal(tied, result.hidden_links.any(axis=1))


def test_from_a_covariance_and_in_a_series():
    instance = with_clear_causes(2)
    rows = instance.tables[0].copy()
    for t in range(1, len(rows)):
        rows[t] += np.linspace(0.2, 0.8, 24) * rows[t - 1]
    for result in (fit(covariances=np.cov(instance.tables[0].T), samples=1500), fit(rows)):
        assert np.divide(*link_f1(instance.links, result.hidden_links > 0)) > 0.9


def test_a_cause_of_one_group_is_not_lent_to_the_other():
    one, other = studies.chain(rng(1), 1000), studies.chain(rng(2), 1000)
    one[:, ::2] += rng(3).standard_normal((1000, 1))
    links = fit([one, other]).hidden_links
    assert np.flatnonzero(links[0, 0]).tolist() == [0, 2, 4, 6, 8, 10]
    assert links.shape[1] == 1 and not links[1].any()


@pytest.mark.parametrize("seed", range(3))
def test_an_observed_cause_is_not_copied(seed):
    instances = [studies.linear(rng(seed), one) for one in (causal_filter, laplacian_filter)]
    for instance in [studies.with_causes(rng(seed), 2, observed=True), *instances]:
        assert fit(instance.tables).hidden_links.shape[1] == 0


def test_causes_of_the_same_effects_are_not_summed_into_a_hidden_node():
    """Not even where the effects have so little noise of their own that a ridge would show. The
    covariance is exact, and so free of coincidences."""
    effects = 0.65 + 0.35 * np.cos(np.outer([1, 2, 4], np.arange(1, 10)))
    mixing = np.block([[np.eye(3), effects], [np.zeros((9, 3)), 0.1 * np.eye(9)]])
    result = fit(covariances=[mixing.T @ mixing], samples=1500, model="precision")
    assert result.hidden_links.shape[1] == 0
    assert result.confidence[0, 3:, 3:].max() < 0.5


def test_a_filter_is_not_fitted_to_chance():
    """One with six hidden nodes fits these coincidences a little better than a sparse precision."""
    tables = studies.unlinked(rng([5, 7]), kind="rare-counts").tables
    result = fit(tables)
    assert result.hidden_links.shape[1] == 0 and result.confidence.max() < 0.5


def test_a_cause_in_a_causal_model():
    """Each of its six effects passes it on to a further node, which is not linked to it."""
    effects = 0.6 * rng().standard_normal((3000, 1)) + rng(1).standard_normal((3000, 6))
    rows = np.hstack([effects, 0.8 * effects + rng(2).standard_normal(effects.shape)])
    assert (fit(rows, model="precision").hidden_links > 0).tolist() == [[[True] * 6 + [False] * 6]]


def test_beyond_the_searched_nodes():
    """The search takes 50 of the nodes, and the others get their links afterwards."""
    result = fit(studies.wide(rng(), 120).tables, model="precision")
    assert result.hidden_links.shape[1] == 3 and result.hidden_links.any(axis=1).sum() > 50


@pytest.fixture
def known(public_data, monkeypatch):
    monkeypatch.setenv("JHGSR_DATA", str(public_data))
    if not (public_data / "known-graphs").exists():
        pytest.skip("needs the public sets with a known graph")
    return public_set


@pytest.mark.parametrize("name", ["ecoli70", "light_tunnel"])
def test_none_where_all_causes_are_observed(known, name):
    assert fit(known(name).tables).hidden_links.shape[1] == 0


def test_a_withheld_gene(known):
    whole = known("ecoli70")
    less = whole.without([whole.nodes.index("sucA")])
    assert np.divide(*link_f1(less.links, fit(less.tables).hidden_links > 0)) > 0.8


@pytest.mark.parametrize("light", ["red", "green"])
def test_a_withheld_light_beside_the_two_others(known, light):
    whole = known("light_tunnel")
    less = whole.without([whole.nodes.index(light)])
    assert np.divide(*link_f1(less.links, fit(less.tables).hidden_links > 0)) > 0.9


def test_the_big_five(known):
    instance = known("bfi")
    result = fit(instance.tables)
    strongest = np.argsort(-result.hidden_links.mean(axis=0), axis=1)[:, :4]
    traits = ["".join(instance.nodes[n][0] for n in items) for items in strongest]
    assert sorted(traits) == ["AAAA", "CCCC", "EEEE", "NNNN", "OOOO"]
    assert result.confidence[:, *map(instance.nodes.index, ["N1", "N2"])].min() >= 0.9


def named(kind):
    if kind == "batch":
        batch = rng().integers(2, size=400)
        rows = rng(1).standard_normal((400, 12)) + np.outer(batch, rng(2).normal(0, 2, 12))
        return rows, {"batch": np.array(["A", "B"])[batch]}
    if kind == "cycle":
        return studies.UNLINKED["cycle"](rng()), {
            "time": pd.date_range("2024", periods=1008, freq="h")
        }
    counts = studies.UNLINKED["depth"](rng())
    return counts if kind == "depth" else (counts / counts.sum(axis=1)[:, None]).round(5), {}


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("batch", "hidden node 1 follows the column 'batch'; --adjust batch"),
        ("cycle", "hidden node 1 follows the daily cycle of 'time'; --adjust time"),
        ("depth", "hidden node 1 follows the rows' totals"),
        ("shares", "shares of a whole"),
    ],
)
def test_a_shared_cause_is_named(jhgsr, kind, words):
    rows, columns = named(kind)
    pd.DataFrame(rows).add_prefix("n").assign(**columns).to_csv("x.csv", index=False)
    result = jhgsr("fit", "x.csv")
    assert words in result.stderr
    assert kind == "shares" or "sure edges (confidence 0.9 or more): 0\n" in result.stdout


def test_a_trait_is_not_named_after_its_total():
    result = fit(studies.UNLINKED["trait"](rng()) + 2)
    assert result.hidden_links.shape[1] == 1 and result.hidden_links.all() and not result.warnings
