"""The search: refine several starts, add hidden nodes, and keep the shortest description."""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from typing import ClassVar

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.estimators.auto.diagnosis import diagnose, is_blind, is_dense
from jhgsr_cli.estimators.auto.exact import ExactRefinement
from jhgsr_cli.estimators.auto.hidden import propose_hidden_node
from jhgsr_cli.estimators.auto.model import Model
from jhgsr_cli.estimators.auto.refinement import Refinement
from jhgsr_cli.estimators.auto.scalar import ScalarRefinement
from jhgsr_cli.estimators.auto.starts import convex_start, logarithm_start
from jhgsr_cli.estimators.estimate import Estimate, side_by_side
from jhgsr_cli.progress import report
from jhgsr_cli.solvers.problems import Status

EXACT_UP_TO = 48  # nodes
MOST_SAMPLES = 1e8  # and the count assumed if none is given: the noise is then read from the fit
_MOST_HIDDEN = 5
_EXPLAINED = 1.3  # a residual within this factor of sampling noise needs no hidden node
_AGREEMENT = 0.03  # the squared relative distance within which two starts found the same graphs
_STILL_MOVING = 0.02


@dataclass(frozen=True)
class Start:
    """A `convex_start`, or without μ the `logarithm_start`."""

    mu: float | None = None
    beta: float | None = None
    laplacian: bool = False


_STARTS = (
    Start(100, 2),
    Start(250, 0.7),
    Start(laplacian=True),
    Start(),
    Start(45, 1.5),
    Start(100, 0.2),
    Start(600, 3),
)


def _distance(one: Refinement, other: Refinement) -> float:
    a, b = one.posterior.mean, other.posterior.mean
    return float(((a - b) ** 2).sum() / ((a**2).sum() + 1e-9))


def _refinements(model: Model) -> Iterator[tuple[Start, Refinement]]:
    size = model.covariances.shape[1]
    for number, start in enumerate(_STARTS, 1):
        report(f"start {number} of at most {len(_STARTS)}")
        if start.mu is None or start.beta is None:
            graphs = logarithm_start(model)
        else:
            graphs = convex_start(model, start.mu, start.beta)
        shifted = replace(model, laplacian=start.laplacian)
        with suppress(np.linalg.LinAlgError):  # a start that diverges is one start fewer
            if size <= EXACT_UP_TO:
                found: Refinement = ExactRefinement(shifted, graphs)
                found.run(20, annealing=14)
            else:
                found = ScalarRefinement(shifted, graphs)
                found.run(60, annealing=15)
            if np.isfinite(found.length):
                yield start, found


def _best_start(model: Model) -> tuple[Start, Refinement, bool, int]:
    """Also whether a second start confirmed it, which ends the search, and the steps spent."""
    tried: list[tuple[Start, Refinement]] = []
    for candidate in _refinements(model):
        tried.append(candidate)
        start, best = min(tried, key=lambda pair: pair[1].length)
        confirmed = sum(_distance(best, other) < _AGREEMENT for _, other in tried) > 1
        if confirmed and not is_dense(best) and not is_blind(best):
            break
    if not tried:
        raise np.linalg.LinAlgError("auto diverged from every start")
    return start, best, confirmed, sum(found.steps for _, found in tried)


def _with_hidden_nodes(best: ExactRefinement) -> tuple[ExactRefinement, int]:
    """Add one at a time, while the residual exceeds sampling noise and the description shrinks."""
    steps = 0
    for number in range(1, min(_MOST_HIDDEN, best.observed // 4) + 1):
        if best.misfit < _EXPLAINED:
            break
        report(f"trying hidden node {number}")
        grown = deepcopy(best)
        try:
            grown.add_node(*propose_hidden_node(best.model, best.graphs))
            grown.run(18)
        except np.linalg.LinAlgError:
            break
        steps += grown.steps - best.steps
        if not grown.length < best.length:
            break
        best = grown
    return best, steps


@dataclass(frozen=True)
class Auto:
    """The switches exist for the ablation in `jhgsr synth --exp auto`."""

    name: ClassVar[str] = "auto"
    model_hidden: bool = True
    share: bool = True
    weigh_noise: bool = True
    refine: bool = True

    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        counts = np.minimum(
            np.inf if samples is None else samples, np.full(len(covariances), MOST_SAMPLES)
        )
        if not self.share:
            alone = replace(self, share=True)
            return side_by_side(
                [alone.estimate(covariances[[k]], counts[[k]], solver) for k in range(len(counts))]
            )
        # Units and node order are removed first, so that neither can sway the search.
        units = np.array(
            [np.median(v[v > 1e-10 * v[-1]]) for v in np.linalg.eigvalsh(covariances)]
        )[:, None, None]
        scaled = covariances / units
        order = np.argsort((scaled**2).sum(axis=(0, 1)), kind="stable")
        back = np.argsort(order)
        found = self._search(
            Model(scaled[:, order][:, :, order], counts, weigh_noise=self.weigh_noise)
        )
        return replace(
            found,
            graphs=found.graphs[:, back][:, :, back],
            hidden=found.hidden[:, back][:, :, back] * units,
            ties=None if found.ties is None else found.ties[:, back],
        )

    def _search(self, model: Model) -> Estimate:
        size = model.covariances.shape[1]
        if not self.refine:
            graphs = convex_start(model, 250, 2)
            return Estimate(graphs, np.zeros_like(graphs), np.nan, Status.OPTIMAL, 0)
        try:
            start, best, confirmed, steps = _best_start(model)
        except np.linalg.LinAlgError as error:
            nothing = np.full(model.covariances.shape, np.nan)
            return Estimate(
                nothing, nothing, np.nan, Status.NOT_CONVERGED, 0, warnings=(str(error),)
            )
        if self.model_hidden and isinstance(best, ExactRefinement):
            best, more = _with_hidden_nodes(best)
            steps += more
        graphs, prior = best.graphs, best.posterior.prior
        links, exact = graphs[:, size:, :size], isinstance(best, ExactRefinement)
        chosen = {
            "shift": "laplacian" if start.laplacian else "adjacency",
            "start": "logarithm"
            if start.mu is None
            else f"convex, mu {start.mu:g}, beta {start.beta:g}",
            **asdict(prior),
            "hidden_nodes": links.shape[1] if exact else None,
            "noise": best.noise.tolist(),
            "samples": model.samples.tolist(),
        }
        return Estimate(
            graphs[:, :size, :size],
            best.model.covariances[:, :size, size:] @ links,
            best.length,
            Status.OPTIMAL if best.change < _STILL_MOVING else Status.NOT_CONVERGED,
            steps,
            ties=links.sum(axis=1) if exact else None,
            chosen=chosen,
            warnings=tuple(diagnose(model, best, confirmed)),
        )
