"""From a stationary fit's posterior probability of an edge to a confidence that allows for a failed
search.

A failed search is as sure of its edges as a good one. But it shows in a few features of the fit,
and false edges are light. A logistic regression on those features gives the calibration factor
(24).
"""

import numpy as np
from scipy.special import expit

from jhgsr_cli.methods.auto.shared.candidate import Candidate
from jhgsr_cli.methods.auto.shared.fits import POOR_FIT
from jhgsr_cli.support.arrays import TINY, Floats

# `python -m benchmarks.calibration` fits these, one for each of the `features`.
COEFFICIENTS = np.array([13.08, -1.17, -1.33, 0.3, -4.79, 7.08])
_RANGES = (0.05, np.inf), (1, 30), (0.015, np.inf), (4, np.inf), (0.05, 1)
_MOST_IF_DEGENERATE = 0.5  # a symmetry of the data fits as well as the graph does


def features(found: Candidate, weights: Floats) -> Floats:
    """Return the (K, pairs, 6) features: a constant, and the logarithms of the misfit ratio, the
    dispersion, the prior's spread, the mean degree and the edge's weight."""
    run = found.fit.run
    # Without a sample count, dispersions say only which graphs fit worse than the others.
    dispersions = run.dispersion * (
        1 if found.fitted_to.has_sample_count else POOR_FIT / run.misfit
    )
    degree = run.presence.mean() * (run.observed - 1)
    values: tuple[float | Floats, ...]
    values = found.ratio, dispersions[:, None], run.posterior.prior.spread, degree, weights
    logarithms = (np.log(np.clip(x, *ends)) for x, ends in zip(values, _RANGES, strict=True))
    return np.stack(np.broadcast_arrays(1.0, *logarithms), axis=-1)


def edge_weights(found: Candidate) -> Floats:
    """Return each pair's posterior mean weight, given that it is an edge."""
    return np.asarray(found.fit.run.weights / (found.fit.run.presence + TINY))


def calibration_factor(found: Candidate, weights: Floats | None = None) -> Floats:
    """Return the factor on the posterior probability of edges with these weights. By default it is
    (K, 1), for an edge of typical weight."""
    odds = features(found, np.ones(1) if weights is None else weights) @ COEFFICIENTS
    return np.minimum(expit(odds), _MOST_IF_DEGENERATE if found.fit.degenerate else 1)


def confidence(found: Candidate) -> Floats:
    """Return the (K, pairs) confidences (25).

    A doubtful fit may also have missed an edge that the other graphs have. Allowing for that keeps
    it from reporting differences.
    """
    presence = found.fit.run.presence
    own = presence * calibration_factor(found, edge_weights(found))
    return np.asarray(own + (1 - presence) * (1 - calibration_factor(found)) * own.mean(axis=0))
