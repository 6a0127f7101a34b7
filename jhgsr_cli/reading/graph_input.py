"""One graph's data, with an account of how they were read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Ints
from jhgsr_cli.support.wording import some_of

_MOST_SET_ASIDE = 40  # that are named in one line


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

    def record(self, data: Moments) -> dict[str, Any]:
        """Return how it was read, as fit.json lists it. `data` are its moments as they are used."""
        return {
            "source": data.source,
            "nodes": len(data.nodes),
            "samples": data.samples,
            "dropped_rows": self.dropped_rows,
            "set_aside": self.set_aside,
            "notes": self.notes,
        }


def account_of(record: Mapping[str, Any]) -> str:
    """Say in one line what a `GraphInput.record` holds."""
    samples = record["samples"] or "an unknown number of"
    facts = [f"{record['nodes']} nodes, {samples} samples", *record["notes"]]
    if dropped := record["dropped_rows"]:
        facts.append(f"dropped {dropped} rows with empty cells")
    if named := [f"{name} ({why})" for name, why in record["set_aside"].items()]:
        facts.append(f"set aside {some_of(named, _MOST_SET_ASIDE)}")
    return f"read {record['source']}: {'; '.join(facts)}"


def warned_once(graphs: Sequence[GraphInput], warnings: Sequence[str]) -> list[GraphInput]:
    """Add warnings that concern all of the graphs. The first one carries them."""
    return [replace(graphs[0], moments=graphs[0].moments.warned(warnings)), *graphs[1:]]
