"""Partial correlations of pairs given other columns, with robust (sandwich) standard errors from
the rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from jhgsr_cli.methods.auto.precision.columns import Columns
from jhgsr_cli.support.arrays import Bools, Floats, Ints

# Of a partial correlation. Measured data leave this much between unlinked nodes, whatever the rows.
MODEL_ERROR = 0.02
_RIDGE = 1e-6  # for nodes that repeat each other
_CELLS = 2_000_000  # that one batch of pairs may hold


class Partials(NamedTuple):
    """The partial correlations of some pairs. Each array is (K, pairs)."""

    values: Floats
    variances: Floats  # of the values
    if_zero: Floats  # their variances, were the pair unlinked

    @property
    def on_fishers_scale(self) -> tuple[Floats, Floats]:
        return np.arctanh(self.values), self.variances / (1 - self.values**2) ** 2


def _residual_weights(correlation: Floats, places: Ints, used: Bools) -> tuple[Floats, Floats]:
    """Return the weights that make each pair's two residuals, at variance 1, and the residuals'
    correlation. Each row of `places` is the pair's two columns and then the given ones."""
    blocks = correlation[places[:, :, None], places[:, None]] * (used[:, None] & used[:, :, None])
    blocks += np.eye(places.shape[1]) * np.where(used, _RIDGE, 1)[:, None]
    slopes = np.linalg.solve(blocks[:, 2:, 2:], blocks[:, 2:, :2])
    left = blocks[:, :2, :2] - blocks[:, :2, 2:] @ slopes
    deviations = np.sqrt(np.maximum(left[:, [0, 1], [0, 1]], _RIDGE))
    weights = np.concatenate([np.broadcast_to(np.eye(2), left.shape), -slopes], axis=1)
    values = np.clip(left[:, 0, 1] / deviations.prod(axis=1), -1 + _RIDGE, 1 - _RIDGE)
    return weights / deviations[:, None], values


def _of_one(columns: Columns, places: Ints, used: Bools) -> Floats:
    """Return one graph's partial correlations, with the variances (29). If one part of the rows
    alone carries a correlation, its error is as large as the correlation."""
    weights, values = _residual_weights(columns.correlation, places, used)
    gaussian = 1 / np.maximum(columns.samples - 1 - used.sum(axis=1), 1)
    variances, if_zero = gaussian * (1 - values**2) ** 2, gaussian
    if (rows := columns.rows) is not None and (parts := columns.parts) is not None:
        where, shape = (np.nonzero(used)[0], places[used]), (len(places), rows.shape[1])
        one, other = (csr_array((weights[:, :, n][used], where), shape) @ rows.T for n in (0, 1))
        shares = np.diff(parts, append=len(rows)) / len(rows)

        def scatter(terms: Floats) -> Floats:
            sums = np.add.reduceat(terms, parts, axis=1) / len(rows)
            squares = ((sums - sums.sum(axis=1, keepdims=True) * shares) ** 2).sum(axis=1)
            return np.asarray(squares * len(rows) * gaussian)

        products = one * other
        influences = products - values[:, None] * (one**2 + other**2) / 2
        # What gaps and hidden nodes leave unseen, the fit has only assumed.
        seen = np.maximum((one**2).mean(axis=1) * (other**2).mean(axis=1), _RIDGE).clip(max=1)
        variances = np.maximum(variances, scatter(influences)) / seen
        if_zero = np.maximum(if_zero, scatter(products) + values**2 * (shares**2).sum()) / seen
    return np.array([values, variances, if_zero])


def partials(columns: Sequence[Columns], ends: Ints, given: Bools) -> Partials:
    """Test the pairs `ends`, which is (pairs, 2), given the columns that `given` marks for each. A
    pair's own ends are never among those."""
    given = given.copy()
    given[np.arange(len(ends))[:, None], ends] = False
    counts = given.sum(axis=1)
    used = np.arange(-2, counts.max(initial=0)) < counts[:, None]
    places = np.zeros(used.shape, dtype=np.intp)
    places[:, :2], places[:, 2:][used[:, 2:]] = ends, np.nonzero(given)[1]
    found = np.empty((len(columns), 3, len(ends)))
    for k, one in enumerate(columns):
        step = max(1, _CELLS // max(used.shape[1] ** 2, 0 if one.rows is None else len(one.rows)))
        for start in range(0, len(ends), step):
            batch = np.s_[start : start + step]
            found[k, :, batch] = _of_one(one, places[batch], used[batch])
    return Partials(*found.swapaxes(0, 1))
