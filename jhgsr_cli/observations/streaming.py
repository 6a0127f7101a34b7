"""What is kept of rows that come in blocks, in memory that does not depend on their number: their
running covariance, and a subsample for the steps that need more than that."""

import numpy as np

from jhgsr_cli.observations.imputation import impute
from jhgsr_cli.observations.metadata import Design, RowMetadata
from jhgsr_cli.support.arrays import Floats, Ints, Texts, outer, semidefinite

RUN = 512  # rows of one subject that stay together, so that lags can be fitted
# A subsample holds up to 8 MB, or more if a covariance of its nodes needs more rows.
_MOST_CELLS, _LEAST_ROWS_PER_NODE = 1_000_000, 10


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


class Scatter:
    """The scatter matrix of complete rows. Blocks are merged by Chan, Golub and LeVeque's rule, so
    a large mean costs no accuracy."""

    def __init__(self, nodes: int) -> None:
        self._count, self._mean, self._scatter = 0, np.zeros(nodes), np.zeros((nodes, nodes))

    def add(self, rows: Floats) -> None:
        with np.errstate(over="ignore", invalid="ignore"):  # `checked` reports an overflow
            mean, total = rows.mean(axis=0), self._count + len(rows)
            centred, shift = rows - mean, mean - self._mean
            self._scatter += centred.T @ centred + outer(shift) * (self._count * len(rows) / total)
            self._mean += shift * (len(rows) / total)
        self._count = total

    def estimate(self) -> tuple[Floats, Floats, Floats]:
        """Return the mean, the covariance, and the number of rows behind each of its entries."""
        return self._mean, self._scatter / self._count, np.full(self._scatter.shape, self._count)


class IncompleteScatter:
    """The scatter matrix of rows with missing cells.

    Each large chunk of rows gets its maximum-likelihood estimate. The chunks are pooled with
    weights that follow how many values a pair's nodes have in each.
    """

    def __init__(self, nodes: int) -> None:
        self._chunk_rows, self._chunks = capacity(nodes), 0
        self._waiting: list[Floats] = [np.empty((0, nodes))]
        self._origin = np.full(nodes, np.nan)  # each node's first mean; subtracting it saves digits
        self._rows, self._together, self._sums, self._products = np.zeros((4, nodes, nodes))

    def add(self, rows: Floats) -> None:
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) >= 2 * self._chunk_rows:  # so the last chunk is large too
            rows = np.concatenate(self._waiting)
            while len(rows) >= 2 * self._chunk_rows:
                self._pool(rows[: self._chunk_rows])
                rows = rows[self._chunk_rows :]
            self._waiting = [rows.copy()]

    def _pool(self, rows: Floats) -> None:
        gaps = np.isnan(rows)
        mean, covariance = np.fmax.reduce(rows), np.zeros(self._rows.shape)
        varying = np.flatnonzero(np.fmin.reduce(rows) < mean)
        if len(varying):
            imputed = impute(rows[:, varying], gaps[:, varying])
            mean[varying] = imputed.rows.mean(axis=0)
            covariance[np.ix_(varying, varying)] = imputed.covariance
        self._origin = np.where(np.isnan(self._origin), mean, self._origin)
        shift, observed = np.nan_to_num(mean - self._origin), (~gaps).sum(axis=0)
        weights = np.minimum.outer(observed, observed)
        self._chunks += 1
        self._rows += weights
        self._together += (1.0 - gaps).T @ (1.0 - gaps)
        self._sums += weights * shift[:, None]
        self._products += weights * (covariance + outer(shift))

    def estimate(self) -> tuple[Floats, Floats, Floats]:
        """Return the mean, the covariance, and for each pair the number of rows in which both nodes
        have a value."""
        if len(rows := np.concatenate(self._waiting)):
            self._pool(rows)
            self._waiting = [rows[:0]]
        means, products = (
            total / np.maximum(self._rows, 1) for total in (self._sums, self._products)
        )
        covariance: Floats = products - means * means.T
        if self._chunks > 1 and np.isfinite(covariance).all():  # each entry has its own weights
            covariance = semidefinite(covariance)
        return self._origin + np.diag(means), covariance, self._together
