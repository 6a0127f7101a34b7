"""From a model's own chance of an edge to one that counts the chance that the whole fit is wrong.

A failed search is as sure of its edges as a good one, and so is the wrong model. But both show in
a few figures of the fit, and a logistic regression on those gives its `trust`, (25). The
coefficients were fitted to the edges of 524 simulated fits on development seeds, a tenth of them
failures. The precision model's were then moved towards what the public sets show.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from jhgsr_cli.arrays import Floats
from jhgsr_cli.pairs import graphs_of


class Term(NamedTuple):
    """Of the log odds: `slope` times the logarithm of a figure, which is first clipped."""

    slope: float
    least: float
    most: float = np.inf

    def __call__(self, figure: Floats | float) -> Floats:
        return np.asarray(self.slope * np.log(np.clip(figure, self.least, self.most)))


_STATIONARY = 8.7
_RATIO, _DISPERSION = Term(-1.7, 0.05), Term(-0.93, 1, 30)
_SPREAD, _DEGREE = Term(-0.46, 0.015), Term(-5.1, 4)

_PRECISION = 2.6
_RIVAL_RATIO, _DEVIANCE, _PRECISION_DEGREE = Term(4.0, 1, 3), Term(-3.3, 0.7, 2), Term(-1.2, 1)
# Simulated failures lie below this, but real data that are about as well explained do not.
_LEAST_IF_EXPLAINED = 0.6

# Even a good fit has a few false edges, and they are the light ones: (log odds, its term).
_BY_WEIGHT = {"stationary": (7.6, Term(7.2, 0.05, 1)), "precision": (5.0, Term(3.5, 0.05, 1))}


def stationary_trust(ratio: float, dispersions: Floats, spread: float, degree: float) -> Floats:
    """For each graph."""
    odds = _RATIO(ratio) + _DISPERSION(dispersions) + _SPREAD(spread) + _DEGREE(degree)
    return np.asarray(expit(_STATIONARY + odds))


def precision_trust(rival_ratio: float, deviance: float, degree: float, explains: bool) -> Floats:
    """On filtered signals this model links neighbours of neighbours, and wins only narrowly."""
    odds = _RIVAL_RATIO(rival_ratio) + _DEVIANCE(deviance) + _PRECISION_DEGREE(degree)
    return np.maximum(expit(_PRECISION + odds), _LEAST_IF_EXPLAINED * explains)


def confidence(model: str, presence: Floats, weights: Floats, trust: Floats) -> Floats:
    """(26), from (K, pairs) to (K, O, O). A doubtful fit may as well have missed an edge that the
    other graphs have, which keeps it from making differences."""
    (odds, term), trust = _BY_WEIGHT[model], trust.reshape(-1, 1)
    found = presence * expit(odds + term(weights)) * trust
    return graphs_of(found + (1 - presence) * (1 - trust) * found.mean(axis=0))
