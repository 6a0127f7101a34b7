"""The measurement that `auto` rests on: the commutator, weighted by its sampling noise."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from jhgsr_cli.arrays import Floats, Ints, transposed

_LEAST_FLOOR = 0.003  # added to eigenvalues, so that no direction counts as free of noise
_SPREAD_FLOOR = 2.0  # added to squared gaps between the graph's eigenvalues, likewise


@cache
def pairs(size: int) -> tuple[Ints, Ints]:
    """All i > j, in an order to which a new node only appends."""
    rows, columns = np.tril_indices(size, -1)
    return rows, columns


def edges_of(graphs: Floats) -> Floats:
    return graphs[..., *pairs(graphs.shape[-1])]


def graphs_of(edges: Floats) -> Floats:
    size = int(np.sqrt(2 * edges.shape[-1])) + 1
    lower = np.zeros((*edges.shape[:-1], size, size))
    lower[..., *pairs(size)] = edges
    return lower + transposed(lower)


def gaps(values: Floats) -> Floats:
    return values[..., :, None] - values[..., None, :]


def with_unit_edges(graphs: Floats) -> Floats:
    """Scaled so that a typical edge, counted by its weight, has weight 1."""
    typical = ((graphs**2).sum(axis=(1, 2)) + 1e-300) / (graphs.sum(axis=(1, 2)) + 1e-300)
    return np.asarray(graphs / typical[:, None, None])


@dataclass(frozen=True)
class Model:
    """Covariance k commutes with the adjacency matrix S_k, or with its Laplacian."""

    covariances: Floats
    samples: Floats
    laplacian: bool = False
    weigh_noise: bool = True

    def shifts(self, graphs: Floats) -> Floats:
        """S, or minus its Laplacian."""
        if not self.laplacian:
            return graphs
        return graphs - graphs.sum(axis=-1)[..., None] * np.eye(graphs.shape[-1])

    def by_edge(self, gradients: Floats) -> Floats:
        """A gradient in the shift matrix as one in the edges, up to a factor of 2."""
        diagonal = np.einsum("...ii->...i", gradients) * self.laplacian
        return edges_of(gradients - (diagonal[..., :, None] + diagonal[..., None, :]) / 2)

    def floored(self, values: Floats) -> Floats:
        """Eigenvalues, raised by what few samples hide of the smallest ones."""
        return (
            np.maximum(values, 0)
            + np.maximum(_LEAST_FLOOR, 0.1 * values.shape[1] / self.samples)[:, None]
        )

    def precisions(self, values: Floats, spectrum: Floats) -> Floats:
        """1 / variance of entry (i, j) of the commutator in the covariance's eigenbasis.

        Noise in the covariance there has variance λ_i λ_j / n, and the commutator multiplies it
        by the gap σ_i − σ_j in the graph's `spectrum`.
        """
        floored = self.floored(values)
        variances = (
            floored[:, :, None] * floored[:, None, :] * (gaps(spectrum) ** 2 + _SPREAD_FLOOR)
        )
        if not self.weigh_noise:
            variances[:] = np.median(variances, axis=(1, 2), keepdims=True)
        return np.asarray(self.samples[:, None, None] / variances)


def collapse(spectrum: Floats) -> Floats:
    """Per graph, the mean log factor by which the floor on gaps overstates the noise, beyond the
    1.5 of a very sparse graph. A collapsed spectrum shrinks the residual without fitting.
    """
    squares = edges_of(gaps(spectrum)) ** 2
    return np.maximum(np.log((squares + _SPREAD_FLOOR) / (squares + 0.02)).mean(axis=1) - 1.5, 0)


def blindness(model: Model, graphs: Floats, spectrum: Floats) -> Floats:
    """Per graph, the share of eigenvector pairs that it cannot tell apart but the covariance can,
    beyond the 0.1 that chance gives.

    A stationary covariance is a function of the graph, so there should be none. Commuting is
    weaker: the matching that swaps the two halves of a symmetric graph commutes exactly too.
    """
    logs = np.log(model.floored(np.linalg.eigvalsh(model.covariances)))
    apart = np.abs(gaps(logs)) > 0.1 + 6 / np.sqrt(model.samples)[:, None, None]
    # `spectrum` blurs where the covariance has equal eigenvalues, so it only gives the order.
    ranks = np.argsort(np.argsort(spectrum, axis=1), axis=1)
    exact = np.take_along_axis(np.linalg.eigvalsh(model.shifts(graphs)), ranks, axis=1)
    confused = 1.0 * (apart & (np.abs(gaps(exact)) < 0.1))
    return np.maximum(edges_of(confused).mean(axis=1) - 0.1, 0)


def spread_gradient(spectrum: Floats) -> Floats:
    """Of Σ log((σ_i − σ_j)² + floor), in σ.

    The commutator is homogeneous in S, so something must hold the scale. Holding this sum holds
    the expected noise. Holding a norm or the degrees instead would favour the complete graph,
    whose eigenvalues are all equal but one, so that it nearly commutes with anything.
    """
    gap = gaps(spectrum)
    return np.asarray((gap / (gap**2 + _SPREAD_FLOOR)).sum(axis=-1))
