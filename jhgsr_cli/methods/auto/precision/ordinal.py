"""Polychoric partial correlations: those of the latent normal variables that ordinal answers cut
into levels.

Those of the answers themselves shrink when a group's answers crowd at one end of the scale, which
is no difference between the graphs.
"""

from collections.abc import Sequence

import numpy as np

from jhgsr_cli.methods.auto.precision.columns import Columns
from jhgsr_cli.methods.auto.precision.partials import partials
from jhgsr_cli.methods.auto.shared.score import GUARD
from jhgsr_cli.observations.cleaning import Rows
from jhgsr_cli.observations.margins import polychoric
from jhgsr_cli.support.arrays import Bools, Floats, Ints, correlations_of

_FOLDS = 40


def _of_one(rows: Rows, columns: Columns, ends: Ints, given: Bools) -> Floats:
    values, parts = columns.rows, columns.parts
    assert values is not None
    count = min(_FOLDS, len(parts))
    folds = np.repeat(np.arange(len(parts)) % count, np.diff(parts, append=len(values)))
    unseen = columns.correlation - np.cov(values, rowvar=False, bias=True)

    def without(fold: int) -> tuple[Floats, Floats]:
        kept = folds != fold
        covariance = (
            np.cov(values[kept], rowvar=False, bias=True) + unseen + GUARD * np.eye(len(unseen))
        )
        latent = polychoric(rows.given[kept], correlations_of(covariance))
        return partials([Columns(latent, columns.samples)], ends, given).on_fishers_scale

    (estimates,), (gaussian,) = without(-1)
    jackknife = (count - 1) * np.var([without(fold)[0][0] for fold in range(count)], axis=0)
    return np.array([estimates, np.maximum(jackknife, gaussian)])


def polychoric_partials(
    rows: Sequence[Rows], columns: Sequence[Columns], ends: Ints, given: Bools
) -> tuple[Floats, Floats]:
    """Return their (K, pairs) Fisher z, and its variance by a jackknife."""
    found = np.array([_of_one(*graph, ends, given) for graph in zip(rows, columns, strict=True)])
    return found[:, 0], found[:, 1]
