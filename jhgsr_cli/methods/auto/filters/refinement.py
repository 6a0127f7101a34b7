"""From a first guess to a fit: propagate, try a richer response, drop and add hidden nodes, and try
the graphs that have the same square."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from jhgsr_cli.methods.auto.filters.fit import Fit, best_of, groups_around_edges
from jhgsr_cli.methods.auto.filters.likelihood import Likelihood
from jhgsr_cli.methods.auto.filters.propagation import Propagation
from jhgsr_cli.methods.auto.filters.responses import Family, Polynomial
from jhgsr_cli.methods.auto.filters.shifts import ADJACENCY, Shift
from jhgsr_cli.methods.auto.filters.twins import twins
from jhgsr_cli.methods.auto.shared.data import MOST_MIDDLE, MOST_SMALL, most_hidden
from jhgsr_cli.methods.auto.shared.score import (
    CLEAR_LEAD,
    GUARD,
    MARGIN,
    RIDGE,
    unless_diverged,
)
from jhgsr_cli.methods.links import LIKELY
from jhgsr_cli.support.arrays import Bools, Floats, outer, transposed, typical_edges
from jhgsr_cli.support.pairs import graphs_of

_STEPS = 16  # of one run. A large graph takes half as many, and another run if they helped
_PROGRESS = 0.95  # of the score, which such a run must get below
_HOPELESS = 0.35  # a spread of the weights that no run has on its way to success
# A hidden node's links that no other has. With one it is mere noise at that neighbour, and with
# three it is never spare.
_LEAST_LINKS, _SURE_LINKS = 1.2, 2.5
_CLIQUES, _IN_CLIQUE = 8, 0.3  # how many are scored, and the least probability of their edges
_NEW_LINKS = 0.15  # no guess is needed, but at exactly zero the likelihood is flat
_LEAST_PATHS = 0.05  # the weight of the light edges at some node, for a hidden one to replace them
_TWINS_TIMES_NODES = 600  # bounds the number of twins that are scored


Filtered = Fit[Propagation]


def guessed(
    start: str, likelihood: Likelihood, graphs: Floats, shift: Shift, *families: Family
) -> Filtered:
    """Score graphs as they are. Their responses are of one family, or each of its own."""
    values, vectors = np.linalg.eigh(shift.matrix(graphs))
    seen = vectors[:, : likelihood.size]
    powers = (seen * (likelihood.covariances @ seen)).sum(axis=1).clip(0)
    powers = powers / ((seen**2).sum(axis=1) + RIDGE) + RIDGE
    responses = [families[k % len(families)](values[k], powers[k]) for k in range(len(graphs))]
    run = Propagation(likelihood, graphs, shift, responses)
    return Fit(start, run, run.score())


def propagated(guess: Filtered) -> Filtered:
    guess.run.run(_STEPS // 2 if guess.is_large else _STEPS)
    return Fit(guess.start, guess.run, guess.run.score())


def _varied(fit: Filtered, graphs: Floats, family: Family | None = None) -> Filtered:
    """Refine other graphs, with the fit's responses or those of a `family`. If that diverges, the
    score is infinite."""

    def attempt() -> Filtered:
        likelihood, shift = fit.run.likelihood, fit.run.shift
        if family:
            return propagated(guessed(fit.start, likelihood, graphs, shift, family))
        run = Propagation(likelihood, graphs, shift, fit.run.responses)
        return propagated(fit._replace(run=run))

    return unless_diverged(attempt) or fit._replace(score=fit.score.plus(np.inf))


def _less_a_spare(graphs: Floats, observed: int, least: float) -> Floats | None:
    """Drop the hidden node that has the fewest links which no other has, or return None if each has
    more than `least`."""
    links = graphs[:, observed:, :observed]
    gram = (links @ transposed(links)).mean(axis=0)
    own_links = 1 / np.diag(np.linalg.inv(gram + GUARD * np.eye(len(gram))))
    if (own_links > least).all():
        return None
    spare = observed + own_links.argmin()
    return np.delete(np.delete(graphs, spare, axis=1), spare, axis=2)


def pruned(graphs: Floats, observed: int) -> Floats:
    """Drop the hidden nodes that have next to no links of their own. A large graph has too many to
    try without each."""
    while (smaller := _less_a_spare(graphs, observed, _LEAST_LINKS)) is not None:
        graphs = smaller
    return graphs


def _continued(fit: Filtered) -> Filtered:
    """Give a large graph further runs while they help, and prune it between them."""
    before = np.inf
    while fit.spread < _HOPELESS:
        graphs, nats = pruned(fit.run.graphs, fit.run.observed), fit.score.nats
        is_at_rest = fit.run.steps < _STEPS // 2 or nats > _PROGRESS * before
        if graphs.shape == fit.run.graphs.shape and is_at_rest:
            break
        if not (again := _varied(fit, graphs)).score.nats < nats + CLEAR_LEAD:
            break
        fit, before = again, nats
    return fit


def _without_spares(fit: Filtered) -> Filtered:
    """Drop hidden nodes one at a time, while that costs little."""
    while (graphs := _less_a_spare(fit.run.graphs, fit.run.observed, _SURE_LINKS)) is not None:
        if not (smaller := _varied(fit, graphs)).score.nats < fit.score.nats + CLEAR_LEAD:
            break
        fit = smaller
    return fit


def _with_node(graphs: Floats, links: Floats) -> Floats:
    grown = np.pad(graphs, ((0, 0), (0, 1), (0, 1)))
    grown[:, -1, : len(links)] = grown[:, : len(links), -1] = links
    return grown


def _with_star(fit: Filtered) -> list[Floats]:
    """Return the best guess, if there is any, at the graphs with a hidden node in the place of a
    clique. A decreasing response makes a hidden node's neighbours look like one."""
    run, graphs, observed = fit.run, fit.run.graphs, fit.run.observed
    groups = groups_around_edges(graphs_of(run.presence.mean(axis=0)) >= _IN_CLIQUE)
    cliques = sorted((one for one in groups if one.sum() > 2), key=np.sum, reverse=True)

    def star(clique: Bools) -> tuple[float, Floats]:
        links = np.pad(1.0 * clique, (0, graphs.shape[1] - observed))
        grown = _with_node(graphs * (1 - outer(links)), links)
        return Propagation(run.likelihood, grown, run.shift, run.responses).score().nats, grown

    found = filter(None, (unless_diverged(partial(star, one)) for one in cliques[:_CLIQUES]))
    return [one for _, one in sorted(found, key=lambda one: one[0])[:1]]


def _grown(fit: Filtered) -> Iterator[Floats]:
    """Yield guesses at the graphs with one more hidden node. It takes the place of the light edges,
    which often stand for paths through it, or of a clique, or is faintly linked to all nodes."""
    graphs, observed = fit.run.graphs, fit.run.observed
    light = graphs < typical_edges(graphs)[:, None, None] / 2
    paths = (graphs * light).sum(axis=2).mean(axis=0)[:observed]
    if paths.max() > _LEAST_PATHS:
        yield _with_node(1.0 * ~light, np.sqrt(paths / paths.max()))
    if not fit.run.shows_hidden and not fit.is_large:
        yield from _with_star(fit)
    if fit.score.misfits.mean() > 1 and not fit.is_large:
        yield _with_node(graphs, np.full(observed, _NEW_LINKS))


def _with_hidden_nodes(fit: Filtered) -> Filtered:
    """Add hidden nodes one at a time, while each clearly improves the score."""
    observed, fit = fit.run.observed, _without_spares(fit)
    for _ in range(most_hidden(2 * observed) - (fit.run.graphs.shape[1] - observed)):
        guesses = (_varied(fit, graphs) for graphs in _grown(fit))
        better = (_without_spares(one) for one in guesses if one.score.nats < fit.score.nats)
        grown = next((one for one in better if one.score.nats < fit.score.nats - CLEAR_LEAD), None)
        if not grown:
            break
        fit = grown
    return fit


def _twins(fit: Filtered, family: Family) -> list[tuple[float, Floats]]:
    """Return the twins of a fit's graphs, with the nats by which each scores worse, best first."""
    run, graphs = fit.run, 1.0 * (graphs_of(fit.run.posterior.presence) >= LIKELY)
    if not (found := list(islice(twins(graphs), 1 + _TWINS_TIMES_NODES // run.observed))):
        return []
    guesses = (guessed("", run.likelihood, one, run.shift, family) for one in [graphs, *found])
    own, *others = (one.score.nats for one in guesses)
    own = min(own, fit.score.nats)  # the fit may need the uneven weights that a twin lacks
    return sorted(zip((nats - own for nats in others), found, strict=True), key=lambda one: one[0])


def _with_twins(fit: Filtered) -> Filtered:
    """Go over to a twin of a polynomial's graphs while one is better, and keep the others as
    rivals. A twin has other eigenvalues, so its response is guessed afresh."""
    if not isinstance(response := fit.run.responses[0], Polynomial):
        return fit
    family = partial(Polynomial.through, order=response.order)
    while (others := _twins(fit, family)) and others[0][0] < -MARGIN:
        if not (twin := _varied(fit, others[0][1], family)).score.nats < fit.score.nats - MARGIN:
            break
        fit = twin
    return fit._replace(twins=others)


def _with_richer_response(fit: Filtered) -> Filtered:
    if fit.is_large or fit.score.is_noise or not (richer := fit.run.responses[0].richer):
        return fit
    return best_of([fit, _varied(fit, fit.run.graphs, richer)])


def polished(fit: Filtered) -> Filtered:
    """Do the slower work on a fit whose graphs look right. Any other is returned as it is."""
    fit = _continued(fit) if fit.is_large else fit
    shows_hidden = fit.run.shows_hidden  # or else a missing node spreads the weights
    if shows_hidden and fit.spread >= _HOPELESS and not fit.score.is_noise:
        return fit
    fit = _with_richer_response(fit)
    # The chain that starts a large polynomial has had ample room for hidden nodes.
    most = MOST_SMALL if shows_hidden else MOST_MIDDLE
    if fit.run.observed <= most and (grown := _with_hidden_nodes(fit)) is not fit:
        fit = _with_richer_response(grown)
    return _with_twins(fit) if fit.run.shift is ADJACENCY else fit


def refinements(guesses: Iterable[Filtered]) -> Iterator[Filtered]:
    """Yield each guess propagated. One that is the best so far, or has the graphs of that one, is
    then yielded again, polished."""
    best: Filtered | None = None
    for guess in guesses:
        if fit := unless_diverged(partial(propagated, guess)):
            best = best_of([fit, best or fit])
            if best is fit or fit.agrees_with(best):
                yield fit._replace(is_final=False)
                fit = unless_diverged(partial(polished, fit)) or fit
            yield fit
