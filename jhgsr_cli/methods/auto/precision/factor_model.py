"""The factor model Σ = LΦLᵀ + Θ⁻¹, with L, Φ and Θ sparse: its description length, gradient and
Fisher information.

The graphs share a support, and not its values. Each unknown moves Σ along xyᵀ + yxᵀ for a pair of
vectors, so the gradient and the information of all of them are read from two small Gram matrices.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jhgsr_cli.methods.auto.precision.criterion import LEAST_LINKS, HiddenPosterior, Sample
from jhgsr_cli.methods.auto.precision.loading_prior import SIGN, LoadingPrior
from jhgsr_cli.solvers.information import log_determinants, lower_information
from jhgsr_cli.support.arrays import Bools, Floats, Ints, diagonals, outer, transposed
from jhgsr_cli.support.pairs import strongest

MOST_DEGREE = 8  # on average; the time grows as its cube, and no graph beyond it is sparse
_DAMPING = 1e-4  # of the information's diagonal, since rotating dense loadings changes nothing
_MARGIN = 0.05  # by which a matrix that has lost entries is made positive definite again


def _definite(matrices: Floats) -> Floats:
    """Make matrices positive definite by shrinking their off-diagonal entries, if they need it."""
    scaled = matrices / outer(np.sqrt(diagonals(matrices)))
    least = np.linalg.eigvalsh(scaled).min(axis=1, initial=1)[:, None, None]
    shrinkage = np.where(least > 0, 1, 1 / (1 + _MARGIN - np.minimum(least, 0)))
    return np.asarray(matrices * np.maximum(shrinkage, np.eye(matrices.shape[1])))


@dataclass(frozen=True)
class FactorModel:
    sample: Sample
    values: Floats  # [[Θ, L], [Lᵀ, Φ]] for each graph; Φ has a unit diagonal
    linked: Bools  # the entries off the diagonal that are edges, links or correlations
    loading_prior: LoadingPrior | None = None  # without it, the loadings that are no links are zero

    @classmethod
    def start(
        cls,
        sample: Sample,
        loadings: Floats,
        edges: Bools,
        loading_prior: LoadingPrior | None = None,
    ) -> "FactorModel":
        """Make a model from (K, O, H) loadings of independent hidden nodes, and from edges that
        have no value yet.

        With a prior on the loadings, the links are each observed node's largest loading and each
        hidden node's largest few. The hidden nodes may then be correlated.
        """
        size, hidden = loadings.shape[1:]
        values = np.tile(np.eye(size + hidden), (len(loadings), 1, 1))
        diagonals(values)[:, :size] = 1 / np.maximum(1 - (loadings**2).sum(axis=2), 2 * _MARGIN)
        values[:, :size, size:], values[:, size:, :size] = loadings, transposed(loadings)
        linked = values.any(axis=0) | np.pad(edges, (0, hidden))
        if loading_prior:
            norms = np.linalg.norm(loadings, axis=0)
            main = strongest(norms, 1) | strongest(norms.T, LEAST_LINKS).T
            linked[:size, size:], linked[size:, :size], linked[size:, size:] = main, main.T, True
        np.fill_diagonal(linked, False)
        return cls(sample, values, linked, loading_prior).on(linked)

    @property
    def size(self) -> int:
        return int(self.sample.correlations.shape[1])

    @property
    def edges(self) -> Bools:
        return self.linked[: self.size, : self.size]

    @property
    def is_sparse(self) -> bool:
        return bool(self.edges.sum() <= MOST_DEGREE * self.size)

    @property
    def loadings(self) -> Floats:
        return self.values[:, : self.size, self.size :]

    @cached_property
    def effects(self) -> Floats:
        """The matrix LΦ, which has the covariances of the observed nodes with the hidden ones."""
        return np.asarray(self.loadings @ self.values[:, self.size :, self.size :])

    @cached_property
    def own(self) -> Floats:
        """The matrix Θ⁻¹, which is the observed nodes' covariance given the hidden ones."""
        return np.linalg.inv(self.values[:, : self.size, : self.size])

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of Σ."""
        return np.linalg.inv(self.own + self.effects @ transposed(self.loadings))

    @property
    def links(self) -> Bools:
        return self.linked[: self.size, self.size :]

    @cached_property
    def prior(self) -> tuple[Floats, Floats]:
        """The `values` less their prior means, and the prior's precisions. Both are valid above the
        diagonal."""
        means, pulls = np.zeros((2, *self.linked.shape))
        if self.loading_prior:
            block = np.s_[: self.size, self.size :]
            means[block], pulls[block] = self.loading_prior.prior(self.loadings, self.links)
        return self.values - means, pulls

    @cached_property
    def penalised(self) -> float:
        """The description length if the loadings were known exactly."""
        size = self.size
        try:
            np.linalg.cholesky(self.values[:, :size, :size])
            np.linalg.cholesky(self.values[:, size:, size:])
        except np.linalg.LinAlgError:
            return np.inf
        length = self.sample.length(self.inverse, self.linked)
        if not self.loading_prior:
            return length
        # The prior codes a link's value, but for its sign; its own sizes cost as much as an edge.
        gaps, pulls = self.prior
        refund = (self.sample.cost - self.sample.place - SIGN) * self.links.sum()
        return length + float((pulls * gaps**2).sum() / 2 - refund) + self.sample.cost

    @cached_property
    def length(self) -> float:
        """The description length, with the loadings integrated over their prior by Laplace's
        approximation."""
        if not self.loading_prior or self.penalised == np.inf:
            return self.penalised
        i, j = self.unknowns
        whole, pulls = Quadratic(self).information(i, j), self.prior[1][i, j]
        firm = whole[:, pulls == 0][:, :, pulls == 0]
        volumes = log_determinants(whole) - log_determinants(firm)
        return self.penalised + float((volumes - np.log(pulls[pulls > 0]).sum()).sum()) / 2

    @property
    def posterior(self) -> HiddenPosterior:
        weights = transposed(self.effects) @ self.inverse
        return HiddenPosterior(
            weights, self.values[:, self.size :, self.size :] - weights @ self.effects
        )

    def on(self, linked: Bools) -> "FactorModel":
        """Restrict the model to these links, and drop the hidden nodes that are left with too few
        loadings."""
        size, free = self.size, linked | np.eye(len(linked), dtype=bool)
        free[:size, size:] |= bool(self.loading_prior)
        kept = (np.arange(len(linked)) < size) | (free[:size].sum(axis=0) >= LEAST_LINKS)
        values = (self.values * (free | free.T))[:, kept][:, :, kept]
        for block in (np.s_[:, :size, :size], np.s_[:, size:, size:]):
            values[block] = _definite(values[block])
        return FactorModel(self.sample, values, linked[kept][:, kept], self.loading_prior)

    def without(self, node: int) -> "FactorModel":
        """Drop a hidden node. The observed nodes take over the variance that it gave them."""
        size, kept = self.size, np.delete(np.arange(len(self.linked)), self.size + node)
        values, linked = self.values[:, kept][:, :, kept], self.linked[kept][:, kept]
        variances = diagonals(self.own)
        values[:, :size, :size] /= outer(np.sqrt(1 + self.loadings[:, :, node] ** 2 / variances))
        return replace(self, values=values, linked=linked)

    @property
    def unknowns(self) -> Ints:
        """The rows and columns of the free `values`, on or above the diagonal."""
        free = np.triu(self.linked) | np.diag(np.arange(len(self.linked)) < self.size)
        free[: self.size, self.size :] |= bool(self.loading_prior)
        return np.array(np.nonzero(free))


class Quadratic:
    """The quadratic approximation of the log-likelihood around a model, for the unknowns at any
    places i ≤ j of its values.

    Θ_ij moves Σ by minus columns i and j of Θ⁻¹, L_ia by e_i and column a of LΦ, and Φ_ab by
    columns a and b of L.
    """

    def __init__(self, model: FactorModel) -> None:
        identity = np.broadcast_to(np.eye(model.size), model.own.shape)
        vectors = np.concatenate([model.own, model.effects, identity, model.loadings], axis=2)
        whitened = model.inverse @ vectors
        self._gram = transposed(vectors) @ whitened
        self._residual = transposed(whitened) @ model.sample.correlations @ whitened - self._gram
        self._size, self._width = model.size, len(model.linked)
        self._counts, (self._gaps, self._pulls) = model.sample.counts[:, None], model.prior

    def _vectors(self, i: Ints, j: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the places of x and y in the Gram matrices, and the factor on xyᵀ + yxᵀ."""
        x, y = i + self._width * (j >= self._size), j + self._width * (i >= self._size)
        return x, y, np.where(j < self._size, (i == j) / 2 - 1, 1)

    def gradient(self, i: Ints, j: Ints) -> Floats:
        x, y, scale = self._vectors(i, j)
        pulled = self._pulls[i, j] * self._gaps[:, i, j]
        return np.asarray(self._counts * scale * self._residual[:, x, y] - pulled)

    def gains(self, i: Ints, j: Ints) -> Floats:
        """Return the nats that each unknown would save if nothing else moved."""
        (x, y, _), gram = self._vectors(i, j), self._gram
        curvature = gram[:, x, x] * gram[:, y, y] + gram[:, x, y] ** 2 + _DAMPING**2
        return np.asarray((self.gradient(i, j) ** 2 / curvature / self._counts).sum(axis=0) / 2)

    def information(self, i: Ints, j: Ints) -> Floats:
        """Return the lower triangles of the information matrices."""
        found = lower_information(self._gram, *self._vectors(i, j), self._counts[:, 0])
        diagonals(found)[:] += _DAMPING * (diagonals(found) + _DAMPING * self._counts)
        diagonals(found)[:] += self._pulls[i, j]
        return np.asarray(found)
