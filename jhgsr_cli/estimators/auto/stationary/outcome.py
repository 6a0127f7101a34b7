"""From the best run of a stationary search to an estimate."""

from dataclasses import asdict
from typing import Any

from jhgsr_cli.arrays import unit_peak
from jhgsr_cli.estimators.auto.candidate import Stack
from jhgsr_cli.estimators.auto.divergence import median_eigenvalues
from jhgsr_cli.estimators.auto.precision import UNSUPPORTED, PrecisionFit
from jhgsr_cli.estimators.auto.stationary.diagnosis import diagnose
from jhgsr_cli.estimators.auto.stationary.search import Found
from jhgsr_cli.estimators.auto.stationary.vamp import VectorAmp
from jhgsr_cli.estimators.estimate import Estimate
from jhgsr_cli.solvers.problems import Status

_STILL_MOVING = 0.02  # a last squared relative change above this has not settled
KEYS = ("shift", "start", "density", "kept", "stray", "spread", "hidden_nodes", "noise", "samples")


def _chosen(found: Found) -> dict[str, Any]:
    start, run, _ = found.best
    return {
        "shift": "laplacian" if run.likelihood.laplacian else "adjacency",
        "start": start,
        **asdict(run.posterior.prior),
        "hidden_nodes": None if isinstance(run, VectorAmp) else run.graphs.shape[1] - run.observed,
        "noise": run.dispersion.tolist(),
        "samples": run.likelihood.samples.tolist(),
    }


def estimate_of(found: Found, data: Stack, baseline: PrecisionFit) -> Estimate:
    _, run, score = found.best
    size, whole = run.observed, run.graphs
    graphs, links = whole[:, :size, :size], whole[:, size:, :size]
    # The posterior mean of a clear non-edge underflows, so the other model ranks those pairs.
    peaks = graphs.max(axis=(1, 2), keepdims=True)
    tie_break = UNSUPPORTED**2 * peaks * unit_peak(baseline.strengths)
    return Estimate(
        graphs + tie_break,
        run.completed[:, :size, size:] @ links * median_eigenvalues(data.matrices),
        score.length,
        Status.OPTIMAL if run.change < _STILL_MOVING else Status.NOT_CONVERGED,
        found.steps,
        ties=None if isinstance(run, VectorAmp) else links.sum(axis=1),
        chosen=_chosen(found),
        warnings=tuple(diagnose(data, run, score, found.confirmed)),
    )
