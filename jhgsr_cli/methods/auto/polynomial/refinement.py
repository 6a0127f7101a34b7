"""From a start to a fit: propagate, and drop or add hidden nodes."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.polynomial.fit import PolynomialPropagation
from jhgsr_cli.methods.auto.polynomial.large import LargePropagation
from jhgsr_cli.methods.auto.shared.fits import most_hidden
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.support.arrays import Floats, transposed
from jhgsr_cli.support.pairs import pair_count

_SCHEDULE, _WARM_SCHEDULE = (20, 4), (14, 0)  # most steps, and of those annealed
_PROMISING = 0.03  # a spread below which the edges are mostly right
_NODE_NATS = 10.0  # that a hidden node must save
_SURE_LINKS, _LINK_RIDGE = 2.5, 1e-6  # a node with this many links of its own is never spare
_NEW_LINKS = 0.15  # no guess is needed, but at exactly zero the likelihood is flat

# On large graphs.
_LARGE_SCHEDULE, _PROGRESS = (8, 0), 0.95  # each run must shorten the description to this share
_HOPELESS = 0.35  # a spread; runs that were to succeed had up to 0.28 on their way
_LEAST_LINKS = 1.2  # of its own; a node with one is no more than noise at that neighbour


class Refined(NamedTuple):
    run: PolynomialPropagation
    length: float  # (23)


def _propagated(run: PolynomialPropagation, schedule: tuple[int, int]) -> Refined:
    run.run(*schedule)
    residual = pair_count(run.observed + 1) / 2 * np.log(run.dispersion).sum()
    return Refined(run, float(run.posterior.divergence + residual))


def _restarted(fit: Refined, graphs: Floats, schedule: tuple[int, int] = _WARM_SCHEDULE) -> Refined:
    again = _propagated(type(fit.run)(fit.run.likelihood, graphs, fit.run.coefficients), schedule)
    again.run.steps += fit.run.steps
    return again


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
        if smaller.length > fit.length + _NODE_NATS:
            break
        fit = smaller
    return fit


def _with_hidden_nodes_settled(fit: Refined) -> Refined:
    """Add hidden nodes one at a time, while the rest looks right and the description shrinks."""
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


def large(likelihood: Likelihood, graphs: Floats, coefficients: Floats) -> Refined:
    """Refine a large graph in short runs while the description shrinks, and drop spare hidden nodes
    between them."""
    observed = likelihood.covariances.shape[1]
    fit = _propagated(
        LargePropagation(likelihood, _pruned(graphs, observed), coefficients), _LARGE_SCHEDULE
    )
    before, at_rest = np.inf, fit.run.steps < _LARGE_SCHEDULE[0]
    while fit.run.posterior.prior.spread < _HOPELESS:
        graphs = _pruned(fit.run.graphs, observed)
        if graphs.shape == fit.run.graphs.shape and (at_rest or fit.length > _PROGRESS * before):
            break
        again = _restarted(fit, graphs, _LARGE_SCHEDULE)
        if not again.length < fit.length + _NODE_NATS:
            break
        before, at_rest = fit.length, again.run.steps - fit.run.steps < _LARGE_SCHEDULE[0]
        fit = again
    return fit


def small(likelihood: Likelihood, graphs: Floats, coefficients: Floats) -> Refined:
    run = PolynomialPropagation(likelihood, graphs, coefficients)
    return _with_hidden_nodes_settled(_propagated(run, _SCHEDULE))
