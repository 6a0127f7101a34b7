"""Propagation for large graphs: one site variance for all of a graph's weights (vector AMP).

The likelihood step is then entrywise in the covariance's eigenbasis, and costs four matrix
products.
"""

import numpy as np

from jhgsr_cli.methods.auto.shared.likelihood import Likelihood, scale_gradient
from jhgsr_cli.methods.auto.shared.prior import Cavity
from jhgsr_cli.methods.auto.shared.propagation import Propagation, typical_weight
from jhgsr_cli.support.arrays import TINY, Floats, diagonals, transposed
from jhgsr_cli.support.pairs import edges_of, gaps, graphs_of

_DAMPING = 0.45  # one variance is a coarse model, and longer steps oscillate
_FIRST_SITE_VARIANCE = 0.25  # times the density: a start has about a quarter of its edges wrong
_FIRST_DISPERSION = 0.3  # of the median squared residual, most of which is the start's own error
_DISPERSION_ROUNDS = 3  # of its fixed point, in each step
# Bounds on the Onsager coefficients α, since each update divides by 1 − α.
_MOST_LIKELIHOOD_ONSAGER, _PRIOR_ONSAGER_RANGE = 0.999, (1e-6, 0.8)
_LEAST_CAVITY_VARIANCE = 1e-12


class VectorAmp(Propagation):
    finds_hidden = False

    def __init__(self, likelihood: Likelihood, start: Floats) -> None:
        super().__init__(likelihood, start)
        self._values, self._vectors = likelihood.eigenpairs
        # Means of the whole shift matrix: of the site, of site times likelihood, of the cavity.
        self._site_mean = self._joint_mean = self._cavity_mean = likelihood.shifts(start)
        first_variance = _FIRST_SITE_VARIANCE * self.posterior.prior.density
        self._site_variance = np.full((len(start), 1, 1), first_variance)
        self.spectrum = np.einsum("kai,kai->ki", self._vectors, self._site_mean @ self._vectors)

    def _fit_dispersion(self, information: Floats, squares: Floats) -> Floats:
        """Update the dispersion φ by (9), and return the share of each rotated site mean that
        survives."""
        dispersion = self.dispersion
        if not self.steps:
            dispersion = np.maximum(1, _FIRST_DISPERSION * np.median(squares, axis=(1, 2)))
        equations = self.observed * (self.observed - 1)
        for _ in range(_DISPERSION_ROUNDS):
            shrinkage = 1 / (1 + self._site_variance * information / dispersion[:, None, None])
            expected = (squares * shrinkage + information * self._site_variance) * shrinkage
            dispersion = np.maximum(1, expected.sum(axis=(1, 2)) / equations)
        self.dispersion = dispersion
        return np.asarray(shrinkage)

    def _hold_scale(self, spectrum: Floats) -> Floats:
        """Return the nearest spectrum that satisfies the constraint (3)."""
        gradient = scale_gradient(self.spectrum)
        shortfall = (gradient * (self.spectrum - spectrum)).sum(axis=1)
        multiplier = shortfall / ((gradient**2).sum(axis=1) + TINY)
        return np.asarray(spectrum + gradient * multiplier[:, None])

    def _cavity(self) -> Cavity:
        """Take the likelihood step (10)."""
        vectors, size = self._vectors, self.observed
        rotated = transposed(vectors) @ self._site_mean @ vectors
        precisions = self.likelihood.residual_precisions(self._values, self.spectrum)
        information = precisions * gaps(self._values) ** 2
        shrinkage = self._fit_dispersion(information, information * rotated**2)

        rotated *= shrinkage
        self.spectrum = diagonals(rotated)[:] = self._hold_scale(diagonals(rotated))
        self._joint_mean = vectors @ rotated @ transposed(vectors)

        # The mean over a symmetric matrix's free entries, of which the diagonal ones count whole.
        onsager = (shrinkage.sum(axis=(1, 2), keepdims=True) + size) / (size * (size + 1))
        onsager = np.minimum(onsager, _MOST_LIKELIHOOD_ONSAGER)
        self._cavity_mean = (self._joint_mean - onsager * self._site_mean) / (1 - onsager)
        mean = edges_of(self._cavity_mean)
        predicted = (self._site_variance * onsager / (1 - onsager))[:, 0]
        # Most pairs are not edges, so their scatter shows errors that the theory misses.
        deviations = np.abs(mean - np.median(mean, axis=1, keepdims=True))
        scatter = np.median(deviations, axis=1, keepdims=True) ** 2
        return Cavity(mean, np.maximum(predicted, scatter) + _LEAST_CAVITY_VARIANCE)

    def _update_sites(self, cavity: Cavity, temperature: float) -> None:
        """Take the prior's step (11)."""
        posterior, variance = self.posterior, temperature * cavity.variance[:, :, None]
        # In a Laplacian each edge's variance is on the diagonal too.
        total = posterior.variance.sum(axis=1)[:, None, None] * (1 + self.likelihood.laplacian)
        free_entries = cavity.mean.shape[1] + self.observed
        onsager = np.clip(total / free_entries / variance, *_PRIOR_ONSAGER_RANGE)
        tilted = self.likelihood.shifts(graphs_of(posterior.mean))
        site_mean = (tilted - onsager * self._cavity_mean) / (1 - onsager)
        site_variance = variance * onsager / (1 - onsager)
        self._site_mean = self._site_mean + _DAMPING * (site_mean - self._site_mean)
        self._site_variance += _DAMPING * (site_variance - self._site_variance)

        total_weight = (posterior.presence * edges_of(self._joint_mean)).sum(axis=1)
        self.spectrum /= typical_weight(total_weight, posterior.presence.sum(axis=1))[:, None]
