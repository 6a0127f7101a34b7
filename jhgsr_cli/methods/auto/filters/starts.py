"""From a matrix that resembles the graphs to a first fit of a filter."""

import numpy as np
from scipy.special import ndtri

from jhgsr_cli.methods.auto.filters.propagation import FilterPropagation
from jhgsr_cli.methods.auto.shared.prior import Cavity, EdgePrior
from jhgsr_cli.methods.auto.shared.score import Score, score_of
from jhgsr_cli.support.arrays import Floats, typical_edges
from jhgsr_cli.support.pairs import graphs_of

_SIGNIFICANT = 2.5  # deviations of the noise, beyond which a score shows the size of an edge
_LEAST_NOISE = 0.08  # of a typical edge, for scores that are only roughly the graphs
_PLAUSIBLE = 0.25  # a presence; a refinement sheds edges more easily than it adds them
_PRIOR_STEPS = 3  # of expectation–maximisation


def denoised(scores: Floats) -> Floats:
    """Return the graphs of the plausible edges, if the (K, pairs) scores are their weights in some
    unit plus noise. The negative scores show that noise."""
    noise = np.array([[-np.median(np.append(own[own < 0], 0)) / ndtri(0.75)] for own in scores])
    large = scores * (scores > _SIGNIFICANT * noise)
    units = typical_edges(large[:, None])[:, None]
    cavity = Cavity(scores / units, np.maximum(noise / units, _LEAST_NOISE) ** 2)
    prior = EdgePrior.first(float((large / units).mean()), len(graphs_of(scores[0])))
    for _ in range(_PRIOR_STEPS):
        prior = (posterior := prior.tilt(cavity)).prior
    kept = posterior.presence >= _PLAUSIBLE
    return graphs_of(kept * posterior.mean.clip(0) / np.maximum(posterior.presence, _PLAUSIBLE))


def first_score(run: FilterPropagation) -> Score:
    """Score a start as it is, with only its responses fitted."""
    run.posterior = run.posterior._replace(presence=1.0 * (run.posterior.mean > 0))
    run.settle()
    return score_of(run)
