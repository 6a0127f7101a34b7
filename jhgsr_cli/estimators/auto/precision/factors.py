"""Σ = LΦLᵀ + Θ⁻¹ with L, Φ and Θ sparse, by Fisher scoring and stepwise selection.

The graphs share a support, and not its values. Each unknown moves Σ along xyᵀ + yxᵀ for a pair of
vectors, so the gradient and the information of all of them are read from two small Gram matrices.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jhgsr_cli.arrays import Bools, Floats, Ints, diagonals, outer, transposed
from jhgsr_cli.estimators.auto.precision.criterion import LEAST_LINKS, Sample, Signals

_MOST_STEPS, _MOST_HALVINGS, _MOST_ROUNDS = 12, 8, 12
MOST_DEGREE = 8  # on average; the time grows as its cube, and no graph beyond it is sparse
_SETTLED = 0.3  # nats
_DAMPING = 1e-4  # of the information's diagonal, since rotating dense loadings changes nothing
_MARGIN = 0.05  # by which a matrix that has lost entries is made positive definite again


def _definite(matrices: Floats) -> Floats:
    """With the diagonal as it is, and the rest shrunk if need be."""
    scaled = matrices / outer(np.sqrt(diagonals(matrices)))
    least = np.linalg.eigvalsh(scaled).min(axis=1, initial=1)[:, None, None]
    shrinkage = np.where(least > 0, 1, 1 / (1 + _MARGIN - np.minimum(least, 0)))
    return np.asarray(matrices * np.maximum(shrinkage, np.eye(matrices.shape[1])))


@dataclass(frozen=True)
class Factors:
    sample: Sample
    values: Floats  # [[Θ, L], [Lᵀ, Φ]] for each graph; Φ has a unit diagonal
    linked: Bools  # the entries off the diagonal that are unknowns

    @classmethod
    def start(
        cls, sample: Sample, loadings: Floats, edges: Bools, correlated: bool = False
    ) -> "Factors":
        """From (K, O, H) loadings of independent nodes, and edges that are yet without a value."""
        size, hidden = loadings.shape[1:]
        values = np.tile(np.eye(size + hidden), (len(loadings), 1, 1))
        diagonals(values)[:, :size] = 1 / np.maximum(1 - (loadings**2).sum(axis=2), 2 * _MARGIN)
        values[:, :size, size:], values[:, size:, :size] = loadings, transposed(loadings)
        linked = values.any(axis=0) | np.pad(edges, (0, hidden))
        linked[size:, size:] = correlated
        np.fill_diagonal(linked, False)
        return cls(sample, values, linked).on(linked)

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
        """LΦ: the covariances of the observed nodes with the hidden ones."""
        return np.asarray(self.loadings @ self.values[:, self.size :, self.size :])

    @cached_property
    def own(self) -> Floats:
        """Θ⁻¹: the covariance given the hidden nodes."""
        return np.linalg.inv(self.values[:, : self.size, : self.size])

    @cached_property
    def inverse(self) -> Floats:
        """Of Σ."""
        return np.linalg.inv(self.own + self.effects @ transposed(self.loadings))

    @cached_property
    def length(self) -> float:
        size = self.size
        try:
            np.linalg.cholesky(self.values[:, :size, :size])
            np.linalg.cholesky(self.values[:, size:, size:])
        except np.linalg.LinAlgError:
            return np.inf
        return self.sample.length(self.inverse, self.linked)

    @property
    def signals(self) -> Signals:
        weights = transposed(self.effects) @ self.inverse
        return Signals(weights, self.values[:, self.size :, self.size :] - weights @ self.effects)

    def on(self, linked: Bools) -> "Factors":
        """Without the hidden nodes that this leaves too few links."""
        size = self.size
        kept = (np.arange(len(linked)) < size) | (linked[:size].sum(axis=0) >= LEAST_LINKS)
        values = (self.values * (linked | np.eye(len(linked), dtype=bool)))[:, kept][:, :, kept]
        for block in (np.s_[:, :size, :size], np.s_[:, size:, size:]):
            values[block] = _definite(values[block])
        return Factors(self.sample, values, linked[kept][:, kept])

    @property
    def unknowns(self) -> Ints:
        """Their rows and columns, on or above the diagonal."""
        variances = np.diag(np.arange(len(self.linked)) < self.size)
        return np.array(np.nonzero(np.triu(self.linked) | variances))


class _Quadratic:
    """The log-likelihood around a model, for the unknowns at any places i ≤ j of its values.

    Θ_ij moves Σ by minus columns i and j of Θ⁻¹, L_ia by e_i and column a of LΦ, and Φ_ab by
    columns a and b of L.
    """

    def __init__(self, model: Factors) -> None:
        identity = np.broadcast_to(np.eye(model.size), model.own.shape)
        vectors = np.concatenate([model.own, model.effects, identity, model.loadings], axis=2)
        whitened = model.inverse @ vectors
        self._gram = transposed(vectors) @ whitened
        self._residual = transposed(whitened) @ model.sample.correlations @ whitened - self._gram
        self._size, self._width = model.size, len(model.linked)
        self._counts = model.sample.counts[:, None]

    def _vectors(self, i: Ints, j: Ints) -> tuple[Ints, Ints, Floats]:
        """The places of x and y in the Gram matrices, and the factor on xyᵀ + yxᵀ."""
        x, y = i + self._width * (j >= self._size), j + self._width * (i >= self._size)
        return x, y, np.where(j < self._size, (i == j) / 2 - 1, 1)

    def gradient(self, i: Ints, j: Ints) -> Floats:
        x, y, scale = self._vectors(i, j)
        return np.asarray(self._counts * scale * self._residual[:, x, y])

    def gains(self, i: Ints, j: Ints) -> Floats:
        """The nats that each would save if nothing else moved."""
        (x, y, _), gram = self._vectors(i, j), self._gram
        curvature = gram[:, x, x] * gram[:, y, y] + gram[:, x, y] ** 2 + _DAMPING**2
        return np.asarray((self.gradient(i, j) ** 2 / curvature / self._counts).sum(axis=0) / 2)

    def information(self, i: Ints, j: Ints) -> Floats:
        x, y, scale = self._vectors(i, j)
        of_x, of_y = self._gram[:, x] * scale[:, None], self._gram[:, y]
        mixed = of_x.take(y, axis=2)
        found = of_x.take(x, axis=2) * (of_y.take(y, axis=2) * scale) + mixed * transposed(mixed)
        diagonals(found)[:] += _DAMPING * (diagonals(found) + _DAMPING)
        return np.asarray(found * self._counts[:, :, None])


def fitted(model: Factors) -> Factors:
    """On its own support."""
    i, j = model.unknowns
    for _ in range(_MOST_STEPS):
        at, step, before = _Quadratic(model), np.zeros_like(model.values), model
        newton = np.linalg.solve(at.information(i, j), at.gradient(i, j)[..., None])
        step[:, i, j] = step[:, j, i] = newton[..., 0]
        for halvings in range(_MOST_HALVINGS):
            moved = replace(model, values=model.values + step / 2**halvings)
            if moved.length < model.length:
                model = moved
                break
        if not before.length - model.length > _SETTLED:
            break
    return model


def _selected(model: Factors, entering: int) -> Bools:
    """Frees the most promising unknowns, and then drops the least useful one by one, all in the
    quadratic approximation."""
    at, others = _Quadratic(model), np.array(np.nonzero(np.triu(~model.linked, 1)))
    promising = others[:, np.argsort(-at.gains(*others), kind="stable")[:entering]]
    i, j = np.hstack([model.unknowns, promising])
    covariance = np.linalg.inv(at.information(i, j))
    values = model.values[:, i, j] + (covariance @ at.gradient(i, j)[..., None])[..., 0]
    variances, kept = diagonals(covariance).copy(), i != j
    swept = np.empty_like(covariance)  # the factors of what the dropped ones took from it
    for dropped in range(kept.sum()):
        places = np.flatnonzero(kept)
        losses = (values[:, places] ** 2 / variances[:, places]).sum(axis=0) / 2
        if not losses.min() < model.sample.cost:
            break
        n, earlier = places[losses.argmin()], swept[:, :dropped]
        deviations = np.sqrt(np.abs(variances[:, n, None]))
        row = (covariance[:, n] - (earlier[:, None, :, n] @ earlier)[:, 0]) / deviations
        values -= row * values[:, n, None] / deviations
        variances -= row**2
        swept[:, dropped], kept[n] = row, False
    linked = np.zeros_like(model.linked)
    linked[i[kept], j[kept]] = linked[j[kept], i[kept]] = True
    return linked


def settled(model: Factors) -> Factors:
    """Changes the support while the description shrinks and the graph is sparse; after a
    failure, by less at a time."""
    model, entering = fitted(model), model.size
    for _ in range(_MOST_ROUNDS):
        if not model.is_sparse or np.array_equal(
            linked := _selected(model, entering), model.linked
        ):
            break
        if (changed := fitted(model.on(linked))).length < model.length - _SETTLED:
            model = changed
        elif not (entering := entering // 8):
            break
    return model
