"""A bounded excerpt of a graph's rows, for the cleaning that a covariance does not allow."""

import numpy as np

from jhgsr_cli.arrays import Floats

RUN = 512  # rows that stay together, so that serial correlation shows; ten trend windows
_MOST_CELLS = 1_000_000  # 8 MB,
_LEAST_ROWS_PER_NODE = 10  # unless that is too few for a covariance


def capacity(nodes: int) -> int:
    """The rows that one graph may hold in memory: a whole number of pairs of runs."""
    rows = max(_MOST_CELLS // max(nodes, 1), _LEAST_ROWS_PER_NODE * nodes)
    return 2 * RUN * -(-rows // (2 * RUN))


class Excerpt:
    """All rows while they fit, and then evenly spaced runs of them, whatever the block sizes."""

    def __init__(self, nodes: int) -> None:
        self._capacity, self._blocks = capacity(nodes), [np.empty((0, nodes))]
        self._seen, self._held, self._stride = 0, 0, 1

    def add(self, rows: Floats) -> None:
        for start in range(0, len(rows), self._capacity):
            block = rows[start : start + self._capacity]
            runs = (self._seen + np.arange(len(block))) // RUN
            self._blocks.append(block[runs % self._stride == 0])
            self._seen += len(block)
            self._held += len(self._blocks[-1])
            while self._held > self._capacity:
                self._blocks = [self.rows[np.arange(self._held) // RUN % 2 == 0]]
                self._held, self._stride = len(self._blocks[0]), 2 * self._stride

    @property
    def rows(self) -> Floats:
        return np.concatenate(self._blocks)
