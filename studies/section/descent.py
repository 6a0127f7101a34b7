"""An example of a method that yields its estimates, and so gets curves of its progress."""

from collections.abc import Iterator

import numpy as np


def descent(covariances: np.ndarray, iterations: int = 2000) -> Iterator[np.ndarray]:
    """Make each graph commute with its covariance, by accelerated projected gradient descent.

    The weights stay at least 0, and their sum stays fixed, which rules out the empty graph.
    """
    count, nodes, _ = covariances.shape
    spread = np.ptp(np.linalg.eigvalsh(covariances), axis=1)
    scaled, pairs = covariances / spread[:, None, None], ~np.eye(nodes, dtype=bool)
    graphs = ahead = np.tile(pairs / pairs.sum(), (count, 1, 1))
    for done in range(iterations):
        residuals = scaled @ ahead - ahead @ scaled
        moved = (ahead - scaled @ residuals + residuals @ scaled)[:, pairs]
        # The nearest weights that are at least 0 and sum to 1 are those above some level.
        sums = np.cumsum(-np.sort(-moved, axis=1), axis=1)
        level = ((sums - 1) / np.arange(1, pairs.sum() + 1)).max(axis=1, keepdims=True)
        before, graphs = graphs, np.zeros_like(graphs)
        graphs[:, pairs] = np.maximum(moved - level, 0)
        ahead = graphs + done / (done + 3) * (graphs - before)
        yield graphs
