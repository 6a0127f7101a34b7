"""A finished fit of any stationary model, and what their searches ask of one."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from jhgsr_cli.methods.auto.shared.prior import MOST_DENSITY
from jhgsr_cli.methods.auto.shared.propagation import Propagation, relative_change
from jhgsr_cli.support.arrays import Floats

MOST_SMALL = 48  # nodes; beyond them the likely edges no longer fit into the usual active set
MOST_MIDDLE = 150  # nodes, up to which a further run costs about a second
POOR_FIT = 2.0  # a misfit that sampling noise cannot give
_ALWAYS_DENSE = 0.5  # of all pairs
_SPARE_DEGREE = 2.0  # a connected graph needs this much, which is a large share of few nodes
_AGREEMENT = 0.03  # the squared relative distance within which two starts found the same graphs
_MOST_HIDDEN, _OBSERVED_PER_HIDDEN = 5, 4  # more would bring more unknowns than equations

Result = TypeVar("Result")


class Rival(NamedTuple):
    """Another explanation of the same data."""

    name: str  # as a warning calls it
    behind: float  # the nats by which its score is worse
    presence: Floats  # (K, pairs): the probability of each edge under it


class Fit(NamedTuple):
    start: str
    run: Propagation
    length: float = 0.0  # (12), by which the commutator's search picks among its runs
    degenerate: bool = False  # some covariance cannot be a function of its graph
    twins: tuple[Rival, ...] = ()

    @property
    def dense(self) -> bool:
        """Whether the fit links over half of all pairs, or links more than the prior expects and
        still fits poorly.

        Such graphs nearly commute with anything that has a common factor, and trap the search.
        """
        run = self.run
        most = MOST_DENSITY if run.misfit > POOR_FIT else _ALWAYS_DENSE
        return bool(run.posterior.presence.mean() > most + _SPARE_DEGREE / run.observed)

    def agrees_with(self, other: "Fit") -> bool:
        return relative_change(other.run.weights, self.run.weights) < _AGREEMENT


def most_hidden(observed: int) -> int:
    return min(_MOST_HIDDEN, observed // _OBSERVED_PER_HIDDEN)


def unless_diverged(attempt: Callable[[], Result]) -> Result | None:
    """Return what an attempt finds, or None if it diverges."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return attempt()
    except (np.linalg.LinAlgError, ArithmeticError):
        return None
