"""Testing an edge given the curves through which other nodes act on both of its ends.

A straight line does not take off a cause that acts through a curve. What it leaves is the same in
all of that cause's effects, and would pass for edges among them.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from jhgsr_cli.methods.auto.precision.columns import Columns
from jhgsr_cli.methods.auto.precision.partials import Partials, partials, residuals
from jhgsr_cli.methods.auto.shared.score import GUARD
from jhgsr_cli.observations.margins import ranks
from jhgsr_cli.support.arrays import Bools, Floats, Ints
from jhgsr_cli.support.pairs import strongest

_ROWS_PER_TERM, _MOST_TERMS = 40, 7  # of one curve
_MOST_CURVES, _MOST_CAUSES = 3, 100  # for one edge, and for all
_MOST_SCREENED = 2000  # rows; a curve that so many do not show leaves less than the model's error
_CHANCE = 0.01  # that a node which acts in straight lines gets a curve, at each end


def _bases(rows: Floats) -> Floats:
    """Return (nodes, rows, terms) orthonormal bases of each node's smooth functions, without the
    constant and the straight line. They span its square and some cosines of its rank. A node with
    few levels needs fewer terms, and the others are zero."""
    count = len(rows)
    orders = np.arange(1, np.clip(count // _ROWS_PER_TERM, 2, _MOST_TERMS))
    values = (rows - rows.mean(axis=0)).T[:, :, None]
    cosines = np.cos(np.pi * orders * (ranks(rows).T[:, :, None] - 0.5) / count)
    terms = np.dstack([values**2, cosines])
    terms -= terms.mean(axis=1, keepdims=True)
    variances = (values**2).mean(axis=1, keepdims=True) + GUARD**2
    terms -= values * (values * terms).mean(axis=1, keepdims=True) / variances
    squares, vectors = np.linalg.eigh(terms.swapaxes(1, 2) @ terms / count)
    scales = (squares > GUARD) / np.sqrt(np.maximum(squares, GUARD))
    return np.asarray(terms @ (vectors * scales[:, None]))


def _curvatures(columns: Columns, size: int, ends: Ints, given: Bools) -> tuple[Floats, int]:
    """Return the (2, pairs, nodes) χ² of each node's curve in what `given` leaves of each end, and
    its degrees of freedom."""
    assert columns.rows is not None
    step = -(-len(columns.rows) // _MOST_SCREENED)
    bases = _bases((rows := columns.rows[::step])[:, :size])
    terms = np.hstack(list(bases))
    found = [
        ((np.array(both) @ terms) ** 2).reshape(2, -1, size, bases.shape[2]).sum(axis=3)
        for both in residuals(columns._replace(rows=np.asfortranarray(rows)), ends, given)
    ]
    return np.concatenate(found, axis=1) * columns.samples / step / len(rows) ** 2, bases.shape[2]


def _shared_curves(columns: Sequence[Columns], size: int, ends: Ints, given: Bools) -> Bools:
    """Mark, for each pair, the nodes whose curves explain most of both its ends. Such a node need
    not be a neighbour, since a curve like a U has no correlation."""
    both, freedom = np.zeros((2, len(ends), size)), 0
    for squares, terms in (_curvatures(one, size, ends, given) for one in columns):
        both, freedom = both + squares, freedom + terms
    weaker = both.min(axis=0) * (ends[:, :, None] != np.arange(size)).all(axis=1)
    curved = strongest(weaker, _MOST_CURVES) & (weaker > chdtri(freedom, _CHANCE / np.sqrt(size)))
    return np.asarray(curved & strongest((weaker * curved).sum(axis=0)[None], _MOST_CAUSES))


def _with_terms(columns: Columns, terms: Floats) -> Columns:
    assert columns.rows is not None
    cross, own = columns.rows.T @ terms / len(terms), terms.T @ terms / len(terms)
    whole = np.block([[columns.correlation, cross], [cross.T, own + GUARD * np.eye(len(own))]])
    return columns.with_more(terms, whole)


def given_curves(
    columns: Sequence[Columns], size: int, ends: Ints, given: Bools
) -> tuple[Bools, Partials]:
    """Find the pairs on both of whose ends some of the `size` nodes act through a curve, and test
    those pairs given these curves too."""
    curved = _shared_curves(columns, size, ends, given)
    bent, causes = curved.any(axis=1), np.flatnonzero(curved.any(axis=0))
    given = given[bent]
    given[:, :size] |= curved[bent]
    found = []
    for one in columns:
        assert one.rows is not None
        bases = _bases(one.rows[:, causes])
        terms = bases.swapaxes(0, 1).reshape(len(one.rows), -1)
        marks = np.hstack([given, curved[bent][:, causes].repeat(bases.shape[2], axis=1)])
        found.append(partials([_with_terms(one, terms)], ends[bent], marks))
    return np.asarray(bent), Partials(*np.concatenate(found, axis=1))
