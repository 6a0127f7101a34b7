"""Which edges of some graphs are drawn, and how."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jhgsr_cli.drawing.layout import node_places
from jhgsr_cli.support.arrays import Bools, Floats, unit_peak

VISIBLE = 0.1  # of the largest weight
MOST_DRAWN_NODES = 60  # with their labels


@dataclass(frozen=True)
class Drawing:
    """What a picture shows of K graphs on N nodes. The observed nodes come first, and then any
    hidden ones."""

    graphs: Floats  # (K, N, N), at most 1, and zero where nothing is drawn
    signs: Floats  # (K, N, N), and zero where the method gives none
    differing: Bools  # (N, N)
    unsure: Bools  # (K, N, N)
    title: str
    difference: str  # what `differing` means
    leads: Bools | None = None  # (K, N, N): the row's node leads the column's

    @property
    def weights(self) -> Floats:
        """Each pair's largest weight in any graph, which the layout follows."""
        return np.asarray(self.graphs.max(axis=0))

    @cached_property
    def places(self) -> Floats:
        """The nodes' places in the unit square, which the picture and the page share."""
        return node_places(self.weights)


def by_weight(graphs: Floats, strongest: int | None = None) -> Drawing:
    """Draw the edges above `VISIBLE`, or each graph's `strongest` ones."""
    graphs = np.abs(unit_peak(graphs))
    cut: Any = VISIBLE
    title = f"Edges above {VISIBLE} of the largest"
    if strongest is not None:
        ranked = np.sort(graphs.reshape(len(graphs), -1), axis=1)[:, ::-1]
        cut = ranked[:, min(2 * strongest, ranked.shape[1] - 1), None, None]
        title = f"The {strongest} strongest edges"
    graphs, none = np.where(graphs > cut, graphs, 0.0), np.zeros(graphs.shape)
    return Drawing(graphs, none, graphs.min(axis=0) == 0, none > 0, title, "not in every graph")
