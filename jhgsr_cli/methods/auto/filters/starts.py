"""First guesses at the graphs from a power of the covariance."""

import numpy as np
from scipy.special import boxcox, ndtri

from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.prior import MOST_DENSITY, Cavity, EdgePrior
from jhgsr_cli.methods.auto.filters.shifts import Shift
from jhgsr_cli.methods.auto.shared.score import RIDGE, SIGNIFICANT
from jhgsr_cli.support.arrays import (
    TINY,
    Floats,
    correlations_of,
    from_eigenpairs,
    outer,
    typical_edges,
)
from jhgsr_cli.support.pairs import edges_of, graphs_of

_LEAST_NOISE = 0.08  # of a typical edge, for scores that are only roughly the graphs
_PLAUSIBLE = 0.25  # a presence; a refinement sheds edges more easily than it adds them
_NULL = 0.12  # an eigenvalue below it may belong to a null direction
_SILENT = 0.01  # of the ninth decile of the eigenvalues


def with_unit_edges(graphs: Floats) -> Floats:
    return np.asarray(graphs / typical_edges(graphs)[:, None, None])


def denoised(scores: Floats, shift: Shift) -> Floats:
    """Return the graphs of the plausible edges, if the (K, pairs) scores are the sizes of the
    shift's entries in some unit, plus noise. The negative scores show that noise."""
    noise = np.array([[-np.median(np.append(own[own < 0], 0)) / ndtri(0.75)] for own in scores])
    large = scores * (scores > SIGNIFICANT * noise)
    units = typical_edges(large[:, None])[:, None]
    cavity = Cavity(scores / units, np.maximum(noise / units, _LEAST_NOISE) ** 2)
    prior = EdgePrior.first(float((large / units).mean()), len(graphs_of(scores[0])))
    for _ in range(3):
        prior = (posterior := prior.tilt(cavity)).prior
    kept = posterior.presence >= _PLAUSIBLE
    graphs = graphs_of(kept * posterior.mean.clip(0) / np.maximum(posterior.presence, _PLAUSIBLE))
    if shift.is_scale_free:  # its entries are divided by the roots of both ends' degrees
        graphs *= outer(np.sqrt((graphs > _PLAUSIBLE).sum(axis=2)))
    return with_unit_edges(graphs)


def largest(scores: Floats) -> Floats:
    """Return the graphs of the largest (K, pairs) scores, with as many edges as a sparse graph may
    have. The other graphs' scores count as much as a graph's own."""
    scores = scores / (scores.std(axis=1, keepdims=True) + TINY)
    scores += scores.mean(axis=0)
    cut = np.quantile(scores, 1 - MOST_DENSITY, axis=1, keepdims=True)
    return with_unit_edges(graphs_of((scores - cut).clip(0)))


def density(scores: Floats) -> float:
    """Return the ℓ1 norm over the ℓ2 norm of the positive part, which is least for few edges."""
    lengths = np.linalg.norm(scores.clip(0), axis=1) + TINY**0.5
    return float((np.abs(scores).sum(axis=1) / lengths).sum())


def of_power(likelihood: Likelihood, power: float) -> Floats:
    """Return the (K, pairs) entries of a power of the covariances, scaled to rise with their
    eigenvalues. The power 0 is the logarithm."""
    values, vectors = likelihood.eigenpairs
    floored = values.clip(0) + RIDGE + values.shape[1] / likelihood.samples[:, None]
    return edges_of(from_eigenpairs(boxcox(floored, power), vectors))


def pseudo_inverse(likelihood: Likelihood, hidden: int) -> tuple[Floats, list[int]]:
    """Return minus the entries of the covariances' pseudo-inverses and of their square roots, and
    each graph's number of null directions. If all nodes sum to zero, then a `hidden` one is minus
    the sum of the others."""
    size, scarcity = likelihood.size, likelihood.size / likelihood.samples[:, None]
    lift = np.vstack([np.eye(size), -np.ones((hidden, size))])
    values, vectors = np.linalg.eigh(lift @ likelihood.covariances @ lift.T)
    # Where most nodes are isolated, the median eigenvalue is itself that of a null direction.
    signal = values > _SILENT * np.quantile(values, 0.9, axis=1, keepdims=True)
    values = values / np.nanmedian(np.where(signal, values, np.nan), axis=1, keepdims=True)
    # Sampling alone lowers the smallest eigenvalue by this factor (Marchenko and Pastur).
    null = values < _NULL * (1 - np.sqrt(scarcity)) ** 2
    inverted = ~null / (values.clip(0) + RIDGE + scarcity)
    inverses = from_eigenpairs(np.array([inverted, np.sqrt(inverted)]), vectors)
    # A Laplacian's null directions are its components, so they show which nodes can be linked.
    together = correlations_of(from_eigenpairs(null + TINY**0.5, vectors)) > 0.5
    return -edges_of(inverses * together), null.sum(axis=1).tolist()
