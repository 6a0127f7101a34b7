"""The stationary model's candidates: the data as they are, less a common factor, and rescaled."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

from jhgsr_cli.arrays import Floats, outer, unit_peak
from jhgsr_cli.estimators.auto.candidate import Candidate, Data, Stack
from jhgsr_cli.estimators.auto.divergence import median_eigenvalues
from jhgsr_cli.estimators.auto.precision import UNSUPPORTED, PrecisionFit
from jhgsr_cli.estimators.auto.stationary import starts
from jhgsr_cli.estimators.auto.stationary.comparison import DECISIVE, HOPELESS, relative_misfit
from jhgsr_cli.estimators.auto.stationary.diagnosis import diagnose
from jhgsr_cli.estimators.auto.stationary.full import FullPropagation
from jhgsr_cli.estimators.auto.stationary.likelihood import Likelihood
from jhgsr_cli.estimators.auto.stationary.score import DENSE_FACTOR
from jhgsr_cli.estimators.auto.stationary.search import (
    FULL_UP_TO,
    Attempt,
    Found,
    Refined,
    best_start,
    with_hidden_nodes,
)
from jhgsr_cli.estimators.estimate import Estimate
from jhgsr_cli.solvers.problems import Status

_STILL_MOVING = 0.02  # a last squared relative change above this has not settled
_LEAST_NODES = 8  # to fit a number for each node as well; with fewer, any covariance would fit
KEYS = ("shift", "start", "density", "kept", "stray", "spread", "hidden_nodes", "noise", "samples")


def _chosen(found: Found) -> dict[str, Any]:
    start, run, _ = found.best
    hidden_nodes = run.graphs.shape[1] - run.observed
    return {
        "shift": "laplacian" if start.laplacian else "adjacency",
        "start": str(start),
        **asdict(run.posterior.prior),
        "hidden_nodes": hidden_nodes if isinstance(run, FullPropagation) else None,
        "noise": run.dispersion.tolist(),
        "samples": run.likelihood.samples.tolist(),
    }


def _estimate(found: Found, data: Stack, baseline: PrecisionFit) -> Estimate:
    _, run, score = found.best
    size, whole = run.observed, run.graphs
    graphs, links = whole[:, :size, :size], whole[:, size:, :size]
    # The posterior mean of a clear non-edge underflows, so the other model ranks those pairs.
    peaks = graphs.max(axis=(1, 2), keepdims=True)
    tie_break = UNSUPPORTED**2 * peaks * unit_peak(baseline.strengths)
    return Estimate(
        graphs + tie_break,
        run.likelihood.covariances[:, :size, size:] @ links * median_eigenvalues(data.matrices),
        score.length,
        Status.OPTIMAL if run.change < _STILL_MOVING else Status.NOT_CONVERGED,
        found.steps,
        ties=links.sum(axis=1) if isinstance(run, FullPropagation) else None,
        chosen=_chosen(found),
        warnings=tuple(diagnose(data, run, score, found.confirmed)),
    )


@dataclass(frozen=True)
class StationaryModel:
    """Its fields are the switches of the ablation."""

    name: ClassVar[str] = "stationary"
    model_hidden: bool = True
    weigh_noise: bool = True

    def likelihood(self, covariances: Floats, samples: Floats, **unknowns: Any) -> Likelihood:
        scaled = covariances / median_eigenvalues(covariances)
        return Likelihood(scaled, samples, weigh_noise=self.weigh_noise, **unknowns)

    def _candidate(
        self, attempts: Iterable[Attempt], data: Stack, baseline: PrecisionFit
    ) -> Candidate | None:
        def hopeless(refined: Refined) -> bool:
            return baseline.explains and relative_misfit(refined, data, baseline) > HOPELESS

        if (found := best_start(attempts, hopeless)) is None:
            return None
        score = relative_misfit(found.best, data, baseline)
        if self.model_hidden and (score <= HOPELESS or not baseline.explains):
            found = with_hidden_nodes(found)
            score = min(score, relative_misfit(found.best, data, baseline))
        decisive = score * DENSE_FACTOR**found.best.score.dense < DECISIVE
        return Candidate(self.name, _estimate(found, data, baseline), score, data, decisive)

    def _as_given(self, data: Stack, baseline: PrecisionFit) -> Candidate | None:
        likelihood = self.likelihood(data.matrices, data.samples)
        return self._candidate((Attempt(s, likelihood) for s in starts.STARTS), data, baseline)

    def _less_a_factor(
        self, data: Stack, baseline: PrecisionFit, plain: Estimate
    ) -> Candidate | None:
        """A factor adds false edges and leaves the true ones, so `plain` is a good start."""
        whole = self.likelihood(data.matrices, data.samples)
        loadings = starts.first_loadings(whole.covariances)
        rest = replace(whole, covariances=whole.covariances - outer(loadings), loadings=loadings)
        warm = starts.WarmStart(plain.graphs, plain.chosen["shift"] == "laplacian")
        attempts = (Attempt(start, rest) for start in (warm, *starts.FACTOR_STARTS))
        return self._candidate(attempts, data.after("removed a common factor"), baseline)

    def _rescaled(self, data: Stack, baseline: PrecisionFit) -> Candidate | None:
        attempts = (
            Attempt(start, self.likelihood(units(data.unrounded), data.samples, free_gains=True))
            for start, units in starts.GAIN_STARTS
        )
        return self._candidate(attempts, data.after("fitted each node's unit"), baseline)

    def candidates(self, data: Data, baseline: PrecisionFit) -> Iterator[Candidate | None]:
        """The plainest first."""
        yield (plain := self._as_given(data.covariances, baseline))
        size = data.covariances.matrices.shape[1]
        if self.model_hidden and _LEAST_NODES <= size <= FULL_UP_TO and not baseline.leaves_noise:
            if plain:
                yield self._less_a_factor(data.covariances, baseline, plain.estimate)
            yield self._rescaled(data.correlations, baseline)
