"""One attempt at a filter: anneal graphs, or take those of another fit, and refine them."""

import math
from dataclasses import replace

import numpy as np

from jhgsr_cli.methods.auto.polynomial import refinement
from jhgsr_cli.methods.auto.polynomial.annealing import COOL, EVEN, HOT, NEARLY_EVEN, USUAL, anneal
from jhgsr_cli.methods.auto.polynomial.chain import Chain
from jhgsr_cli.methods.auto.polynomial.cliques import FROM_CLIQUES
from jhgsr_cli.methods.auto.polynomial.roots import fitted_taps
from jhgsr_cli.methods.auto.shared.fits import Fit, most_hidden
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.methods.auto.shared.propagation import Propagation
from jhgsr_cli.support.arrays import Floats

_CHAINS = 2  # for each attempt, since a chain costs half of what its propagation does
_ROOM = 2  # hidden nodes; one too many does little harm, and one too few is added afterwards
_SCHEDULES = (USUAL, USUAL, NEARLY_EVEN, EVEN, NEARLY_EVEN, EVEN, NEARLY_EVEN)
# A large graph gains no hidden node afterwards, so a start needs ample room.
LARGE_ATTEMPTS = (  # the share of the observed nodes that each has room for, and its chains
    (0.12, [HOT, FROM_CLIQUES]),
    (0.12, [USUAL, COOL]),
    (0.2, [FROM_CLIQUES, COOL]),
)


def _squared(taps: Floats) -> Floats:
    return np.array([np.convolve(one, one) for one in taps])


def small(likelihood: Likelihood, number: int) -> Fit:
    """Make one attempt on a small graph. Each `number` has its own random numbers and schedule."""
    covariances, rng = likelihood.covariances, np.random.default_rng(number)
    hidden = min(_ROOM, most_hidden(covariances.shape[1]))
    chains = (Chain(covariances, hidden, rng, likelihood.free_gains) for _ in range(_CHAINS))
    schedule = _SCHEDULES[number % len(_SCHEDULES)]
    best = min((anneal(chain, schedule) for chain in chains), key=lambda one: one.length)
    likelihood = replace(likelihood, covariances=best.covariances)
    return Fit(
        f"annealed filter {number + 1}",
        *refinement.small(likelihood, best.graphs, _squared(best.taps)),
    )


def large(likelihood: Likelihood, number: int) -> Fit:
    """Make one attempt on a large graph. Its second chain runs only if the
    first does not freeze."""
    covariances, rng = likelihood.covariances, np.random.default_rng(number)
    (share, schedules), chains = LARGE_ATTEMPTS[number], []
    hidden = math.ceil(share * covariances.shape[1])
    for schedule in schedules:
        graphs = schedule.graphs and schedule.graphs(covariances, hidden, rng)
        chains.append(
            anneal(Chain(covariances, hidden, rng, graphs=graphs), schedule, may_freeze=True)
        )
        if chains[-1].frozen:
            break
    best = min(chains, key=lambda one: one.length)
    return Fit(
        f"annealed filter {number + 1}",
        *refinement.large(likelihood, best.graphs, _squared(best.taps)),
    )


def polished(run: Propagation) -> Fit:
    """Fit a filter on a small graph, starting from the graphs of the commutator's fit."""
    covariances = run.likelihood.covariances[:, : run.observed, : run.observed]
    likelihood = replace(run.likelihood, covariances=covariances, laplacian=False)
    coefficients = _squared(fitted_taps(run.graphs, covariances))
    return Fit(
        "filter from the commutator", *refinement.small(likelihood, run.graphs, coefficients)
    )
