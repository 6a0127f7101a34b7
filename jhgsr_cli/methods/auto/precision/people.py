"""The errors of a difference between graphs whose rows belong to people.

People differ in their slopes, so the rows of a few people say little of their group, however many
they are. And where the same people are in several graphs, their peculiarities cancel.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

from jhgsr_cli.methods.auto.precision.columns import Columns
from jhgsr_cli.methods.auto.precision.partials import influences_by_subject
from jhgsr_cli.methods.auto.shared.significance import LEVEL
from jhgsr_cli.observations.metadata import codes_of
from jhgsr_cli.support.arrays import TINY, Bools, Floats, Ints

_LENT = 3  # degrees of freedom, which the other links lend to a link's variance
_MOST_SHARED = 0.95  # of a variance


def _shared(influences: Sequence[Floats], people: Sequence[Ints], count: int) -> Floats:
    """Return each link's mean correlation between the errors of two graphs."""
    total = np.zeros((len(influences[0]), count))
    for own, places in zip(influences, people, strict=True):
        total[:, places] += own / (np.linalg.norm(own, axis=1, keepdims=True) + TINY)
    graphs = max(2, len(influences))
    correlations = ((total**2).sum(axis=1) - graphs) / (graphs * (graphs - 1))
    return np.asarray(correlations.clip(0, _MOST_SHARED))


def variance_factors(
    columns: Sequence[Columns], ends: Ints, given: Bools, variances: Floats
) -> Floats:
    """Return the (K, links) factors of (27), which turn the `variances` of partial correlations
    into those that count for their differences."""
    factors = np.ones_like(variances)
    several = [k for k, one in enumerate(columns) if len(one.subjects.names) > 1]
    if len(columns) < 2 or not several or not len(ends):
        return factors
    subjects = [columns[k].subjects for k in several]
    numbers = codes_of(np.concatenate([one.names for one in subjects]))
    people = np.split(numbers, np.cumsum([len(one.names) for one in subjects])[:-1])
    influences = [influences_by_subject(columns[k], ends, given) for k in several]
    count = numbers.max() + 1
    unshared = 1 - _shared(influences, people, count) * (count < len(numbers))

    # Where the subjects are the parts of (22), the variances are already over people.
    counted = np.array([len(columns[k].parts) == len(columns[k].subjects.names) for k in several])
    base = np.where(counted[:, None], unshared, 1)
    between = np.array([(own**2).sum(axis=1) for own in influences]) * unshared / variances[several]
    excess = (between - base).mean(axis=0)
    level = LEVEL / len(ends) / 2
    small_sample = (stdtrit(count - 1 + _LENT, level) / ndtri(level)) ** 2
    factors[several] = base + small_sample * np.maximum(excess, max(0, excess.mean()))
    return factors
