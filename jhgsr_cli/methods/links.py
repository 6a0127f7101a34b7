"""The links that a fit has tested: within a row, or from an earlier row to a later one."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.support.arrays import Floats, Ints, transposed

LIKELY, SURE = 0.5, 0.9  # confidences
UNTESTED = 0.89  # the most confidence of a link that the data at hand cannot test
UNLIKELY = 0.49  # and of one that they give reason to doubt
_NORMAL_95 = 1.959964


class Links(NamedTuple):
    """The tested links of all graphs. The arrays of floats are (K, links), except `changes`, which
    has one value a link."""

    ends: Ints  # (links, 2): the source and the target
    lags: Ints  # the rows by which the source leads, or 0
    confidence: Floats
    partials: Floats  # partial correlations
    errors: Floats  # standard errors of their Fisher z
    strengths: Floats  # what is compared between the graphs
    changes: Floats  # the confidence that it differs

    @property
    def intervals(self) -> tuple[Floats, Floats]:
        """The lower and upper ends of each partial correlation's 95 % confidence interval,
        uncorrected for their number."""
        middle, half = np.arctanh(self.partials), _NORMAL_95 * self.errors
        return np.tanh(middle - half), np.tanh(middle + half)

    def directed(self, values: Floats, size: int) -> Floats:
        """Return (K, O, O) matrices of the largest of the non-negative `values` from each source to
        each target."""
        found = np.zeros((len(values), size, size))
        np.maximum.at(found, (np.arange(len(values))[:, None], *self.ends.T), values)
        return found

    def undirected(self, values: Floats, size: int) -> Floats:
        found = self.directed(values, size)
        return np.maximum(found, transposed(found))

    def leading(self, scores: Floats) -> Ints:
        """Return, for each pair of nodes, its link with the highest score. The highest of those
        comes first."""
        order = np.argsort(-scores, kind="stable")
        firsts = np.unique(np.sort(self.ends[order], axis=1), axis=0, return_index=True)[1]
        return order[np.sort(firsts)]

    def renumbered(self, numbers: Ints) -> "Links":
        """Give node n the number `numbers[n]`. Of a link within a row, the lower number is the
        source."""
        ends = numbers[self.ends]
        return self._replace(ends=np.where(self.lags[:, None], ends, np.sort(ends, axis=1)))
