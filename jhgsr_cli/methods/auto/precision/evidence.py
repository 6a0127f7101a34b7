"""The confidence that a link earns from the data.

Penalised estimates have no standard errors, so each link is tested afresh, given several sets of
other columns, and is only as good as its weakest test.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, expit, logit, ndtr, ndtri

from jhgsr_cli.methods.auto.precision.partials import Partials
from jhgsr_cli.methods.auto.shared.significance import confidence_of
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.observations.metadata import codes_of
from jhgsr_cli.support.arrays import TINY, Floats, Ints
from jhgsr_cli.support.pairs import pair_count

# Two links that meet at a node leave this share of the weaker between their other ends, since that
# node is measured with noise or acts through a bend.
_INDIRECT_SHARE = 0.12
_SPREAD = 0.25  # of an edge's size between the graphs that have it
_ABSENT, _PSEUDO_LINKS, _STEPS = 0.05, 5, 10  # a first share of edges that a graph lacks
_UNCONFIRMED = 0.85  # the most that an absence counts unless the strengths surely differ


def _pooled(test: Partials) -> tuple[Floats, Floats]:
    """Return the sizes and variances of (23), under three guesses at how the graphs share a link:
    all have one value, each has its own, or only one has it."""
    count, weights = len(test.values), 1 / test.if_zero
    squares, variance = test.values**2 * weights, 1 / weights.sum(axis=0)
    shared = np.abs((test.values * weights).sum(axis=0)) * variance
    own = -ndtri(np.clip(chdtrc(count, squares.sum(axis=0)), TINY, 1) / 2) * np.sqrt(variance)
    best = squares.argmax(axis=0), np.arange(len(variance))
    alone = np.sqrt(np.maximum(squares[best] - 2 * np.log(count), 0) * test.if_zero[best])
    return np.array([shared, own, alone]), np.array([variance, variance, test.if_zero[best]])


def sizes_of(tests: Sequence[Partials]) -> Floats:
    """Return each link's size in its weakest test."""
    return np.asarray(np.min([_pooled(test)[0].max(axis=0) for test in tests], axis=0))


def indirect_remainders(sizes: Floats, ends: Ints) -> Floats:
    """Return the partial correlation that the strongest path of two links may leave between these
    ends. `sizes` is (O, O)."""
    return _INDIRECT_SHARE * np.array([np.minimum(sizes[a], sizes[b]).max() for a, b in ends])


def scores_of(tests: Sequence[Partials], errors: Floats | float) -> Floats:
    """Return each link's z of (23), which is that of its weakest test. `errors` are those of the
    model itself."""
    pooled = map(_pooled, tests)
    scores = [(sizes / np.sqrt(variances + errors**2)).max(axis=0) for sizes, variances in pooled]
    return np.asarray(np.min(scores, axis=0))


def in_any_graph(scores: Floats, candidates: Floats | float) -> Floats:
    """Return the confidence that each link is in at least one graph, out of this many possible
    links."""
    return confidence_of(candidates * 2 * ndtr(-scores))


def over_all_lags(scores: Floats, ends: Ints, lags: Ints, size: int) -> Floats:
    """Return the confidence that each pair is linked at all, for the best of its links, and 0 for
    the others.

    Two nodes that move together may each lead the other a little, and be linked a little within a
    row. Those three kinds of evidence are independent (Geweke, 1982), so their χ² add up. A lead
    pays for being the best of several lags.
    """
    pairs = codes_of(*np.sort(ends, axis=1).T)
    squares = scores**2 - 2 * np.log(np.where(lags > 0, lags.max(initial=1), 1))
    best = np.zeros(len(pairs))
    np.maximum.at(best, pairs, squares)
    chances = chdtrc(3, np.bincount(pairs, squares.clip(0)))
    return np.asarray(confidence_of(pair_count(size) * chances)[pairs] * (squares == best[pairs]))


def _log_normal(gaps: Floats, variances: Floats) -> Floats:
    return np.asarray(-(gaps**2 / variances + np.log(variances)) / 2)


def in_each_graph(overall: Floats, sizes: Floats, noise: Floats, changes: Floats) -> Floats:
    """Return the confidence (25) in each graph, which is the `overall` one less the chance that
    this graph lacks the link.

    `sizes` and their variances `noise` are (K, links). How often a graph lacks a link is learnt
    from the likely links.
    """
    best = (sizes**2 / noise).argmax(axis=0), np.arange(len(overall))
    typical = sizes[best]
    odds = _log_normal(sizes, noise)
    odds -= _log_normal(sizes - typical, noise + noise[best] + (_SPREAD * typical) ** 2)
    odds[best] = -np.inf
    likely, rate = overall >= LIKELY, _ABSENT
    trials = (len(sizes) - 1) * likely.sum() + _PSEUDO_LINKS
    for _ in range(_STEPS):
        absent = expit(odds + logit(rate))
        rate = (absent[:, likely].sum() + _ABSENT * _PSEUDO_LINKS) / trials
    return np.asarray(overall * (1 - np.minimum(absent, np.maximum(changes, _UNCONFIRMED))))
