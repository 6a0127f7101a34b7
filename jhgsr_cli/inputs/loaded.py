"""One graph's data as read from a file, and the last step that all formats share."""

from dataclasses import dataclass, field

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.errors import InputError
from jhgsr_cli.inputs.options import ReadOptions
from jhgsr_cli.observations.moments import Moments, Scatter

EMPTY_CELL = "an empty cell or NaN; --missing drop drops such rows"


@dataclass(frozen=True)
class Loaded:
    name: str
    moments: Moments
    set_aside: dict[str, str] = field(default_factory=dict)  # column: why
    dropped_rows: int = 0
    notes: tuple[str, ...] = ()


class Signals:
    """Collects blocks of samples, in which NaN marks a row to drop."""

    def __init__(self, source: str, nodes: tuple[str, ...], named: bool) -> None:
        self._source, self._nodes, self._named = source, nodes, named
        self._scatter, self._symmetric, self.dropped = Scatter(len(nodes)), False, 0

    def add(self, block: Floats) -> None:
        complete = ~np.isnan(block).any(axis=1)
        self.dropped += int((~complete).sum())
        square = len(block) == len(self._nodes) > 2 and not self._scatter.count
        self._symmetric = square and np.allclose(block, block.T, atol=0)
        self._scatter.add(block[complete])

    def moments(self, options: ReadOptions) -> Moments:
        if self._symmetric:
            raise InputError(
                f"{self._source}: a symmetric matrix, not samples; if it is a covariance, use "
                "--covariance"
            )
        source = self._source + f" (after dropping {self.dropped} rows)" * (
            self.dropped > 0 and self._scatter.count < 2
        )
        return self._scatter.moments(
            source, self._nodes, options.center, self._named, "; leave it out with --ignore"
        )
