"""One graph's data as read from a file."""

from dataclasses import dataclass, field

from jhgsr_cli.observations.moments import Moments


@dataclass(frozen=True)
class GraphInput:
    name: str
    moments: Moments
    set_aside: dict[str, str] = field(default_factory=dict)  # column or row: why
    dropped_rows: int = 0
    notes: tuple[str, ...] = ()
    dead: tuple[str, ...] = ()  # those of the columns set aside that are empty or constant
