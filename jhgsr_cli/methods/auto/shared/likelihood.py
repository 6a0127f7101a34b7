"""The likelihood: the commutator, weighted by its sampling noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jhgsr_cli.support.arrays import Floats, diagonals, outer
from jhgsr_cli.support.pairs import edges_of, gaps

EIGENVALUE_FLOOR = 0.003  # so that no direction counts as free of noise
_FLOOR_PER_NODE = 0.1  # times O / n: few samples understate the smallest eigenvalues
GAP_FLOOR = 2.0  # κ, added to (σ_i − σ_j)²: σ is itself uncertain by about one edge


@dataclass(frozen=True)
class Likelihood:
    """The data and the assumption that covariance k commutes with the adjacency matrix S_k, or with
    its Laplacian."""

    covariances: Floats
    samples: Floats
    laplacian: bool = False
    weigh_noise: bool = True
    free_gains: bool = False  # it does so only once each node is rescaled
    rounding: float = 0.0  # the share of each variance that an ordinal scale had added
    loadings: Floats | None = None  # (K, O): a guess at a factor that it is already without

    @property
    def whole(self) -> Floats:
        """The covariances with the common factor put back."""
        return self.covariances + (0 if self.loadings is None else outer(self.loadings))

    @cached_property
    def eigenpairs(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(self.covariances)

    def with_loadings(self, loadings: Floats) -> "Likelihood":
        return replace(self, covariances=self.whole - outer(loadings), loadings=loadings)

    def shifts(self, graphs: Floats) -> Floats:
        """Return the graph shift operators: S itself, or minus its Laplacian."""
        if not self.laplacian:
            return graphs
        return graphs - graphs.sum(axis=-1)[..., None] * np.eye(graphs.shape[-1])

    def by_edge(self, gradients: Floats) -> Floats:
        """Turn a gradient in the shift matrix into one in the edges, up to a factor of 2."""
        diagonal = diagonals(gradients) * self.laplacian
        return edges_of(gradients - (diagonal[..., :, None] + diagonal[..., None, :]) / 2)

    @property
    def rounding_noise(self) -> Floats:
        """The variance that an ordinal scale's rounding adds to a typical node of each graph."""
        return np.asarray(self.rounding * np.median(diagonals(self.covariances), axis=1))

    def floored(self, values: Floats) -> Floats:
        """Return λ̃ of (2), which is the eigenvalues λ raised by a floor."""
        floor = np.maximum(EIGENVALUE_FLOOR, _FLOOR_PER_NODE * values.shape[1] / self.samples)
        return np.maximum(values, 0) + (floor + self.rounding_noise)[:, None]

    def residual_precisions(self, values: Floats, spectrum: Floats) -> Floats:
        """Return w of (2), the inverse variance of each entry (i, j) of the commutator in the
        covariance's eigenbasis.

        Noise in the covariance there has variance λ_i λ_j / n, and the commutator multiplies it by
        the gap σ_i − σ_j in the graph's `spectrum`.
        """
        variances = outer(self.floored(values)) * (gaps(spectrum) ** 2 + GAP_FLOOR)
        if not self.weigh_noise:
            variances[:] = np.median(variances, axis=(1, 2), keepdims=True)
        return np.asarray(self.samples[:, None, None] / variances)


def scale_gradient(spectrum: Floats) -> Floats:
    """Return h of (3), which is the gradient of Σ log((σ_i − σ_j)² + κ) in σ, up to a factor.

    The commutator is homogeneous in S, so something must hold the scale. Holding this sum holds the
    likelihood's normaliser. Holding a norm or the degrees instead would favour the complete graph,
    whose eigenvalues are all equal but one, so that it nearly commutes with anything.
    """
    gap = gaps(spectrum)
    return np.asarray((gap / (gap**2 + GAP_FLOOR)).sum(axis=-1))
