"""Nodes that repeat another."""

import numpy as np

from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import correlations_of

_COPY = 1 - 1e-6  # a correlation: the same values, perhaps in other units and rounded again
_LEAST_SAMPLES = 30  # fewer, of a coarse scale, can agree by chance


def copies(data: Moments) -> dict[str, str]:
    """Return each node that repeats an earlier one, with the first node that it repeats."""
    if data.samples is not None and data.samples < _LEAST_SAMPLES:
        return {}
    same = np.tril(np.abs(correlations_of(data.covariance)) > _COPY, -1)
    return {data.nodes[n]: data.nodes[row.argmax()] for n, row in enumerate(same) if row.any()}
