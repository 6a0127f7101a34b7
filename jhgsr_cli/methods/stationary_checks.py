"""Whether the graphs of one of the paper's methods are sparse, and explain the covariances.

The solver's status says only that the convex problem was solved, whatever the weights were.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from jhgsr_cli.drawing.layout import VISIBLE
from jhgsr_cli.support.arrays import (
    TINY,
    Bools,
    Floats,
    diagonals,
    laplacians,
    transposed,
    unit_peak,
)
from jhgsr_cli.support.pairs import edges_of
from jhgsr_cli.support.wording import listed, some_of

_MOST_DENSITY = 0.3  # of the pairs; the paper's graphs link 0.2 of them
_SPARE_DEGREE = 2  # a connected graph needs this much, which is a large share of few nodes
_MOST_UNEXPLAINED = 0.25  # true graphs left at most 0.18 in simulations with up to 3 hidden nodes


def unexplained_shares(covariances: Floats, shifts: Floats) -> Floats:
    """Return the share of each covariance that no function of its shift matrix can give.

    That part lies off the diagonal in the shift's eigenvectors. It is compared, in squared norm,
    with the covariance less the multiple of the identity that every graph would explain.
    """
    vectors = np.linalg.eigh(shifts)[1]
    rotated = transposed(vectors) @ covariances @ vectors
    off_diagonal = 2 * (edges_of(rotated) ** 2).sum(axis=1)
    on_diagonal = diagonals(rotated).var(axis=1) * shifts.shape[1]
    return np.asarray(off_diagonal / (off_diagonal + on_diagonal + TINY))


def _subject(names: Sequence[str], chosen: Bools, singular: str, plural: str) -> str:
    quoted = list(map(repr, compress(names, chosen)))
    which = listed(quoted) if len(quoted) <= 4 else some_of(quoted, 3)
    return f"the graph {which} {singular}" if len(quoted) == 1 else f"the graphs {which} {plural}"


def _percentages(shares: Floats) -> str:
    ends = dict.fromkeys(f"{100 * share:.0f}" for share in (shares.min(), shares.max()))
    return " to ".join(ends) + " %"


def fit_warning(
    names: Sequence[str], covariances: Floats, graphs: Floats, laplacian: bool, printed: bool
) -> str | None:
    """Warn of graphs that are dense, or leave much of their covariance unexplained. One weight
    trades the first fault for the second, so it is no remedy if they come together.

    The formulation `printed` is solved without reweighting, and has neither that weight nor another
    shift.
    """
    densities = (np.abs(edges_of(unit_peak(graphs))) > VISIBLE).mean(axis=1)
    shares = unexplained_shares(covariances, laplacians(graphs) if laplacian else graphs)
    faults, advice = [], ""
    if (dense := densities > _MOST_DENSITY + _SPARE_DEGREE / graphs.shape[1]).any():
        faults.append(
            f"{_subject(names, dense, 'is', 'are')} dense, with {_percentages(densities[dense])} "
            "of all pairs linked, so many edges may be false"
        )
        advice = "raise --alpha tenfold, or "
    if (poor := shares > _MOST_UNEXPLAINED).any():
        faults.append(
            f"{_subject(names, poor, 'does', 'do')} not explain the data: "
            f"{_percentages(shares[poor])} of the covariance does not fit the graph's eigenvectors"
        )
        advice = "" if dense.any() else "lower --alpha, or "
    shift = "--shift adjacency" if laplacian else "--shift laplacian if the signals are smooth"
    advice = "try --formulation penalised" if printed else f"{advice}try {shift}"
    advice += ", or --method auto, which sets its own weights"
    return "; ".join([*faults, advice]) if faults else None
