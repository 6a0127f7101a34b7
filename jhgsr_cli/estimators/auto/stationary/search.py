"""The search: refine several starts, add hidden nodes, and keep the shortest description."""

from collections.abc import Iterator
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
from jhgsr_cli.estimators.auto.stationary.starts import STARTS, Start
from jhgsr_cli.estimators.auto.stationary.vamp import VectorAmp
from jhgsr_cli.progress import report

FULL_UP_TO = 48  # nodes; beyond it the likely edges no longer fit into the active set
# (most steps, of which annealed): enough for all but a few runs in a thousand to settle.
_FULL_SCHEDULE, _VAMP_SCHEDULE, _HIDDEN_SCHEDULE = (20, 14), (60, 15), (18, 0)
_MOST_HIDDEN, _OBSERVED_PER_HIDDEN = 5, 4  # more would bring more unknowns than equations
_EXPLAINED = 1.3  # a misfit below this needs no hidden node
_AGREEMENT = 0.03  # the squared relative distance within which two starts found the same graphs


class Candidate(NamedTuple):
    start: Start
    run: Propagation
    score: Score


class Found(NamedTuple):
    best: Candidate
    confirmed: bool  # by a second start
    steps: int


def _refined(start: Start, likelihood: Likelihood) -> Candidate:
    graphs = start.graphs(likelihood)
    small = graphs.shape[1] <= FULL_UP_TO
    run = (FullPropagation if small else VectorAmp)(
        replace(likelihood, laplacian=start.laplacian), graphs
    )
    run.run(*(_FULL_SCHEDULE if small else _VAMP_SCHEDULE))
    return Candidate(start, run, score(run))


def _candidates(likelihood: Likelihood) -> Iterator[Candidate]:
    for number, start in enumerate(STARTS, 1):
        report(f"start {number} of at most {len(STARTS)}")
        with suppress(np.linalg.LinAlgError):  # a start that diverges is one start fewer
            if np.isfinite((candidate := _refined(start, likelihood)).score.length):
                yield candidate


def _agree(one: Candidate, other: Candidate) -> bool:
    return relative_change(other.run.posterior.mean, one.run.posterior.mean) < _AGREEMENT


def best_start(likelihood: Likelihood) -> Found | None:
    """Stops once a second start confirms a plausible best. None if all diverge."""
    tried: list[Candidate] = []
    for candidate in _candidates(likelihood):
        tried.append(candidate)
        best = min(tried, key=lambda one: one.score.length)
        confirmed = sum(_agree(best, other) for other in tried) > 1
        if confirmed and not (best.score.dense or best.score.blind):
            break
    return Found(best, confirmed, sum(one.run.steps for one in tried)) if tried else None


def with_hidden_nodes(found: Found) -> Found:
    """Add one at a time, while the residual exceeds sampling noise and the description shrinks."""
    best, confirmed, steps = found
    for number in range(1, min(_MOST_HIDDEN, best.run.observed // _OBSERVED_PER_HIDDEN) + 1):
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
        candidate = Candidate(best.start, grown, score(grown))
        if not candidate.score.length < best.score.length:
            break
        best = candidate
    return Found(best, confirmed, steps)
