"""The search: refine several starts, add hidden nodes, and keep the shortest description."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jhgsr_cli.estimators.auto.stationary.full import FullPropagation
from jhgsr_cli.estimators.auto.stationary.hidden import propose_hidden_node
from jhgsr_cli.estimators.auto.stationary.likelihood import Likelihood
from jhgsr_cli.estimators.auto.stationary.propagation import Propagation, relative_change
from jhgsr_cli.estimators.auto.stationary.score import Score, score
from jhgsr_cli.estimators.auto.stationary.starts import Start
from jhgsr_cli.estimators.auto.stationary.vamp import VectorAmp
from jhgsr_cli.pairs import pair_count
from jhgsr_cli.progress import report

FULL_UP_TO = 48  # nodes; beyond it the likely edges no longer fit into the active set
# (most steps, of which annealed): enough for all but a few runs in a thousand to settle.
_FULL_SCHEDULE, _VAMP_SCHEDULE, _HIDDEN_SCHEDULE = (20, 14), (60, 15), (18, 0)
_GAINS_SCHEDULE = (30, 24)  # longer, since the gains move in small steps
_MOST_HIDDEN, _OBSERVED_PER_HIDDEN = 5, 4  # more would bring more unknowns than equations
_EXPLAINED = 1.3  # a misfit below this needs no hidden node
_FAIR_CHANCE = 4  # starts, which take in every kind
_AGREEMENT = 0.03  # the squared relative distance within which two starts found the same graphs


class Attempt(NamedTuple):
    start: Start
    likelihood: Likelihood


class Refined(NamedTuple):
    start: str
    run: Propagation
    score: Score


class Found(NamedTuple):
    best: Refined
    confirmed: bool  # by a second start
    steps: int
    without_hidden: Refined | None = None


def _refined(start: Start, likelihood: Likelihood) -> Refined:
    graphs = start.graphs(likelihood)
    small = graphs.shape[1] <= FULL_UP_TO
    run = (FullPropagation if small else VectorAmp)(
        replace(likelihood, laplacian=start.laplacian), graphs
    )
    schedule = _FULL_SCHEDULE if small else _VAMP_SCHEDULE
    run.run(*(_GAINS_SCHEDULE if likelihood.free_gains else schedule))
    return Refined(str(start), run, score(run))


def _refinements(attempts: Iterable[Attempt]) -> Iterator[Refined]:
    for number, attempt in enumerate(attempts, 1):
        report(f"stationary, start {number}")
        with suppress(np.linalg.LinAlgError):  # a start that diverges is one start fewer
            if np.isfinite((refined := _refined(*attempt)).score.length):
                yield refined


def agree(one: Refined, other: Refined) -> bool:
    ours, theirs = (x.run.posterior.mean[:, : pair_count(x.run.observed)] for x in (one, other))
    return relative_change(theirs, ours) < _AGREEMENT


def best_start(attempts: Iterable[Attempt], hopeless: Callable[[Refined], bool]) -> Found | None:
    """Stops once a second start confirms a plausible best, or if the best of the first few is
    `hopeless`. None if all diverge."""
    tried: list[Refined] = []
    for refined in _refinements(attempts):
        tried.append(refined)
        best = min(tried, key=lambda one: one.score.length)
        confirmed = sum(agree(best, other) for other in tried) > 1
        if confirmed and not (best.score.dense or best.score.blind):
            break
        if len(tried) == _FAIR_CHANCE and hopeless(best):
            break
    return Found(best, confirmed, sum(one.run.steps for one in tried)) if tried else None


def most_hidden(observed: int) -> int:
    return min(_MOST_HIDDEN, observed // _OBSERVED_PER_HIDDEN)


def with_hidden_nodes(found: Found) -> Found:
    """Add one at a time, while the residual exceeds sampling noise and the description shrinks."""
    best, confirmed, steps, _ = found
    for number in range(1, most_hidden(best.run.observed) + 1):
        if not isinstance(best.run, FullPropagation) or best.run.misfit < _EXPLAINED:
            break
        report(f"trying hidden node {number}")
        grown = deepcopy(best.run)
        try:
            grown.add_node(*propose_hidden_node(grown.likelihood, grown.graphs))
            grown.run(*_HIDDEN_SCHEDULE)
        except np.linalg.LinAlgError:
            break
        steps += grown.steps - best.run.steps
        refined = Refined(best.start, grown, score(grown))
        if not refined.score.length < best.score.length:
            break
        best = refined
    return Found(best, confirmed, steps, found.best)
