"""From a start to a fit: propagate, and drop or add hidden nodes."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.filters.propagation import FilterPropagation
from jhgsr_cli.methods.auto.shared.fits import MOST_MIDDLE, most_hidden, unless_diverged
from jhgsr_cli.methods.auto.shared.score import Score, score_of
from jhgsr_cli.support.arrays import Floats, transposed, typical_edges

_SCHEDULE, _WARM_SCHEDULE = (20, 4), (14, 0)  # most steps, and of those annealed
_NODE_NATS = 10.0  # that a hidden node must save
_SURE_LINKS, _LINK_RIDGE = 2.5, 1e-6  # a node with this many links of its own is never spare
_NEW_LINKS = 0.15  # no guess is needed, but at exactly zero the likelihood is flat
_WHOLE_EDGE, _LEAST_PATH = 0.5, 0.05  # weights, of which a typical edge has 1
_NOISE = 1.1  # a misfit that leaves a hidden node too little to save

# On large graphs.
_LARGE_SCHEDULE, _PROGRESS = (8, 0), 0.95  # each run must shorten the description to this share
HOPELESS = 0.35  # a spread; runs that were to succeed had up to 0.28 on their way
_LEAST_LINKS = 1.2  # of its own; a node with one is no more than noise at that neighbour


class Refined(NamedTuple):
    run: FilterPropagation
    score: Score


def _propagated(run: FilterPropagation, schedule: tuple[int, int]) -> Refined:
    run.run(*schedule)
    return Refined(run, score_of(run))


def tried(fit: Refined, other: Callable[[], Refined]) -> Refined:
    """Try a variation on a fit. One that diverges gets an infinite score, and so loses."""
    return unless_diverged(other) or Refined(fit.run, fit.score.plus(np.inf))


def _restarted(fit: Refined, graphs: Floats, schedule: tuple[int, int] = _WARM_SCHEDULE) -> Refined:
    def again() -> Refined:
        run = FilterPropagation(fit.run.likelihood, graphs, fit.run.shift, fit.run.responses)
        found = _propagated(run, schedule)
        run.steps += fit.run.steps
        return found

    return tried(fit, again)


def _less_a_spare(graphs: Floats, observed: int, least: float) -> Floats | None:
    """Drop the hidden node that has the fewest links which no other has, or return None if each has
    more than `least`."""
    links = graphs[:, observed:, :observed]
    gram = (links @ transposed(links)).mean(axis=0)
    own_links = 1 / np.diag(np.linalg.inv(gram + _LINK_RIDGE * np.eye(len(gram))))
    if (own_links > least).all():
        return None
    spare = observed + own_links.argmin()
    return np.delete(np.delete(graphs, spare, axis=1), spare, axis=2)


def _without_spares(fit: Refined) -> Refined:
    """Drop hidden nodes one at a time, while that costs little."""
    while (graphs := _less_a_spare(fit.run.graphs, fit.run.observed, _SURE_LINKS)) is not None:
        smaller = _restarted(fit, graphs)
        if not smaller.score.nats < fit.score.nats + _NODE_NATS:
            break
        fit = smaller
    return fit


def _with_node(graphs: Floats, links: Floats) -> Floats:
    grown = np.pad(graphs, ((0, 0), (0, 1), (0, 1)))
    grown[:, -1, : len(links)] = grown[:, : len(links), -1] = links
    return grown


def _grown(fit: Refined) -> Iterator[Floats]:
    """Yield guesses at the graphs with one more hidden node. It takes the place of the light edges,
    which often stand for paths through it, or is faintly linked to all nodes."""
    graphs, observed = fit.run.graphs, fit.run.observed
    light = graphs < _WHOLE_EDGE * typical_edges(graphs)[:, None, None]
    paths = (graphs * light).sum(axis=2).mean(axis=0)[:observed]
    if paths.max() > _LEAST_PATH:
        yield _with_node(1.0 * ~light, np.sqrt(paths / paths.max()))
    if fit.score.misfits.mean() > _NOISE and not fit.run.is_large:
        yield _with_node(graphs, np.full(observed, _NEW_LINKS))


def with_hidden_nodes_settled(fit: Refined) -> Refined:
    """Add hidden nodes one at a time, while the description shrinks and the runs are quick."""
    if fit.run.observed > MOST_MIDDLE:
        return fit
    observed, fit = fit.run.observed, _without_spares(fit)
    for _ in range(most_hidden(observed) - (fit.run.graphs.shape[1] - observed)):
        guesses = (_without_spares(_restarted(fit, graphs)) for graphs in _grown(fit))
        better = (one for one in guesses if one.score.nats < fit.score.nats - _NODE_NATS)
        if not (grown := next(better, None)):
            break
        fit = grown
    return fit


def pruned(graphs: Floats, observed: int) -> Floats:
    """Drop the hidden nodes of a large graph that have next to no links of their own."""
    while (smaller := _less_a_spare(graphs, observed, _LEAST_LINKS)) is not None:
        graphs = smaller
    return graphs


def _large(run: FilterPropagation) -> Refined:
    """Refine a large graph in short runs while the description shrinks, and drop spare hidden nodes
    between them."""
    fit = _propagated(run, _LARGE_SCHEDULE)
    before, at_rest = np.inf, fit.run.steps < _LARGE_SCHEDULE[0]
    while fit.run.posterior.prior.spread < HOPELESS:
        graphs, nats = pruned(fit.run.graphs, run.observed), fit.score.nats
        if graphs.shape == fit.run.graphs.shape and (at_rest or nats > _PROGRESS * before):
            break
        again = _restarted(fit, graphs, _LARGE_SCHEDULE)
        if not again.score.nats < nats + _NODE_NATS:
            break
        before, at_rest = nats, again.run.steps - fit.run.steps < _LARGE_SCHEDULE[0]
        fit = again
    return fit


def refined(run: FilterPropagation, annealed: bool = True) -> Refined:
    """Refine a start. One that is nearly right need not be `annealed`."""
    if run.is_large:
        return _large(run)
    return _propagated(run, _SCHEDULE if annealed else _WARM_SCHEDULE)
