"""One graph's data, with an account of how they were read."""

from dataclasses import dataclass, field

from jhgsr_cli.observations.moments import Moments


@dataclass(frozen=True)
class GraphInput:
    name: str
    moments: Moments
    set_aside: dict[str, str] = field(default_factory=dict)  # the reason, by column or row
    dropped_rows: int = 0  # for their missing cells
    notes: tuple[str, ...] = ()  # on what was detected
    constant: tuple[str, ...] = ()  # the columns that were set aside for being constant or empty
