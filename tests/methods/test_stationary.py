"""The paper's methods: the fast solver against stored optima and against cvxpy."""

import json
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
import scipy.optimize
from helpers import ROOT, case, distance
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from jhgsr_cli import FitWarning, fit
from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.bench.figures.jobs import figure_job, series_of
from jhgsr_cli.bench.protocol.experiment import DISTINCT_MOVES
from jhgsr_cli.bench.theory.vector_form import first_column, sigma_matrix
from jhgsr_cli.methods.stationary import AuthorsPrinted, Stationary
from jhgsr_cli.simulation import graphs, signal_models
from jhgsr_cli.solvers.admm import FastSolver
from jhgsr_cli.solvers.feasibility import least_commutator, least_nonnegative_commutator

OPTIMA = sorted((ROOT / "tests/reference").glob("*.json"))


def cell_of_fig_1a(column, trial, changes, seed=0, solver="fast"):
    job = figure_job(catalogue.experiment("hidden-weight"), changes, seed, solver)
    (cell,) = replace(job, columns=series_of([column])).run(trial).cells[column].values()
    return cell


def both(method, covariances):
    return [method.estimate(covariances, None, solver) for solver in ("fast", "cvxpy")]


def assert_agree(fast, reference):
    assert fast.status == reference.status == "optimal"
    assert fast.objective == pytest.approx(reference.objective, rel=1e-3)
    assert distance(fast.graphs, reference.graphs) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["fast", "cvxpy"])
@pytest.mark.filterwarnings("ignore:the graph.* dense")  # as the optimum of one round is
@pytest.mark.parametrize("path", OPTIMA, ids=lambda path: path.stem)
def test_known_optima(path, solver):
    known = json.loads(path.read_text())
    result = fit(
        covariances=known["covariances"],
        method={"columns": "jh-gsr", "nuclear": "nn", "none": "j-gsr"}[known["hidden"]],
        alpha=known["alpha"] * 1.001,  # these have W = α, and round 1 has W = α / 1.001
        rounds=1,
        solver=solver,
        **{key: known[key] for key in ("beta", "gamma", "eta", "mu", "degree")},
    )
    assert result.status == "optimal"
    assert result.objective == pytest.approx(known["objective"], rel=1e-3)
    assert distance(result.graphs, np.array(known["graphs"])) < 0.01


@pytest.mark.slow
@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    count=st.integers(1, 4),
    size=st.integers(3, 9),
    samples=st.sampled_from([2, 4, 50, 10_000]),
    name=st.sampled_from(["jh-gsr", "sh-gsr", "j-gsr", "s-gsr", "nn"]),
    degree=st.sampled_from(["all", "first-column"]),
    formulation=st.sampled_from(["penalised", "penalised", "printed"]),
)
def test_objective_over_weights_scales_and_ranks(
    seed, count, size, samples, name, degree, formulation
):
    rng = np.random.default_rng(seed)
    graph, scale = graphs.erdos_renyi(rng, size + 1, 0.5), 10 ** rng.uniform(-3, 2)
    filters = [
        signal_models.polynomial_filter(graph, signal_models.filter_taps(rng)) for _ in range(count)
    ]
    covariances = scale * np.array(
        [signal_models.sample_covariance(rng, h, samples)[1:, 1:] for h in filters]
    )
    method = Stationary(
        name, *10 ** rng.uniform(-2, 5, 5), 1, degree, formulation, scale * 10 ** rng.uniform(-3, 0)
    )
    fast, reference = both(method, covariances)
    assume(reference.status == "optimal")
    assert fast.status == "optimal"
    assert fast.objective == pytest.approx(reference.objective, rel=1e-3, abs=1e-6)


@pytest.mark.slow
@settings(max_examples=20)
@given(
    st.integers(0, 10**6),
    st.integers(1, 4),
    st.integers(7, 11),
    st.sampled_from(["jh-gsr", "j-gsr", "nn"]),
)
def test_graphs_where_the_optimum_is_unique(seed, count, nodes, name):
    rng = np.random.default_rng(seed)
    weights = np.array([1, 3, 100, 10, 1000]) * 10 ** rng.uniform(-1, 1, 5)
    assert_agree(
        *both(
            Stationary(name, *weights, rounds=1),
            case(seed, nodes=nodes + 3, graphs=count).covariances,
        )
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["jh-gsr", "sh-gsr", "j-gsr", "s-gsr", "nn"])
def test_whole_reweighted_fits(name):
    fast, reference = both(Stationary(name), case(1, nodes=11, graphs=2).covariances)
    assert_agree(fast, reference)
    assert fast.rounds == reference.rounds > 1


@pytest.mark.parametrize("formulation", ["penalised", "printed"])
def test_weights_per_graph_and_per_pair(formulation):
    method = Stationary(
        "jh-gsr",
        [1, 4, 0.3],
        [8, 1, 3],
        [30, 100, 60],
        [0, 20, 5],
        1e3,
        1,
        "all",
        formulation,
        0.05,
    )
    fast, reference = both(method, case(2, nodes=11).covariances)
    assert_agree(fast, reference)
    assert fast.hidden.any()
    assert (fast.graphs.min() < -1e-3) == (formulation == "printed")


@pytest.mark.parametrize(("name", "epsilon"), [("jh-gsr", 1e-8), ("jh-gsr", 0.05), ("j-gsr", 0.5)])
def test_printed_with_nonnegative_weights(name, epsilon):
    covariances, options = (
        case(2, nodes=11).covariances,
        {"formulation": "printed", "epsilon": epsilon},
    )
    fast, reference = both(AuthorsPrinted(name, **options), covariances)
    assert_agree(fast, reference)
    signed = Stationary(name, **options).estimate(covariances, None, "fast")
    assert fast.graphs.min() >= 0 > signed.graphs.min() and fast.objective > signed.objective


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "epsilon", "exact"),
    [("jh-gsr", 0.05, False), ("j-gsr", 2.0, False), ("j-gsr", 1e-8, True)],
)
def test_the_first_column_of_every_graph_can_be_fixed(name, epsilon, exact):
    drawn = case(2, nodes=11, hidden=0)
    filters = np.eye(11) + 0.3 * drawn.truth
    covariances = filters @ filters if exact else drawn.covariances
    fast, reference = both(
        AuthorsPrinted(name, epsilon=epsilon, scale_every_graph=True), covariances
    )
    assert_agree(fast, reference)
    assert fast.graphs[:, 0].sum(axis=1) == pytest.approx(np.ones(3), abs=1e-3)
    first_alone = AuthorsPrinted(name, epsilon=epsilon).estimate(covariances, None, "fast")
    assert first_alone.objective < fast.objective


def test_any_graph_whose_first_column_is_fixed_can_make_the_problem_infeasible():
    drawn = case(2, nodes=11, hidden=0)
    exact = np.linalg.matrix_power(np.eye(11) + 0.3 * drawn.truth[0], 2)
    covariances = np.array([exact, drawn.covariances[1]])
    statuses = [
        AuthorsPrinted("j-gsr", scale_every_graph=every).estimate(covariances, None, "fast").status
        for every in (False, True)
    ]
    assert statuses == ["optimal", "infeasible"]


@pytest.mark.slow
@pytest.mark.parametrize("signs", ["any", "positive"])
def test_both_solvers_under_the_large_weights_of_fig_1a(signs):
    changes = {"signs": signs, "weight": "0.5"}
    fast, reference = (cell_of_fig_1a("L1Shat", 0, changes, 77, s) for s in ("fast", "cvxpy"))
    assert fast == pytest.approx(reference, abs=0.005)


@pytest.mark.parametrize("trial", [1541, 2054, 2501, 2876, 3704, 3809, 4302])
def test_rounding_errors_in_the_null_space_do_not_empty_a_graph(trial):
    """Without a hidden node's influence, J-GSR is exact. In these trials of Fig. 1a, the linear
    program's presolver emptied two of the graphs, or the simplex method broke down."""
    cell = cell_of_fig_1a("L1Stil", trial, {"weight": "0"})
    assert cell.value < 1e-6 and not cell.unconverged


def test_least_nonnegative_commutator_against_cvxpy():
    c, s = case(4, nodes=10, graphs=1).covariances[0], cp.Variable((9, 9), symmetric=True)
    constraints = [s >= 0, cp.diag(s) == 0, cp.sum(s[:, 0]) == 1]
    expected = cp.Problem(cp.Minimize(cp.norm(c @ s - s @ c, "fro")), constraints).solve("CLARABEL")
    assert least_nonnegative_commutator(c) == pytest.approx(expected, rel=1e-4)
    assert expected > 1.2 * least_commutator(c)  # so the signs matter here


def test_printed_meets_its_constraints():
    covariances = case(3, nodes=12).covariances
    with pytest.warns(FitWarning, match=r'dense.*try formulation="penalised"'):
        result = fit(covariances=covariances, method="jh-gsr", formulation="printed", epsilon=0.01)
    s, p = result.graphs, result.hidden
    assert np.linalg.norm(covariances @ s - s @ covariances + p - p.transpose(0, 2, 1)) <= 0.01 * (
        1 + 1e-9
    )
    assert s[0, :, 0].sum() == pytest.approx(1)


@pytest.mark.parametrize("solver", ["fast", "cvxpy"])
def test_infeasible_reaches_the_user(solver):
    with pytest.warns(FitWarning, match="infeasible"):
        result = fit(
            covariances=case(3, nodes=12).covariances,
            method="j-gsr",
            formulation="printed",
            solver=solver,
        )
    assert result.status == "infeasible" and np.isnan(result.graphs).all()


def test_least_commutator_against_dense_algebra():
    covariances = case(4, nodes=10, graphs=1).covariances
    sigma, first = sigma_matrix(covariances), first_column(1, 9)
    expected = (first @ np.linalg.solve(sigma.T @ sigma, first)) ** -0.5
    assert least_commutator(covariances[0]) == pytest.approx(expected, rel=1e-4)


def test_not_converged_reaches_the_user(monkeypatch):
    monkeypatch.setattr(
        "jhgsr_cli.methods.stationary.FastSolver", lambda problem: FastSolver(problem, 10)
    )
    with pytest.warns(FitWarning) as warned:  # an unfinished graph may be called dense as well
        assert fit(covariances=case(3).covariances, method="jh-gsr").status == "not-converged"
    assert any("did not converge" in str(one.message) for one in warned)


@pytest.mark.slow
@pytest.mark.parametrize(("trial", "weight"), [(1, 0.0), (27, 0.7), (56, 0.7), (63, 0.7)])
@pytest.mark.parametrize("signs", ["any", "positive"])
def test_printed_on_a_thin_feasible_set(trial, weight, signs):
    """With these hidden edges a wrong graph happens to commute exactly; it has both signs."""
    changes = {**DISTINCT_MOVES.settings, "signs": signs, "weight": str(weight), "beta": "10"}
    fast, reference = (cell_of_fig_1a("L1Stil", trial, changes, 0, s) for s in ("fast", "cvxpy"))
    assert fast[1:] == reference[1:] == (0, signs == "positive" and weight > 0)
    assert fast.value == pytest.approx(reference.value, rel=0.01, abs=1e-4)


def test_a_breakdown_of_the_simplex_method_is_survived(monkeypatch):
    instance, linprog = case(0, hidden=0, nodes=10), scipy.optimize.linprog
    exact = np.linalg.matrix_power(np.eye(10) + 0.3 * instance.truth, 2)
    method, methods = Stationary("j-gsr", formulation="printed"), []
    expected = method.estimate(exact, None, "fast")

    def failing(*problem, method="highs", **options):
        methods.append(method)
        broken = scipy.optimize.OptimizeResult(status=4, success=False)
        return broken if method == "highs" else linprog(*problem, method=method, **options)

    monkeypatch.setattr(scipy.optimize, "linprog", failing)
    assert_agree(method.estimate(exact, None, "fast"), expected)
    assert "highs" in methods


@pytest.mark.parametrize(("name", "trial"), [("votes-2", 22), ("votes-4", 46)])
def test_the_step_size_holds_while_the_tolerance_tightens(name, trial, public_data):
    """Under a large μ the objective needs a residual far below the first tolerance."""
    experiment = catalogue.experiment(name)
    variant = next(v for v in experiment.variants if v.name == "other-weights")
    job = figure_job(experiment, variant.settings, data=public_data)
    cells = replace(job, columns=series_of(["G1-GSRH"])).run(trial).cells
    assert [cell.unconverged for cell in cells["G1-GSRH"].values()] == [0] * 5
