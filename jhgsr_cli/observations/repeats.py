"""Rows that repeat another, as a join of two tables or a forward fill leaves them."""

import numpy as np

from jhgsr_cli.observations.metadata import RowMetadata, codes_of
from jhgsr_cli.support.arrays import Floats, Ints

_LEAST_SHARE, _LEAST_REPEATED = 0.05, 5  # of the different rows; fewer change no test
_LEAST_DIFFERENT = 10  # rows, which must be left


def originals(rows: Floats) -> Ints | None:
    """Return the first row that equals each row, or None if chance explains the equal ones.

    Answers on a coarse scale do agree by chance. But then still more rows agree in all cells but
    one, and that is not so with copies.
    """
    if len(np.unique(np.nansum(rows, axis=1))) > len(rows) - _LEAST_REPEATED:
        return None
    # Each value of each column gets a random number, and a row is known by their sum.
    keys = np.random.default_rng(0).integers(2**64, size=rows.shape, dtype=np.uint64)
    cells = np.take_along_axis(keys, np.array([codes_of(column) for column in rows.T]).T, axis=0)
    sums, firsts, numbers = np.unique(cells.sum(axis=1), return_index=True, return_inverse=True)
    repeated = int((np.bincount(numbers) > 1).sum())
    if repeated < max(_LEAST_REPEATED, _LEAST_SHARE * len(sums)) or len(sums) < _LEAST_DIFFERENT:
        return None
    near = sum(len(sums) - len(np.unique(sums - column)) for column in cells[firsts].T)
    return firsts[numbers] if repeated > 2 * near else None


def without_repeats(rows: Floats, metadata: RowMetadata) -> tuple[Floats, RowMetadata] | None:
    """Keep the first of the equal rows, or return None if there are no more than by chance. A row
    that came after a copy of the last kept row now follows that one."""
    if (firsts := originals(rows)) is None:
        return None
    kept = np.flatnonzero(firsts == np.arange(len(rows)))
    follows = np.r_[False, metadata.follows[kept[1:]] & (firsts[kept[1:] - 1] == kept[:-1])]
    return rows[kept], metadata.of_rows(kept, follows)
