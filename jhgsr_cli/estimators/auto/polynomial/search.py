"""Anneal, propagate and settle the hidden nodes, again and again until only noise is left."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jhgsr_cli.arrays import Floats, transposed
from jhgsr_cli.estimators.auto.polynomial.annealing import (
    EVEN,
    HOT,
    HOT_AND_EVEN,
    NEARLY_EVEN,
    USUAL,
    anneal,
    fitted_taps,
)
from jhgsr_cli.estimators.auto.polynomial.fit import PolynomialPropagation
from jhgsr_cli.estimators.auto.polynomial.large import LargePropagation
from jhgsr_cli.estimators.auto.stationary.likelihood import Likelihood
from jhgsr_cli.estimators.auto.stationary.propagation import Propagation
from jhgsr_cli.estimators.auto.stationary.score import Score, is_dense
from jhgsr_cli.estimators.auto.stationary.search import (
    FULL_UP_TO,
    Found,
    Refined,
    agree,
    most_hidden,
)
from jhgsr_cli.pairs import pair_count
from jhgsr_cli.progress import report

_SCHEDULE, _WARM_SCHEDULE = (20, 4), (14, 0)  # as in stationary/search.py
_CHAINS = 2  # for each attempt, since a chain costs half of what its propagation does
_PROMISING = 0.03  # a spread below which the edges are mostly right
_ROOM = (2, 1, 3, 2, 4)  # one too many does little harm, and one too few is added afterwards
_OPENINGS = (USUAL, USUAL, NEARLY_EVEN, EVEN, NEARLY_EVEN, EVEN, NEARLY_EVEN)
_NODE_NATS = 10.0  # that a hidden node must save
_SURE_LINKS, _LINK_RIDGE = 2.5, 1e-6  # a node with this many links of its own is never spare
_NEW_LINKS = 0.15  # no guess is needed, but at exactly zero the likelihood is flat

# Large graphs. Their spare nodes go all at once, and none is added, so a start needs ample room.
LARGE_ATTEMPTS = (  # the share of the observed nodes that each has room for, and its chains
    (0.12, [HOT]),
    (0.12, [HOT_AND_EVEN, HOT, NEARLY_EVEN, USUAL]),
    (0.2, [HOT, HOT_AND_EVEN, USUAL]),
)
_LARGE_SCHEDULE, _PROGRESS = (8, 0), 0.95  # each run must shorten the description to this share
_HOPELESS = 0.35  # a spread; runs that were to succeed had up to 0.28 on their way
_LEAST_LINKS = 1.2  # of its own; a node with one is no more than noise at that neighbour


class _Start(NamedTuple):
    likelihood: Likelihood
    graphs: Floats
    taps: Floats


class Cold(NamedTuple):
    """A start by annealing. Each `number` has its own random numbers, opening and spare nodes."""

    likelihood: Likelihood
    number: int

    def __str__(self) -> str:
        return f"annealed filter {self.number + 1}"

    def start(self) -> _Start:
        likelihood, rng = self.likelihood, np.random.default_rng(self.number)
        covariances, free_gains = likelihood.covariances, likelihood.free_gains
        observed = covariances.shape[1]
        if observed <= FULL_UP_TO:
            openings = [_OPENINGS[self.number % len(_OPENINGS)]] * _CHAINS
            hidden = min(_ROOM[self.number % len(_ROOM)], most_hidden(observed))
        else:
            share, openings = LARGE_ATTEMPTS[self.number]
            hidden = math.ceil(share * observed)
        chains = []
        for opening in openings:
            chains.append(anneal(covariances, hidden, free_gains, opening, rng))
            if chains[-1].frozen:
                break
        best = min(chains, key=lambda chain: chain.length)
        return _Start(replace(likelihood, covariances=best.covariances), best.graphs, best.taps)


class Warm(NamedTuple):
    """A start from a fit of the commutator."""

    run: Propagation

    def __str__(self) -> str:
        return "filter from the commutator"

    def start(self) -> _Start:
        run, size = self.run, self.run.observed
        covariances = run.likelihood.covariances[:, :size, :size]
        likelihood = replace(run.likelihood, covariances=covariances, laplacian=False)
        return _Start(likelihood, run.graphs, fitted_taps(run.graphs, covariances))


Attempt = Cold | Warm


class _Fit(NamedTuple):
    run: PolynomialPropagation
    length: float  # (23)


def _propagated(
    likelihood: Likelihood, graphs: Floats, coefficients: Floats, schedule: tuple[int, int]
) -> _Fit:
    small = likelihood.covariances.shape[1] <= FULL_UP_TO
    run = (PolynomialPropagation if small else LargePropagation)(likelihood, graphs, coefficients)
    run.run(*schedule)
    residual = pair_count(run.observed + 1) / 2 * np.log(run.dispersion).sum()
    return _Fit(run, float(run.posterior.divergence + residual))


def _restarted(fit: _Fit, graphs: Floats, schedule: tuple[int, int] = _WARM_SCHEDULE) -> _Fit:
    again = _propagated(fit.run.likelihood, graphs, fit.run.coefficients, schedule)
    again.run.steps += fit.run.steps
    return again


def _less_a_spare(graphs: Floats, observed: int, least: float) -> Floats | None:
    """Without the hidden node that has the fewest links which no other has, if below `least`."""
    links = graphs[:, observed:, :observed]
    gram = (links @ transposed(links)).mean(axis=0)
    own_links = 1 / np.diag(np.linalg.inv(gram + _LINK_RIDGE * np.eye(len(gram))))
    if (own_links > least).all():
        return None
    spare = observed + own_links.argmin()
    return np.delete(np.delete(graphs, spare, axis=1), spare, axis=2)


def _without_spares(fit: _Fit) -> _Fit:
    """Drops hidden nodes one at a time, while that costs little."""
    while (graphs := _less_a_spare(fit.run.graphs, fit.run.observed, _SURE_LINKS)) is not None:
        smaller = _restarted(fit, graphs)
        if smaller.length > fit.length + _NODE_NATS:
            break
        fit = smaller
    return fit


def _with_hidden_nodes_settled(fit: _Fit) -> _Fit:
    """Adds one at a time, while the rest looks right and the description shrinks."""
    if fit.run.posterior.prior.spread > _PROMISING and not fit.run.leaves_noise:
        return fit
    observed, fit = fit.run.observed, _without_spares(fit)
    for _ in range(most_hidden(observed) - (fit.run.graphs.shape[1] - observed)):
        if fit.run.leaves_noise:
            break
        graphs = np.pad(fit.run.graphs, ((0, 0), (0, 1), (0, 1)))
        graphs[:, -1, :observed] = graphs[:, :observed, -1] = _NEW_LINKS
        grown = _without_spares(_restarted(fit, graphs))
        if not grown.length < fit.length - _NODE_NATS:
            break
        fit = grown
    return fit


def _pruned(graphs: Floats, observed: int) -> Floats:
    while (smaller := _less_a_spare(graphs, observed, _LEAST_LINKS)) is not None:
        graphs = smaller
    return graphs


def _large_fit(likelihood: Likelihood, graphs: Floats, coefficients: Floats) -> _Fit:
    """Short runs, with spare hidden nodes dropped between them, while the description shrinks."""
    observed = likelihood.covariances.shape[1]
    fit = _propagated(likelihood, _pruned(graphs, observed), coefficients, _LARGE_SCHEDULE)
    before, settled = np.inf, fit.run.steps < _LARGE_SCHEDULE[0]
    while fit.run.posterior.prior.spread < _HOPELESS:
        graphs = _pruned(fit.run.graphs, observed)
        if graphs.shape == fit.run.graphs.shape and (settled or fit.length > _PROGRESS * before):
            break
        again = _restarted(fit, graphs, _LARGE_SCHEDULE)
        if not again.length < fit.length + _NODE_NATS:
            break
        before, settled = fit.length, again.run.steps - fit.run.steps < _LARGE_SCHEDULE[0]
        fit = again
    return fit


def _refined(attempt: Attempt) -> Refined:
    likelihood, graphs, taps = attempt.start()
    coefficients = np.array([np.convolve(one, one) for one in taps])
    if likelihood.covariances.shape[1] <= FULL_UP_TO:
        fit = _with_hidden_nodes_settled(_propagated(likelihood, graphs, coefficients, _SCHEDULE))
    else:
        fit = _large_fit(likelihood, graphs, coefficients)
    return Refined(str(attempt), fit.run, Score(fit.length, is_dense(fit.run)))


def improving(attempts: Iterable[Attempt]) -> Iterator[Found]:
    """The best so far, after each attempt that does not diverge. It is confirmed if it leaves only
    noise, or if another agrees with it."""
    tried: list[Refined] = []
    for attempt in attempts:
        report(f"stationary, {attempt}")
        try:
            with np.errstate(over="raise", invalid="raise"):
                tried.append(_refined(attempt))
        except (np.linalg.LinAlgError, ArithmeticError):
            continue
        best = min(tried, key=lambda one: one.score.length)
        confirmed = best.run.leaves_noise or sum(agree(best, other) for other in tried) > 1
        yield Found(best, confirmed, sum(one.run.steps for one in tried))
