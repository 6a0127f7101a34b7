"""What the posterior probability of an edge leaves out: a model that does not fit, and other
graphs that fit as well. Both are measured on the user's data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from jhgsr_cli.methods.auto.shared.fits import Fit, Rival
from jhgsr_cli.methods.auto.shared.score import Score
from jhgsr_cli.methods.links import LIKELY, SURE, UNTESTED
from jhgsr_cli.support.arrays import TINY, Bools, Floats
from jhgsr_cli.support.pairs import pair_count

_MOST_IF_DEGENERATE = 0.5  # a symmetry of the data, or a dense graph, fits as well as the true one
# The scores of two fits of one graph differ by a few nats, and by more if the model is inexact.
_SCORE_ERROR, _SHARE_OF_MISFIT = 3.0, 0.1


def given_misfit(fit: Fit) -> Floats:
    """Return the (K, pairs) confidences (24): the posterior, less the chance that the model's own
    error made an edge.

    That error does not average out as noise does, so an edge must explain more than the fit leaves
    unexplained at a node. A doubtful pair leans on the other graphs, which keeps a graph that fits
    poorly from differing surely.
    """
    run, seen = fit.run, np.s_[:, : pair_count(fit.run.observed)]
    mean, variance = (x[seen] for x in np.broadcast_arrays(*run.cavity))
    squares = np.where(run.presence >= LIKELY, mean, 1 - mean) ** 2 / variance
    error = run.observed * (1 - 1 / run.dispersion[:, None])
    doubt = np.exp(-squares / (2 * error + TINY**0.5))
    own = (1 - doubt) * run.presence
    return np.minimum(
        own + doubt * own.mean(axis=0), _MOST_IF_DEGENERATE if fit.degenerate or fit.dense else 1
    )


def given_unmeasured(confidence: Floats, measured: Bools) -> Floats:
    """Give a pair whose graph lacks one of its nodes the mean confidence of the graphs that have
    both. It is not sure there, since that graph's own data cannot show it."""
    elsewhere = (confidence * measured).sum(axis=0) / np.maximum(measured.sum(axis=0), 1)
    return np.where(measured, confidence, np.minimum(elsewhere, UNTESTED))


def weight_of(behind: float, best: Score) -> float:
    """Return the probability (25) of a rival that trails the best fit by these nats."""
    return float(expit(-behind / (_SCORE_ERROR + _SHARE_OF_MISFIT * best.unexplained)))


class Averaged(NamedTuple):
    confidence: Floats
    lost: Bools  # the edges that were sure, and are no longer
    rival: Rival | None  # the one that took most of those


def given_rivals(own: Floats, best: Score, rivals: Sequence[Rival]) -> Averaged:
    """Average each pair's confidence with that of the rival which moves it most towards doubt.
    Many fits find the same graph, so a sum over the rivals would count that one many times."""
    moves = np.array([0 * own, *(weight_of(r.behind, best) * (r.presence - own) for r in rivals)])
    confidence = own + np.where(own >= LIKELY, moves.min(axis=0), moves.max(axis=0))
    lost = (own >= SURE) & (confidence < SURE)
    rival = (
        rivals[int(np.bincount(moves.argmin(axis=0)[lost]).argmax()) - 1] if lost.any() else None
    )
    return Averaged(confidence, lost, rival)
