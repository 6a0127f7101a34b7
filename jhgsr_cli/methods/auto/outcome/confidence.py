"""What the posterior probability of an edge leaves out: a model that does not fit, a search that
failed, and other graphs that fit as well. Each is measured on the user's data."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from jhgsr_cli.methods.auto.filters.fit import Fit, Run, relative_change
from jhgsr_cli.methods.auto.shared.score import MARGIN, Score
from jhgsr_cli.methods.auto.shared.significance import UNDETERMINED, no_dependence
from jhgsr_cli.methods.links import LIKELY, SURE, UNTESTED
from jhgsr_cli.support.arrays import TINY, Bools, Floats
from jhgsr_cli.support.pairs import pair_count

# Of a score's nats beyond noise: about what a search that has missed a part of the graph loses.
_SEARCH_ERROR = 0.1
_ALIKE = 0.15  # the squared relative distance within which two fits have much the same graphs
_WIDE_POSTERIOR = 0.15  # an expected normalised error of about one edge in seven


class Rival(NamedTuple):
    """Another explanation of the same data."""

    name: str  # as a warning calls it
    behind: float  # the nats by which its score is worse
    presence: Floats  # (K, pairs): the probability of each edge under it
    share: float = 1.0  # of its weight that it keeps


def given_misfit(fit: Fit[Run]) -> Floats:
    """Return the (K, pairs) confidences (15): the posterior, less the chance that the model's own
    error made an edge.

    That error does not average out as noise does, so an edge must explain more than the fit leaves
    unexplained at a node. A doubtful pair leans on the other graphs, which keeps a graph that fits
    poorly from differing surely.
    """
    run = fit.run
    mean, variance = (one[:, : pair_count(run.observed)] for one in run.cavity)
    squares = np.where(run.presence >= LIKELY, mean, 1 - mean) ** 2 / variance
    error = run.observed * (1 - 1 / run.dispersion[:, None])
    doubt = np.exp(-squares / (2 * error + TINY**0.5))
    own = (1 - doubt) * run.presence
    most = LIKELY if fit.is_dense else UNTESTED if fit.may_be_square else 1
    return np.minimum(own + doubt * own.mean(axis=0), most)


def of_misfit(fit: Fit[Run], confidence: Floats) -> Iterator[str]:
    """Warn of a fit whose edges have this `confidence` given its misfit."""
    run, data = fit.run, fit.run.likelihood.source
    uncorrelated, variance = (
        no_dependence(data),
        run.posterior.variance[:, : pair_count(run.observed)],
    )
    errors = variance.sum(axis=1) / ((run.weights**2 + variance).sum(axis=1) + TINY)
    kept = 2 * (confidence >= SURE).sum(axis=1) >= (run.presence >= SURE).sum(axis=1)
    for k, error in enumerate(errors):
        if k in uncorrelated:
            yield uncorrelated[k]
        elif error > _WIDE_POSTERIOR:
            yield (
                f"{UNDETERMINED} {data.graph(k)}: the fit expects a normalised error of "
                f"{error:.2f}, where an empty graph has 1"
            )
        elif not (kept[k] or fit.is_dense or fit.may_be_square):
            yield (
                f"{UNDETERMINED} {data.graph(k)} well: the best fit leaves so much unexplained "
                "that most of its edges are not sure"
            )
    if fit.is_dense:
        density = run.posterior.presence.mean()
        yield f"{UNDETERMINED} sparse graphs: the best fit links {density:.0%} of the pairs"
    elif fit.may_be_square:
        yield (
            f"{UNDETERMINED} which edges are direct: nearly all are in triangles, and may join "
            "neighbours of neighbours"
        )


def _edges(lost: Bools) -> tuple[str, str, str]:
    """Return the words for some edges: their number, their verb and their pronoun."""
    count = int(lost.any(axis=0).sum())
    return (f"{count} edges", "are", "them") if count > 1 else ("1 edge", "is", "it")


def _weight(rival: Rival, best: Score) -> float:
    """Return the probability (16) of a rival."""
    return rival.share * float(expit(-rival.behind / (MARGIN + _SEARCH_ERROR * best.beyond_noise)))


def given_rivals(own: Floats, best: Score, rivals: Sequence[Rival]) -> tuple[Floats, list[str]]:
    """Average each pair's confidence with that of the rival which moves it most towards doubt.
    Many fits find the same graph, so a sum over the rivals would count that one many times.

    A warning names the rival that has made most edges unsure.
    """
    moves = np.array([0 * own, *(_weight(r, best) * (r.presence - own) for r in rivals)])
    confidence = own + np.where(own >= LIKELY, moves.min(axis=0), moves.max(axis=0))
    if not (lost := (own >= SURE) & (confidence < SURE)).any():
        return confidence, []
    rival = rivals[int(np.bincount(moves.argmin(axis=0)[lost]).argmax()) - 1]
    (edges, verb, them), how = _edges(lost), "better" if rival.behind < -MARGIN else "about as well"
    return confidence, [
        f"{UNDETERMINED} {edges}, which {verb} therefore not sure: {rival.name} explains the "
        f"data {how} without {them}"
    ]


def given_starts(
    own: Floats, best: Fit[Run], others: Sequence[Fit[Run]], leads: bool
) -> tuple[Floats, list[str]]:
    """Let an edge be sure only if a fit from another start has it too. Searches that fail can share
    many false edges, so that fit must have much the same graphs.

    None is needed if the best fit `leads` the precision model by a fair margin, leaves only noise,
    and is plain or has tested each edge.
    """
    if leads and best.score.is_noise and (best.is_plain or best.run.tests_edges):
        return own, []
    witnesses = [
        one
        for one in others
        if one.start != best.start and relative_change(one.run.weights, best.run.weights) < _ALIKE
    ]
    found = np.max([0 * own, *(one.run.presence for one in witnesses)], axis=0) >= LIKELY
    if not (lost := (own >= SURE) & ~found).any():
        return own, []
    edges, verb, them = _edges(lost)
    return np.where(lost, UNTESTED, own), [
        f"{edges} {verb} not sure, since the search did not find {them} again from another start"
    ]


def given_unmeasured(confidence: Floats, measured: Bools) -> Floats:
    """Give a pair whose graph lacks one of its nodes the mean confidence of the graphs that have
    both. It is not sure there, since that graph's own data cannot show it."""
    elsewhere = (confidence * measured).sum(axis=0) / np.maximum(measured.sum(axis=0), 1)
    return np.where(measured, confidence, np.minimum(elsewhere, UNTESTED))
