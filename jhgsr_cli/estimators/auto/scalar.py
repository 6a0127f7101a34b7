"""The refinement for large graphs: one variance for all of a graph's weights (vector AMP).

The data step is then entrywise in the covariance's eigenbasis, and costs four matrix products.
"""

import math

import numpy as np

from jhgsr_cli.arrays import Floats, transposed
from jhgsr_cli.estimators.auto.model import Model, edges_of, gaps, graphs_of, spread_gradient
from jhgsr_cli.estimators.auto.refinement import Refinement

_DAMPING = 0.45


class ScalarRefinement(Refinement):
    def __init__(self, model: Model, start: Floats) -> None:
        super().__init__(model, start)
        self._values, self._vectors = np.linalg.eigh(model.covariances)
        self._belief = self._estimate = self._seen = model.shifts(start)
        self._doubt = np.full((len(start), 1, 1), 0.25 * self.posterior.prior.density)
        self.spectrum = np.einsum("kai,kai->ki", self._vectors, self._belief @ self._vectors)

    @property
    def length(self) -> float:
        """On large graphs a run often ends on one that also joins neighbours of neighbours, at a
        density above the prior's cap. To win, that must halve the residual once more."""
        presence = self.posterior.presence
        return super().length + float(presence.mean() > 0.25) * presence.size / 2 * math.log(2)

    def _ask_data(self) -> tuple[Floats, Floats]:
        vectors, size, diagonal = self._vectors, self.observed, np.arange(self.observed)
        rotated = transposed(vectors) @ self._belief @ vectors
        information = self.model.precisions(self._values, self.spectrum) * gaps(self._values) ** 2
        squares = information * rotated**2
        noise = self.noise if self.steps else np.maximum(1, 0.3 * np.median(squares, axis=(1, 2)))
        for _ in range(3):
            kept = 1 / (1 + self._doubt * information / noise[:, None, None])
            expected = (squares * kept + information * self._doubt) * kept
            noise = np.maximum(1, expected.sum(axis=(1, 2)) / (size * (size - 1)))
        self.noise = noise

        rotated *= kept
        spectrum, held = rotated[:, diagonal, diagonal], spread_gradient(self.spectrum)
        shortfall = (held * (self.spectrum - spectrum)).sum(axis=1) / (
            (held**2).sum(axis=1) + 1e-300
        )
        self.spectrum = rotated[:, diagonal, diagonal] = spectrum + held * shortfall[:, None]
        self._estimate = vectors @ rotated @ transposed(vectors)

        echo = np.minimum(
            (kept.sum(axis=(1, 2), keepdims=True) + size) / (size * (size + 1)), 0.999
        )
        self._seen = (self._estimate - echo * self._belief) / (1 - echo)
        seen = edges_of(self._seen)
        # Most pairs are not edges, so their scatter shows errors that the theory misses.
        scatter = (
            np.median(np.abs(seen - np.median(seen, axis=1, keepdims=True)), axis=1, keepdims=True)
            ** 2
        )
        return seen, np.maximum((self._doubt * echo / (1 - echo))[:, 0], scatter) + 1e-12

    def _update_beliefs(self, seen: Floats, noise: Floats, heat: float) -> None:
        posterior, noise = self.posterior, heat * noise[:, :, None]
        variance = posterior.variance.sum(axis=1)[:, None, None] * (1 + self.model.laplacian)
        echo = np.clip(variance / (seen.shape[1] + self.observed) / noise, 1e-6, 0.8)
        belief = (self.model.shifts(graphs_of(posterior.mean)) - echo * self._seen) / (1 - echo)
        self._belief = self._belief + _DAMPING * (belief - self._belief)
        self._doubt += _DAMPING * (noise * echo / (1 - echo) - self._doubt)
        weights = (posterior.presence * edges_of(self._estimate)).sum(axis=1)
        self.spectrum /= np.clip((weights + 0.3) / (posterior.presence.sum(axis=1) + 0.3), 0.2, 5)[
            :, None
        ]
