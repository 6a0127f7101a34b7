"""One graph's data, with an account of how they were read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Ints


class GivenRows(NamedTuple):
    """Where the input has a graph's rows, so that results can be put beside them."""

    numbers: Ints | None = None  # rising, with those of dropped rows; None if they are too many
    index: Any = None  # the labels of all rows of a data frame


@dataclass(frozen=True)
class GraphInput:
    name: str
    moments: Moments
    set_aside: dict[str, str] = field(default_factory=dict)  # the reason, by column or row
    dropped_rows: int = 0  # for their missing cells
    notes: tuple[str, ...] = ()  # on what was detected
    constant: tuple[str, ...] = ()  # the columns that were set aside for being constant or empty
    rows: GivenRows = field(default_factory=GivenRows)


def warned_once(graphs: Sequence[GraphInput], warnings: Sequence[str]) -> list[GraphInput]:
    """Add warnings that concern all of the graphs. The first one carries them."""
    return [replace(graphs[0], moments=graphs[0].moments.warned(warnings)), *graphs[1:]]
