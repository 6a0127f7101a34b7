"""Fitting a filter and its graphs together, by expectation propagation.

The prior of each weight is stood in for by a Gaussian, called its site. A step linearises the
likelihood, computes every weight's cavity, tilts that with the true prior, and moves the site
towards the one that matches the tilted moments. Only the active pairs are solved for: the possible
edges, and the pairs that would lower the residual most.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from jhgsr_cli.methods.auto.filters.fit import Run, relative_change
from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.linearisation import Linearisation, Spectrum
from jhgsr_cli.methods.auto.filters.prior import Cavity, EdgePrior, Posterior
from jhgsr_cli.methods.auto.filters.responses import Response
from jhgsr_cli.methods.auto.filters.shifts import Shift
from jhgsr_cli.methods.auto.shared.data import MOST_SMALL
from jhgsr_cli.methods.auto.shared.score import GUARD, Score, whitening_of
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support.arrays import (
    Floats,
    diagonals,
    from_eigenpairs,
)
from jhgsr_cli.support.pairs import edges_of, graphs_of, pair_count, pairs
from jhgsr_cli.support.progress import report

_POSSIBLE = 0.05  # a probability of an edge that keeps its pair active
_TRIED = 70  # further active pairs, or a third as many as the possible edges if that is more
_MOST_ACTIVE, _MOST_ACTIVE_PER_NODE = 6000, 10  # they bound what a wrong, dense fit can cost
_SITE_PRECISION = 50.0  # of a pair as it becomes active, and of a first guess
_INACTIVE_VARIANCE = 0.02  # an inactive pair counts as measured to be 0, seven deviations from 1
_DAMPING = 0.7  # all sites move at once, which overshoots
_MOST_STEP = 0.5  # of any weight, since the linearisation holds only nearby
_LEAST_VARIANCE = 1e-3  # as a share of the cavity's, so that a decided weight can be overruled
_LEAST_RIDGE = 0.003  # during a run, lest a nearly silent node make the steps stiff
# The logarithm of a residual's eigenvalues is softened by this many times nodes / samples, since
# few samples leave some of those at zero.
_SOFTENING = 2.0
_AMPLE = 20  # samples for each node
_SCALE_PRECISION = 1e4  # with which a graph keeps its scale: to 1 % in a step
_SETTLED = 1e-3  # the squared relative change of the graphs and the dispersions that ends a run
_TYPICAL = 0.3  # the least partial correlation that an edge of weight 1 counts as in the score


class Propagation(Run):
    """A fit of K graphs and their responses. `start` has the hidden nodes last."""

    node_precision = 30.0  # of the Gaussian prior on a step in a log gain or a loading

    def __init__(
        self, likelihood: Likelihood, start: Floats, shift: Shift, responses: Sequence[Response]
    ) -> None:
        self.likelihood, self.shift, self.responses = likelihood, shift, list(responses)
        edges = edges_of(start)
        prior = EdgePrior.first(float(edges.mean()), self.observed)
        self.posterior = Posterior(edges, np.zeros_like(edges), np.clip(edges, 0, 1), prior)
        self.cavity = Cavity(edges, np.ones_like(edges))
        self.dispersion = np.ones(len(start))
        self.steps, self.change = 0, np.inf
        self._point = edges.copy()  # where the likelihood is linearised
        self._site_mean = edges.copy()
        self._site_precision = np.full(edges.shape, _SITE_PRECISION)
        self._active = np.ones(edges.shape[1], dtype=bool)
        self._ridge = likelihood.ridge

    @property
    def graphs(self) -> Floats:
        return graphs_of(np.maximum(self.posterior.mean, 0))

    def _spectrum(self, k: int, edges: Floats, added: Floats) -> Spectrum:
        """Decompose the shift of these edges, and fit graph k's response to it again.

        Each eigenvector's power is measured given the other ones, which stay as they are. That
        allows for the hidden nodes, and is the plain variance if there are none.
        """
        values, vectors = np.linalg.eigh(self.shift.matrix(graphs_of(edges)))
        seen, variances = vectors[: self.observed], self.responses[k].variances(values).clip(0)
        whitening = whitening_of(from_eigenpairs(variances, seen) + added)
        whitened = whitening @ seen
        precisions, solved = (whitened**2).sum(axis=0) + GUARD**4, whitening.T @ whitened
        powers = (solved * ((self.likelihood.covariances[k] + added) @ solved)).sum(axis=0)
        noise = np.maximum(1 / precisions - variances, GUARD**2)
        self.responses[k] = self.responses[k].fitted(values, powers / precisions**2, noise)
        return Spectrum(values, vectors, self.responses[k])

    def score(self) -> Score:
        """Fit the responses to the likely edges, or to all those of a first guess, and score the
        covariances that they give."""
        likelihood, size, weights = self.likelihood, self.observed, self.posterior.mean.clip(0)
        if self.steps:
            weights *= self.posterior.presence >= LIKELY
        added = likelihood.added + self._ridge
        self.covariances = np.array(
            [self._spectrum(k, weights[k], added[k]).covariance for k in range(len(added))]
        )
        first = self.responses[0]
        self.description, self.shows_hidden = first.description, first.shows_hidden
        # A steep response measures a weight more exactly than a typical edge's correlation would.
        present = weights > 0
        information = (present / self.cavity.variance).sum(axis=1) / present.sum(axis=1).clip(1)
        scales = np.sqrt(information * self.dispersion / likelihood.samples).clip(_TYPICAL)
        of_nodes = 0 if self.pays_variances else likelihood.node_parameters
        return Score.of(
            likelihood.covariances + likelihood.added,
            self.covariances[:, :size, :size] + likelihood.added,
            likelihood.samples,
            scales[:, None] * weights,
            min(len(first.parameters), size) + of_nodes,
        )

    def _linearise(self, k: int) -> Linearisation:
        ridge = np.maximum(self._ridge[k], _LEAST_RIDGE * np.eye(self.observed))
        added = self.likelihood.added[k] + ridge
        spectrum = self._spectrum(k, self._point[k], added)
        model = spectrum.covariance[: self.observed, : self.observed]
        return Linearisation.of(
            spectrum,
            self.shift.derivative(graphs_of(self._point[k])),
            whitening_of(model + added),
            self.likelihood.covariances[k] + added,
            self.likelihood.by_node(k, model),
            _SOFTENING * self.observed / self.likelihood.samples[k],
        )

    def _activate(self, gains: Floats) -> None:
        """Choose the active pairs: the possible edges, and then others by what they would gain."""
        presence = self.posterior.presence.max(axis=0)
        possible = presence > _POSSIBLE
        wanted = possible.sum() + max(_TRIED, possible.sum() // 3)
        count = min(wanted, _MOST_ACTIVE, _MOST_ACTIVE_PER_NODE * self.observed)
        active = np.zeros_like(possible)
        active[np.lexsort((gains, presence * possible))[-count:]] = True
        entering, self._active = active & ~self._active, active
        self._site_mean[:, entering], self._site_precision[:, entering] = 0, _SITE_PRECISION

    def _scale_constraints(self, k: int, at: Linearisation) -> Floats:
        """Return rows whose products with the active weights are 1, and should stay so. They hold
        the graph's scale, which the likelihood ignores, or that of each connected component."""
        point = self._point[k]
        rows = (point if at.scale_gradient is None else at.scale_gradient)[None, self._active]
        if self.shift.is_scale_free:
            count, labels = connected_components(graphs_of(point) > 0.5)
            a, b = (labels[ends[self._active]] for ends in pairs(at.size))
            rows = rows * (a == b) * (a == np.arange(count)[:, None])
        return np.asarray(rows / np.hypot(rows @ point[self._active], GUARD)[:, None])

    def _solve(self, k: int, at: Linearisation) -> Floats:
        """Solve (8) for graph k, and update its cavities, its dispersion (12) and its point of
        linearisation. Returns the steps that the nodes' gains or loadings should take."""
        active, samples = self._active, self.likelihood.samples[k]
        point, edges = self._point[k, active], int(active.sum())
        site_mean, site_precision = self._site_mean[k, active], self._site_precision[k, active]
        gram, descent = at.normal_equations(*(ends[active] for ends in pairs(at.size)))

        # Few samples count for less, since the likelihood is then far from Gaussian in the weights.
        weight = samples / self.dispersion[k] / (1 + self.observed / samples)
        by_node = self.likelihood.node_parameters
        of_others = np.repeat(
            [at.damping * weight, self.node_precision], [len(at.others) - by_node, by_node]
        )
        precision, pull = weight * gram, weight * descent
        diagonals(precision)[:] += np.r_[site_precision, of_others] + GUARD**2 * np.diag(precision)
        pull[:edges] += site_precision * (site_mean - point)
        held = self._scale_constraints(k, at)
        precision[:edges, :edges] += _SCALE_PRECISION * held.T @ held
        root = whitening_of(precision)
        step, variance = root.T @ (root @ pull), np.einsum("ij,ij->j", root, root)[:edges]

        mean, data_share = point + step[:edges], (1 - variance * site_precision).clip(GUARD**2)
        self.cavity.mean[k, active] = site_mean + (mean - site_mean) / data_share
        self.cavity.variance[k, active] = variance / data_share

        equations = pair_count(self.observed + 1)
        squares = samples * (at.squares + step @ (gram @ step - 2 * descent))
        fitted = min(data_share.sum() + len(at.others), equations - 1)
        self.dispersion[k] = max(1, squares / (equations - fitted))

        move = -self._point[k]
        if self.shift.is_laplacian:  # whose smallest eigenvalues are sensitive to noisy weights
            mean = mean.clip(0) * (self.posterior.presence[k, active] > _POSSIBLE)
        move[active] += mean
        share = _MOST_STEP / max(_MOST_STEP, float(np.abs(move).max()))
        self._point[k] += share * move
        return np.asarray(share * step[len(step) - by_node :])

    def _update_cavities(self, linearised: Sequence[Linearisation]) -> None:
        shape = self._point.shape
        self.cavity = Cavity(np.zeros(shape), np.full(shape, _INACTIVE_VARIANCE))
        steps = np.array([self._solve(k, at) for k, at in enumerate(linearised)])
        if steps.size:
            self.likelihood = self.likelihood.moved(steps)

    def _tilted(self) -> Posterior:
        return self.posterior.prior.tilt(self.cavity)

    def _update_sites(self) -> None:
        """Match the moments as in (11), and bring each graph back to a typical weight of 1."""
        cavity, posterior = self.cavity, self.posterior
        least = _LEAST_VARIANCE * cavity.variance.clip(max=_INACTIVE_VARIANCE)
        variance = np.maximum(posterior.variance, least)
        precision = np.maximum(1 / variance - 1 / cavity.variance, 1)
        mean = posterior.mean + (posterior.mean - cavity.mean) / (cavity.variance * precision)
        self._site_mean += _DAMPING * (mean - self._site_mean)
        self._site_precision = 1 / (_DAMPING / precision + (1 - _DAMPING) / self._site_precision)
        self._point /= posterior.typical

    def run(self, steps: int, least: int = 4) -> None:
        """Propagate until the graphs settle. The first few changes are small only because the sites
        start at the graphs.

        Some other pairs are always on trial, and take up noise. So where ample samples measure the
        weights of a small graph closely, a last step is on the possible edges alone.
        """
        graphs, samples, unrest = range(len(self._point)), self.likelihood.samples, np.inf
        while self.steps < steps and (self.steps < least or unrest > _SETTLED):
            report(f"stationary, filter, step {self.steps + 1}")
            linearised, before = [self._linearise(k) for k in graphs], self.posterior
            if not self.steps:
                squares = samples * [at.squares for at in linearised]
                self.dispersion = np.maximum(1, squares / pair_count(self.observed + 1))
            dispersion = self.dispersion.copy()
            self._activate(samples / self.dispersion @ [at.gains() for at in linearised])
            self._update_cavities(linearised)
            self.posterior = self._tilted()
            self._update_sites()
            self.steps += 1
            self.change = relative_change(self.posterior.mean, before.mean)
            unrest = max(self.change, np.mean(np.log(self.dispersion / dispersion) ** 2))
        possible = self._active & (self.posterior.presence.max(axis=0) > _POSSIBLE)
        if possible.any() and self.observed <= min(MOST_SMALL, samples.min() / _AMPLE):
            self._active, self._point = possible, self._point * possible
            self._update_cavities([self._linearise(k) for k in graphs])
            self.posterior = self._tilted()
