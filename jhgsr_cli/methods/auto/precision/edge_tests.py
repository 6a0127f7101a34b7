"""Which links are tested, and given what."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.precision import evidence
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.ordinal import polychoric_partials
from jhgsr_cli.methods.auto.precision.partials import MODEL_ERROR, Partials, partials
from jhgsr_cli.methods.auto.shared.significance import Changes, changes
from jhgsr_cli.methods.links import LIKELY, Links
from jhgsr_cli.observations.margins import is_ordinal
from jhgsr_cli.support.arrays import Floats, Ints
from jhgsr_cli.support.pairs import pair_count

_CHANGE_ERROR = MODEL_ERROR / 2  # most of that error is the same in all graphs


class _Family(NamedTuple):
    """Links that are tested alike."""

    ends: Ints  # a column and a node
    candidates: float  # how many such links there might be
    tests: list[Partials]
    reported: Partials  # given the neighbours of both ends
    latent: tuple[Floats, Floats]  # its Fisher z and variance, behind any ordinal scales


def _within_a_row(fits: ConditionalFits) -> _Family:
    plain, near, order = fits.without_past, fits.neighbours, fits.hidden_nodes.order
    plain_near = fits.strongest_of(plain.linked, plain)
    ends = np.argwhere(np.triu(fits.given_all.linked | fits.adjacent | plain_near | plain_near.T))
    (a, b), places = ends.T, np.argsort(order.order)
    later_parents = order.parents[np.where(places[a] > places[b], a, b), : fits.size]
    *tests, reported = (
        partials(fits.columns, ends, fits.conditioning_sets(nodes, of=(a, b)))
        for nodes in (near[a], near[b], later_parents, near[a] | near[b])
    )
    if fits.past or fits.hidden_nodes.supported.size:  # lest allowing for those itself make a link
        tests += [partials(fits.present, ends, plain_near[end]) for end in (a, b)]
    if (past := fits.past) and fits.hidden_nodes.supported.size:  # the past may know them better
        given = fits.conditioning_sets(later_parents, of=(a, b))[:, : past.parents.shape[1]]
        tests.append(partials(past.columns, ends, given))
    latent = reported.on_fishers_scale
    if len(fits.rows) > 1 and any(is_ordinal(one.given).any() for one in fits.rows):
        latent = polychoric_partials(fits.rows, fits.present, ends, plain_near[a] | plain_near[b])
    return _Family(ends, pair_count(fits.size), tests, reported, latent)


def _across_rows(fits: ConditionalFits) -> list[_Family]:
    if not (past := fits.past):
        return []
    ends = past.links[:, ::-1]
    parents, columns = past.parents[ends[:, 1]], np.arange(past.parents.shape[1])
    own_past = (columns % fits.size == ends[:, 1:]) & (columns < past.width)
    with_present = fits.conditioning_sets(fits.neighbours[ends[:, 1]], of=[ends[:, 1]])
    tests = [
        reported := partials(past.columns, ends, parents),
        partials(past.columns, ends, parents & own_past),
        partials(fits.columns, ends, with_present),
    ]
    candidates = 2 * past.lags * pair_count(fits.size)
    return [_Family(ends, candidates, tests, reported, reported.on_fishers_scale)]


def _errors(families: list[_Family], ends: Ints, fits: ConditionalFits) -> Floats:
    """Return the partial correlation that the model's own error may leave between the ends of each
    link, if there were no link."""
    seen = np.sqrt(fits.given_all.misfit.unexplained / fits.size)
    sizes = np.zeros((fits.size, fits.size))
    np.maximum.at(sizes, (*ends.T,), np.hstack([evidence.sizes_of(f.tests) for f in families]))
    return np.hypot(
        max(seen, MODEL_ERROR), evidence.indirect_remainders(np.maximum(sizes, sizes.T), ends)
    )


def tested_links(fits: ConditionalFits, most: float) -> tuple[Links, Changes]:
    """Test all candidate links, and their differences between the graphs. No confidence exceeds
    `most`."""
    families, has_sample_count = (
        [_within_a_row(fits), *_across_rows(fits)],
        fits.data.has_sample_count,
    )
    lags, ends = np.divmod(np.vstack([family.ends for family in families]), fits.size)
    errors = _errors(families, ends, fits)
    by_family = zip(families, np.split(errors, [len(families[0].ends)]), strict=False)
    overall = np.hstack([evidence.in_any_graph(f.tests, own, f.candidates) for f, own in by_family])
    overall = np.minimum(overall, most)

    reported = Partials(*np.concatenate([family.reported for family in families], axis=2))
    plain, latent = reported.on_fishers_scale, np.concatenate([f.latent for f in families], axis=2)
    estimates = ((z, variances + _CHANGE_ERROR**2) for z, variances in (plain, latent))
    changed = changes(*estimates, tested=(overall >= LIKELY) & has_sample_count)

    weakest = np.hstack([np.abs([test.values for test in f.tests]).min(axis=0) for f in families])
    noise = reported.if_zero + errors**2
    confidence = evidence.in_each_graph(overall, weakest, noise, changed.confidence)
    values, deviations = reported.values, np.sqrt(plain[1])
    links = Links(ends, lags[:, 0], confidence, values, deviations, values, changed.confidence)
    return links, changed
