"""First guesses at a causal model with one more hidden node, behind a cluster of observed ones."""

from collections.abc import Iterator

import numpy as np

from jhgsr_cli.arrays import Bools, Ints, diagonals, transposed
from jhgsr_cli.estimators.auto.precision.causal_model import Account, refitted
from jhgsr_cli.estimators.auto.precision.criterion import LEAST_LINKS, Signals
from jhgsr_cli.estimators.auto.precision.factors import Factors
from jhgsr_cli.estimators.auto.precision.loadings import LEAST_UNIQUE, one_factor
from jhgsr_cli.estimators.auto.precision.stepwise import settled
from jhgsr_cli.solvers.ordering import Causal, improved

_MOST_CAUSES = 3  # observed ones, beside the new node


def _behind(account: Account, members: Bools) -> Account:
    """As the only common cause of the members, in place of the edges among them."""
    completed = account.completed
    members = np.pad(members, (0, completed.shape[1] - len(members)))
    loadings, variances = one_factor(completed, members)[:, :, 0], diagonals(completed)
    weights = loadings / np.maximum(variances - loadings**2, LEAST_UNIQUE * variances)
    noise = 1 / (1 + (weights * loadings).sum(axis=1))[:, None, None]
    parents = np.pad(account.graph.parents & ~np.outer(members, members), (0, 1))
    parents[:-1, -1] = members
    graph = Causal(np.r_[len(members), account.graph.order], parents)
    return refitted(
        account.sample, graph, Signals(noise * weights[:, None], noise).completed(completed)
    )


def _beside(account: Account, effects: Ints, causes: Ints) -> Iterator[Account]:
    """As the factor, if there is one, behind what these observed causes leave of their effects.

    The additive model finds it by the likelihood of the observed nodes. Expectation–maximisation
    could not, since a poor guess at the signal confirms itself where the noise is small.
    """
    sample, completed, order = account.sample, account.completed, account.graph.order
    cross, everyone = completed[:, causes], np.ones(len(effects), dtype=bool)
    residuals = np.tile(np.eye(len(order))[effects], (len(completed), 1, 1))
    slopes = np.linalg.solve(cross[:, :, causes], cross[:, :, effects])
    residuals[:, :, causes] = -transposed(slopes)
    residuals /= np.sqrt(diagonals(residuals @ completed @ transposed(residuals)))[:, :, None]
    left = sample._replace(correlations=residuals @ completed @ transposed(residuals))
    start = Factors.start(left, one_factor(left.correlations, everyone), np.diag(~everyone))
    weights, noise = settled(start).signals
    if noise.size:
        completed = Signals(weights @ residuals, noise).completed(completed)
        graph = Causal.empty(np.r_[len(order), causes, order[~np.isin(order, causes)]])
        graph = improved(graph, completed, sample.counts, sample.cost, np.r_[effects, causes])
        yield refitted(sample, graph, completed)


def proposals(account: Account, members: Bools) -> list[Account]:
    """The members may include further causes of the same effects. Effects are all correlated, so
    those are sought among the members that are least so with some other."""
    places = np.flatnonzero(members)
    sizes = np.abs(account.sample.correlations).mean(axis=0)[places][:, places]
    suspects = places[np.argsort(sizes.min(axis=1), kind="stable")]
    counts = range(1, min(_MOST_CAUSES, len(places) - LEAST_LINKS) + 1)
    beside = [one for n in counts for one in _beside(account, suspects[n:], suspects[:n])]
    return [_behind(account, members), *sorted(beside, key=lambda one: one.length)[:1]]
