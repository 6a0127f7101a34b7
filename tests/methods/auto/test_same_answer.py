"""The same data give the same answer, and a search that has failed is not sure."""

from functools import partial

import numpy as np
import pytest

from jhgsr_cli import fit
from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.models import square_root
from jhgsr_cli.methods.auto.shared.data import MatrixStack
from jhgsr_cli.observations.cleaning import CleanedMatrix
from jhgsr_cli.simulation.graph_models import erdos_renyi
from jhgsr_cli.simulation.scenario import Scenario, draw
from jhgsr_cli.simulation.signal_models import polynomial_filter
from measurements.scorecard import filters

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jhgsr_cli.FitWarning")]


@pytest.mark.parametrize("seed", range(3))
def test_no_unit_changes_the_answer_where_the_search_is_hardest(seed):
    """These graphs have many equal eigenvalues, and their squares outweigh them."""
    sparse = {"graph": partial(erdos_renyi, p=0.08), "graphs": 1, "hidden": 0, "samples": 1000}
    covariances = draw(
        np.random.default_rng(seed), Scenario(signals=filters.mostly_square, **sparse)
    ).covariances
    expected = fit(covariances=covariances, samples=1000)
    for scale in (100, 0.1, 7e-9):
        found = fit(covariances=scale * covariances, samples=1000)
        np.testing.assert_allclose(found.confidence, expected.confidence, atol=1e-6)
        np.testing.assert_allclose(found.graphs, expected.graphs, atol=1e-6)


def test_the_root_of_a_graph_of_neighbours_of_neighbours():
    """The tree has no symmetry: its branches have the lengths 1, 2, 3 and 4."""
    tree = np.zeros((11, 11))
    tree[[0, 0, 2, 0, 4, 5, 0, 7, 8, 9], range(1, 11)] = 1
    tree += tree.T
    filter_ = polynomial_filter(tree, np.array([1.0, 0.5, 1.0]))
    data = MatrixStack.of([CleanedMatrix(filter_ @ filter_, 1000.0)])
    square = (filter_ > 0) * (1 - np.eye(11))
    found = square_root(Likelihood.as_given(data), square[None] > 0)
    best = min(found, key=lambda one: one.score.nats)
    np.testing.assert_array_equal(best.run.graphs[0, :11, :11] > 0.5, tree > 0)
