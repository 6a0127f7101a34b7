"""Where to try a hidden node in a DAG: behind clusters of nodes that all depend on each other."""

from collections.abc import Iterator

import numpy as np

from jhgsr_cli.methods.auto.precision.criterion import LEAST_LINKS, triangles
from jhgsr_cli.support.arrays import (
    TINY,
    Bools,
    Floats,
    correlations_of,
    transposed,
    without_diagonal,
)

# In standard errors: what a pair must have to start a cluster; what a further member must have with
# the others, on average; and the most that counts, so that true edges do not lead.
_SEED, _JOINING, _MOST = 3.0, 2.0, 4.0


def linked_clusters(linked: Bools) -> Iterator[Bools]:
    """Yield clusters of nodes that are linked among each other, as a strong cause's effects are.
    The densest comes first."""
    counts, seen = triangles(linked), np.zeros(len(linked), dtype=bool)
    for seed in np.argsort(-counts.sum(axis=1), kind="stable"):
        members = (counts[seed] > 0) | (np.arange(len(linked)) == seed)
        if members.sum() >= LEAST_LINKS and not seen[seed]:
            seen |= members
            yield members


def _dependences(covariances: Floats, parents: Bools) -> Floats:
    """Return each edge's partial correlation, and for any other pair the correlation of the two
    residuals."""
    residuals, edges = np.zeros((2, *covariances.shape))
    for child, own in enumerate(parents):
        family = np.r_[child, np.flatnonzero(own)]
        inverse = np.linalg.inv(covariances[:, family][:, :, family])
        residuals[:, child, family] = inverse[:, 0]
        edges[:, child, family] = -correlations_of(inverse)[:, 0]
    left = correlations_of(residuals @ covariances @ transposed(residuals))
    return without_diagonal(np.where(parents | parents.T, edges + transposed(edges), left))


def faint_clusters(
    covariances: Floats, counts: Floats, parents: Bools, size: int
) -> Iterator[Bools]:
    """Yield clusters of faint dependences among the first `size` nodes. The most promising comes
    first.

    A weak cause leaves few dependences that are strong enough for an edge, but together they show,
    and their signs are those of one factor. Each cluster grows from a pair, a node at a time.
    """
    scores = _dependences(covariances, parents)[:, :size, :size] * np.sqrt(counts)[:, None, None]
    pooled = np.linalg.norm(scores, axis=0)
    scores *= np.minimum(1, _MOST / (pooled + TINY))
    first, joining = np.nonzero(np.triu(pooled > _SEED))
    members, worth = np.eye(size, dtype=bool)[first], np.zeros(len(first))
    growing, pulls = np.arange(len(first)), scores[:, first]  # (K, clusters, nodes)
    for count in range(1, size):
        gains = np.linalg.norm(pulls, axis=0) - _JOINING * count
        gains[members[growing]] = -np.inf
        joining = joining if count == 1 else gains.argmax(axis=1)
        rows = np.arange(len(growing))
        rows = rows[(gains[rows, joining] > 0) | (count < LEAST_LINKS)]
        growing, joining = growing[rows], joining[rows]
        members[growing, joining] = True
        worth[growing] += gains[rows, joining]
        pulls = pulls[:, rows] + np.sign(pulls[:, rows, joining, None]) * scores[:, joining]
    members = members[np.argsort(-worth, kind="stable")]
    yield from members[np.sort(np.unique(members, axis=0, return_index=True)[1])]
