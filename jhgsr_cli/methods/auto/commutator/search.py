"""Refine several starts, add hidden nodes, and keep the shortest description."""

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import replace
from functools import partial

from jhgsr_cli.methods.auto.commutator.full import FullPropagation
from jhgsr_cli.methods.auto.commutator.hidden import propose_by_row_sums, propose_hidden_node
from jhgsr_cli.methods.auto.commutator.score import scored
from jhgsr_cli.methods.auto.commutator.starts import Start
from jhgsr_cli.methods.auto.commutator.vamp import VectorAmp
from jhgsr_cli.methods.auto.shared.fits import MOST_SMALL, Fit, most_hidden, unless_diverged
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.methods.auto.shared.propagation import Propagation
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.progress import report

# (most steps, of which annealed): enough for all but a few runs in a thousand to settle.
_FULL_SCHEDULE, _VAMP_SCHEDULE, _HIDDEN_SCHEDULE = (20, 14), (60, 15), (18, 0)
_GAINS_SCHEDULE = (30, 24)  # longer, since the gains move in small steps
_EXPLAINED = 1.3  # a misfit below this needs no hidden node
_WHOLE_EDGE = 0.6  # a weight; lighter edges stand for paths through a hidden node


def _refined(start: Start, likelihood: Likelihood) -> Fit:
    """Refine a start. A large graph takes vector AMP, which has one variance for all of a graph's
    weights and finds no hidden nodes."""
    shifted, graphs = replace(likelihood, laplacian=start.laplacian), start.graphs(likelihood)
    run: Propagation
    if graphs.shape[1] > MOST_SMALL:
        run, schedule = VectorAmp(shifted, graphs), _VAMP_SCHEDULE
    else:
        run = FullPropagation(shifted, graphs)
        schedule = _GAINS_SCHEDULE if likelihood.free_gains else _FULL_SCHEDULE
    run.run(*schedule)
    return scored(str(start), run)


def best_start(attempts: Iterable[tuple[Start, Likelihood]]) -> Fit | None:
    """Return the best fit over the attempts, or None if all diverge. It stops once a second start
    confirms a plausible best."""
    tried, best = list[Fit](), None
    for number, attempt in enumerate(attempts, 1):
        report(f"stationary, start {number}")
        if not (fit := unless_diverged(partial(_refined, *attempt))):
            continue
        tried.append(fit)
        best = min(tried, key=lambda one: one.length)
        if sum(map(best.agrees_with, tried)) > 1 and not (best.dense or best.degenerate):
            break
    return best


def _grown(best: Fit, run: FullPropagation, propose: Callable[[], tuple[Floats, Floats]]) -> Fit:
    """Return the fit with one more hidden node if its description is shorter, and else `best`."""

    def attempt() -> Fit:
        run.add_node(*propose())
        run.run(*_HIDDEN_SCHEDULE)
        return scored(best.start, run)

    grown = unless_diverged(attempt)
    return grown if grown and grown.length < best.length else best


def with_hidden_nodes(best: Fit) -> Fit:
    """Add hidden nodes one at a time, while the residual exceeds sampling noise and the description
    shrinks."""
    run, size = best.run, best.run.observed
    if isinstance(run, FullPropagation) and run.likelihood.laplacian and most_hidden(size):
        # Afresh from equal weights, since the fitted ones have bent to any hidden node.
        even = FullPropagation(run.likelihood, 1.0 * (run.graphs > _WHOLE_EDGE))
        best = _grown(best, even, partial(propose_by_row_sums, run.likelihood.covariances))
    for number in range(best.run.graphs.shape[1] - size + 1, most_hidden(size) + 1):
        if not isinstance(run := best.run, FullPropagation) or run.misfit < _EXPLAINED:
            break
        report(f"trying hidden node {number}")
        best = _grown(best, deepcopy(run), partial(propose_hidden_node, run.likelihood, run.graphs))
        if best.run is run:
            break
    return best
