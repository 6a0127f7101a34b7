"""The table of numbers in which all kinds of input meet."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.observations.metadata import NO_DESIGN, Design
from jhgsr_cli.support.arrays import Floats, Ints, Texts


class Block(NamedTuple):
    """Consecutive rows of a table."""

    values: Floats  # (rows, nodes), with NaN where a cell is missing
    numbers: Ints  # by which the user can find each row
    labels: Texts  # (rows, columns of the design)
    groups: Texts | None = None  # each row's group or None, if the table is split into groups

    @classmethod
    def unlabelled(cls, values: Floats, first: int = 1) -> "Block":
        """Make a block without a design, whose rows are numbered from `first`."""
        return cls(values, first + np.arange(len(values)), np.empty((len(values), 0), dtype=object))

    def rows(self, chosen: slice | Sequence[int]) -> "Block":
        """Return the chosen rows, without their groups."""
        return Block(self.values[chosen], self.numbers[chosen], self.labels[chosen])

    def followed_by(self, other: "Block") -> "Block":
        return Block(
            np.concatenate([self.values, other.values]),
            np.concatenate([self.numbers, other.numbers]),
            np.concatenate([self.labels, other.labels]),
        )


@dataclass(frozen=True)
class Table:
    """Samples × nodes, or a covariance matrix in one block.

    A file is parsed while `blocks` is read, which can be done once. `rows_set_aside` and `notes`
    are complete only after that.
    """

    source: str  # names the table in messages
    name: str  # of its graph, unless it is split into groups
    nodes: tuple[str, ...]
    named: bool  # false if the nodes are only numbered
    blocks: Iterable[Block]
    place: Callable[[int, str], str]  # names a cell for the user, from its row's number and column
    row_word: str = "row"  # what the user's input calls a sample
    design: Design = NO_DESIGN
    columns_set_aside: Mapping[str, str] = field(default_factory=dict)  # with the reasons
    rows_set_aside: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()  # on what was detected
    doubts: tuple[str, ...] = ()  # that it was read as meant; they also precede any error
    index: Any = None  # a data frame's labels of its rows
