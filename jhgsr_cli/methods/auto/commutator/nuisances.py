"""Nuisance parameters: unknowns of the covariance, which Gauss–Newton steps fit beside the edges.

Each one moves C along x yᵀ + y xᵀ for some pair of vectors, so one Jacobian serves them all.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jhgsr_cli.methods.auto.shared.likelihood import EIGENVALUE_FLOOR
from jhgsr_cli.support.arrays import Floats, Ints, from_eigenpairs, outer
from jhgsr_cli.support.pairs import pair_count, pairs

_ENTRY_STEP_PRECISION = 3.0  # in the Fisher metric: a trust region that keeps C a covariance
_WHITENING_FLOOR = 0.03  # on eigenvalues, so that a nearly singular completion can still move
_GAIN_STEP_PRECISION = 600.0  # 4 % a step; freer gains make dense graphs commute
_LOADING_STEP_PRECISION = 30.0  # of the whitened loadings
_MOST_FACTOR_SHARE = 0.999  # of uᵀ(C + uuᵀ)⁻¹u; at 1 the rest is singular


def _jacobian(x: Floats, y: Floats, rotated: Floats) -> Floats:
    """Return the derivative (13) of Vᵀ(CS − SC)V. The rows x and y, and S as `rotated`, are in the
    eigenbasis."""
    (i, j), sx, sy = pairs(len(rotated)), x @ rotated, y @ rotated
    of_cs = x[:, i] * sy[:, j] + y[:, i] * sx[:, j]
    of_sc = sx[:, i] * y[:, j] + sy[:, i] * x[:, j]
    return of_cs - of_sc


def _inverse(values: Floats, vectors: Floats) -> Floats:
    return from_eigenpairs(1 / (np.maximum(values, 0) + _WHITENING_FLOOR), vectors)


class Nuisance(Protocol):
    """Unknowns of one kind, which each graph k has for itself."""

    def count(self, size: int) -> int:
        """Return their number in a graph of this many nodes, hidden ones included."""

    def jacobian(self, k: int, values: Floats, vectors: Floats, rotated: Floats) -> Floats:
        """Return the (unknowns, pairs) derivative of the commutator in the eigenbasis."""

    def step_precision(self, k: int, values: Floats, vectors: Floats) -> Floats:
        """Return the precision matrix of the Gaussian prior on one step."""

    def move(self, k: int, covariance: Floats, step: Floats) -> None:
        """Take a step, which changes `covariance` in place."""


@dataclass(frozen=True)
class Completion:
    """The hidden nodes' rows of the covariance."""

    observed: int

    def _entries(self, size: int) -> tuple[Ints, Ints]:
        (rows, columns), known = np.tril_indices(size), pair_count(self.observed + 1)
        return rows[known:], columns[known:]

    def count(self, size: int) -> int:
        return pair_count(size + 1) - pair_count(self.observed + 1)

    def jacobian(self, k: int, values: Floats, vectors: Floats, rotated: Floats) -> Floats:
        a, b = self._entries(len(values))
        return _jacobian(vectors[a], vectors[b], rotated)

    def step_precision(self, k: int, values: Floats, vectors: Floats) -> Floats:
        a, b = self._entries(len(values))
        inverse = _inverse(values, vectors)
        fisher = inverse[a][:, a] * inverse[b][:, b] + inverse[a][:, b] * inverse[b][:, a]
        return np.asarray(_ENTRY_STEP_PRECISION * fisher)

    def move(self, k: int, covariance: Floats, step: Floats) -> None:
        """Take a step, and then raise the hidden block just enough to keep the covariance valid."""
        (a, b), n = self._entries(len(covariance)), self.observed
        covariance[a, b] += step
        covariance[b, a] += step
        known, cross = covariance[:n, :n] + EIGENVALUE_FLOOR * np.eye(n), covariance[:n, n:]
        explained = cross.T @ np.linalg.solve(known, cross)
        values, vectors = np.linalg.eigh(covariance[n:, n:] - explained)
        covariance[n:, n:] = explained + vectors * np.maximum(values, 0) @ vectors.T


@dataclass(frozen=True)
class Gains:
    """The logarithm of each observed node's unit: C becomes DCD for a positive diagonal D.

    Only a step's deviations from its mean count, since shrinking all of C shrinks the residual.
    """

    observed: int

    def count(self, size: int) -> int:
        return self.observed

    def jacobian(self, k: int, values: Floats, vectors: Floats, rotated: Floats) -> Floats:
        rows = vectors[: self.observed]
        by_gain = _jacobian(rows, rows * values, rotated)
        return np.asarray(by_gain - by_gain.mean(axis=0))

    def step_precision(self, k: int, values: Floats, vectors: Floats) -> Floats:
        return _GAIN_STEP_PRECISION * np.eye(self.observed)

    def move(self, k: int, covariance: Floats, step: Floats) -> None:
        factors = np.ones(len(covariance))
        factors[: self.observed] = np.exp(step - step.mean())
        covariance *= outer(factors)


@dataclass(frozen=True)
class Factor:
    """The loadings u of a factor that is no part of the graph: C is the data's less uuᵀ."""

    loadings: Floats  # (K, O)

    def count(self, size: int) -> int:
        return int(self.loadings.shape[1])

    def jacobian(self, k: int, values: Floats, vectors: Floats, rotated: Floats) -> Floats:
        rows = vectors[: self.loadings.shape[1]]
        return _jacobian(rows, -(self.loadings[k] @ rows)[None], rotated)

    def step_precision(self, k: int, values: Floats, vectors: Floats) -> Floats:
        return _LOADING_STEP_PRECISION * _inverse(values, vectors[: self.loadings.shape[1]])

    def move(self, k: int, covariance: Floats, step: Floats) -> None:
        observed = covariance[: len(step), : len(step)]
        whole, moved = observed + outer(self.loadings[k]), self.loadings[k] + step
        floor = EIGENVALUE_FLOOR * np.eye(len(step))
        share = moved @ np.linalg.solve(whole + floor, moved)
        self.loadings[k] = moved / np.sqrt(max(share / _MOST_FACTOR_SHARE, 1))
        observed[:] = whole - outer(self.loadings[k])
