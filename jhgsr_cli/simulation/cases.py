"""A case: what a method is given, and the graphs that it should find."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # loads scipy.linalg only if it is used

from jhgsr_cli.observations.imputation import impute
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.simulation.graphs import observed_block
from jhgsr_cli.simulation.signal_models import sample_covariance
from jhgsr_cli.support.arrays import TINY, Bools, Floats, Ints
from jhgsr_cli.support.machine import require_memory

EXACT = 1e12  # the sample count that stands for an exact covariance
_ROWS_OF_EXACT = 10_000  # any number of rows can have that covariance
_COPIES = 3  # of the signals, while they are drawn and handed to a function


class Case(NamedTuple):
    covariances: Floats  # (K, O, O)
    samples: Floats  # (K,)
    truth: Floats  # (K, O, O)
    hidden_links: Floats | None = None  # (K, H, O)
    rows: list[Floats] | None = None  # the signals behind the covariances, if any were drawn
    centred: bool = True  # whether the means of the rows were taken off for the covariances
    nodes: tuple[str, ...] = ()  # the names of the O nodes, in a study
    drawn_nodes: int = 0  # the number that the simulator drew, with the hidden ones
    own: "OwnData | None" = None  # of measured data, and of graphs that observe different nodes
    # The covariances of rows that no method sees, in units of the deviations of those that they do.
    held_out: Floats | None = None
    is_truth_fitted: bool = False  # by a method, so that its faint weights are no edges

    def part(self, count: int, start: int = 0) -> "Case":
        """Return the case of the graphs from `start` up to `count`."""
        fields = self._asdict()
        by_graph = (name for name, x in fields.items() if isinstance(x, np.ndarray | list))
        return self._replace(**{name: fields[name][start:count] for name in by_graph})

    def signals(self, rng: np.random.Generator) -> list[Floats]:
        """Return, for each graph, signals X of samples × nodes such that XᵀX / samples is its
        covariance."""
        if self.rows is None:
            counts = np.where(self.samples < EXACT, self.samples, _ROWS_OF_EXACT).astype(int)
            size = _COPIES * 8 * float(counts.sum()) * self.covariances.shape[1]
            require_memory(size, f"drawing {counts.max():,} signals")
            return list(map(_signals_behind, rng.spawn(len(counts)), self.covariances, counts))
        tables = [rows - rows.mean(axis=0) * self.centred for rows in self.rows]
        return [
            table * np.sqrt(np.diag(covariance) / ((table**2).mean(axis=0) + TINY))
            for table, covariance in zip(tables, self.covariances, strict=True)
        ]


class OwnData(NamedTuple):
    """Each graph's data on the nodes that it observes, as `fit` would hand them to a method."""

    graphs: tuple[Moments, ...]
    nodes: tuple[str, ...]  # all that some graph observes. Each graph has its own in this order.

    @classmethod
    def of(cls, graphs: Sequence[Moments], nodes: Sequence[str]) -> "OwnData":
        """Keep those of the nodes that some graph has."""
        seen = {node for data in graphs for node in data.nodes}
        return cls(tuple(graphs), tuple(node for node in nodes if node in seen))

    @property
    def observed(self) -> Bools:
        return np.array([np.isin(self.nodes, data.nodes) for data in self.graphs])

    def on_nodes(self, nodes: Sequence[str]) -> list[Moments]:
        return [
            data.on_nodes(np.flatnonzero(np.isin(data.nodes, nodes)).tolist())
            for data in self.graphs
        ]

    def case(self, nodes: Sequence[str], truth: Floats, samples: Floats) -> Case:
        """Return the case on these nodes, which every graph must observe."""
        graphs = self.on_nodes(nodes)
        covariances = np.array([data.covariance for data in graphs])
        rows = [_plain_rows(data) for data in graphs if data.rows is not None]
        return Case(covariances, samples, truth, rows=rows or None, nodes=tuple(nodes), own=self)

    def covariances(self) -> Floats:
        """Return the covariances of all nodes, with NaN for those that a graph does not observe."""
        whole = np.full((len(self.graphs), len(self.nodes), len(self.nodes)), np.nan)
        for matrix, data, seen in zip(whole, self.graphs, self.observed, strict=True):
            matrix[np.ix_(seen, seen)] = data.covariance
        return whole

    def signals(self, rng: np.random.Generator, samples: Floats) -> list[Floats]:
        """Return the signals of all nodes, with NaN for those that a graph does not observe."""
        tables = []
        for data, seen, count in zip(self.graphs, self.observed, samples, strict=True):
            alone = OwnData((data,), data.nodes).case(data.nodes, np.empty(0), np.array([count]))
            (own,) = alone.signals(rng)
            tables.append(np.full((len(own), len(seen)), np.nan))
            tables[-1][:, seen] = own
        return tables


def _plain_rows(data: Moments) -> Floats:
    """Return the rows without their subjects' means and covariates, and with any gaps filled."""
    assert data.rows is not None and data.metadata
    rows = data.metadata.adjustment(data.rows)
    return impute(rows, gaps).rows if (gaps := np.isnan(rows)).any() else rows


def _signals_behind(rng: np.random.Generator, covariance: Floats, samples: int) -> Floats:
    """Multiply a random orthonormal frame by the covariance's root.

    Gaussian signals are distributed just so, given their sample covariance. They can therefore be
    drawn afterwards, and only for the methods that ask for them.
    """
    rank = min(samples, len(covariance))
    values, vectors = np.linalg.eigh(covariance)
    frame, triangle = scipy.linalg.qr(
        rng.standard_normal((rank, samples)).T, mode="economic", overwrite_a=True
    )
    scales = np.sign(np.diag(triangle)) * np.sqrt(samples * values[-rank:].clip(0))
    return np.asarray(frame @ (vectors[:, -rank:] * scales).T)


def links_to(hidden: Ints, graphs: Floats) -> Floats:
    """Return the (K, H, O) weights between the hidden nodes and the observed ones."""
    return np.delete(graphs[:, hidden], hidden, axis=2)


def observe(
    rng: np.random.Generator, graphs: Floats, filters: Iterable[Floats], samples: int, hidden: Ints
) -> Case:
    """Draw each graph's sample covariance, and drop the hidden nodes from it and the truth."""
    covariances = np.array([sample_covariance(rng, filter_, samples) for filter_ in filters])
    return Case(
        observed_block(covariances, hidden),
        np.full(len(graphs), samples),
        observed_block(graphs, hidden),
        links_to(hidden, graphs),
    )
