"""Which links are tested, and given what."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.arrays import Floats, Ints
from jhgsr_cli.estimators.auto.precision import evidence
from jhgsr_cli.estimators.auto.precision.layers import Layers
from jhgsr_cli.estimators.auto.precision.ordinal import behind_the_scales
from jhgsr_cli.estimators.auto.precision.partials import MODEL_ERROR, Partials, partials
from jhgsr_cli.estimators.auto.shared.significance import Changes, changes
from jhgsr_cli.estimators.links import LIKELY, Links
from jhgsr_cli.observations.margins import is_ordinal
from jhgsr_cli.pairs import pair_count

_CHANGE_ERROR = MODEL_ERROR / 2  # most of that error is the same in all graphs


class _Family(NamedTuple):
    """Links that are tested alike."""

    ends: Ints  # a column and a node
    candidates: float  # how many such links there might be
    tests: list[Partials]
    reported: Partials  # given the neighbours of both ends
    latent: tuple[Floats, Floats]  # its Fisher z and variance, behind any ordinal scales


def _within_a_row(layers: Layers) -> _Family:
    plain, near, order = layers.without_past, layers.neighbours, layers.causes.order
    plain_near = layers.strongest_of(plain.linked, plain)
    ends = np.argwhere(
        np.triu(layers.given_all.linked | layers.adjacent | plain_near | plain_near.T)
    )
    (a, b), places = ends.T, np.argsort(order.order)
    later_parents = order.parents[np.where(places[a] > places[b], a, b), : layers.size]
    *tests, reported = (
        partials(layers.columns, ends, layers.besides(nodes, of=(a, b)))
        for nodes in (near[a], near[b], later_parents, near[a] | near[b])
    )
    if layers.past or layers.causes.believed.size:  # lest allowing for those itself make a link
        tests += [partials(layers.present, ends, plain_near[end]) for end in (a, b)]
    if (past := layers.past) and layers.causes.believed.size:  # the past may know them better
        given = layers.besides(later_parents, of=(a, b))[:, : past.parents.shape[1]]
        tests.append(partials(past.columns, ends, given))
    latent = reported.on_fishers_scale
    if len(layers.rows) > 1 and any(is_ordinal(one.given).any() for one in layers.rows):
        latent = behind_the_scales(layers.rows, layers.present, ends, plain_near[a] | plain_near[b])
    return _Family(ends, pair_count(layers.size), tests, reported, latent)


def _across_rows(layers: Layers) -> list[_Family]:
    if not (past := layers.past):
        return []
    ends = past.links[:, ::-1]
    parents, columns = past.parents[ends[:, 1]], np.arange(past.parents.shape[1])
    own_past = (columns % layers.size == ends[:, 1:]) & (columns < past.width)
    with_present = layers.besides(layers.neighbours[ends[:, 1]], of=[ends[:, 1]])
    tests = [
        reported := partials(past.columns, ends, parents),
        partials(past.columns, ends, parents & own_past),
        partials(layers.columns, ends, with_present),
    ]
    candidates = 2 * past.lags * pair_count(layers.size)
    return [_Family(ends, candidates, tests, reported, reported.on_fishers_scale)]


def _errors(families: list[_Family], ends: Ints, layers: Layers) -> Floats:
    """What the model may leave between the ends of each link, were there none."""
    seen = np.sqrt(layers.given_all.misfit.unexplained / layers.size)
    sizes = np.zeros((layers.size, layers.size))
    np.maximum.at(sizes, (*ends.T,), np.hstack([evidence.sizes_of(f.tests) for f in families]))
    return np.hypot(max(seen, MODEL_ERROR), evidence.leaks(np.maximum(sizes, sizes.T), ends))


def tested_links(layers: Layers, most: float) -> tuple[Links, Changes]:
    """With no confidence above the `most`."""
    families, counted = [_within_a_row(layers), *_across_rows(layers)], layers.data.counted
    lags, ends = np.divmod(np.vstack([family.ends for family in families]), layers.size)
    errors = _errors(families, ends, layers)
    by_family = zip(families, np.split(errors, [len(families[0].ends)]), strict=False)
    overall = np.hstack([evidence.in_any_graph(f.tests, own, f.candidates) for f, own in by_family])
    overall = np.minimum(overall, most)

    reported = Partials(*np.concatenate([family.reported for family in families], axis=2))
    plain, latent = reported.on_fishers_scale, np.concatenate([f.latent for f in families], axis=2)
    readings = ((z, variances + _CHANGE_ERROR**2) for z, variances in (plain, latent))
    changed = changes(*readings, tested=(overall >= LIKELY) & counted)

    weakest = np.hstack([np.abs([test.values for test in f.tests]).min(axis=0) for f in families])
    noise = reported.if_zero + errors**2
    confidence = evidence.in_each_graph(overall, weakest, noise, changed.confidence)
    values, deviations = reported.values, np.sqrt(plain[1])
    links = Links(ends, lags[:, 0], confidence, values, deviations, values, changed.confidence)
    return links, changed
