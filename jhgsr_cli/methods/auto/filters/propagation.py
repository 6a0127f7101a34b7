"""Propagation under the Gaussian likelihood of a covariance that is a function of the graph."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from jhgsr_cli.methods.auto.filters.linearisation import Linearisation, Spectrum
from jhgsr_cli.methods.auto.filters.response import Response
from jhgsr_cli.methods.auto.filters.shifts import Shift
from jhgsr_cli.methods.auto.shared.divergence import median_eigenvalues
from jhgsr_cli.methods.auto.shared.fits import MOST_SMALL
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.methods.auto.shared.prior import Cavity
from jhgsr_cli.methods.auto.shared.score import RIDGE
from jhgsr_cli.methods.auto.shared.sites import (
    LIKELY,
    MOST_ACTIVE,
    NormalEquations,
    SitePropagation,
)
from jhgsr_cli.support.arrays import (
    Floats,
    correlations_of,
    diagonals,
    from_eigenpairs,
    outer,
)
from jhgsr_cli.support.pairs import graphs_of, pair_count, pairs
from jhgsr_cli.support.progress import report

_MOST_ACTIVE, _MOST_ACTIVE_PER_NODE = 6000, 10  # they bound what a wrong, dense fit can cost
# A ridge on both covariances smooths the likelihood. It falls to that of the score in this many
# steps, and keeps nearly singular directions from deciding.
_FIRST_RIDGE, _RIDGE_STEPS = 0.5, 8
_LEAST_RIDGE_UNIT = 0.1  # during a run, lest a nearly silent node make the steps stiff
_UNSEEN, _ROUNDING = 1e-75, 1e-15  # the precision of an eigenvector on hidden nodes; a variance
_NODE_STEP_PRECISION = 30.0  # of a log gain or a loading
_FIRST_DISPERSION = 0.5  # of the mean squared residual, much of which is the start's own error


def _whitening(covariance: Floats) -> Floats:
    """Return W such that W covariance Wᵀ is the identity."""
    factor, failed = lapack.dpotrf(covariance, lower=1)
    if failed:
        raise np.linalg.LinAlgError("the model's covariance is not positive definite")
    return np.asarray(lapack.dtrtri(factor, lower=1)[0])


class FilterPropagation(SitePropagation):
    """Fits the graphs and their responses together. `start` has the hidden nodes last."""

    is_filter = True
    _ALWAYS_ACTIVE, _FIRST_SITE_VARIANCE, _MOST_STEP = 100, 0.05, 0.5

    def __init__(
        self, likelihood: Likelihood, start: Floats, shift: Shift, responses: Sequence[Response]
    ) -> None:
        self._compares_components = not shift.is_scale_free
        super().__init__(likelihood, start)
        self.shift, self.responses = shift, list(responses)
        whole = likelihood.whole  # the score's ridge is in the units of the correlations
        self._ridge_units = diagonals(whole) * median_eigenvalues(correlations_of(whole))[:, 0]
        self.is_large = self.observed > MOST_SMALL
        # On a large graph, the noise of so many pairs can cover a hidden node.
        self.counts_hidden = responses[0].shows_hidden and not self.is_large
        self._active_per_likely = 1.3 if self.is_large else 2

    @property
    def shift_name(self) -> str:
        return self.shift.name

    @property
    def response_name(self) -> str:
        return self.responses[0].description

    @property
    def _response_size(self) -> int:
        return len(self.responses[0].parameters)

    def _most_active(self) -> int:
        if not self.is_large:
            return MOST_ACTIVE
        return min(_MOST_ACTIVE, _MOST_ACTIVE_PER_NODE * self.observed)

    def _added(self, k: int, ridge: Floats | float) -> Floats:
        """Return what is added to both the model's covariance and the data's: the ridge, the noise
        of rounding, and any common factor."""
        likelihood, variances = self.likelihood, np.diag(self.likelihood.whole[k])
        noise = np.diag(ridge + likelihood.rounding * variances)
        return noise if likelihood.loadings is None else noise + outer(likelihood.loadings[k])

    def _spectrum(self, k: int, graph: Floats, added: Floats) -> Spectrum:
        """Decompose the graph's shift, and fit the response to it again.

        Each eigenvector's power is measured given the other ones, which stay as they are. That
        allows for the hidden nodes, and is the plain variance if there are none.
        """
        values, vectors = np.linalg.eigh(self.shift.matrix(graph))
        seen, variances = vectors[: self.observed], self.responses[k].variances(values).clip(0)
        whitening = _whitening(from_eigenpairs(variances, seen) + added)
        whitened = whitening @ seen
        precisions, solved = (whitened**2).sum(axis=0) + _UNSEEN, whitening.T @ whitened
        powers = (solved * ((self.likelihood.covariances[k] + added) @ solved)).sum(axis=0)
        noise = np.maximum(1 / precisions - variances, _ROUNDING)
        self.responses[k] = self.responses[k].fitted(values, powers / precisions**2, noise)
        return Spectrum(values, vectors, self.responses[k])

    def settle(self) -> None:
        """Fit the responses to the graphs of the likely edges, and keep their covariances."""
        ridges = RIDGE * self._ridge_units
        self._covariances = np.array(
            [
                self._spectrum(k, graph, self._added(k, ridge)).covariance
                for k, (graph, ridge) in enumerate(zip(self.likely_graphs, ridges, strict=True))
            ]
        )

    def run(self, steps: int, annealing: int = 0) -> None:
        """Propagate, and end with a step on the likely edges alone. Until then some other pairs
        are always on trial, and take up noise that the edges then make up for."""
        super().run(steps, annealing)
        likely = self._active & (self.posterior.presence.max(axis=0) > LIKELY)
        if likely.any():
            self._active, self._point = likely, self._point * likely
            linearised = [self._linearise(k) for k in range(len(self._point))]
            self.cavity = self._step(linearised)
            self.posterior = self.posterior.prior.tilt(self.cavity)
        self.settle()

    @property
    def fitted(self) -> Floats:
        return self._covariances[:, : self.observed, : self.observed]

    @property
    def completed(self) -> Floats:
        """The expected covariance of all nodes, given that of the observed ones."""
        size, completed = self.observed, []
        for k, (model, given) in enumerate(
            zip(self._covariances, self.likelihood.covariances, strict=True)
        ):
            seen = model[:size, :size]
            regression = np.linalg.solve(seen + self._added(k, RIDGE / 10), model[:size])
            completed.append(model + regression.T @ (given - seen) @ regression)
        return np.array(completed)

    def _linearise(self, k: int) -> Linearisation:
        phase = max(0.0, 1 - self.steps / _RIDGE_STEPS)
        ridge = _FIRST_RIDGE**phase * RIDGE ** (1 - phase)
        added = self._added(k, ridge * np.maximum(self._ridge_units[k], _LEAST_RIDGE_UNIT))
        graph, size = graphs_of(self._point[k]), self.observed
        spectrum, likelihood = self._spectrum(k, graph, added), self.likelihood
        model = spectrum.covariance[:size, :size]
        # Node a's loading or log gain changes Σ by e_a yᵀ + y e_aᵀ, for y = u or y = Σ e_a.
        by_node = model if likelihood.free_gains else None
        if likelihood.loadings is not None:
            by_node = np.tile(likelihood.loadings[k], (size, 1))
        return Linearisation.of(
            spectrum,
            self.shift.derivative(graph),
            _whitening(model + added),
            likelihood.covariances[k] + added,
            ridge,
            by_node,
        )

    def _problem(self, k: int, at: Linearisation) -> NormalEquations:
        """Return graph k's linearised problem (22). A constraint holds the graph's scale, which the
        response ignores."""
        samples, point = self.likelihood.samples[k], self._point[k, self._active]
        a, b = (ends[self._active] for ends in pairs(at.size))
        gram, descent = at.normal_equations(a, b)
        gram *= samples
        unknowns = np.pad(point, (0, len(at.others)))
        moment = samples * descent + gram @ unknowns
        energy = samples * at.squares + unknowns @ (samples * descent + moment)
        response, precisions = self.responses[k], np.full(len(at.others), _NODE_STEP_PRECISION)
        precisions[: len(response.parameters)] = (
            response.step_precision * samples / self.dispersion[k]
        )
        constraint = self._scale_constraints(k, self._point[k])
        equations = pair_count(self.observed + 1)
        return NormalEquations(gram, moment, energy, equations, constraint, [np.diag(precisions)])

    def _cavity(self) -> Cavity:
        report(f"stationary, filter, step {self.steps + 1}")
        likelihood = self.likelihood
        linearised = [self._linearise(k) for k in range(len(self._point))]
        if not self.steps:
            squares = likelihood.samples * [at.squares for at in linearised]
            equations = pair_count(self.observed + 1)
            self.dispersion = np.maximum(1, _FIRST_DISPERSION * squares / equations)
        self._activate(likelihood.samples / self.dispersion @ [at.gains() for at in linearised])
        return self._step(linearised)

    def _step(self, linearised: Sequence[Linearisation]) -> Cavity:
        likelihood, cavity = self.likelihood, self._idle_cavity()
        steps = [self._solve(k, self._problem(k, at), cavity) for k, at in enumerate(linearised)]
        by_node = np.array([step[-self.observed :] for step in steps])
        if likelihood.loadings is not None:
            self.likelihood = likelihood.with_loadings(likelihood.loadings + by_node)
        elif likelihood.free_gains:
            rescaled = likelihood.covariances / outer(np.exp(by_node))
            self.likelihood = replace(likelihood, covariances=rescaled)
        return cavity
