"""Fitting nodes that are linearly dependent, so that no edge is sure because of that.

A node that was computed from others is left out. Any other dependence has taken the variance out of
one direction. Noise puts it back, and an edge stays sure only if no other way of putting it back
would explain that edge.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from jhgsr_cli.methods.auto.shared.score import MARGIN
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.links import LIKELY, UNLIKELY, UNTESTED
from jhgsr_cli.observations.dependence import dependences
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.unmeasured import unrelated_noise, with_unmeasured
from jhgsr_cli.support.arrays import Bools, Floats, correlations_of
from jhgsr_cli.support.errors import InputError

_ROUNDS = 10
_REGULAR = 1e-9  # an eigenvalue of the correlations that the arithmetic does not explain
_FAINT = 0.01  # a partial correlation that no test would find
# A node's squared weight in the dependences, beyond which it takes on edges of the others in them.
_MOST_LOST = 0.15


def _untied(data: Moments, ties: Floats) -> Moments:
    """Add noise in the directions that have no variance.

    Its loadings are those that would restore unlinked nodes, had the dependence been imposed on
    them as a condition. They depend on the restored variances, which a few rounds find.
    """
    if not ties.size:
        return data
    variances = np.ones(len(ties))
    for _ in range(_ROUNDS):
        scales = np.sqrt(variances)[:, None]
        loadings = scales * np.linalg.qr(scales * ties)[0]
        variances = 1 + (loadings**2).sum(axis=1)
    axes, lengths, _ = np.linalg.svd(loadings, full_matrices=False)  # whatever the nodes' order
    loadings = axes * np.copysign(lengths, (axes**3).sum(axis=0))
    loadings *= np.sqrt(np.diag(data.covariance))[:, None]
    rows = data.rows
    if rows is not None:
        rows = rows + unrelated_noise(np.nan_to_num(rows), ties.shape[1]) @ loadings.T
    return replace(data, covariance=data.covariance + loadings @ loadings.T, rows=rows)


def _touched(estimate: Estimate, ties: Sequence[Floats]) -> Bools:
    """Mark the pairs of each graph whose partial correlation the dependences could have made.

    The signal that was lost in a direction u is like a hidden node. It changes the precision matrix
    Θ by terms in u and Θu, and so the entry of a pair by about |Θ| |u uᵀ| |Θ| at most. That needs
    Θ, which is not known at a node that has lost much, so all pairs of such a node are marked.
    """
    links, size = estimate.links, estimate.graphs.shape[1]
    assert links is not None
    partials = links.undirected(np.abs(links.partials) * (links.confidence >= LIKELY), size)
    precisions = partials + np.eye(size)
    bounds = precisions @ np.abs([own @ own.T for own in ties]) @ precisions
    is_spoilt = np.array([(own**2).sum(axis=1) for own in ties]) > _MOST_LOST
    return np.asarray(
        (bounds > np.maximum(partials, _FAINT)) | is_spoilt[:, None] | is_spoilt[..., None]
    )


def _with_doubt(estimate: Estimate, ties: Sequence[Floats]) -> Estimate:
    """Let no pair that the dependences touch be a sure edge, or differ surely between graphs."""
    links, confidence = estimate.links, estimate.confidence
    if links is None or confidence is None:
        return estimate
    touched = _touched(estimate, ties)
    of_links = touched[:, *links.ends.T]

    def doubted(values: Floats, where: Bools) -> Floats:
        return np.where(where, values.clip(values.max(axis=0) - UNTESTED, UNTESTED), values)

    changes = np.minimum(links.changes, np.where(of_links.any(axis=0), UNTESTED, 1))
    links = links._replace(confidence=doubted(links.confidence, of_links), changes=changes)
    return replace(estimate, confidence=doubted(confidence, touched), links=links)


def _is_explained(as_given: Estimate, untied: Estimate) -> bool:
    """Tell whether a filter of a sparse graph has made the dependences, as it does in smooth
    signals. That is so if it scores as well as any model does without them."""
    if as_given.chosen.get("model") != "stationary" or as_given.warnings:
        return False
    return not untied.score + MARGIN < as_given.score


def _is_only_near(data: Moments) -> bool:
    """Tell whether a covariance is regular, so that only rounding could make a dependence exact."""
    return data.rows is None and np.linalg.eigvalsh(correlations_of(data.covariance))[0] > _REGULAR


def _are_flows(estimate: Estimate) -> bool:
    """In a network, a node with a small input is all but the mean of its neighbours."""
    return estimate.chosen.get("response") == "flows" and not estimate.warnings


def _noted(estimate: Estimate, notes: Sequence[str]) -> Estimate:
    steps = [[*own, note] for own, note in zip(estimate.chosen["cleaning"], notes, strict=True)]
    return replace(estimate, chosen=estimate.chosen | {"cleaning": steps})


def _linked_to_parts(estimate: Estimate, data: Moments, parts: Mapping[str, list[str]]) -> Estimate:
    """Link each of these nodes to its parts. It depends on them, but the data cannot tell whether
    it was computed or is a real node without noise of its own. The links are not likely,
    since rare counts are copies by chance."""
    if estimate.confidence is None or estimate.signs is None:
        return estimate
    linked = np.array([np.isin(data.nodes, parts.get(node, [])) for node in data.nodes])
    linked |= linked.T
    return replace(
        estimate,
        graphs=np.where(linked, estimate.graphs.max(axis=(1, 2), keepdims=True), estimate.graphs),
        confidence=np.where(linked, UNLIKELY, estimate.confidence),
        signs=np.where(linked, np.sign(data.covariance), estimate.signs),
    )


def fit_allowing_for_dependence(
    fit: Callable[[Sequence[Moments]], Estimate], inputs: Sequence[Moments]
) -> Estimate:
    """Call `fit` on data without dependences, and name those that there were.

    A node that was computed in every graph is fitted in none. One that was computed in some graphs
    only, as an interpolated channel often is, counts as unmeasured in those.
    """
    nodes, found = inputs[0].nodes, list(map(dependences, inputs))
    if not any(one.derived or one.tied for one in found):
        return fit(inputs)
    if all(map(_is_only_near, inputs)) and _are_flows(as_given := fit(inputs)):
        return as_given
    measured = np.array([[node not in one.derived for node in nodes] for one in found])
    if measured.sum(axis=1).min() < 2:
        raise InputError("all nodes are copies of one, so there is no graph to learn")
    kept = np.flatnonzero(measured.any(axis=0))
    names = [nodes[n] for n in kept]
    data = [
        one.on_nodes(np.flatnonzero(has).tolist())
        for one, has in zip(inputs, measured, strict=True)
    ]
    ties = [
        np.eye(len(nodes))[np.ix_(kept, has)] @ one.ties
        for one, has in zip(found, measured, strict=True)
    ]

    untied = [_untied(own, one.ties) for own, one in zip(data, found, strict=True)]
    estimate = _with_doubt(fit(with_unmeasured(untied, names)), ties)
    is_explained = False
    if all(one.tied for one in found) and not estimate.chosen.get("lags"):  # no filter has lags
        as_given = fit(with_unmeasured(data, names))
        if is_explained := _is_explained(as_given, estimate):
            estimate = _noted(
                as_given, [f"{one.of_ties}; the filter explains that" for one in found]
            )
    warnings = []
    for own, one in zip(inputs, found, strict=True):
        if one.derived:
            warnings.append(f"{own.source}: {one.of_derived}; no edge of such a node is sure")
        if one.tied and not is_explained:
            warnings.append(f"{own.source}: {one.of_ties}; no edge that this could explain is sure")
    estimate = replace(estimate.placed(kept, len(nodes)), warnings=(*warnings, *estimate.warnings))
    everywhere = {node: parts for node, parts in found[0].derived.items() if node not in names}
    return _linked_to_parts(estimate, inputs[0], everywhere)
