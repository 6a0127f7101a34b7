"""From the conditional fits of the precision model to an estimate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from jhgsr_cli.methods.auto.precision.attribution import attributions
from jhgsr_cli.methods.auto.precision.autoregression import regression
from jhgsr_cli.methods.auto.precision.columns import stacked
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.criterion import LEAST_LINKS
from jhgsr_cli.methods.auto.precision.edge_tests import tested_links
from jhgsr_cli.methods.auto.precision.partials import partials
from jhgsr_cli.methods.auto.shared.significance import no_dependence
from jhgsr_cli.methods.estimate import Estimate, HiddenSignals, worst_status
from jhgsr_cli.methods.links import LIKELY, UNLIKELY, UNTESTED, Links
from jhgsr_cli.observations.serial import LEAST_STEPS
from jhgsr_cli.support.arrays import Bools, Floats, diagonals, transposed, without_diagonal
from jhgsr_cli.support.pairs import edges_of, graphs_of, strongest
from jhgsr_cli.support.progress import report

UNSUPPORTED = 5e-4  # the factor on pairs that are no edge, which puts them below any edge list
_KEPT = 0.2  # of a lagged strength, however noisy, so that the weak ones keep their order
_FAINT = 0.1  # a strength, added to the norm of those of a kind
_NOISE = 2.0  # standard errors: taken off a lagged strength, and asked of a link in each graph
_LINK_LEVEL = 0.01
_PRESENT = 1 / 3  # of what the best graph tells of a hidden node


class _ReportedHidden(NamedTuple):
    links: Floats  # (K, H, O), signed
    undecided: Bools  # the observed nodes of which a hidden node and edges explain as much
    signals: list[HiddenSignals] | None
    warnings: list[str]


def _lagged_strengths(fits: ConditionalFits) -> Floats:
    """Return the (K, O, O) strengths from each leader to each follower.

    A strength is the weaker of two partial correlations: given the other earlier rows, and given
    the present too. Noisy neighbours inflate the first, and colliders the second. Hidden nodes are
    left out, since their signals are made of the present rows and so are colliders too.
    """
    size, count = fits.size, len(fits.data.matrices)
    if not (past := fits.past):
        return np.zeros((count, size, size))
    (correlations, samples), nodes = stacked(past.columns), np.arange(size)
    neighbours = fits.neighbours_in(fits.given_past)
    given = fits.conditioning_sets(neighbours, of=[nodes])[:, : correlations.shape[1]]
    given[:, size : 2 * size] |= neighbours
    with_present = np.stack([regression(correlations, n, given[n])[0] for n in range(size)], axis=1)
    errors, strengths = _NOISE / np.sqrt(samples)[:, None, None], []
    for values in (past.partials[:, :, size : past.width], with_present[:, :, size : past.width]):
        sizes = np.abs(values)
        sizes += np.clip(np.abs(values.mean(axis=0)) - sizes, -errors, errors)
        sizes = np.maximum(sizes - errors / np.sqrt(count), _KEPT * sizes)
        strengths.append(sizes.reshape(count, size, past.lags, size).max(axis=2))
    return without_diagonal(transposed(np.minimum(*strengths)))


def _weighed(fits: ConditionalFits) -> tuple[Floats, Floats]:
    """Return the strengths within a row and across rows. Where one kind outweighs the other, the
    weaker is mostly its echo, and is scaled down by as much."""
    direct, lagged = fits.given_past.strengths * fits.adjacent, _lagged_strengths(fits)
    present = (2 * fits.without_past.strengths + fits.given_past.strengths + direct) / 4
    selected = np.zeros((fits.size, fits.size))  # the other pairs would only add their noise
    if fits.past:
        selected[*(fits.past.links % fits.size).T[::-1]] = 1
    within, across = (
        np.linalg.norm(np.maximum(x, transposed(x))) + _FAINT for x in (direct, lagged * selected)
    )
    return present * min(1, within / across), lagged * min(1, across / within)


def _graphs(fits: ConditionalFits, present: Floats, lagged: Floats, likely: Bools) -> Floats:
    """Return the graphs (19). Pairs beyond the number of edges become negligible, and keep their
    order."""
    strengths = np.hypot(present, np.hypot(lagged, transposed(lagged)))
    strengths = graphs_of(edges_of(strengths))  # symmetric to the last digit
    counts = np.maximum(edges_of(1.0 * (fits.given_all.edges | likely)).sum(axis=1), 1)
    supported = likely | (graphs_of(1.0 * strongest(edges_of(strengths), counts)) > 0)
    return np.asarray(strengths * np.where(supported, 1, UNSUPPORTED))


def _signs(fits: ConditionalFits, links: Links) -> Floats:
    """Return each pair's sign. A likely pair has that of its surest link."""
    signs = fits.without_past.signs.copy()
    for own, confidence, values in zip(signs, links.confidence, links.partials, strict=True):
        chosen = links.leading(confidence)
        chosen = chosen[confidence[chosen] >= LIKELY]
        a, b = links.ends[chosen].T
        own[a, b] = own[b, a] = np.sign(values[chosen])
    return signs


def _signals(fits: ConditionalFits) -> Iterator[Floats]:
    for rows, columns in zip(fits.rows, fits.columns, strict=True):
        assert columns.rows is not None
        signals = np.full((len(rows.values), len(fits.hidden_nodes.supported)), np.nan)
        signals[columns.kept] = columns.rows[:, columns.rows.shape[1] - signals.shape[1] :]
        yield signals


def _widespread(fits: ConditionalFits) -> Bools:
    """Mark the hidden nodes that have enough significant links to be more than a
    few coincidences."""
    linked, width = (
        np.asarray(fits.hidden_nodes.links.any(axis=0)),
        len(fits.columns[0].correlation),
    )
    hidden, nodes = np.nonzero(linked)
    ends = np.column_stack([width - len(linked) + hidden, nodes])
    # A hidden signal is made of the nodes' own, so the overlap of their spectra is no chance.
    columns = [one._replace(in_order=False) for one in fits.columns]
    test = partials(columns, ends, np.zeros((len(ends), width), dtype=bool))
    holds = (test.values**2 / test.if_zero).sum(axis=0) > chdtri(len(test.values), _LINK_LEVEL)
    return np.bincount(hidden[holds], minlength=len(linked)) >= LEAST_LINKS


def _hidden(fits: ConditionalFits, explained: bool) -> _ReportedHidden:
    """Return the hidden nodes to report, of which the best linked comes first."""
    causes, errors = fits.hidden_nodes, _NOISE / np.sqrt(fits.given_past.samples)[:, None, None]
    # The known share of a hidden node's variance is small in a graph from which it is absent.
    known = 1 - diagonals(causes.posterior.noise)
    present = (known > _PRESENT * known.max(axis=0)) & _widespread(fits)
    links = causes.links * (np.abs(causes.links) > errors) * present[:, :, None]
    supported = causes.supported & links.any(axis=(0, 2)) & explained
    order = np.argsort(-np.abs(links).sum(axis=(0, 2)), kind="stable")
    order = np.r_[order[supported[order]], order[~supported[order]]]
    count, undecided = int(supported.sum()), np.asarray(links[:, ~supported].any(axis=(0, 1)))
    if not (fits.rows and len(order)):
        return _ReportedHidden(links[:, order[:count]], undecided, None, [])
    signals = [own[:, order] for own in _signals(fits)]
    warnings = [
        f"{f'hidden node {n + 1}' if n < count else 'a possible hidden node'} follows {what}"
        for n, what in enumerate(attributions(signals, fits.rows))
        if what and links[:, order[n]].any()
    ]
    pairs = zip(fits.rows, signals, strict=True)
    reported = [HiddenSignals(rows.metadata.numbers, own[:, :count]) for rows, own in pairs]
    return _ReportedHidden(links[:, order[:count]], undecided, reported, warnings)


def _steps(fits: ConditionalFits) -> list[list[str]]:
    """Say in words what was done to each graph's data."""
    faint = int((fits.hidden_nodes.links.any(axis=0).sum(axis=1) < LEAST_LINKS).sum())
    causes = f"{faint} possible common cause{'s' * (faint > 1)}"
    allowed = [f"allowed for {causes}, too weak to report as a hidden node"] if faint else []
    scaled = "standardised the nodes, so their units do not matter"
    steps = [[*own, scaled, *allowed] for own in fits.steps]
    for k in np.flatnonzero(~fits.past.has_past) if fits.past else ():
        steps[k].append(f"fitted no lags, since fewer than {LEAST_STEPS} rows come after another")
    return steps


def estimate_of(fits: ConditionalFits) -> Estimate:
    size, data, final = fits.size, fits.data, fits.given_all
    report("testing the links")
    explained = final.misfit.is_explained
    most = UNLIKELY if not explained else 1 if data.has_sample_count else UNTESTED
    links, changed = tested_links(fits, most)
    confidence, (present, lagged) = links.undirected(links.confidence, size), _weighed(fits)
    leads = links.directed(links.confidence * (links.lags > 0), size) >= LIKELY
    hidden = _hidden(fits, explained)

    warnings = [] if leads.any() else list(no_dependence(data).values())
    if data.has_sample_count and not explained:
        warnings.append(
            f"no model explains the data: the best sparse graph leaves {final.misfit.deviance:.0f} "
            "times as much unexplained as chance would, so read the weights only as a ranking"
        )
    paths = {fits.without_past, fits.given_past, final}
    return Estimate(
        _graphs(fits, present, lagged, confidence >= LIKELY),
        transposed(hidden.links) @ hidden.links,
        final.misfit.nats,
        worst_status(path.status for path in paths),
        sum(path.iterations for path in paths),
        ties=np.abs(hidden.links).sum(axis=1),
        signs=_signs(fits, links),
        confidence=confidence,
        hidden_links=np.abs(hidden.links),
        hidden_signs=np.sign(hidden.links),
        lagged=lagged * np.where(leads, 1, UNSUPPORTED),
        links=links,
        undecided=hidden.undecided,
        hidden_signals=hidden.signals,
        chosen={
            "model": "precision",
            "samples": (final if data.has_sample_count else data).samples.tolist(),
            "cleaning": _steps(fits),
            "lags": fits.past.lags if fits.past else 0,
            "hidden_count": "at least" if hidden.links.size else None,
            **changed.reported,
            "penalties": final.penalties.tolist(),
            "similarity": final.similarity,
            "deviance": final.misfit.deviance if data.has_sample_count else None,
        },
        warnings=(*warnings, *hidden.warnings),
    )
