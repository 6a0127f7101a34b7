"""The matrices that the models are given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jhgsr_cli.observations.cleaning import CleanedMatrix
from jhgsr_cli.support.arrays import Floats, Ints

MOST_SAMPLES = 1e8  # and the count assumed if none is given: the noise is then read from the fit
# Numbers of nodes. Up to the first, every part of the search takes under a second or so; up to the
# second, a run of propagation does.
MOST_SMALL, MOST_MIDDLE = 48, 150
CELLS = 200_000  # that one batch of a computation may hold, which then stays in the cache
MOST_HIDDEN, _OBSERVED_PER_HIDDEN = 10, 4  # more would bring more unknowns than equations


def most_hidden(observed: int) -> int:
    return min(MOST_HIDDEN, observed // _OBSERVED_PER_HIDDEN)


class MatrixStack(NamedTuple):
    """The `CleanedMatrix` of one kind of every graph, stacked."""

    matrices: Floats
    samples: Floats
    has_sample_count: bool  # whether `samples` is more than an assumption
    steps: tuple[tuple[str, ...], ...]
    ranked: bool  # in most graphs, which leaves the nodes without units
    unrounded: Floats
    rounding: float
    names: tuple[str, ...] = ()  # of the graphs, if a user has given any

    @classmethod
    def of(cls, views: Sequence[CleanedMatrix], names: Sequence[str] = ()) -> "MatrixStack":
        return cls(
            np.array([view.matrix for view in views]),
            np.array([min(view.samples or np.inf, MOST_SAMPLES) for view in views], dtype=float),
            all(view.samples for view in views),
            tuple(view.steps for view in views),
            2 * sum(view.ranked for view in views) > len(views),
            np.array([v.matrix if v.unrounded is None else v.unrounded for v in views]),
            float(np.mean([view.rounding for view in views])),
            tuple(names),
        )

    def graph(self, k: int) -> str:
        """Name a graph in a message."""
        numbered = f"graph {k + 1}"
        return (
            f"the graph {self.names[k]!r}" if self.names and self.names[k] != numbered else numbered
        )

    def after(self, step: str) -> "MatrixStack":
        return self._replace(steps=tuple((*steps, step) for steps in self.steps))

    def reordered(self, order: Ints) -> "MatrixStack":
        matrices, unrounded = (m[:, order][:, :, order] for m in (self.matrices, self.unrounded))
        return self._replace(matrices=matrices, unrounded=unrounded)


@dataclass(frozen=True)
class Data:
    covariances: MatrixStack
    correlations: MatrixStack
    lagged: float = 0.0  # the nats that the links across rows save, which a filter has to forgo

    @property
    def size(self) -> int:
        return int(self.covariances.matrices.shape[1])

    @property
    def in_units(self) -> MatrixStack:
        """The covariances, unless the values had to be ranked."""
        return self.correlations if self.correlations.ranked else self.covariances
