"""From the families of tests to each link's confidence, and to its differences between graphs."""

import numpy as np

from jhgsr_cli.methods.auto.precision import evidence
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.families import Family, families_of
from jhgsr_cli.methods.auto.precision.ordinal import polychoric_partials
from jhgsr_cli.methods.auto.precision.partials import Partials, partials
from jhgsr_cli.methods.auto.precision.people import variance_factors
from jhgsr_cli.methods.auto.shared.significance import MODEL_ERROR, Changes, changes
from jhgsr_cli.methods.links import LIKELY, SURE, UNTESTED, Links
from jhgsr_cli.observations.margins import is_ordinal
from jhgsr_cli.support.arrays import Bools, Floats, Ints

_CHANGE_ERROR = MODEL_ERROR / 2  # most of that error is the same in all graphs
_UNKNOWN = 1e3  # the variance of a partial correlation that a graph's data say nothing of


def _measured(fits: ConditionalFits, ends: Ints) -> Bools:
    """Mark the graphs whose own data can show each link. One that lacks a node cannot show its
    links, and cannot tell that node from an edge between two of its neighbours."""
    lacking, (a, b) = fits.unmeasured, (ends % fits.size).T
    between = fits.adjacent[a] & fits.adjacent[b]
    measured = ~(lacking[:, a] | lacking[:, b] | (lacking @ between.T))
    if fits.past:
        measured &= fits.past.has_past[:, None] | (ends[:, 0] < fits.size)
    return np.asarray(measured)


def _where_measured(test: Partials, measured: Bools) -> Partials:
    return Partials(test.values, *np.where(measured, [test.variances, test.if_zero], _UNKNOWN))


def _errors(families: list[Family], ends: Ints, fits: ConditionalFits) -> Floats:
    """Return the partial correlation that the model's own error may leave between the ends of each
    link, if there were no link."""
    seen = np.sqrt(fits.given_all.misfit.unexplained / fits.size)
    sizes = np.zeros((fits.size, fits.size))
    np.maximum.at(sizes, (*ends.T,), np.hstack([evidence.sizes_of(f.tests) for f in families]))
    return np.hypot(
        max(seen, MODEL_ERROR), evidence.indirect_remainders(np.maximum(sizes, sizes.T), ends)
    )


def _standing(ends: Ints, lags: Ints, of_levels: Bools, overall: Floats) -> Bools:
    """Mark the links that are reported. That of a pair's levels stands in for its link within a row
    if it is likely, and if the pair has no other link that is sure or as good."""
    size = ends.max(initial=0) + 1
    pairs, best = np.sort(ends, axis=1) @ [size, 1], np.zeros(size**2)
    np.maximum.at(best, pairs[~of_levels], overall[~of_levels])
    better = of_levels & (overall >= LIKELY) & (best[pairs] < np.minimum(overall, SURE))
    return np.where(of_levels, better, (lags > 0) | ~np.isin(pairs, pairs[better]))


def _behind_scales(fits: ConditionalFits, ends: Ints, plain: Floats, tested: Bools) -> Floats:
    """Return the Fisher z and variances behind any ordinal scales, where `plain` has those of the
    answers themselves."""
    latent, chosen = plain.copy(), tested & (ends[:, 0] < fits.size)
    if len(fits.rows) > 1 and chosen.any() and any(is_ordinal(r.given).any() for r in fits.rows):
        given = fits.neighbours_in(fits.without_past)[ends[chosen]].any(axis=1)
        latent[:, :, chosen] = polychoric_partials(fits.rows, fits.present, ends[chosen], given)
    return latent


def _in_any_graph(
    fits: ConditionalFits, families: list[Family], ends: Ints, lags: Ints, errors: Floats
) -> tuple[Floats, Bools]:
    """Return the confidence that each link is in some graph, and the links that are reported."""
    counts = [len(family.ends) for family in families]
    by_family = zip(families, np.split(errors, np.cumsum(counts)), strict=False)
    scores = np.hstack([evidence.scores_of(family.tests, own) for family, own in by_family])
    overall = evidence.in_any_graph(scores, np.repeat([f.candidates for f in families], counts))
    of_levels = np.arange(len(ends)) >= sum(counts[:2])
    if fits.past:
        together = evidence.over_all_lags(scores * ~of_levels, ends, lags, fits.size)
        overall = np.maximum(overall, together)
    kept = _standing(ends, lags, of_levels, overall)
    return overall * kept, kept


def _compared(
    fits: ConditionalFits, families: list[Family], columns: Ints, tested: Bools
) -> tuple[Partials, Changes]:
    """Return the partial correlations that are reported, and the tests of their differences."""
    found, factors, measured = [], [], _measured(fits, columns)
    for one in families:
        found.append(partials(one.columns, one.ends, one.given))
        factors.append(variance_factors(one.columns, one.ends, one.given, found[-1].variances))
    reported = _where_measured(Partials(*np.concatenate(found, axis=2)), measured)
    plain = np.array(reported.on_fishers_scale)
    estimates = [
        (z, variances * np.hstack(factors) + _CHANGE_ERROR**2)
        for z, variances in (plain, _behind_scales(fits, columns, plain, tested))
    ]
    return reported, changes(*estimates, tested=tested, measured=measured)


def tested_links(fits: ConditionalFits, most: float) -> tuple[Links, Changes]:
    """Test all candidate links, and their differences between the graphs. No confidence exceeds
    `most`."""
    families = [
        f._replace(tests=[_where_measured(test, _measured(fits, f.ends)) for test in f.tests])
        for f in families_of(fits)
    ]
    columns = np.vstack([family.ends for family in families])
    ends, lags = columns % fits.size, columns[:, 0] // fits.size
    errors = _errors(families, ends, fits)
    overall, kept = _in_any_graph(fits, families, ends, lags, errors)
    overall = np.minimum(overall, most)
    tested = (overall >= LIKELY) & fits.data.has_sample_count
    reported, changed = _compared(fits, families, columns, tested)

    weakest = np.hstack([np.abs([test.values for test in f.tests]).min(axis=0) for f in families])
    noise = reported.if_zero + errors**2
    confidence = evidence.in_each_graph(overall, weakest, noise, changed.confidence)
    confidence = np.where(_measured(fits, columns), confidence, np.minimum(confidence, UNTESTED))
    values, deviations = reported.values[:, kept], np.sqrt(reported.on_fishers_scale[1][:, kept])
    by_graph = confidence[:, kept], values, deviations, values
    return Links(ends[kept], lags[kept], *by_graph, changed.confidence[kept]), changed
