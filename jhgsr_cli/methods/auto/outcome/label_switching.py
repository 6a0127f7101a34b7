"""Undoing label switching, so that each hidden node has the same number in all graphs.

A graph's likelihood is blind to how its hidden nodes are numbered, so a fit may swap two of them in
one graph, or give one node different numbers in different graphs.
"""

from itertools import combinations

import numpy as np
import scipy  # loads scipy.optimize only if it is used

from jhgsr_cli.support.arrays import Floats

_ALIKE = 0.7  # the cosine between two nodes' links, over all graphs
_APART = 0.25  # the share of them that the two have in common, in some graph
_STAYING = 0.5  # the overlap that a swap must gain


def _align(links: Floats) -> None:
    for own in links:
        overlaps = (links.sum(axis=0) - own) @ own.T + _STAYING * np.eye(len(own))
        own[:] = own[scipy.optimize.linear_sum_assignment(overlaps, maximize=True)[1]]


def _merge(links: Floats) -> None:
    for one, other in combinations(links.swapaxes(0, 1), 2):
        ours, theirs = one.max(axis=0), other.max(axis=0)
        alike = ours @ theirs > _ALIKE * np.linalg.norm(ours) * np.linalg.norm(theirs)
        if alike and (one * other).sum(axis=1).min() < _APART * (ours @ theirs):
            np.maximum(one, other, out=one)
            other[:] = 0


def renumbered(links: Floats) -> Floats:
    """Return (K, H, O) links with the hidden nodes matched across the graphs. The best linked node
    comes first, and nodes without links are dropped."""
    links = links.copy()
    if links.shape[1] > 1:
        _align(links)
        _merge(links)
    links = links[:, links.any(axis=(0, 2))]
    return links[:, np.argsort(-links.sum(axis=(0, 2)), kind="stable")]
