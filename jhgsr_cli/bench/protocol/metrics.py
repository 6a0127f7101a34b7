"""Metrics of estimated graphs. Each function gives one value for each graph."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # loads scipy.stats only if it is used

from jhgsr_cli.bench.protocol.claims import MARGIN
from jhgsr_cli.simulation.cases import Case
from jhgsr_cli.support.arrays import Bools, Floats, transposed, unit_peak, without_diagonal
from jhgsr_cli.support.pairs import edges_of

Metric = Callable[[Floats, Floats], Floats]  # of the truth and an estimate
VALUE = "value"  # the key of a figure's one metric


def _truth(case: Case) -> Floats:
    return case.truth


@dataclass(frozen=True)
class Score:
    """A metric, with what is needed to show it and to compare by it."""

    name: str
    label: str
    key: str  # under which its values are stored; it changes when their meaning does
    of_graphs: Metric | None
    sign: int  # 1 if higher is better, −1 if lower is, and 0 if that is not known
    margin: float = MARGIN  # a smaller difference is a tie
    binary: bool = False  # whether a graph scores either 0 or 1
    basis: Callable[[Case], Floats] = _truth  # what an estimate is compared with

    @property
    def direction(self) -> str:
        """What to put after the label, for a reader who does not know the metric."""
        return {1: " (higher is better)", -1: " (lower is better)", 0: ""}[self.sign]

    def __call__(self, case: Case, estimate: Floats) -> float:
        assert self.of_graphs
        return float(self.of_graphs(self.basis(case), estimate).mean())


# Times are compared by the logarithm of their ratio, and tie within 10 %.
SECONDS = Score("seconds", "Seconds for one fit", "seconds", None, -1, float(np.log(1.1)))


def as_graphs(estimate: Floats, shape: tuple[int, ...]) -> Floats | None:
    """Read a foreign estimate as (K, O, O) graphs, or return None if it has another shape.

    A pair's weight is the mean magnitude of its two entries, and the diagonal is ignored. So an
    adjacency matrix, a Laplacian and a precision matrix are all read rightly.
    """
    if estimate.shape != shape and (1, *estimate.shape) != shape:
        return None
    sizes = np.abs(estimate).reshape(shape)
    return without_diagonal(sizes / 2 + transposed(sizes) / 2)


def guesses_without_data(shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return the empty and the complete graphs, of which the better serves as the control."""
    return np.zeros(shape), without_diagonal(np.ones(shape))


def relative_error(truth: Floats, estimate: Floats, power: int = 2) -> Floats:
    """Return Σ|truth − estimate|^power / Σ|truth|^power, or just the numerator where the truth is
    zero."""
    size = (np.abs(truth) ** power).sum(axis=(1, 2))
    return np.asarray(
        (np.abs(truth - estimate) ** power).sum(axis=(1, 2)) / np.where(size > 0, size, 1.0)
    )


def nerr(truth: Floats, estimate: Floats) -> Floats:
    """Return the paper's normalised error, after both graphs are scaled to largest weight 1.

    As in the authors' scripts, a signed estimate is divided by its largest entry, not by its
    largest magnitude. The latter serves only where no entry is positive.
    """
    largest = estimate.max(axis=(1, 2), keepdims=True)
    scaled = np.divide(estimate, largest, out=unit_peak(estimate), where=largest > 0)
    return relative_error(unit_peak(truth), scaled)


def nerr_at_unit_norm(truth: Floats, estimate: Floats) -> Floats:
    """Return the normalised error after both graphs are scaled to Frobenius norm 1, which suits
    dense, weighted graphs."""

    def scaled(graphs: Floats) -> Floats:
        norms = np.linalg.norm(graphs, axis=(1, 2), keepdims=True)
        return np.asarray(graphs / np.where(norms > 0, norms, 1.0))

    return relative_error(scaled(truth), scaled(estimate))


def _edge_counts(truth: Floats, estimate: Floats, threshold: float) -> Floats:
    """Count each graph's true edges, its estimated ones, and those that are both. An estimated edge
    is a weight above `threshold` times the largest."""
    real, found = truth > 0, unit_peak(estimate) > threshold
    return np.array([edges.sum(axis=(1, 2)) for edges in (real, found, real & found)])


def f1_score(truth: Floats, estimate: Floats, threshold: float) -> Floats:
    real, found, both = _edge_counts(truth, estimate, threshold)
    return np.asarray(2 * both / np.maximum(real + found, 1))


def precision(truth: Floats, estimate: Floats, threshold: float) -> Floats:
    """Return the share of the estimated edges that are true, or 0 if there are none."""
    _, found, both = _edge_counts(truth, estimate, threshold)
    return np.asarray(both / np.maximum(found, 1))


def recall(truth: Floats, estimate: Floats, threshold: float) -> Floats:
    real, _, both = _edge_counts(truth, estimate, threshold)
    return np.asarray(both / np.maximum(real, 1))


def exact_recovery(truth: Floats, estimate: Floats, threshold: float) -> Floats:
    real, found, both = _edge_counts(truth, estimate, threshold)
    return np.asarray(1.0 * ((real == both) & (found == both)))


def average_precision(truth: Floats, estimate: Floats) -> Floats:
    """Return the average precision of the pairs, ranked by the size of their weights.

    That is the mean, over the true edges, of the share of true edges among the pairs that weigh at
    least as much.
    """

    def of_one(real: Bools, weights: Floats) -> float:
        pairs_above = scipy.stats.rankdata(-weights, "max")[real]
        edges_above = scipy.stats.rankdata(-weights[real], "max")
        return float((edges_above / pairs_above).sum() / max(real.sum(), 1))

    return np.array(list(map(of_one, edges_of(truth) != 0, np.abs(edges_of(estimate)))))
