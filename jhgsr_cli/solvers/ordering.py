"""The sparsest linear causal model of some covariances, by a search over the nodes' order.

Given an order, each node is regressed stepwise on those before it. Each node in turn then moves to
the place that shortens the description most (Andrews, Ramsey and others, 2023: best order score
search). The graphs share the order and the parents, and not the coefficients.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.solvers.jit import entry_kernel, kernel
from jhgsr_cli.support.arrays import Bools, Floats, Ints

_MOST_PARENTS = 16
_MOST_SWEEPS = 20
_ROUNDING = 1e-6  # nats
_LEAST_VARIANCE = 1e-12


class _Problem(NamedTuple):
    covariances: Floats
    counts: Floats
    cost: float  # of a parent, in nats
    chosen: Ints  # scratch, as are the rest
    whitened: Floats  # R⁻¹ times the parents' rows, where RRᵀ is their covariance
    inverse: Floats  # R⁻¹
    lines: Floats  # each node's variance, and its covariance with the child, given the parents


class _Families(NamedTuple):
    """The parents of every node, with one row for each child."""

    parents: Bools
    savings: Floats  # the nats that adding a node, or dropping a parent, would save
    lengths: Floats


@kernel
def _evaluate(p: _Problem, child: int, parents: Bools, savings: Floats) -> float:
    size, count = len(parents), 0
    for i in range(size):
        savings[i] = p.cost if parents[i] else -p.cost
        if parents[i]:
            p.chosen[count] = i
            count += 1
    length, variances, shared = p.cost * count, p.lines[0], p.lines[1]
    for k in range(len(p.counts)):
        covariance, half = p.covariances[k], p.counts[k] / 2
        for i in range(size):
            variances[i], shared[i] = covariance[i, i], covariance[child, i]
        for a in range(count):
            parent, row, own = p.chosen[a], p.whitened[a], p.inverse[a]
            scale = 1 / np.sqrt(max(variances[parent], _LEAST_VARIANCE))
            for i in range(size):
                row[i] = covariance[parent, i] * scale
            for b in range(count):
                own[b] = scale if b == a else 0.0
            for b in range(a):
                slope = p.whitened[b, parent] * scale
                for i in range(size):
                    row[i] -= slope * p.whitened[b, i]
                for c in range(b + 1):
                    own[c] -= slope * p.inverse[b, c]
            for i in range(size):
                variances[i] -= row[i] * row[i]
                shared[i] -= row[i] * row[child]
        left = max(variances[child], _LEAST_VARIANCE)
        length += half * np.log(left)
        for i in range(size):
            if not parents[i] and i != child:
                explained = shared[i] ** 2 / (left * max(variances[i], _LEAST_VARIANCE))
                savings[i] -= half * np.log(max(1 - explained, _LEAST_VARIANCE))
        for a in range(count):
            slope, spread = 0.0, 0.0
            for b in range(a, count):
                slope += p.inverse[b, a] * p.whitened[b, child]
                spread += p.inverse[b, a] ** 2
            savings[p.chosen[a]] -= half * np.log(1 + slope**2 / (spread * left))
    return length


@kernel
def _regress(p: _Problem, child: int, allowed: Bools, parents: Bools, savings: Floats) -> float:
    """Select a child's `parents` stepwise, from the present ones, and return its description
    length."""
    count = 0
    for i in range(len(parents)):
        parents[i] &= allowed[i]
        count += parents[i]
    for _ in range(4 * _MOST_PARENTS):
        length, best, most = _evaluate(p, child, parents, savings), -1, _ROUNDING
        for i in range(len(parents)):
            if savings[i] > most and (parents[i] or (allowed[i] and count < _MOST_PARENTS)):
                best, most = i, savings[i]
        if best < 0:
            return length
        parents[best] = not parents[best]
        count += 1 if parents[best] else -1
    return _evaluate(p, child, parents, savings)


@entry_kernel
def _move(
    p: _Problem,
    now: _Families,
    other: _Families,
    others: Ints,
    node: int,
    place: int,
    allowed: Bools,
) -> tuple[int, float]:
    """The best place for `node` among the `others`, and what it saves.

    `other` gets each family's length on the other side of that node, and the family if it differs.
    """
    size = len(allowed)
    for i in range(size):
        allowed[i] = other.parents[node, i] = False
    own = _regress(p, node, allowed, other.parents[node], other.savings[node])
    rest, best, least, present = 0.0, 0, own, own
    for n in range(len(others)):
        child, before = others[n], n < place
        other.lengths[child] = now.lengths[child]
        if now.savings[child, node] > 0 if before else now.parents[child, node]:
            for i in range(size):
                other.parents[child, i] = now.parents[child, i]
            allowed[node] = before
            other.lengths[child] = _regress(
                p, child, allowed, other.parents[child], other.savings[child]
            )
            allowed[node] = False
        rest += (now.lengths[child] - other.lengths[child]) * (1 if before else -1)
        allowed[child] = True
        if other.savings[node, child] > 0:
            own = _regress(p, node, allowed, other.parents[node], other.savings[node])
        if n + 1 == place:
            present = rest + min(own, now.lengths[node])
        if rest + own < least - _ROUNDING:
            best, least = n + 1, rest + own
    return best, present - least


@entry_kernel
def _refit(p: _Problem, now: _Families, order: Ints, first: int, last: int, allowed: Bools) -> None:
    """Select the parents anew, for the nodes from one place in the order to another."""
    for i in range(len(allowed)):
        allowed[i] = False
    for n in range(last):
        child = order[n]
        if n >= first:
            now.lengths[child] = _regress(p, child, allowed, now.parents[child], now.savings[child])
        allowed[child] = True


@entry_kernel
def _residuals(
    covariances: Floats, parents: Bools, family: Ints, root: Floats, found: Floats
) -> None:
    """Write the weights that make what its parents leave of each node, at variance 1. They are the
    last row of the inverse of the Cholesky factor of the parents and the child."""
    for child in range(len(parents)):
        count = 0
        for i in range(len(parents)):
            if parents[child, i]:
                family[count] = i
                count += 1
        family[count] = child
        for k in range(len(covariances)):
            for a in range(count + 1):
                for b in range(a + 1):
                    left = covariances[k, family[a], family[b]]
                    for c in range(b):
                        left -= root[a, c] * root[b, c]
                    root[a, b] = (
                        np.sqrt(max(left, _LEAST_VARIANCE)) if a == b else left / root[b, b]
                    )
            for a in range(count, -1, -1):
                left = 1.0 if a == count else 0.0
                for b in range(a + 1, count + 1):
                    left -= root[b, a] * found[k, child, family[b]]
                found[k, child, family[a]] = left / root[a, a]


class Dag(NamedTuple):
    order: Ints
    parents: Bools  # row i has those of node i

    @classmethod
    def empty(cls, order: Ints) -> "Dag":
        return cls(order, np.zeros((len(order),) * 2, dtype=bool))

    @property
    def skeleton(self) -> Bools:
        return self.parents | self.parents.T

    def precisions(self, covariances: Floats) -> Floats:
        """Return the precision matrices of the linear model on this DAG that fits these covariances
        best."""
        residuals = np.zeros(covariances.shape)
        room = 1 + int(self.parents.sum(axis=1).max())
        scratch = np.empty(room, dtype=np.intp), np.empty((room, room))
        _residuals(
            np.ascontiguousarray(covariances),
            np.ascontiguousarray(self.parents),
            *scratch,
            residuals,
        )
        return np.asarray(residuals.swapaxes(1, 2) @ residuals)


def order_search(
    start: Dag, covariances: Floats, counts: Floats, cost: float, movers: Ints | None = None
) -> Dag:
    """Move nodes within the order until none of the `movers`, which are all nodes by default, gains
    by a move."""
    order, size = start.order.copy(), len(start.order)
    # The search gives no node more than `_MOST_PARENTS`, but the start may have.
    room = max(_MOST_PARENTS, int(start.parents.sum(axis=1).max()))
    problem = _Problem(
        np.ascontiguousarray(covariances),
        counts.astype(float),
        float(cost),
        np.empty(room, dtype=np.intp),
        np.empty((room, size)),
        np.empty((room, room)),
        np.empty((2, size)),
    )
    now, other = (
        _Families(start.parents.copy(), np.empty((size, size)), np.empty(size)) for _ in "ab"
    )
    allowed = np.empty(size, dtype=bool)
    _refit(problem, now, order, 0, size, allowed)
    for _ in range(_MOST_SWEEPS):
        before = now.lengths.sum()
        for node in order.tolist() if movers is None else movers.tolist():
            place, others = int((order == node).argmax()), order[order != node]
            best, saved = _move(problem, now, other, others, node, place, allowed)
            if saved > _ROUNDING and best != place:
                passed = others[min(place, best) : max(place, best)]
                passed = passed[other.lengths[passed] != now.lengths[passed]]
                for ours, theirs in zip(now, other, strict=True):
                    ours[passed] = theirs[passed]
                order = np.insert(others, best, node)
                _refit(problem, now, order, best, best + 1, allowed)
        if now.lengths.sum() > before - cost / 2:
            break
    return Dag(order, now.parents)
