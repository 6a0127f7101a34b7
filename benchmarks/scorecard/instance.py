"""What the default fit is given, and what it should find."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jhgsr_cli.simulation.cases import links_to
from jhgsr_cli.simulation.graphs import observed_block
from jhgsr_cli.support.arrays import Bools, Floats


@dataclass(frozen=True)
class Instance:
    tables: Sequence[Any]  # signals; or covariances, if `options` has their `samples`
    truth: Floats  # (K, O, O)
    options: dict[str, Any] = field(default_factory=dict)  # further arguments of `fit`
    links: Bools | None = None  # (K, H, O) of the hidden nodes, if those are known
    leads: Bools | None = None  # (O, O): the row's node leads the column's, and not the reverse
    changed: Bools | None = None  # (O, O): the pairs whose strength differs, if not as `truth` does
    withheld: Sequence[Floats] | None = None  # each graph's signal of its one hidden node
    proxy: bool = False  # the truth only stands in for the unknown one
    grouping: bool = False  # and says which nodes belong together, so a hidden node links them
    nodes: Sequence[str] = ()

    @property
    def arguments(self) -> dict[str, Any]:
        return {"covariances" if "samples" in self.options else "signals": self.tables} | (
            self.options
        )

    def without(self, hidden: Sequence[int]) -> "Instance":
        """Of signals, with these nodes withheld."""
        places = np.array(hidden, dtype=int)
        return replace(
            self,
            tables=[np.delete(table, places, axis=1) for table in self.tables],
            truth=observed_block(self.truth, places),
            links=links_to(places, self.truth) > 0,
            leads=None,
            withheld=[table[:, places[0]] for table in self.tables] if len(places) == 1 else None,
            nodes=[node for n, node in enumerate(self.nodes) if n not in hidden],
        )
