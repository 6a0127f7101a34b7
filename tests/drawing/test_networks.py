"""Where the nodes and edges of a network are drawn."""

import numpy as np
import pytest

from jhgsr_cli.drawing.layout import by_weight, node_places, route, without_overlaps
from jhgsr_cli.drawing.networks import network_figure
from jhgsr_cli.drawing.style import rendered


def test_strong_edges_are_short():
    blocks = np.kron(np.eye(4), np.ones((5, 5)))
    places = node_places((0.1 + 0.9 * blocks) * (1 - np.eye(20)))
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    assert apart[blocks == 1].max() < apart[blocks == 0].mean() / 1.5


def test_an_edge_bends_around_a_node_in_its_way():
    places, halves = np.array([[0.1, 0.5], [0.5, 0.5], [0.9, 0.5]]), np.full((3, 2), 0.04)
    around, straight = route(0, 2, places, halves), route(0, 1, places, halves)
    assert around.clear and np.abs(around.points - places[1]).max(axis=1).min() >= 0.04
    np.testing.assert_allclose(around.points[[0, -1]], places[[0, 2]])
    np.testing.assert_allclose(straight.points[:, 1], 0.5)


def test_labels_do_not_overlap():
    star = np.zeros((30, 30), dtype=bool)
    star[0, 1:20] = star[1:20, 0] = True
    places = without_overlaps(node_places(star), np.tile([0.06, 0.02], (30, 1)))
    apart = (np.abs(places[:, None] - places) / [0.12, 0.04]).max(axis=2) + np.eye(30)
    assert apart.min() > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("complete", [False, True])
def test_any_size_of_empty_or_complete_graph_has_a_layout(complete):
    for size in range(2, 70):
        places = node_places(~np.eye(size, dtype=bool) & complete)
        assert len(np.unique(places, axis=0)) == size and places.shape == (size, 2)


@pytest.mark.parametrize("size", [2, 80])
def test_empty_and_large_graphs_are_drawn(size):
    graphs = np.array([np.zeros((size, size)), np.eye(size, k=1) + np.eye(size, k=-1)])
    figure = network_figure(by_weight(graphs), ["a", "b"], list(map(str, range(size))))
    assert rendered(figure).startswith(b"\x89PNG") and bool(figure.axes[1].images) == (size == 80)
