"""The refinement for small graphs, with the weights' full covariance and with hidden nodes.

A hidden node is one more node of every graph. Its covariances with the others are unknowns
beside the edges, fitted by Gauss–Newton steps, so that the completed matrices commute.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from jhgsr_cli.arrays import Floats, Ints, transposed
from jhgsr_cli.estimators.auto.model import Model, edges_of, gaps, graphs_of, pairs, spread_gradient
from jhgsr_cli.estimators.auto.refinement import Refinement

_DAMPING = 0.7
_ALWAYS_OPEN, _MOST_OPEN = 255, 900  # pairs solved for in one step
_SCALE_HOLD = 1e4  # the precision with which each component keeps its scale during a step
_COMPLETION_HOLD = 3.0  # the same for the whitened covariances of hidden nodes


class ExactRefinement(Refinement):
    def __init__(self, model: Model, start: Floats) -> None:
        super().__init__(model, start)
        self._point = edges_of(start).copy()  # where the commutator's noise is evaluated
        self._belief = self._point.copy()
        self._precision = 1 / (0.2 * (0.3 + self._point.clip(0, 1)))
        self._open = np.ones(self._point.shape[1], dtype=bool)
        self._parts = self._components()

    def add_node(self, links: Floats, covariances: Floats) -> None:
        """Append a hidden node with these edges in every graph, and the completed covariances."""
        self.model = replace(self.model, covariances=covariances)
        new = np.tile(links, (len(covariances), 1))
        self._point, self._belief = np.hstack([self._point, new]), np.hstack([self._belief, new])
        self._precision = np.hstack([np.minimum(self._precision, 50.0), np.full(new.shape, 7.0)])
        self._open = np.r_[self._open, np.ones(len(links), dtype=bool)]
        old = self.posterior
        self.posterior = old._replace(
            mean=np.hstack([old.mean, new]), presence=np.hstack([old.presence, new.clip(0.1, 1)])
        )
        self._parts = self._components()

    def _components(self) -> list[Floats]:
        """Per graph, (components, pairs): 1 where a component holds both ends of a pair.

        Commuting cannot compare the scales of two components, so each is held by itself.
        """
        count, size, _ = self.model.covariances.shape
        (i, j), (k, edge) = pairs(size), np.nonzero(self.posterior.mean > 0.4)
        stacked = csr_array(
            (np.ones(len(k)), (k * size + i[edge], k * size + j[edge])), shape=(count * size,) * 2
        )
        parts = []
        for labels in connected_components(stacked, directed=False)[1].reshape(count, size):
            large = np.flatnonzero(np.bincount(labels) > 1)[:, None]
            parts.append(
                1.0 * (labels[i] == large) * (labels[j] == large)
                if len(large) > 1
                else np.ones((1, len(i)))
            )
        return parts

    def _choose_open(self, vectors: Floats, rotated: Floats, information: Floats) -> None:
        """Keep the likely edges open, and as many pairs again that the residual asks for most."""
        likely = self.posterior.presence.max(axis=0)
        count = min(max(_ALWAYS_OPEN, 2 * int((likely > 0.05).sum())), _MOST_OPEN)
        if count < len(likely):
            pull = -self.model.by_edge(vectors @ (information * rotated) @ transposed(vectors))
            stiffness = edges_of(vectors**2 @ information @ transposed(vectors**2)) + 1e-300
            asked = (np.maximum(pull, 0) ** 2 / stiffness / self.noise[:, None]).sum(axis=0)
            rank = np.where(likely > 0.05, 1 + likely, asked / (asked.max() + 1e-300))
            now_open = rank >= np.sort(rank)[-count]
        else:
            now_open = np.ones(len(likely), dtype=bool)
        opened = now_open & ~self._open
        self._belief[:, opened], self._precision[:, opened], self._open = 0.0, 20.0, now_open

    def _jacobian(
        self,
        vectors: Floats,
        values: Floats,
        shift: Floats,
        weights: Floats,
        unknown: tuple[Ints, Ints],
    ) -> Floats:
        """Rows: the open edges, then the `unknown` covariances. Columns: the weighted residuals."""
        i, j = pairs(len(values))
        a, b = i[self._open], j[self._open]
        left, right = vectors[:, i] * (weights * (values[i] - values[j])), vectors[:, j]
        if self.model.laplacian:
            by_edge = (left[b] - left[a]) * (right[a] - right[b])
        else:
            by_edge = left[a] * right[b] + left[b] * right[a]
        a, b = unknown
        if not len(a):
            return by_edge
        left, shifted = vectors[:, i] * weights, shift @ vectors
        shifted_left, shifted_right = shifted[:, i] * weights, shifted[:, j]
        by_covariance = left[a] * shifted_right[b] + left[b] * shifted_right[a]
        by_covariance -= shifted_left[a] * right[b] + shifted_left[b] * right[a]
        return np.vstack([by_edge, by_covariance])

    def _solve(
        self, k: int, jacobian: Floats, held: Floats, completion: Floats
    ) -> tuple[Floats, Floats]:
        """Graph k's Gaussian posterior: the mean of all unknowns, and the open edges' variances."""
        precision, point = self._precision[k, self._open], self._point[k, self._open]
        edges = len(point)
        holds = self._parts[k][:, self._open] * held[self._open]
        sizes = holds @ point
        holds = holds[sizes > 1e-9] / sizes[sizes > 1e-9, None]
        system = blas.dsyrk(1 / self.noise[k], jacobian.T, trans=1, lower=1)
        system[:edges, :edges] += (_SCALE_HOLD * holds.T @ holds).T
        system[edges:, edges:] += _COMPLETION_HOLD * completion
        diagonal = np.einsum("ii->i", system)
        diagonal *= 1 + 1e-12
        diagonal[:edges] += precision
        factor, failed = lapack.dpotrf(system, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("the posterior precision is not positive definite")
        inverse = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        right = precision * self._belief[k, self._open] + _SCALE_HOLD * holds.sum(axis=0)
        return inverse.T @ (inverse[:, :edges] @ right), np.einsum("ij,ij->j", inverse, inverse)[
            :edges
        ]

    def _ask_data(self) -> tuple[Floats, Floats]:
        model, covariances = self.model, self.model.covariances.copy()
        values, vectors = np.linalg.eigh(covariances)
        shifts = model.shifts(graphs_of(self._point))
        rotated = transposed(vectors) @ shifts @ vectors
        self.spectrum = spectrum = np.einsum("kii->ki", rotated)
        precisions = model.precisions(values, spectrum)
        information = precisions * gaps(values) ** 2
        if not self.steps:
            self.noise = np.maximum(1, edges_of(information * rotated**2).mean(axis=1))
        self._choose_open(vectors, rotated, information)
        held = model.by_edge(vectors * spread_gradient(spectrum)[:, None] @ transposed(vectors))
        a, b = (
            ends[self.observed * (self.observed + 1) // 2 :]
            for ends in np.tril_indices(values.shape[1])
        )

        # Closed pairs count as seen to be zero.
        seen, variances, noise = (
            np.zeros_like(self._point),
            np.full(self._point.shape, 0.02),
            self.noise.copy(),
        )
        for k, weights in enumerate(np.sqrt(edges_of(precisions))):
            jacobian = self._jacobian(vectors[k], values[k], shifts[k], weights, (a, b))
            whiten = vectors[k] / (np.maximum(values[k], 0) + 0.03) @ vectors[k].T
            completion = whiten[a][:, a] * whiten[b][:, b] + whiten[a][:, b] * whiten[b][:, a]
            mean, variance = self._solve(k, jacobian, held[k], completion)

            belief, edges = self._belief[k, self._open], np.zeros(len(weights))
            from_data = np.maximum(1 - variance * self._precision[k, self._open], 1e-10)
            edges[self._open] = mean[: len(belief)]
            seen[k, self._open] = belief + (edges[self._open] - belief) / from_data
            variances[k, self._open] = variance / from_data
            fitted = min(from_data.sum() + len(a), len(weights) - 1)
            noise[k] = max(1.0, (((mean @ jacobian) ** 2).sum() + noise[k] * fitted) / len(weights))

            step = 1 / max(1.0, np.abs(edges - self._point[k]).max())  # no weight moves by over 1
            self._point[k] += step * (edges - self._point[k])
            covariances[k, a, b] += step * mean[len(belief) :]
            covariances[k, b, a] += step * mean[len(belief) :]
        self.noise = noise
        if len(a):
            self.model = replace(model, covariances=_semidefinite(covariances, self.observed))
        return seen, variances

    def _update_beliefs(self, seen: Floats, noise: Floats, heat: float) -> None:
        posterior = self.posterior
        variance = np.maximum(posterior.variance, 1e-3 * np.minimum(noise, 1e-2))
        precision = np.maximum(1 / variance - 1 / noise, 1.0)
        belief = posterior.mean + (posterior.mean - seen) / (noise * precision)
        self._belief += _DAMPING * (belief - self._belief)
        self._precision = 1 / (_DAMPING / precision + (1 - _DAMPING) / self._precision)
        self._parts = self._components()
        for point, presence, parts in zip(
            self._point, posterior.presence, self._parts, strict=True
        ):
            typical = (parts @ (presence * point) + 0.3) / (parts @ presence + 0.3)
            point /= 1 + (np.clip(typical, 0.2, 5) - 1) @ parts


def _semidefinite(covariances: Floats, observed: int) -> Floats:
    """With the hidden nodes' block raised just enough for a valid covariance."""
    cross, hidden = covariances[:, :observed, observed:], covariances[:, observed:, observed:]
    explained = transposed(cross) @ np.linalg.solve(
        covariances[:, :observed, :observed] + 0.003 * np.eye(observed), cross
    )
    values, vectors = np.linalg.eigh(hidden - explained)
    hidden[:] = explained + vectors * np.maximum(values, 0)[:, None] @ transposed(vectors)
    return covariances
