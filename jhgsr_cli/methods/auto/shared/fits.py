"""A finished fit of either stationary model, and what both searches ask of one."""

from typing import NamedTuple

from jhgsr_cli.methods.auto.shared.prior import MOST_DENSITY
from jhgsr_cli.methods.auto.shared.propagation import Propagation, relative_change

POOR_FIT = 2.0  # a misfit that sampling noise cannot give
_ALWAYS_DENSE = 0.5  # of all pairs
_SPARE_DEGREE = 2.0  # a connected graph needs this much, which is a large share of few nodes
_AGREEMENT = 0.03  # the squared relative distance within which two starts found the same graphs
_MOST_HIDDEN, _OBSERVED_PER_HIDDEN = 5, 4  # more would bring more unknowns than equations


class Fit(NamedTuple):
    start: str
    run: Propagation
    length: float  # in nats, and comparable only within one model
    degenerate: bool = False  # some covariance cannot be a function of its graph
    confirmed: bool = False  # by a second start

    @property
    def dense(self) -> bool:
        """Whether the fit links half of all pairs, or links more than the prior expects and still
        fits poorly.

        Such graphs nearly commute with anything that has a common factor, and trap the search.
        """
        run = self.run
        crowded = MOST_DENSITY + _SPARE_DEGREE / run.observed if run.misfit > POOR_FIT else 1
        return bool(run.posterior.presence.mean() > min(_ALWAYS_DENSE, crowded))

    def agrees_with(self, other: "Fit") -> bool:
        return relative_change(other.run.weights, self.run.weights) < _AGREEMENT


def most_hidden(observed: int) -> int:
    return min(_MOST_HIDDEN, observed // _OBSERVED_PER_HIDDEN)
