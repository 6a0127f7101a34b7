"""A sparse vector autoregression: whether the rows are a series, how many lags it has, and whose
past each node follows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import eigsh
from scipy.special import chdtri

from jhgsr_cli.methods.auto.precision.columns import Columns, has_past, of_rows, stacked
from jhgsr_cli.methods.auto.precision.criterion import HiddenPosterior, Sample
from jhgsr_cli.methods.auto.precision.partials import partials
from jhgsr_cli.methods.auto.shared.score import GUARD
from jhgsr_cli.methods.auto.shared.significance import MODEL_ERROR
from jhgsr_cli.observations.cleaning import Rows
from jhgsr_cli.observations.serial import LEAST_STEPS, beyond_sorting, run_lengths
from jhgsr_cli.support.arrays import Bools, Floats, Ints, correlations_of, diagonals, transposed
from jhgsr_cli.support.errors import InputError

_MOST_LAGS = 5  # that are tried unasked
_MOST_COLUMNS = 4000  # of all graphs' side by side; so 1,000 nodes get three lags
_KEPT_BY_ONE_LAG = 0.25  # of the rows, which must come directly after another
_KEPT_BY_MORE = 0.6  # of those, which must have as many before them as there are lags
_FOR_A_NODE, _FOR_A_LAG = 0.05, 0.002  # chances of a false parent at one node, and of a false lag
_COMPONENTS, _NODES_PER_COMPONENT = 3, 4  # a cycle takes two
# A node's squared autocorrelations, summed. Fitting so faint a past only adds noise to the ranking.
_FAINT_MEMORY = 0.1
_MOST_PARENTS = 20


class Autoregression(NamedTuple):
    """The regression of each node on the earlier rows. Column l O + j is node j, l rows before.

    The last few columns are the past's principal components, which stand for slow hidden causes.
    Without them a shared cycle would link every node's past to every other's present.
    """

    lags: int
    columns: list[Columns]
    parents: Bools  # (O, columns); a node's own past is always among them
    partials: Floats  # (K, O, columns): of a node with each column, given its other parents
    residuals: Floats  # (K, O, columns): the weights that make what its parents leave of a node
    has_past: Bools  # (K,); a graph with too few rows in a row is fitted without

    @property
    def width(self) -> int:
        """The number of columns that are a node at some lag."""
        return (self.lags + 1) * len(self.parents)

    @property
    def links(self) -> Ints:
        """The (links, 2) pairs of a node and a parent column that is another node's past."""
        found = np.argwhere(self.parents[:, : self.width])
        return found[found[:, 0] != found[:, 1] % len(self.parents)]

    @property
    def saving(self) -> float:
        """The nats that the `links` save, less their own cost. The nodes are taken together, since
        closely correlated ones would each save the same nats again."""
        (correlations, samples), size = stacked(self.columns), len(self.parents)
        without, unlinked = np.zeros_like(self.residuals), self.parents.copy()
        unlinked[*self.links.T] = False
        for node, own in enumerate(unlinked):
            without[:, node, node] = 1
            without[:, node, own] = -regression(correlations, node, own)[1]
        before, after = (
            np.linalg.slogdet(one @ correlations @ transposed(one) + GUARD * np.eye(size))[1]
            for one in (without, self.residuals)
        )
        cost = len(self.links) * Sample.of(correlations, samples).cost
        return max(0.0, float(samples @ (before - after)) / 2 - cost)

    def innovations(self, with_slow_causes: bool = False) -> tuple[Floats, Floats]:
        """Return the correlations of the regressions' residuals, and the weights that make those
        residuals at variance 1."""
        weights = self.residuals.copy()
        weights[:, :, self.width :] *= not with_slow_causes
        covariances = weights @ stacked(self.columns)[0] @ transposed(weights)
        diagonals(covariances)[:] += GUARD**2
        return correlations_of(covariances), weights / np.sqrt(diagonals(covariances))[:, :, None]


def regression(correlations: Floats, node: int, parents: Bools) -> tuple[Floats, Floats]:
    """Return the node's partial correlation with each column, and its slopes on the parents."""
    rows = correlations[:, parents]
    inverse = np.linalg.inv(rows[:, :, parents] + GUARD * np.eye(rows.shape[1]))
    slopes = inverse @ rows
    variances, own = np.maximum(1 - (rows * slopes).sum(axis=1), GUARD), slopes[:, :, node]
    left = variances[:, node, None]
    partials = (correlations[:, node] - (own[:, None] @ rows)[:, 0]) / np.sqrt(left * variances)
    partials[:, parents] = own / np.sqrt(own**2 + left * diagonals(inverse))
    return np.clip(partials, -1 + GUARD, 1 - GUARD), own


def _stepwise(
    correlations: Floats, counts: Floats, node: int, parents: Bools, size: int, limit: float
) -> Floats:
    """Select a node's `parents` stepwise, in place. Returns the χ² of each column given the other
    parents."""
    fixed = parents.copy()
    for _ in range(2 * _MOST_PARENTS):
        squares = counts @ np.arctanh(regression(correlations, node, parents)[0]) ** 2
        savings = np.where(parents, limit - squares, squares - limit)
        savings[:size] = savings[fixed] = 0
        if savings.max() <= 0 or parents.sum() >= fixed.sum() + _MOST_PARENTS:
            break
        weak = parents & (savings > 0)
        parents[(savings * weak if weak.any() else savings).argmax()] ^= True
    return np.asarray(squares)


def _parents(
    columns: Sequence[Columns], counts: Floats, size: int, lags: int, own_past: bool
) -> tuple[Bools, Floats]:
    correlations = stacked(columns)[0]
    parents = np.zeros((size, correlations.shape[1]), dtype=bool)
    parents[:, size : (lags + 1) * size] = np.tile(np.eye(size, dtype=bool) & own_past, lags)
    limit = chdtri(len(columns), _FOR_A_NODE / (lags * size))
    squares = [_stepwise(correlations, counts, n, parents[n], size, limit) for n in range(size)]
    return parents, np.array(squares)


def _telling_counts(rows: Sequence[Rows], columns: Sequence[Columns]) -> Floats:
    """Return effective sample counts, which allow for the model's error and for the bias of
    centring. T rows less their mean correlate by −1 / T."""
    biases = np.array([(one.metadata.with_own_mean.max() + 1) / len(one.values) for one in rows])
    return np.asarray(1 / (1 / stacked(columns)[1] + MODEL_ERROR**2 + biases**2))


def _reach(rows: Rows) -> int:
    """Return the most lags that leave enough of a graph's rows."""
    before = np.sort(run_lengths(rows.metadata.follows))[::-1]
    steps = np.count_nonzero(before)
    if steps < max(LEAST_STEPS, _KEPT_BY_ONE_LAG * len(before)):
        return 0
    return int(before[int(max(LEAST_STEPS, _KEPT_BY_MORE * steps)) - 1])


def _most_lags(rows: Sequence[Rows]) -> int:
    """Return the number of lags to try, which graphs with at least half of all rows must allow."""
    reaches = np.repeat(list(map(_reach, rows)), [len(one.values) for one in rows])
    room = max(1, int(_MOST_COLUMNS / np.sqrt(len(rows))) // rows[0].values.shape[1] - 1)
    return min(_MOST_LAGS, room, int(np.sort(reaches)[len(reaches) // 2]))


def why_no_lags(rows: Sequence[Rows], lags: int | None) -> str:
    """Say why `fit_autoregression` has returned None."""
    if lags == 0:
        return "none were asked for"
    if _most_lags(rows):
        return "earlier rows hardly predict later ones"
    steps = sum(int(one.metadata.follows.sum()) for one in rows)
    return (
        f"too few rows come directly after another ({steps:,}, where a graph needs {LEAST_STEPS} "
        "and a quarter of its rows)"
    )


def _lags_shown(rows: Sequence[Rows], size: int) -> int:
    """Return the furthest lag at which some node has a parent beyond doubt. It is 0 if the nodes
    follow only their own past, and that faintly."""
    if not (most := _most_lags(rows)):
        return 0
    rows = [one for one in rows if has_past(one, most)]
    # For this test a gap may stand at the mean, which saves estimating it beside every lag.
    filled = (beyond_sorting(np.nan_to_num(one.values), one.metadata.follows) for one in rows)
    columns = [of_rows(replace(one, values=x), most) for one, x in zip(rows, filled, strict=True)]
    counts, limit = _telling_counts(rows, columns), chdtri(len(rows), _FOR_A_LAG / (most * size**2))
    plain = np.array([one.correlation[:size, size:] for one in columns]).clip(-0.99, 0.99)
    if np.tensordot(counts, np.arctanh(plain) ** 2, 1).max() < limit:
        return 0
    parents, squares = _parents(columns, counts, size, most, own_past=False)
    ends = np.argwhere(parents & (squares > limit))
    tested = partials(columns, ends, parents[ends[:, 0]])  # lest one coincidence pass for a lag
    holds = (tested.values**2 / tested.if_zero).sum(axis=0) > limit
    followers, leaders = ends[holds].T
    memories = (plain.reshape(len(rows), size, most, size).diagonal(0, 1, 3) ** 2).sum(axis=1)
    if (followers == leaders % size).all() and memories.mean() < _FAINT_MEMORY:
        return 0
    return int(leaders.max(initial=0) // size)


def _with_components(columns: list[Columns], size: int) -> list[Columns]:
    if not (count := min(_COMPONENTS, size // _NODES_PER_COMPONENT)):
        return columns
    past = np.mean([one.correlation[size:, size:] for one in columns], axis=0)
    vectors = eigsh(past, count, v0=np.linspace(1, 2, len(past)))[1]
    weights = np.pad(vectors.T, ((0, 0), (size, 0)))
    return [
        one.with_hidden(HiddenPosterior(weights[None], GUARD * np.eye(count)[None]))
        for one in columns
    ]


def fit_autoregression(rows: Sequence[Rows], lags: int | None) -> Autoregression | None:
    """Fit the autoregression, or return None if the rows are no series. Without `lags`, the data
    choose their number."""
    size = rows[0].values.shape[1]
    if lags is None:
        lags = _lags_shown(rows, size)
    elif lags and not any(has_past(one, lags) for one in rows):
        raise InputError(
            f"lags is {lags}, but no graph has {LEAST_STEPS} rows with that many "
            "directly before them"
        )
    if not lags:
        return None
    columns = _with_components([of_rows(one, lags, in_runs=True) for one in rows], size)
    correlations = stacked(columns)[0]
    parents, _ = _parents(columns, _telling_counts(rows, columns), size, lags, own_past=True)
    values, residuals = np.zeros((2, len(rows), *parents.shape))
    for node, own in enumerate(parents):
        values[:, node], slopes = regression(correlations, node, own)
        residuals[:, node, node], residuals[:, node, own] = 1, -slopes
    return Autoregression(
        lags, columns, parents, values, residuals, np.array([has_past(one, lags) for one in rows])
    )
