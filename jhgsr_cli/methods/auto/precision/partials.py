"""Partial correlations of pairs given other columns, with robust (sandwich) standard errors from
the rows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from jhgsr_cli.methods.auto.precision.columns import Columns
from jhgsr_cli.methods.auto.shared.data import CELLS
from jhgsr_cli.methods.auto.shared.score import GUARD
from jhgsr_cli.observations.serial import bartlett_factors
from jhgsr_cli.support.arrays import Bools, Floats, Ints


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
    blocks += np.eye(places.shape[1]) * np.where(used, GUARD, 1)[:, None]
    slopes = np.linalg.solve(blocks[:, 2:, 2:], blocks[:, 2:, :2])
    left = blocks[:, :2, :2] - blocks[:, :2, 2:] @ slopes
    deviations = np.sqrt(np.maximum(left[:, [0, 1], [0, 1]], GUARD))
    weights = np.concatenate([np.broadcast_to(np.eye(2), left.shape), -slopes], axis=1)
    values = np.clip(left[:, 0, 1] / deviations.prod(axis=1), -1 + GUARD, 1 - GUARD)
    return weights / deviations[:, None], values


class _Pairs(NamedTuple):
    """Pairs of columns. Each row of `places` is a pair's two, and then those that it is given."""

    places: Ints
    used: Bools  # the rest only pads the shorter rows

    @classmethod
    def of(cls, ends: Ints, given: Bools) -> "_Pairs":
        given = given.copy()
        given[np.arange(len(ends))[:, None], ends] = False
        counts = given.sum(axis=1)
        used = np.arange(-2, counts.max(initial=0)) < counts[:, None]
        places = np.zeros(used.shape, dtype=np.intp)
        places[:, :2], places[:, 2:][used[:, 2:]] = ends, np.nonzero(given)[1]
        return cls(places, used)

    def batches(self, columns: Columns) -> Iterator["_Pairs"]:
        rows = 0 if columns.rows is None else len(columns.rows)
        step = max(1, CELLS // max(self.used.shape[1] ** 2, rows))
        for start in range(0, max(1, len(self.used)), step):
            yield _Pairs(self.places[start : start + step], self.used[start : start + step])

    def residuals(self, weights: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """Return the (pairs, rows) residuals of the first ends, and those of the second."""
        where = np.nonzero(self.used)[0], self.places[self.used]
        one, other = (
            csr_array((weights[:, :, n][self.used], where), (len(weights), rows.shape[1])) @ rows.T
            for n in (0, 1)
        )
        return one, other


def _influences(one: Floats, other: Floats, values: Floats) -> Floats:
    """Return what each row adds to the error of the residuals' correlation, times their number."""
    return np.asarray(one * other - values[:, None] * (one**2 + other**2) / 2)


def _sums(terms: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """Return what each part of the rows adds to the mean beyond its share, and the shares."""
    count = terms.shape[1]
    sums = np.add.reduceat(terms, starts, axis=1) if len(starts) < count else terms
    shares = np.diff(starts, append=count) / count
    return (sums - sums.sum(axis=1, keepdims=True) * shares) / count, shares


def _of_one(columns: Columns, pairs: _Pairs) -> Floats:
    """Return one graph's partial correlations, with the variances (22). If one part of the rows
    alone carries a correlation, its error is as large as the correlation."""
    weights, values = _residual_weights(columns.correlation, *pairs)
    gaussian = 1 / np.maximum(columns.samples - 1 - pairs.used.sum(axis=1), 1)
    if (rows := columns.rows) is None:
        return np.array([values, gaussian * (1 - values**2) ** 2, gaussian])
    one, other = pairs.residuals(weights, rows)
    least = gaussian * (bartlett_factors(one, other) if columns.in_order else 1)
    spread, _ = _sums(_influences(one, other, values), columns.parts)
    products, shares = _sums(one * other, columns.parts)
    variances, if_zero = ((x**2).sum(axis=1) * len(rows) * gaussian for x in (spread, products))
    # What gaps and hidden nodes leave unseen, the fit has only assumed.
    seen = np.maximum((one**2).mean(axis=1) * (other**2).mean(axis=1), GUARD).clip(max=1)
    variances = np.maximum(least * (1 - values**2) ** 2, variances) / seen
    if_zero = np.maximum(least, if_zero + values**2 * (shares**2).sum()) / seen
    return np.array([values, variances, if_zero])


def partials(columns: Sequence[Columns], ends: Ints, given: Bools) -> Partials:
    """Test the pairs `ends`, which is (pairs, 2), given the columns that `given` marks for each. A
    pair's own ends are never among those."""
    pairs = _Pairs.of(ends, given)
    found = [np.hstack([_of_one(one, batch) for batch in pairs.batches(one)]) for one in columns]
    return Partials(*np.swapaxes(found, 0, 1))


def residuals(columns: Columns, ends: Ints, given: Bools) -> Iterator[tuple[Floats, Floats]]:
    """Yield the rows behind these `partials`, as the (pairs, rows) residuals of the first ends and
    of the second, for a batch of pairs at a time."""
    assert columns.rows is not None
    for pairs in _Pairs.of(ends, given).batches(columns):
        yield pairs.residuals(_residual_weights(columns.correlation, *pairs)[0], columns.rows)


def influences_by_subject(columns: Columns, ends: Ints, given: Bools) -> Floats:
    """Return what each subject adds to the error of these `partials`, as (pairs, subjects). The sum
    of their squares is the variance over subjects."""
    found = []
    for one, other in residuals(columns, ends, given):
        terms = _influences(one, other, (one * other).mean(axis=1))
        sums, shares = _sums(terms, columns.subjects.starts)
        found.append(sums / np.sqrt(1 - shares))
    return np.vstack(found)
