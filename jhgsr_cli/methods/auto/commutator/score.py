"""The score that picks among runs: a description length, in nats. Less is better."""

import numpy as np

from jhgsr_cli.methods.auto.shared.fits import Fit
from jhgsr_cli.methods.auto.shared.propagation import Propagation
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.pairs import edges_of, gaps, pair_count

_RUNAWAY = 5.0  # times the complete graph's spectral radius: beyond it the run has diverged
_NUISANCE_NATS = 1.5  # for each fitted number that is not an edge: BIC's at 20 equations

_DISTINCT_LOG_RATIO, _DISTINCT_ERRORS = 0.1, 6.0  # λ's differ beyond 10 % plus this many 1 / √n
_EQUAL_GAP = 0.1  # and σ's are equal within this
_CHANCE_DEGENERACY = 0.1  # the share of such pairs in random graphs
_DEGENERATE = 0.02  # beyond chance: worth another start, and a warning
_DEGENERACY_WEIGHT = 20.0  # enough to outweigh any saving in edges

_MOST_RANK = 0.67  # of the number of eigenvalues; a bipartite graph has half, and a random one all
_EDGE, _ROUNDING = 0.5, 1e-8  # a weight; an eigenvalue


def _degeneracy(run: Propagation) -> Floats:
    """Return, for each graph, the share of eigenvector pairs that have distinct eigenvalues in the
    covariance but equal ones in the graph.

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
    return np.maximum(edges_of(1.0 * (distinct & equal)).mean(axis=1) - _CHANCE_DEGENERACY, 0)


def _may_be_a_twin(run: Propagation) -> bool:
    """Tell whether some graph shares its eigenvectors with many other graphs.

    A grid commutes with its rows, its columns and their products. Commuting cannot choose among
    those; only a smooth response can, which a filter has and this fit has not.
    """
    for shift in run.likelihood.shifts(1.0 * (run.graphs > _EDGE)):
        # Each function of the shift that has a zero diagonal is a weighted graph that commutes.
        values, vectors = np.linalg.eigh(shift)
        starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > _ROUNDING)
        by_eigenvalue = np.add.reduceat(vectors**2, starts, axis=1)
        if np.linalg.matrix_rank(by_eigenvalue, _ROUNDING) <= _MOST_RANK * len(starts):
            return True
    return False


def scored(start: str, run: Propagation) -> Fit:
    """Score a run by (12): the nats that describe the graphs, the commutator given them, and the
    other unknowns."""
    if not np.abs(run.spectrum).max() < _RUNAWAY * run.observed:
        raise OverflowError("the run diverged")
    degeneracy = _degeneracy(run)
    log_variances = np.log(run.dispersion) + _DEGENERACY_WEIGHT * degeneracy
    commutator = pair_count(run.observed) / 2 * log_variances.sum()
    nuisances = _NUISANCE_NATS * len(run.dispersion) * run.nuisance_count
    length = run.posterior.divergence + commutator + nuisances
    return Fit(start, run, float(length), degeneracy.max() > _DEGENERATE or _may_be_a_twin(run))
