"""The families of links that are tested, and what each test is given."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.precision import evidence
from jhgsr_cli.methods.auto.precision.columns import Columns
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.precision.curves import given_curves
from jhgsr_cli.methods.auto.precision.partials import Partials, partials, residuals
from jhgsr_cli.methods.auto.shared.significance import MODEL_ERROR
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.observations.serial import bartlett_factors
from jhgsr_cli.support.arrays import Bools, Floats, Ints
from jhgsr_cli.support.pairs import pair_count, strongest

_HOPEFUL = 0.1  # a confidence, below which no further test is worth its time
_UNKNOWN_CURVE = 0.5  # of what the curves take off a correlation; they may have missed as much
_LEAST_MEMORY = 2.0  # a Bartlett factor, below which a pair's levels tell no more than its past
_UNIT_ROOT = 4.0  # effective samples at which a lead's variance doubles; random walks have about 7
_LEVELS_ERROR = 0.03  # of a partial correlation, which a slow common cause may leave


class Family(NamedTuple):
    """Links that are tested alike."""

    ends: Ints  # a column and a node
    candidates: float  # how many such links there might be
    tests: list[Partials]
    columns: list[Columns]
    given: Bools  # for the partial correlation that is reported, and compared between the graphs

    def reach(self, confidence: float) -> Bools:
        """Mark the links whose tests allow this confidence."""
        scores = evidence.scores_of(self.tests, MODEL_ERROR)
        return evidence.in_any_graph(scores, self.candidates) >= confidence


def _with_curves(family: Family, fits: ConditionalFits, columns: list[Columns]) -> Family:
    """Add the test given curves. A pair that needs none repeats its first test."""
    if not (fits.rows and len(passed := np.flatnonzero(family.reach(_HOPEFUL)))):
        return family
    bent, test = given_curves(columns, fits.size, family.ends[passed], family.given[passed])
    found, chosen = np.array(family.tests[0]), passed[bent]
    straight = partials(columns, family.ends[chosen], family.given[chosen]).values
    unknown = _UNKNOWN_CURVE * (np.abs(straight) - np.abs(test.values)).clip(0)
    found[:, :, chosen] = test._replace(if_zero=test.if_zero + unknown**2)
    return family._replace(tests=[*family.tests, Partials(*found)])


def _within_a_row(fits: ConditionalFits) -> Family:
    """Test each pair given either end's neighbours, and given the later end's causal parents."""
    near, order = fits.neighbours, fits.hidden_nodes.order
    alone = fits.neighbours_in(fits.given_past)  # without the hidden nodes
    ends = np.argwhere(np.triu(fits.given_all.linked | fits.adjacent | alone | alone.T))
    (a, b), places = ends.T, np.argsort(order.order)
    later_parents = order.parents[np.where(places[a] > places[b], a, b), : fits.size]
    sets = [fits.conditioning_sets(nodes, of=(a, b)) for nodes in (near[a], near[b], later_parents)]
    if hidden := len(fits.hidden_nodes.supported):  # lest allowing for those itself make a link
        others = [alone[a], alone[b], *[later_parents] * bool(fits.past)]
        sets += [fits.conditioning_sets(nodes, of=(a, b))[:, :-hidden] for nodes in others]
    tests = [partials(fits.innovations, ends, given) for given in sets]
    return Family(ends, pair_count(fits.size), tests, fits.innovations, sets[0] | sets[1])


def _of_levels(fits: ConditionalFits) -> Family:
    """Test the pairs of a series by their levels, which are the values without their own past.

    A smooth series is all but determined by its past, and what that leaves may be mere noise of
    measurement or rounding. Its links then show only in the values themselves. The other nodes'
    past is still given, since a common cause may act with a lag. A hidden cause cannot be given,
    since only its innovations are known, so two of its effects are not tested.
    """
    past, size, near = fits.past, fits.size, fits.neighbours_in(fits.without_past)
    assert past is not None
    caused = np.asarray(fits.hidden_nodes.links[:, fits.hidden_nodes.supported].any(axis=0))
    a, b = (ends := np.argwhere(np.triu(near | near.T) & ~(caused.T @ caused))).T
    nodes, lags = np.arange(past.parents.shape[1]) % size, np.arange(past.parents.shape[1]) // size
    of_others = (lags <= past.lags) & (nodes != a[:, None]) & (nodes != b[:, None])
    parents = past.parents[a] | past.parents[b]
    sizes = np.abs(fits.without_past.correlations).mean(axis=0) * ~np.eye(size, dtype=bool)
    alike = strongest(np.minimum(sizes[a], sizes[b]), fits.without_past.most_neighbours)
    around = ((near[a] | near[b])[:, nodes] & (lags <= 1)) | (alike[:, nodes] & (lags == 0))
    sets = [(parents | around) & of_others, parents & of_others]
    memories = [
        np.concatenate([bartlett_factors(*both) for both in residuals(one, ends, sets[0])])
        for one in past.columns
    ]
    smooth = np.mean(memories, axis=0) > _LEAST_MEMORY
    tests = [partials(past.columns, ends[smooth], given[smooth]) for given in sets]
    tests = [test._replace(if_zero=test.if_zero + _LEVELS_ERROR**2) for test in tests]
    return Family(ends[smooth], pair_count(size), tests, past.columns, sets[0][smooth])


def _wandering(columns: Columns, ends: Ints) -> Floats:
    """Return the factors on the variance of each lead. Two series that wander, as random walks do,
    seem to lead each other more often than the normal distribution says (Dickey and Fuller)."""
    assert columns.rows is not None
    sources, targets = columns.rows.T[ends.T]
    return np.asarray(1 + _UNIT_ROOT * bartlett_factors(sources, targets) / len(columns.rows))


def _across_rows(fits: ConditionalFits, within: Family) -> Family:
    """Test each lagged parent. A lead may be the echo of a link within the row, so it is also
    tested given the present neighbours, and given its own source if that link is likely."""
    past, size = fits.past, fits.size
    assert past is not None
    ends, columns = past.links[:, ::-1], np.arange(past.parents.shape[1])
    sources, targets = (ends % size).T
    parents, linked = past.parents[targets], np.eye(size, dtype=bool)
    linked[*within.ends[within.reach(LIKELY)].T] = True
    present = fits.neighbours[targets]
    present[np.arange(len(ends)), sources] &= (linked | linked.T)[sources, targets]
    of_the_pair = (columns % size == targets[:, None]) | (columns % size == sources[:, None])
    with_present = fits.conditioning_sets(present, of=[targets])
    with_present[:, past.width : len(columns)] = parents[:, past.width :]
    sets = parents, parents & of_the_pair & (columns < past.width), with_present
    tests = [partials(fits.columns, ends, given) for given in sets]
    factors = np.array([_wandering(one, ends) for one in past.columns])
    tests = [test._replace(if_zero=test.if_zero * factors) for test in tests]
    return Family(ends, 2 * past.lags * pair_count(size), tests, past.columns, parents)


def families_of(fits: ConditionalFits) -> list[Family]:
    """Return the links within a row; and for a series those across rows and of its levels."""
    within = _with_curves(_within_a_row(fits), fits, fits.columns)
    if not fits.past:
        return [within]
    levels = _with_curves(_of_levels(fits), fits, fits.past.columns)
    return [within, _across_rows(fits, within), levels]
