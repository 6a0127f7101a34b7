"""From the best stationary fit to an estimate."""

from dataclasses import asdict
from typing import Any

import numpy as np

from jhgsr_cli.methods.auto.outcome.label_switching import renumbered
from jhgsr_cli.methods.auto.precision.columns import Columns
from jhgsr_cli.methods.auto.precision.model import UNSUPPORTED
from jhgsr_cli.methods.auto.precision.partials import partials
from jhgsr_cli.methods.auto.precision.path import GlassoPath
from jhgsr_cli.methods.auto.shared.candidate import Candidate, Data
from jhgsr_cli.methods.auto.shared.divergence import median_eigenvalues
from jhgsr_cli.methods.auto.shared.fits import Fit
from jhgsr_cli.methods.auto.shared.propagation import Propagation
from jhgsr_cli.methods.auto.shared.significance import Changes, changes
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.links import LIKELY, SURE, Links
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Bools, Floats, unit_peak
from jhgsr_cli.support.pairs import graphs_of, pair_count, pairs, strongest

_STILL_MOVING = 0.02  # a last squared relative change above this has not settled
_TELLING = 0.15  # a ratio of misfits so low that the data would have shown one more hidden node
_EQUAL = 0.01  # a spread
_WEIGHT_ERROR = 0.12  # of a typical weight; each graph's own scale is known no better
_MOST_NEIGHBOURS = 12
KEYS = ("shift", "response", "start", "density", "kept", "stray", "spread", "hidden_nodes", "noise")


def reported(fit: Fit | None) -> dict[str, Any]:
    """Return this model's entries in `FitResult.weights`, which are there whichever model wins."""
    if fit is None:
        return dict.fromkeys(KEYS)
    run = fit.run
    return {
        "shift": run.shift_name,
        "response": run.response_name,
        "start": fit.start,
        **asdict(run.posterior.prior),
        "hidden_nodes": run.graphs.shape[1] - run.observed if run.finds_hidden else None,
        "noise": run.dispersion.tolist(),
    }


def _hidden_nodes(
    run: Propagation, has_sample_count: bool, trusted: bool, ratio: float
) -> tuple[Floats, str | None]:
    """Return the hidden nodes' likely links, and whether their number is "exact", "at least" or
    unknown.

    A fit spends spare hidden nodes on what it misses. One with a lone link is noise at that node,
    and one with uneven links to most nodes stands for a filter's higher powers.
    """
    size = run.observed
    noise, telling = has_sample_count and run.leaves_noise, ratio < _TELLING
    if not trusted or not (noise or telling):
        return np.zeros((len(run.dispersion), 0, size)), None
    # A common factor may have stood in for one.
    exact = run.counts_hidden and run.leaves_noise and telling and run.likelihood.loadings is None
    block = np.s_[:, size:, :size]
    likely = graphs_of(run.posterior.presence)[block] >= LIKELY
    links = renumbered(np.where(likely, run.graphs[block], 0))
    degrees = np.median(np.count_nonzero(links, axis=2), axis=0)
    lone = (degrees < 2) & (not (run.counts_hidden and noise))
    broad = (degrees > size / 2) & (run.posterior.prior.spread > _EQUAL)
    kept = links[:, ~(lone | broad)]
    return (
        kept,
        "exact" if exact and kept.shape == links.shape else "at least" if kept.size else None,
    )


def _links(
    run: Propagation, chances: Floats, measured: Bools, path: GlassoPath, trusted: bool
) -> tuple[Links, Changes]:
    """Test the likely edges. The graphs are compared by weight, since partial correlations differ
    with the filter."""
    likely = chances.max(axis=0) >= LIKELY
    ends, chances = np.column_stack(pairs(run.observed))[likely], chances[:, likely]
    linked = run.graphs[:, : run.observed, : run.observed].max(axis=0)
    near = (linked > 0.5) & strongest(linked, min(_MOST_NEIGHBOURS, int(path.samples.min()) // 4))
    tested = partials(
        list(map(Columns, path.correlations, path.samples)), ends, near[ends].any(axis=1)
    )

    weights = run.weights[:, likely]
    variances = run.posterior.variance[:, : pair_count(run.observed)]
    estimates = weights, variances[:, likely] + _WEIGHT_ERROR**2
    changed = changes(estimates, tested=likely[likely], measured=measured[:, likely])
    shared = changed.confidence * chances.min(axis=0)
    errors = np.sqrt(tested.on_fishers_scale[1])
    either = np.maximum(shared, np.ptp(chances, axis=0))
    if changed.chance is not None and not trusted:
        changed = Changes(either, None, None)
    lags = np.zeros(len(ends), dtype=np.intp)
    return Links(ends, lags, chances, tested.values, errors, weights, either), changed


def graphs_found(run: Propagation, path: GlassoPath) -> Floats:
    """Return the graphs on the observed nodes. The posterior mean of a clear non-edge underflows,
    so the precision model ranks those pairs."""
    graphs = run.graphs[:, : run.observed, : run.observed]
    peaks = graphs.max(axis=(1, 2), keepdims=True)
    return np.asarray(graphs + UNSUPPORTED**2 * peaks * unit_peak(path.strengths))


def status_of(run: Propagation) -> Status:
    return Status.OPTIMAL if run.change < _STILL_MOVING else Status.NOT_CONVERGED


def diverged(data: Data) -> Estimate:
    nothing = np.full(data.covariances.matrices.shape, np.nan)
    warnings = ("the stationary model diverged from every start",)
    return Estimate(nothing, nothing, np.nan, Status.NOT_CONVERGED, 0, warnings=warnings)


def estimate_of(
    found: Candidate, path: GlassoPath, chances: Floats, measured: Bools, ratio: float
) -> Estimate:
    """Report a stationary fit whose edges have these `chances`, and whose misfit is `ratio` times
    the precision model's. `measured` marks the pairs of which a graph has both nodes."""
    assert found.fit is not None
    run, data = found.fit.run, found.fitted_to
    trusted = (chances * run.presence).sum() >= SURE * (run.presence**2).sum()
    hidden_links, hidden_count = _hidden_nodes(run, data.has_sample_count, trusted, ratio)
    links, changed = _links(run, chances, measured, path, trusted)
    size, graphs = run.observed, graphs_found(run, path)
    to_hidden = run.graphs[:, size:, :size]
    return Estimate(
        graphs,
        run.completed[:, :size, size:] @ to_hidden * median_eigenvalues(data.matrices),
        found.score.nats,
        status_of(run),
        run.steps,
        ties=to_hidden.sum(axis=1) if run.finds_hidden else None,
        signs=path.signs,
        confidence=graphs_of(chances),
        hidden_links=hidden_links,
        lagged=np.zeros_like(graphs),
        links=links,
        undecided=np.zeros(size, dtype=bool),
        chosen={
            "model": "stationary",
            "samples": data.samples.tolist(),
            "cleaning": [list(steps) for steps in data.steps],
            "lags": 0,
            "hidden_count": hidden_count,
            **changed.reported,
        },
    )
