"""From the best run of a stationary search to an estimate."""

from dataclasses import asdict
from typing import Any

import numpy as np

from jhgsr_cli.arrays import TINY, Floats, unit_peak
from jhgsr_cli.estimators.auto.candidate import Stack
from jhgsr_cli.estimators.auto.confidence import confidence, stationary_trust
from jhgsr_cli.estimators.auto.divergence import median_eigenvalues
from jhgsr_cli.estimators.auto.polynomial.fit import PolynomialPropagation
from jhgsr_cli.estimators.auto.precision import UNSUPPORTED, PrecisionFit
from jhgsr_cli.estimators.auto.stationary.diagnosis import diagnose
from jhgsr_cli.estimators.auto.stationary.numbering import renumbered
from jhgsr_cli.estimators.auto.stationary.propagation import Propagation
from jhgsr_cli.estimators.auto.stationary.score import POOR_FIT
from jhgsr_cli.estimators.auto.stationary.search import FULL_UP_TO, Found
from jhgsr_cli.estimators.auto.stationary.vamp import VectorAmp
from jhgsr_cli.estimators.estimate import Estimate
from jhgsr_cli.estimators.result import LIKELY, SURE
from jhgsr_cli.pairs import graphs_of, pair_count
from jhgsr_cli.solvers.problems import Status

_STILL_MOVING = 0.02  # a last squared relative change above this has not settled
_MOST_TRUST_IF_BLIND = 0.5  # a symmetry of the data fits as well as the graph does
_TELLING = 0.15  # a ratio (18) so low that the data would have shown one more hidden node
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


def _degree(run: Propagation) -> float:
    return float(run.posterior.presence[:, : pair_count(run.observed)].mean() * (run.observed - 1))


def _trust(found: Found, counted: bool, ratio: float) -> Floats:
    _, run, score = found.best
    # Without a sample count, dispersions say only which graphs fit worse than the others.
    dispersions = run.dispersion if counted else POOR_FIT * run.dispersion / run.misfit
    trust = stationary_trust(ratio, dispersions, run.posterior.prior.spread, _degree(run))
    return np.minimum(trust, _MOST_TRUST_IF_BLIND if score.blind else 1)


def _confidence(run: Propagation, trust: Floats, baseline: PrecisionFit) -> Floats:
    """If both models find one graph, it does not matter that the choice was narrow."""
    observed = np.s_[:, : pair_count(run.observed)]
    presence, mean = run.posterior.presence[observed], run.posterior.mean[observed]
    if baseline.is_faultless and baseline.resembles(mean):
        trust = np.maximum(trust, baseline.trust(None, _degree(run)))
    return confidence("stationary", presence, mean / (presence + TINY), trust)


def _hidden_nodes(
    run: Propagation, counted: bool, ratio: float, trust: Floats
) -> tuple[Floats, str | None]:
    """Their likely links, and what their number is worth.

    A fit that leaves more than noise spends hidden nodes on whatever it misses, so it tells none.
    The commutator may explain the data with too few, and a large graph's noise can cover one. Of
    its many spare nodes, some keep a lone link by chance.
    """
    if trust.mean() < SURE or not (run.leaves_noise if counted else ratio < _TELLING):
        return np.zeros((len(trust), 0, run.observed)), None
    block = np.s_[:, run.observed :, : run.observed]
    likely = graphs_of(run.posterior.presence)[block] >= LIKELY
    small = run.observed <= FULL_UP_TO
    links = renumbered(np.where(likely, run.graphs[block], 0), fewest=1 if small else 2)
    if small and isinstance(run, PolynomialPropagation) and run.leaves_noise and ratio < _TELLING:
        return links, "exact"
    return links, "at least" if links.size else None


def estimate_of(found: Found, data: Stack, baseline: PrecisionFit, ratio: float) -> Estimate:
    _, run, score = found.best
    trust = _trust(found, data.counted, ratio)
    hidden_links, hidden_count = _hidden_nodes(run, data.counted, ratio, trust)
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
        confidence=_confidence(run, trust, baseline),
        hidden_links=hidden_links,
        chosen=_chosen(found) | {"hidden_count": hidden_count},
        warnings=tuple(diagnose(data, run, score, found.confirmed)),
    )
