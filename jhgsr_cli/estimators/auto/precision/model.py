"""From the layers of the precision model to an estimate."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from jhgsr_cli.arrays import Bools, Floats, diagonals, transposed, without_diagonal
from jhgsr_cli.estimators.auto.precision.columns import stacked
from jhgsr_cli.estimators.auto.precision.criterion import LEAST_LINKS
from jhgsr_cli.estimators.auto.precision.layers import Layers
from jhgsr_cli.estimators.auto.precision.naming import followed
from jhgsr_cli.estimators.auto.precision.partials import partials
from jhgsr_cli.estimators.auto.precision.past import regression
from jhgsr_cli.estimators.auto.precision.testing import tested_links
from jhgsr_cli.estimators.auto.shared.diagnosis import no_dependence
from jhgsr_cli.estimators.estimate import Estimate, worst_status
from jhgsr_cli.estimators.links import LIKELY, Links
from jhgsr_cli.pairs import edges_of, graphs_of, strongest
from jhgsr_cli.progress import report

UNSUPPORTED = 5e-4  # the factor on pairs that are no edge, which puts them below any edge list
_KEPT = 0.2  # of a lagged strength, however noisy, so that the weak ones keep their order
_FAINT = 0.1  # a strength, added to the norm of those of a kind
_NOISE = 2.0  # standard errors: taken off a lagged strength, and asked of a link in each graph
_LINK_LEVEL = 0.01
_PRESENT = 1 / 3  # of what the best graph tells of a hidden node
_UNEXPLAINED = 0.15  # nats for each node and sample; of the public sets, the worst leaves 0.1
# The most confidence where the model leaves that much; and without a sample count to test by.
_IF_UNEXPLAINED, _IF_UNCOUNTED = 0.49, 0.89


class _Hidden(NamedTuple):
    links: Floats  # (K, H, O), signed
    undecided: Bools  # the observed nodes of which a hidden node and edges explain as much
    signals: list[Floats] | None
    warnings: list[str]


def _lagged_strengths(layers: Layers) -> Floats:
    """(K, O, O), from the leader: the weaker of the partial correlations given the other earlier
    rows, and given the present too. Noisy neighbours make the first, and colliders the second.

    Hidden nodes are left out: their signals are made of the present rows, and so are colliders too.
    """
    size, count = layers.size, len(layers.data.matrices)
    if not (past := layers.past):
        return np.zeros((count, size, size))
    (correlations, samples), nodes = stacked(past.columns), np.arange(size)
    neighbours = layers.strongest_of(layers.given_past.linked, layers.given_past)
    given = layers.besides(neighbours, of=[nodes])[:, : correlations.shape[1]]
    given[:, size : 2 * size] |= neighbours
    with_present = np.stack([regression(correlations, n, given[n])[0] for n in range(size)], axis=1)
    errors, strengths = _NOISE / np.sqrt(samples)[:, None, None], []
    for values in (past.partials[:, :, size : past.width], with_present[:, :, size : past.width]):
        sizes = np.abs(values)
        sizes += np.clip(np.abs(values.mean(axis=0)) - sizes, -errors, errors)
        sizes = np.maximum(sizes - errors / np.sqrt(count), _KEPT * sizes)
        strengths.append(sizes.reshape(count, size, past.lags, size).max(axis=2))
    return without_diagonal(transposed(np.minimum(*strengths)))


def _weighed(layers: Layers) -> tuple[Floats, Floats]:
    """The strengths within a row and across rows. Where one kind outweighs the other, the weaker
    is mostly its echo, and is scaled down by as much."""
    direct, lagged = layers.given_past.strengths * layers.adjacent, _lagged_strengths(layers)
    present = (2 * layers.without_past.strengths + layers.given_past.strengths + direct) / 4
    within, across = (
        np.linalg.norm(np.maximum(x, transposed(x))) + _FAINT for x in (direct, lagged)
    )
    return present * min(1, within / across), lagged * min(1, across / within)


def _graphs(layers: Layers, present: Floats, lagged: Floats, likely: Bools) -> Floats:
    """(26). Pairs beyond the number of edges become negligible, and keep their order."""
    strengths = np.hypot(present, np.hypot(lagged, transposed(lagged)))
    strengths = graphs_of(edges_of(strengths))  # symmetric to the last digit
    counts = np.maximum(edges_of(1.0 * (layers.given_all.edges | likely)).sum(axis=1), 1)
    supported = likely | (graphs_of(1.0 * strongest(edges_of(strengths), counts)) > 0)
    return np.asarray(strengths * np.where(supported, 1, UNSUPPORTED))


def _signs(layers: Layers, links: Links) -> Floats:
    """Of a likely pair's surest link."""
    signs = layers.without_past.signs.copy()
    for own, confidence, values in zip(signs, links.confidence, links.partials, strict=True):
        chosen = links.leading(confidence)
        chosen = chosen[confidence[chosen] >= LIKELY]
        a, b = links.ends[chosen].T
        own[a, b] = own[b, a] = np.sign(values[chosen])
    return signs


def _signals(layers: Layers) -> Iterator[Floats]:
    for rows, columns in zip(layers.rows, layers.columns, strict=True):
        assert columns.rows is not None
        signals = np.full((len(rows.values), len(layers.causes.believed)), np.nan)
        signals[columns.kept] = columns.rows[:, columns.rows.shape[1] - signals.shape[1] :]
        yield signals


def _widespread(layers: Layers) -> Bools:
    """The hidden nodes that more than a few coincidences speak for."""
    linked, width = np.asarray(layers.causes.links.any(axis=0)), len(layers.columns[0].correlation)
    hidden, nodes = np.nonzero(linked)
    ends = np.column_stack([width - len(linked) + hidden, nodes])
    test = partials(layers.columns, ends, np.zeros((len(ends), width), dtype=bool))
    holds = (test.values**2 / test.if_zero).sum(axis=0) > chdtri(len(test.values), _LINK_LEVEL)
    return np.bincount(hidden[holds], minlength=len(linked)) >= LEAST_LINKS


def _hidden(layers: Layers, explained: bool) -> _Hidden:
    """The best linked first."""
    causes, errors = layers.causes, _NOISE / np.sqrt(layers.given_past.samples)[:, None, None]
    known = 1 - diagonals(
        causes.signals.noise
    )  # of its variance, which is little where it is absent
    present = (known > _PRESENT * known.max(axis=0)) & _widespread(layers)
    links = causes.links * (np.abs(causes.links) > errors) * present[:, :, None]
    believed = causes.believed & links.any(axis=(0, 2)) & explained
    order = np.argsort(-np.abs(links).sum(axis=(0, 2)), kind="stable")
    order = np.r_[order[believed[order]], order[~believed[order]]]
    count, undecided = int(believed.sum()), np.asarray(links[:, ~believed].any(axis=(0, 1)))
    if not (layers.rows and len(order)):
        return _Hidden(links[:, order[:count]], undecided, None, [])
    signals = [own[:, order] for own in _signals(layers)]
    warnings = [
        f"{f'hidden node {n + 1}' if n < count else 'a possible hidden node'} follows {what}"
        for n, what in enumerate(followed(signals, layers.rows))
        if what and links[:, order[n]].any()
    ]
    return _Hidden(
        links[:, order[:count]], undecided, [own[:, :count] for own in signals], warnings
    )


def _steps(layers: Layers) -> list[list[str]]:
    """What was done to each graph's data."""
    faint = int((layers.causes.links.any(axis=0).sum(axis=1) < LEAST_LINKS).sum())
    causes = f"{faint} possible common cause{'s' * (faint > 1)}"
    allowed = [f"allowed for {causes}, too faint to draw as a hidden node"] if faint else []
    return [[*own, "gave all nodes one scale", *allowed] for own in layers.steps]


def account(layers: Layers) -> dict[str, Any]:
    """What is reported of this model, whichever wins."""
    path = layers.cleaned
    return {
        "penalties": path.penalties.tolist(),
        "similarity": path.similarity,
        "deviance": path.misfit.deviance if layers.data.counted else None,
    }


def estimate_of(layers: Layers) -> Estimate:
    size, data, final = layers.size, layers.data, layers.given_all
    report("testing the links")
    explained = final.misfit.unexplained < _UNEXPLAINED
    most = _IF_UNEXPLAINED if not explained else 1 if data.counted else _IF_UNCOUNTED
    links, changed = tested_links(layers, most)
    confidence, (present, lagged) = links.undirected(links.confidence, size), _weighed(layers)
    leads = links.directed(links.confidence * (links.lags > 0), size) >= LIKELY
    hidden = _hidden(layers, explained)

    warnings = [] if leads.any() else list(no_dependence(data.matrices, data.samples).values())
    if data.counted and not explained:
        warnings.append(
            f"no model explains the data: the best sparse graph leaves {final.misfit.deviance:.0f} "
            "times what sampling noise would, so read the weights only as a ranking"
        )
    paths = {layers.without_past, layers.given_past, final}
    return Estimate(
        _graphs(layers, present, lagged, confidence >= LIKELY),
        transposed(hidden.links) @ hidden.links,
        final.misfit.nats,
        worst_status(path.status for path in paths),
        sum(path.iterations for path in paths),
        ties=np.abs(hidden.links).sum(axis=1),
        signs=_signs(layers, links),
        confidence=confidence,
        hidden_links=np.abs(hidden.links),
        hidden_signs=np.sign(hidden.links),
        lagged=lagged * np.where(leads, 1, UNSUPPORTED),
        links=links,
        undecided=hidden.undecided,
        hidden_signals=hidden.signals,
        chosen={
            "model": "precision",
            "samples": (final if data.counted else data).samples.tolist(),
            "cleaning": _steps(layers),
            "lags": layers.past.lags if layers.past else 0,
            "hidden_count": "at least" if hidden.links.size else None,
            **changed.account,
        },
        warnings=(*warnings, *hidden.warnings),
    )
