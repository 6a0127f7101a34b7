"""A fit's tables as plain rows, which the summary, the files and `FitResult` all read."""

from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.fitting.fit_data import FitData
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support.arrays import Bools, Floats, Ints, unit_peak

EDGE_THRESHOLD = 1e-3  # of a graph's largest weight
_FAINTEST = 0.01  # the least confidence at which a pair that is no edge is still listed


class Edge(NamedTuple):
    graph: str
    source: str
    target: str
    weight: float


class Difference(NamedTuple):
    """A pair that is an edge in some graphs and not in others."""

    source: str
    target: str
    confidence: float
    present: tuple[str, ...]
    absent: tuple[str, ...]


class Change(NamedTuple):
    """A pair whose strength or sign differs between the graphs."""

    source: str
    target: str
    confidence: float
    values: tuple[float, ...]  # one for each graph


class Interval(NamedTuple):
    """A link's partial correlation in one graph, with its 95 % confidence interval."""

    graph: str
    source: str
    target: str
    lag: int
    partial_correlation: float
    low: float
    high: float
    confidence: float


def edge_places(weights: Floats, threshold: float) -> Ints:
    """Return the graph, row and column of each weight above the threshold."""
    return np.argwhere(np.triu(np.abs(weights) > threshold, 1))


def listed_pairs(result: FitData) -> Bools:
    """Mark the pairs that have a row in the files: the edges, and any with some confidence."""
    is_edge = np.abs(unit_peak(result.graphs)) > EDGE_THRESHOLD
    return is_edge if result.confidence is None else is_edge | (result.confidence >= _FAINTEST)


def edge_rows(result: FitData, threshold: float = EDGE_THRESHOLD) -> list[Edge]:
    graphs, names, nodes = unit_peak(result.graphs), result.names, result.nodes
    return [
        Edge(names[k], nodes[i], nodes[j], float(graphs[k, i, j]))
        for k, i, j in edge_places(graphs, threshold)
    ]


def difference_rows(result: FitData, threshold: float = LIKELY) -> list[Difference] | None:
    if result.confidence is None:
        return None
    gaps, rows = np.ptp(result.confidence, axis=0), []
    names = np.array(result.names, dtype=object)
    for i, j in np.argwhere(np.triu((gaps >= threshold) & (gaps > 0))):
        own = result.confidence[:, i, j]
        present = own > own.max() - gaps[i, j] / 2
        sides = tuple(names[present]), tuple(names[~present])
        rows.append(Difference(result.nodes[i], result.nodes[j], float(gaps[i, j]), *sides))
    return sorted(rows, key=lambda row: -row.confidence)


def change_columns(result: FitData) -> list[str]:
    fixed = Change._fields[:3]
    return [*fixed, *(f"graph {name}" if name in fixed else name for name in result.names)]


def change_rows(result: FitData, threshold: float = LIKELY) -> list[Change] | None:
    """Return the pairs that change. Of a pair's links, the one that differs most surely stands for
    it."""
    if (links := result._links) is None:
        return None
    return [
        Change(
            result.nodes[a],
            result.nodes[b],
            float(links.changes[n]),
            (*links.strengths[:, n].tolist(),),
        )
        for n in links.leading(links.changes)
        for a, b in [links.ends[n]]
        if links.changes[n] >= threshold and links.changes[n] > 0
    ]


def interval_rows(result: FitData, threshold: float = LIKELY) -> list[Interval] | None:
    if (links := result._links) is None:
        return None
    order = np.lexsort((*links.ends.T[::-1], links.lags))
    numbers = np.stack([links.partials, *links.intervals, links.confidence], axis=2)
    return [
        Interval(name, result.nodes[a], result.nodes[b], int(links.lags[n]), *own[n].tolist())
        for name, own in zip(result.names, numbers, strict=True)
        for n in order[links.confidence.max(axis=0)[order] >= threshold]
        for a, b in [links.ends[n]]
    ]


def tie_strengths(result: FitData) -> Floats | None:
    """Return the (K, O) strengths of the nodes' ties to hidden ones, of which the largest is 1."""
    return None if result._ties is None else unit_peak(result._ties)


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
