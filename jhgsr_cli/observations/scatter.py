"""Running covariances of rows that come in blocks. Memory does not depend on their number."""

import numpy as np

from jhgsr_cli.observations.imputation import impute
from jhgsr_cli.observations.subsample import capacity
from jhgsr_cli.support.arrays import Floats, outer, semidefinite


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
        self._origin = np.full(nodes, np.nan)  # each node's first mean, lest an offset cost digits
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
