"""The score in the form that the searches for a DAG and for hidden nodes need: a sum over the
nodes, with a fixed dispersion and one cost for every edge."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr

from jhgsr_cli.methods.auto.shared.score import MARGIN
from jhgsr_cli.support.arrays import Bools, Floats, transposed

# No measured data follow a linear model more closely than this many samples would show, and beyond
# them every small misfit would buy another hidden node.
_MOST_SAMPLES = 2000
# For nodes that others determine. It acts as a sensor's noise, so more would hide observed causes.
_RIDGE = 1e-5
_DEGREE = 3  # that the code for an edge's place expects
LEAST_LINKS = 4  # three nodes are explained as well by three edges
_STILL_TO_GAIN = 3.0  # times what a search's last round gained; its gains fall off faster than that


def is_out_of_reach(target: float, before: float, now: float) -> bool:
    """Tell whether a search that has just gone from one length to another will not get below
    `target`."""
    return now - _STILL_TO_GAIN * (before - now) > target


def _place(size: int) -> float:
    return float(np.log(max(size / _DEGREE - 1, 2)))


class Sample(NamedTuple):
    """The correlations that a model must describe, with their sample counts and the cost of an
    edge."""

    correlations: Floats  # (K, O, O)
    counts: Floats
    cost: float  # of an edge or a hidden node's link: nats, for its place and its K values

    @property
    def place(self) -> float:
        """The nats of an edge's `cost` that say which pair it joins."""
        return _place(self.correlations.shape[1])

    @classmethod
    def of(cls, correlations: Floats, samples: Floats) -> "Sample":
        """Set the cost so that an edge's K values must be as significant as the Bayesian
        information criterion asks of one value."""
        count, size, _ = correlations.shape
        counts = samples * min(1, _MOST_SAMPLES / samples.sum())
        values = float(chdtri(count, 2 * ndtr(-np.sqrt(np.log(counts.sum()))))) / 2
        return cls(correlations + _RIDGE * np.eye(size), counts, values + _place(size))

    def pooled(self) -> "Sample":
        """Pool the graphs, for models that give all of them the same values,
        which then cost less."""
        mean = np.average(self.correlations, axis=0, weights=self.counts)
        return self.of(mean[None] - _RIDGE * np.eye(len(mean)), self.counts.sum(keepdims=True))

    def misfit(self, precisions: Floats) -> float:
        """Return minus the log-likelihood of these precision matrices. It is infinite unless they
        are positive definite."""
        try:
            roots = np.linalg.cholesky(precisions)
        except np.linalg.LinAlgError:
            return np.inf
        volumes = 2 * np.log(np.einsum("kii->ki", roots)).sum(axis=1)
        return float(
            self.counts @ ((precisions * self.correlations).sum(axis=(1, 2)) - volumes) / 2
        )

    def length(self, precisions: Floats, linked: Bools) -> float:
        """Return the description length (21) of a model with these links, whose observed nodes have
        those precision matrices."""
        size, edges = precisions.shape[1], int(np.triu(linked, 1).sum())
        hidden = int((linked[:size, size:].sum(axis=0) >= LEAST_LINKS).sum())
        return self.misfit(precisions) + self.cost * edges - MARGIN * hidden


class HiddenPosterior(NamedTuple):
    """The distribution of the hidden nodes h given the observed ones x, as h =
    weights x + noise."""

    weights: Floats  # (K, H, O)
    noise: Floats  # its covariance

    def completed(self, covariances: Floats) -> Floats:
        """Append the hidden nodes' expected rows and columns to the covariances."""
        cross = self.weights @ covariances
        own = cross @ transposed(self.weights) + self.noise
        upper = np.concatenate([covariances, transposed(cross)], axis=-1)  # np.block is slower
        return np.concatenate([upper, np.concatenate([cross, own], axis=-1)], axis=-2)


def triangles(linked: Bools) -> Floats:
    """Count the triangles that each edge is in."""
    edges = 1.0 * (linked & ~np.eye(len(linked), dtype=bool))
    return np.asarray(edges * (edges @ edges))
