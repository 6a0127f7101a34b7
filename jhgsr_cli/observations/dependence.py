"""Exact linear dependences among the nodes: finding them, and saying what they are.

A dependence is a weighted sum of nodes that is the same in every row, up to the digits given. So it
is a null vector of the covariance. Either one node was computed from others, as a copy, a sum or an
interpolated channel is, and the others are as they were measured. Or all of its nodes were changed,
as by an average reference, the removal of a component, or the division by a total.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.observations.moments import Moments, last_digits
from jhgsr_cli.support.arrays import Floats, correlations_of, outer
from jhgsr_cli.support.wording import some_of

# Rounding adds noise to a node. These bound that noise's share of the node's variance.
_ARITHMETIC, _COARSEST = 1e-10, 0.01
_MARGIN = 3.0  # on that noise, for the error of sampling
# The next eigenvalue must be this many times larger, and above `_SMOOTH`. Otherwise the signals are
# only very smooth, as a grid's voltages are, and their smallest eigenvalues show their graph.
_GAP, _SMOOTH = 10.0, 1e-6
# Chance makes no copy in this many rows, and no other dependence in this many beyond the nodes.
_ROWS_FOR_A_COPY, _SPARE_ROWS = 30, 5
_EQUAL = 1.1  # the largest ratio of weights that count as equal
# A sum has about the variance of its parts together, or more. Among m nodes that a projection has
# tied, each has 1 / (m − 1) of it.
_AS_LARGE_AS_A_SUM = 0.4
_NEGLIGIBLE = 0.01  # a standardised node's weight, in a dependence of length 1
_MOST_TRIES = 5  # nodes that prove not to be computed from others, after which the search ends


class Dependences(NamedTuple):
    derived: dict[str, list[str]]  # the nodes that were computed from others, each with those
    # Orthonormal columns with a row for each other node: the dependences that remain among those,
    # as null vectors of their correlation matrix.
    ties: Floats
    tied: list[str]  # the nodes in those, from the largest weight down
    have_one_total: bool = False  # the tied nodes add up to the same number in every row

    def how(self, node: str) -> str:
        parts = self.derived[node]
        return f"a {'copy' if len(parts) == 1 else 'sum or mean'} of {some_of(parts, 4)}"

    @property
    def of_derived(self) -> str:
        return some_of([f"{node!r} is {self.how(node)}" for node in self.derived], 3, "; ")

    @property
    def of_ties(self) -> str:
        count = self.ties.shape[1]
        sums = "a weighted sum of them is" if count == 1 else f"{count} weighted sums of them are"
        how = (
            "their total is constant, as in shares of a whole or after an average reference"
            if self.have_one_total
            else f"{sums} constant, as after the removal of a component"
        )
        return f"{some_of(self.tied, 6)} are linearly dependent: {how}"


def _rounding_noise(data: Moments) -> Floats:
    """Return the share of each node's variance that the rounding of its values adds."""
    if data.rows is None:
        return np.full(len(data.nodes), _ARITHMETIC + data.rounding / (2 * _MARGIN))
    first = np.nan_to_num(data.rows[:200])
    gaps = np.diff(np.sort(data.rows, axis=0), axis=0)
    steps = np.maximum(np.where(gaps > 0, gaps, np.inf).min(axis=0), last_digits(first))
    shares = (steps**2).mean(axis=0) / 12 / np.diag(data.covariance)
    are_answers = (shares > _COARSEST) & ~(first % 1).any(axis=0)  # and so exact, on a coarse scale
    return _ARITHMETIC + np.minimum(shares, _COARSEST) * ~are_answers


def _evidence(data: Moments) -> tuple[Floats, float]:
    """Return the covariance in which a dependence is exact, and the number of samples that could
    contradict one. Estimates of missing cells would blur it, so complete rows are preferred."""
    if data.rows is None:
        return data.covariance, data.samples or np.inf
    complete = ~np.isnan(data.rows).any(axis=1)
    rows = data.rows[complete]
    if len(rows) < len(data.nodes) + _SPARE_ROWS or not np.ptp(rows, axis=0).all():
        return data.covariance, min(data.samples or 0, len(data.nodes))
    different = len(np.unique((rows * np.random.default_rng(0).random(rows.shape[1])).sum(axis=1)))
    if len(rows) < len(data.rows) and data.metadata:
        if data.metadata.design.required:
            rows = data.metadata.adjustment(data.rows)[complete]
        return np.cov(rows, rowvar=False), min(different, data.samples or 0)
    return data.covariance, min(different, data.samples or 0)


def _null_space(correlations: Floats, noise: Floats) -> Floats:
    """Return the directions in which the nodes vary no more than their rounding does."""
    values, vectors = np.linalg.eigh(correlations / outer(np.sqrt(noise)))
    values = np.maximum(values, 1e-3)
    ends = np.flatnonzero((values[:-1] < _MARGIN) & (values[1:] > _GAP * values[:-1]))
    if (count := ends.max(initial=-1) + 1) and np.linalg.eigvalsh(correlations)[count] < _SMOOTH:
        count = 0
    return np.linalg.qr(vectors[:, :count] / np.sqrt(noise)[:, None])[0]


def _sparsest(null: Floats, node: int) -> Floats:
    """Return the dependence of this node on the fewest others, by reweighted least squares."""
    weights = null @ null[node] / (null[node] @ null[node])
    for smoothing in np.logspace(-1, -9, 17):
        solved = np.linalg.solve(null.T / (weights**2 + smoothing) @ null, null[node])
        weights = null @ solved / (null[node] @ solved)
    return np.asarray(weights / np.abs(weights).max())


def _are_equal(weights: Floats) -> bool:
    return bool(np.abs(weights).max() < _EQUAL * np.abs(weights).min())


def _computed_member(weights: Floats, deviations: Floats, error: float) -> int | None:
    """Return the member of a dependence that is a copy, a sum or a weighted mean of the others.

    A projection could give any weights, but has no reason to give equal ones, or ones that add up
    to 1. `weights` are those of the standardised nodes, and are known to within `error`.
    """
    raw, largest = weights / deviations, int(np.argmax(np.abs(weights)))
    if len(raw) == 2:
        return 1
    if abs(np.sign(raw).sum()) == len(raw):
        return None
    if len(raw) == 3 and _are_equal(raw):  # a difference looks like a sum, and follows its parts
        return 2
    parts, others = -np.delete(raw, largest) / raw[largest], np.delete(weights, largest)
    is_round = _are_equal(parts) or abs(parts.sum() - 1) < 2 * error
    is_large = weights[largest] ** 2 > _AS_LARGE_AS_A_SUM * (others @ others)
    return largest if is_round and is_large else None


def dependences(data: Moments) -> Dependences:
    """Find the dependences among a graph's nodes. With fewer samples than nodes the covariance has
    a low rank anyway, so then only copies and a constant total are looked for."""
    (covariance, samples), names = _evidence(data), np.array(data.nodes, dtype=object)
    correlations, deviations = correlations_of(covariance), np.sqrt(np.diag(covariance))
    noise, are_enough = _rounding_noise(data), (data.samples or np.inf) >= _ROWS_FOR_A_COPY
    within = np.minimum(_MARGIN * (noise[:, None] + noise) / 2, _SMOOTH)
    same = np.tril(1 - np.abs(correlations) < within, -1) & are_enough
    derived = {n: [names[row.argmax()]] for n, row in enumerate(same) if row.any()}
    kept = np.flatnonzero(~same.any(axis=1))
    among = correlations[np.ix_(kept, kept)]
    if samples >= len(kept) + _SPARE_ROWS:
        # A covariance does not show how the signals behind it were rounded.
        null = _null_space(among, noise[kept] + (data.rows is None) * _SMOOTH / _MARGIN)
    else:
        total = deviations[kept] / np.linalg.norm(deviations[kept])
        is_constant = total @ among @ total < _MARGIN * total**2 @ noise[kept]
        null = total[:, None][:, : int(is_constant and (data.samples or 0) > _SPARE_ROWS)]
    if samples == np.inf and 4 * null.shape[1] > len(kept):  # few samples are the likelier cause
        null = null[:, :0]

    tried: list[int] = []
    while null.shape[1] and len(tried) < _MOST_TRIES:
        sizes = np.linalg.norm(null, axis=1) * ~np.isin(kept, tried)
        if sizes[node := int(sizes.argmax())] < _NEGLIGIBLE:
            break
        weights = _sparsest(null, node)
        error = abs(float(weights @ correlations[np.ix_(kept, kept)] @ weights)) ** 0.5 / 2 + 1e-4
        members = np.flatnonzero(np.abs(weights) > error)
        if (found := _computed_member(weights[members], deviations[kept[members]], error)) is None:
            tried.append(kept[node])
            continue
        place, parts = members[found], names[kept[np.delete(members, found)]].tolist()
        derived[kept[place]] = parts
        without = null @ np.linalg.svd(null[[place]])[2][1:].T
        null, kept = np.delete(without, place, axis=0), np.delete(kept, place)

    sizes = np.linalg.norm(null, axis=1)
    tied = [n for n in np.argsort(-sizes.round(2), kind="stable") if sizes[n] > _NEGLIGIBLE]
    raw = null[tied] / deviations[kept[tied], None]
    have_one_total = null.shape[1] == 1 and _are_equal(raw) and not np.ptp(np.sign(raw))
    tied = sorted(tied) if have_one_total else tied
    by_name = {names[n]: derived[n] for n in sorted(derived)}
    return Dependences(by_name, null, names[kept[tied]].tolist(), have_one_total)
