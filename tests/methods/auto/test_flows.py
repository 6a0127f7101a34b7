"""Flows on a network: the likelihood against numerical derivatives, and fits of known grids."""

import numpy as np
import pytest
from helpers import case
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from jhgsr_cli import fit
from jhgsr_cli.methods.auto.filters.network import Network
from jhgsr_cli.support.arrays import laplacians
from measurements.scorecard.filters import meshed_tree
from measurements.scorecard.measures import Instance, measures

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")]
NO_PAIRS = np.zeros((0, 2), dtype=int)


def ring(hidden=0):
    """Return rows of flows on a ring of six nodes, and a network that is near theirs."""
    rng, size = np.random.default_rng(0), 6 - hidden
    graph = np.roll(np.diag(rng.uniform(1, 3, 6)), 1, axis=0)
    system = laplacians(graph + graph.T) + np.diag(rng.uniform(0.2, 1, 6))
    rows = (rng.standard_normal((500, 6)) * rng.uniform(0.7, 1.4, 6) @ np.linalg.inv(system))[
        :, :size
    ]
    levels, loadings = rng.normal(0, 0.1, 6), rng.normal(0, 0.2, (1, 6))
    return rows, Network(
        rows.T @ rows / 500, 500, system, levels, loadings, np.full(1 + hidden, 0.01)
    )


@pytest.mark.parametrize("hidden", [0, 1])
def test_the_gradient_is_that_of_scipys_likelihood(hidden):
    rows, network = ring(hidden)

    def log_posterior(step):
        moved, size = network._moved(step), rows.shape[1]
        likelihood = multivariate_normal(cov=moved.covariance[:size, :size]).logpdf(rows).sum()
        return likelihood - moved.levels @ moved.levels / 4

    gradient = network._normal_equations(NO_PAIRS)[1]
    numerical = [
        (log_posterior(e) - log_posterior(-e)) / 2e-6 for e in 1e-6 * np.eye(len(gradient))
    ]
    np.testing.assert_allclose(gradient, numerical, atol=1e-3 * np.abs(gradient).max())


def test_a_general_optimiser_cannot_improve_much_on_the_fit():
    start = ring()[1]
    fitted, unknowns = start.fitted(50), len(start._normal_equations(NO_PAIRS)[1])
    best = minimize(lambda step: fitted._moved(step / 100).nats, np.zeros(unknowns))
    assert start.nats - 20 > fitted.nats and fitted.nats < best.fun + 2


def pooled(instances):
    """Fit the instances, and return each of the scorecard's measures over all of them."""
    found = [measures(one, fit(**one.arguments)) for one in instances]
    return lambda name: np.divide(*np.sum([one[name] for one in found], axis=0))


def grids(count, **changes):
    usual = {"graph": meshed_tree, "rewirings": 1, "hidden": 0, "samples": 400}
    for seed in range(count):
        drawn = case(seed, "flows", **usual | changes)
        yield Instance(
            list(drawn.covariances), drawn.truth, {"samples": 400}, drawn.hidden_links > 0
        )


def test_the_lines_of_a_grid_and_those_that_were_switched():
    share = pooled(grids(6))
    assert share("average precision") > 0.97 and share("precision") > 0.97 and share("recall") > 0.8
    assert share("recall of differences") > 0.5 and share("precision of differences") > 0.9
    assert share("any hidden") == 0


def test_an_unmetered_hub_is_often_found():
    """One with a single strong line is missed, since it moves with the node at the other end."""
    share = pooled(grids(10, hidden=1, hide="highest"))
    assert share("link F1") > 0.3 and share("precision") > 0.85
    assert share("hidden count overstated") == 0


def test_a_hidden_node_without_an_input_is_exactly_a_triangle():
    """So no method can find it. This is the star–delta transform of circuits."""
    star = np.zeros((4, 4))
    star[3, :3] = star[:3, 3] = links = np.array([1.0, 2.0, 5.0])
    system = laplacians(star) + np.diag([1, 0, 0, 0])
    triangle = laplacians((1 - np.eye(3)) * np.outer(links, links) / 8) + np.diag([1, 0, 0])
    rest = np.zeros(1), np.zeros((0, 4))
    hidden = Network(np.eye(3), 1, system, np.zeros(4), rest[1], np.zeros(2))
    plain = Network(np.eye(3), 1, triangle, np.zeros(3), rest[1][:, :3], rest[0])
    np.testing.assert_allclose(hidden.covariance[:3, :3], plain.covariance)


def test_the_summary_names_the_model():
    result = fit(**next(grids(1)).arguments)
    assert result.weights["response"] == "flows" and "flows on a network" in result.summary()


@pytest.mark.parametrize("name", ["grids/ieee14", "grids/ieee39", "cut/feeder14", "cut/hanoi"])
def test_networks_that_others_have_simulated(name, public_data):
    if not (path := public_data / f"{name}.npz").exists():
        pytest.skip("JHGSR_DATA lacks this set")
    with np.load(path) as arrays:
        tables = [arrays[key] for key in sorted(arrays) if key.startswith("signals")]
        truth = np.broadcast_to(arrays["truth"], (len(tables), *arrays["truth"].shape[-2:]))
    share = pooled([Instance(tables, 1.0 * truth)])
    assert share("precision") > 0.9 and share("recall") > (0.3 if "hanoi" in name else 0.7)
