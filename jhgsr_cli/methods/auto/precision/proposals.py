"""First guesses at a DAG with one more hidden node, behind a cluster of observed ones."""

from collections.abc import Iterator

import numpy as np

from jhgsr_cli.methods.auto.precision.criterion import LEAST_LINKS, HiddenPosterior
from jhgsr_cli.methods.auto.precision.dag_model import DagFit, refitted
from jhgsr_cli.methods.auto.precision.factor_model import FactorModel
from jhgsr_cli.methods.auto.precision.loadings import LEAST_UNIQUE, one_factor
from jhgsr_cli.methods.auto.precision.stepwise import select_stepwise
from jhgsr_cli.solvers.ordering import Dag, order_search
from jhgsr_cli.support.arrays import Bools, Ints, diagonals, transposed

_MOST_CAUSES = 3  # observed ones, beside the new node
_MOST_MEMBERS = 20  # among which they are sought; in a larger cluster so few make no difference


def _behind(fit: DagFit, members: Bools) -> DagFit:
    """Propose the new node as the only common cause of the members, in place of the edges among
    them."""
    completed = fit.completed
    members = np.pad(members, (0, completed.shape[1] - len(members)))
    loadings, variances = one_factor(completed, members)[:, :, 0], diagonals(completed)
    weights = loadings / np.maximum(variances - loadings**2, LEAST_UNIQUE * variances)
    noise = 1 / (1 + (weights * loadings).sum(axis=1))[:, None, None]
    parents = np.pad(fit.graph.parents & ~np.outer(members, members), (0, 1))
    parents[:-1, -1] = members
    graph = Dag(np.r_[len(members), fit.graph.order], parents)
    return refitted(
        fit.sample, graph, HiddenPosterior(noise * weights[:, None], noise).completed(completed)
    )


def _beside(fit: DagFit, effects: Ints, causes: Ints) -> Iterator[DagFit]:
    """Propose the new node as the factor, if there is one, behind what these observed causes leave
    of their effects.

    The factor model finds it by the likelihood of the observed nodes. Expectation–maximisation
    could not, since a poor guess at the signal confirms itself where the noise is small.
    """
    sample, completed, order = fit.sample, fit.completed, fit.graph.order
    cross, everyone = completed[:, causes], np.ones(len(effects), dtype=bool)
    residuals = np.tile(np.eye(len(order))[effects], (len(completed), 1, 1))
    slopes = np.linalg.solve(cross[:, :, causes], cross[:, :, effects])
    residuals[:, :, causes] = -transposed(slopes)
    residuals /= np.sqrt(diagonals(residuals @ completed @ transposed(residuals)))[:, :, None]
    left = sample._replace(correlations=residuals @ completed @ transposed(residuals))
    start = FactorModel.start(left, one_factor(left.correlations, everyone), np.diag(~everyone))
    weights, noise = select_stepwise(start).posterior
    if noise.size:
        completed = HiddenPosterior(weights @ residuals, noise).completed(completed)
        graph = Dag.empty(np.r_[len(order), causes, order[~np.isin(order, causes)]])
        graph = order_search(graph, completed, sample.counts, sample.cost, np.r_[effects, causes])
        yield refitted(sample, graph, completed)


def proposals(fit: DagFit, members: Bools) -> list[DagFit]:
    """Return the starts for a hidden node behind the members.

    The members may include observed causes of the same effects. Effects are all correlated, so such
    causes are sought among the members that are least correlated with some other. That takes long,
    and is needless if the new node alone already shortens the description.
    """
    places = np.flatnonzero(members)
    if (behind := _behind(fit, members)).length < fit.length or len(places) > _MOST_MEMBERS:
        return [behind]
    sizes = np.abs(fit.sample.correlations).mean(axis=0)[places][:, places]
    suspects = places[np.argsort(sizes.min(axis=1), kind="stable")]
    counts = range(1, min(_MOST_CAUSES, len(places) - LEAST_LINKS) + 1)
    beside = [one for n in counts for one in _beside(fit, suspects[n:], suspects[:n])]
    return [behind, *sorted(beside, key=lambda one: one.length)[:1]]
