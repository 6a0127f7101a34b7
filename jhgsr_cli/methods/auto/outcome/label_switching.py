"""Undoing label switching, so that each hidden node has the same number in all graphs.

A graph's likelihood is blind to how its hidden nodes are numbered, so a fit may swap two of them in
one graph.
"""

import numpy as np
import scipy  # loads scipy.optimize only if it is used

from jhgsr_cli.support.arrays import Floats

_STAYING = 0.5  # the overlap that a swap must gain


def renumbered(links: Floats) -> Floats:
    """Return (K, H, O) links with the hidden nodes matched across the graphs. The best linked node
    comes first, and nodes without links are dropped."""
    links = links.copy()
    for own in links if links.shape[1] > 1 else ():
        overlaps = (links.sum(axis=0) - own) @ own.T + _STAYING * np.eye(len(own))
        own[:] = own[scipy.optimize.linear_sum_assignment(overlaps, maximize=True)[1]]
    links = links[:, links.any(axis=(0, 2))]
    return links[:, np.argsort(-links.sum(axis=(0, 2)), kind="stable")]
