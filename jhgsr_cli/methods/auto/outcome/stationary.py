"""From the best fit of a filter to an estimate."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np

from jhgsr_cli.methods.auto.filters.fit import Fit, Run
from jhgsr_cli.methods.auto.outcome.label_switching import renumbered
from jhgsr_cli.methods.auto.precision.columns import Columns, of_rows
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.model import UNSUPPORTED
from jhgsr_cli.methods.auto.precision.partials import partials
from jhgsr_cli.methods.auto.precision.path import GlassoPath
from jhgsr_cli.methods.auto.shared.score import median_eigenvalues
from jhgsr_cli.methods.auto.shared.significance import Changes, changes
from jhgsr_cli.methods.estimate import Estimate, HiddenSignals
from jhgsr_cli.methods.links import LIKELY, SURE, Links
from jhgsr_cli.observations.cleaning import Rows
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Bools, Floats, correlations_of, unit_peak
from jhgsr_cli.support.pairs import edges_of, graphs_of, pair_count, pairs, strongest

_STILL_MOVING = 0.02  # a last squared relative change above this has not settled
_TELLING = 0.15  # a ratio of misfits so low that the data would have shown one more hidden node
_WEIGHT_ERROR = 0.12  # of a typical weight; each graph's own scale is known no better


def _hidden_nodes(fit: Fit[Run], trusted: bool, ratio: float) -> tuple[Floats, str | None]:
    """Return the hidden nodes' likely links, and whether their number is "exact", "at least" or
    unknown.

    A fit spends spare hidden nodes on what it misses. One with a lone link is noise at that node,
    and one with uneven links to most nodes stands for a filter's higher powers.
    """
    run, size = fit.run, fit.run.observed
    noise, telling = run.likelihood.source.has_sample_count and fit.score.is_noise, ratio < _TELLING
    if not trusted or not (noise or telling):
        return np.zeros((len(run.dispersion), 0, size)), None
    # On a large graph, the noise of so many pairs can cover a hidden node.
    counts = run.shows_hidden and not fit.is_large and fit.score.is_noise
    exact = counts and telling and run.likelihood.loadings is None  # a factor may stand for one
    block = np.s_[:, size:, :size]
    likely = graphs_of(run.posterior.presence)[block] >= LIKELY
    links = renumbered(np.where(likely, run.graphs[block], 0))
    degrees = np.median(np.count_nonzero(links, axis=2), axis=0)
    lone = (degrees < 2) & (not (counts and noise))
    broad = (degrees > size / 2) & (not fit.has_even_weights)
    kept = links[:, ~(lone | broad)]
    return (
        kept,
        "exact" if exact and kept.shape == links.shape else "at least" if kept.size else None,
    )


def _hidden_signals(run: Run, links: Floats, rows: Sequence[Rows]) -> Iterator[HiddenSignals]:
    """Yield the conditional means, given each row, of the hidden nodes that have these (K, H, O)
    `links`. The run may number them otherwise, so each is found again by its links."""
    size = run.observed
    own_numbers = (links @ run.graphs[:, :size, size:]).argmax(axis=2)
    for graph, whole, hidden in zip(rows, correlations_of(run.completed), own_numbers, strict=True):
        weights = np.linalg.lstsq(whole[:size, :size], whole[:size, size + hidden])[0]
        values = of_rows(graph).rows
        assert values is not None
        yield HiddenSignals(graph.metadata.numbers, values @ weights)


def _links(
    run: Run, chances: Floats, measured: Bools, path: GlassoPath, trusted: bool
) -> tuple[Links, Changes]:
    """Test the likely edges. The graphs are compared by weight, since partial correlations differ
    with the filter."""
    likely = chances.max(axis=0) >= LIKELY
    ends, chances = np.column_stack(pairs(run.observed))[likely], chances[:, likely]
    linked = graphs_of(run.weights.max(axis=0))
    near = (linked > 0.5) & strongest(linked, path.most_neighbours)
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
    shown = edges_of(run.graphs[:, : run.observed, : run.observed])[:, likely]
    return Links(ends, lags, chances, tested.values, errors, shown, either), changed


def estimate_of(
    fit: Fit[Run], fits: ConditionalFits, chances: Floats, measured: Bools, ratio: float
) -> Estimate:
    """Report a fit whose edges have these `chances`, and whose misfit is `ratio` times the
    precision model's. `measured` marks the pairs of which a graph has both nodes."""
    run, data, path, size = fit.run, fit.run.likelihood.source, fits.cleaned, fits.size
    trusted = (chances * run.presence).sum() >= SURE * (run.presence**2).sum()
    hidden_links, hidden_count = _hidden_nodes(fit, trusted, ratio)
    links, changed = _links(run, chances, measured, path, trusted)
    graphs, to_hidden = run.graphs[:, :size, :size], run.graphs[:, size:, :size]
    # The posterior mean of a clear non-edge underflows, so the precision model ranks those pairs.
    ranks = UNSUPPORTED**2 * graphs.max(axis=(1, 2), keepdims=True) * unit_peak(path.strengths)
    has_signals = fits.rows and hidden_links.size
    return Estimate(
        graphs + ranks,
        run.completed[:, :size, size:] @ to_hidden * median_eigenvalues(data.matrices),
        fit.score.nats,
        Status.OPTIMAL if run.change < _STILL_MOVING else Status.NOT_CONVERGED,
        run.steps,
        ties=to_hidden.sum(axis=1),
        signs=path.signs,
        confidence=graphs_of(chances),
        hidden_links=hidden_links,
        lagged=np.zeros_like(graphs),
        links=links,
        undecided=np.zeros(size, dtype=bool),
        hidden_signals=list(_hidden_signals(run, hidden_links, fits.rows)) if has_signals else None,
        chosen={
            "model": "stationary",
            "samples": data.samples.tolist(),
            "cleaning": [list(steps) for steps in data.steps],
            "lags": 0,
            "hidden_count": hidden_count,
            **changed.reported,
            "shift": run.shift.name,
            "response": run.description,
            "start": fit.start,
            **asdict(run.posterior.prior),
        },
    )
