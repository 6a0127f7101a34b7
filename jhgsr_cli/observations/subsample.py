"""A subsample of a graph's rows, of bounded size, for the steps that need more
than a covariance."""

import numpy as np

from jhgsr_cli.observations.metadata import Design, RowMetadata
from jhgsr_cli.support.arrays import Floats, Ints, Texts

RUN = 512  # rows of one subject that stay together, so that the past shows
_MOST_CELLS = 1_000_000  # 8 MB,
_LEAST_ROWS_PER_NODE = 10  # unless that is too few for a covariance


def capacity(nodes: int) -> int:
    """Return the number of rows that one graph may hold in memory, which is an
    even number of runs."""
    rows = max(_MOST_CELLS // max(nodes, 1), _LEAST_ROWS_PER_NODE * nodes)
    return 2 * RUN * -(-rows // (2 * RUN))


class Subsample:
    """Keeps all rows while they fit, and then evenly spaced runs of them, whatever the blocks'
    sizes.

    Of many subjects with few rows each, it keeps some subjects whole.
    """

    def __init__(self, nodes: int, design: Design) -> None:
        self._capacity, self._design = capacity(nodes), design
        labels = np.empty((0, len(design.names)), dtype=object)
        self._blocks = [(np.empty((0, nodes)), np.empty((0, 4), dtype=np.intp), labels)]
        self._held, self._stride = 0, 1

    def _keep(self, rows: Floats, places: Ints, labels: Texts) -> None:
        kept = (places[:, 0] + places[:, 2] // RUN) % self._stride == 0
        self._blocks.append((rows[kept], places[kept], labels[kept]))
        self._held += int(kept.sum())

    def _joined(self) -> tuple[Floats, Ints, Texts]:
        rows, places, labels = zip(*self._blocks, strict=True)
        return np.concatenate(rows), np.concatenate(places), np.concatenate(labels)

    def add(self, rows: Floats, places: Ints, numbers: Ints, labels: Texts) -> None:
        """Take in more rows, with the `places` that a `Timeline` gave them, and their `numbers` in
        the input."""
        places = np.column_stack([places, numbers])
        for start in range(0, len(rows), self._capacity):
            block = np.s_[start : start + self._capacity]
            self._keep(rows[block], places[block], labels[block])
            while self._held > self._capacity:
                held, self._blocks = self._joined(), []
                self._held, self._stride = 0, 2 * self._stride
                self._keep(*held)

    def contents(self) -> tuple[Floats, RowMetadata]:
        rows, places, labels = self._joined()
        order = np.argsort(places[:, 0], kind="stable")
        subjects, steps, _, numbers = places[order].T
        follows = np.r_[False, (np.diff(subjects) == 0) & (np.diff(steps) == 1)][: len(rows)]
        # A time that is also a covariate comes twice, and only the first has its numbers parsed.
        by_name = dict(zip(self._design.names[::-1], labels[order].T[::-1], strict=True))
        subjects = np.unique(subjects, return_inverse=True)[1]
        return rows[order], RowMetadata(self._design, subjects, follows, by_name, numbers)
