"""The score that picks among runs: a description length, in nats. Less is better."""

import math

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.estimators.auto.shared.fits import Fit, is_dense
from jhgsr_cli.estimators.auto.shared.likelihood import GAP_FLOOR
from jhgsr_cli.estimators.auto.shared.propagation import Propagation
from jhgsr_cli.pairs import edges_of, gaps, pair_count

_RUNAWAY = 5.0  # times the complete graph's spectral radius: beyond it the run has diverged
_NUISANCE_NATS = 1.5  # for each fitted number that is not an edge: BIC's at 20 equations

_DENSE_FACTOR = 2.0  # by which a dense graph must beat a sparse one

_TRUE_GAP_FLOOR = 0.02  # only keeps the logarithm finite
_SPARSE_COLLAPSE = 1.5  # what a very sparse graph has, by its many small gaps

_DISTINCT_LOG_RATIO, _DISTINCT_ERRORS = 0.1, 6.0  # λ's differ beyond 10 % plus this many 1 / √n
_EQUAL_GAP = 0.1  # and σ's are equal within this
_CHANCE_BLINDNESS = 0.1  # the share of such pairs in random graphs
_BLIND = 0.02  # beyond chance: worth another start, and a warning
_BLINDNESS_WEIGHT = 20.0  # enough to outweigh any saving in edges


def _crowding(run: Propagation) -> Floats:
    """Per graph, the log factor by which its edges must lower the dispersion to pay their way.

    Hidden nodes make the residual far from independent noise, and a denser graph that also
    commutes, such as S², absorbs some of it. So four times the edges must halve the dispersion.
    """
    edges = run.presence.sum(axis=1)
    return np.asarray(np.log(np.maximum(edges / run.observed, 1)) / 2)


def _collapse(spectrum: Floats) -> Floats:
    """Per graph, the mean log factor by which the floor on gaps overstates the noise.

    A collapsed spectrum shrinks the weighted residual without fitting anything.
    """
    squares = edges_of(gaps(spectrum)) ** 2
    overstated = np.log((squares + GAP_FLOOR) / (squares + _TRUE_GAP_FLOOR)).mean(axis=1)
    return np.maximum(overstated - _SPARSE_COLLAPSE, 0)


def _blindness(run: Propagation) -> Floats:
    """Per graph, the share of eigenvector pairs that the covariance tells apart and it cannot.

    A stationary covariance is a function of the graph, so there should be none. Commuting is
    weaker: the matching that swaps the two halves of a symmetric graph commutes exactly too.
    """
    likelihood = run.likelihood
    logs = np.log(likelihood.floored(np.linalg.eigvalsh(likelihood.covariances)))
    resolution = _DISTINCT_LOG_RATIO + _DISTINCT_ERRORS / np.sqrt(likelihood.samples)
    distinct = np.abs(gaps(logs)) > resolution[:, None, None]
    # `spectrum` blurs where the covariance has equal eigenvalues, so it only gives the order.
    ranks = np.argsort(np.argsort(run.spectrum, axis=1), axis=1)
    eigenvalues = np.linalg.eigvalsh(likelihood.shifts(run.graphs))
    equal = np.abs(gaps(np.take_along_axis(eigenvalues, ranks, axis=1))) < _EQUAL_GAP
    return np.maximum(edges_of(1.0 * (distinct & equal)).mean(axis=1) - _CHANCE_BLINDNESS, 0)


def scored(start: str, run: Propagation) -> Fit:
    """(12): the nats that describe the graphs, the commutator given them, and the other
    unknowns."""
    if not np.abs(run.spectrum).max() < _RUNAWAY * run.observed:
        raise OverflowError("the run diverged")
    dense, blindness = is_dense(run), _blindness(run)
    log_variances = (
        np.log(run.dispersion)
        + _collapse(run.spectrum)
        + _crowding(run)
        + dense * math.log(_DENSE_FACTOR)
        + _BLINDNESS_WEIGHT * blindness
    )
    commutator = pair_count(run.observed) / 2 * log_variances.sum()
    nuisances = _NUISANCE_NATS * len(run.dispersion) * run.nuisance_count
    length = run.posterior.divergence + commutator + nuisances
    return Fit(start, run, float(length), bool(blindness.max() > _BLIND))
