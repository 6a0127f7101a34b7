"""The hidden nodes' signals under a stationary fit: their conditional means given each row."""

from collections.abc import Iterator, Sequence

import numpy as np

from jhgsr_cli.methods.auto.precision.columns import of_rows
from jhgsr_cli.methods.auto.shared.propagation import Propagation
from jhgsr_cli.methods.estimate import HiddenSignals
from jhgsr_cli.observations.cleaning import Rows
from jhgsr_cli.support.arrays import Floats, correlations_of


def hidden_signals(
    run: Propagation, links: Floats, rows: Sequence[Rows]
) -> Iterator[HiddenSignals]:
    """Yield each graph's signals of the hidden nodes that have these (K, H, O) `links`.

    The run may number the hidden nodes otherwise, so each is found again by its links.
    """
    size = run.observed
    own_numbers = (links @ run.graphs[:, :size, size:]).argmax(axis=2)
    for graph, whole, hidden in zip(rows, correlations_of(run.completed), own_numbers, strict=True):
        weights = np.linalg.lstsq(whole[:size, :size], whole[:size, size + hidden])[0]
        values = of_rows(graph).rows
        assert values is not None
        yield HiddenSignals(graph.metadata.numbers, values @ weights)
