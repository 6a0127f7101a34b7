"""Covariance matrices of which a file holds only one triangle."""

import numpy as np

from jhgsr_cli.reading.formats.numbers import is_number
from jhgsr_cli.reading.formats.sheets import Row, Sheet, filled_width
from jhgsr_cli.reading.layout.header import cell_at
from jhgsr_cli.support.arrays import Floats

MIRRORED, NO_DIAGONAL = "mirrored its triangle", "took the empty diagonal for ones"  # the notes


def is_triangle(matrix: Floats) -> bool:
    """Tell whether each pair of nodes has a number on one side of the diagonal, and NaN on the
    other."""
    gaps = np.isnan(matrix)
    return bool(((gaps ^ gaps.T) | np.eye(len(gaps), dtype=bool)).all())


def mirrored(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """Fill in the other triangle, if the last rows hold just one. An empty diagonal is taken for
    the ones of a correlation matrix."""
    width = max((filled_width(row.cells) for row in rows), default=0)
    for labels in (0, 1):
        body = rows[len(rows) - (size := width - labels) :]
        if not 1 < size <= len(rows):
            continue
        if is_number(cell_at(body[0], width - 1)) == is_number(cell_at(body[-1], labels)):
            continue
        cells = np.array(
            [[cell_at(r, c) for c in range(labels, width)] for r in body], dtype=object
        )
        filled, diagonal = np.vectorize(is_number)(cells), np.eye(size, dtype=bool)
        below = np.tri(size, k=-1, dtype=bool)
        if not any(np.array_equal(filled & ~diagonal, half) for half in (below, below.T)):
            continue
        cells = np.where(filled, cells, cells.T)
        sheet.notes.append(MIRRORED)
        if not filled[diagonal].any():
            cells[diagonal] = "1"
            sheet.notes.append(NO_DIAGONAL)
        full = (
            Row(r.number, [*r.cells[:labels], *own]) for r, own in zip(body, cells, strict=True)
        )
        return [*rows[:-size], *full]
    return rows
