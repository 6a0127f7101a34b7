"""The signs and signals of a fit's hidden nodes, as users get them."""

from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.fitting.fit_data import FitData
from jhgsr_cli.support.arrays import Floats, Ints


class SignalTable(NamedTuple):
    """The hidden nodes' signals beside one graph's rows, in the order of its input."""

    numbers: Ints  # of the rows, as messages give them
    index: Any  # the rows' labels if a data frame has some, and else their positions from 0
    columns: list[str]
    values: Floats  # NaN where there is no estimate


def _orientations(result: FitData, links: Floats) -> Floats:
    """Return 1 or −1 for each hidden node. Its own sign is arbitrary, so it is turned to make most
    of its links positive."""
    if (signs := result._hidden_signs) is None:
        return np.ones(links.shape[1])
    return np.where((signs * links).sum(axis=(0, 2)) < 0, -1.0, 1.0)


def link_signs(result: FitData, links: Floats) -> Floats:
    """Return the signs of the hidden nodes' `links`, which are 0 if the model has none."""
    if (signs := result._hidden_signs) is None:
        return np.zeros(links.shape)
    return signs * _orientations(result, links)[:, None]


def signal_tables(result: FitData) -> list[SignalTable] | None:
    """Return each graph's table, or None if no hidden node was found or there are no rows."""
    links = result.hidden_links
    if links is None or not links.size or result._hidden_signals is None:
        return None
    columns, tables = [f"hidden {h + 1}" for h in range(links.shape[1])], []
    # A hidden node without links in some graph has no signal there.
    factors = np.where(links.any(axis=2), _orientations(result, links), np.nan)
    for found, given, factor in zip(result._hidden_signals, result._rows, factors, strict=True):
        numbers = np.sort(found.numbers) if given.numbers is None else given.numbers
        values = np.full((len(numbers), len(columns)), np.nan)
        values[np.searchsorted(numbers, found.numbers)] = found.values * factor
        index = numbers - 1 if given.index is None else given.index[numbers - 1]
        tables.append(SignalTable(numbers, index, columns, values))
    return tables
