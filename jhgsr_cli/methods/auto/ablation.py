"""`auto` with parts taken away, for `jhgsr synth --exp auto`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jhgsr_cli.methods.auto.commutator import search
from jhgsr_cli.methods.auto.commutator.starts import LONE_START, STARTS
from jhgsr_cli.methods.auto.estimator import Auto
from jhgsr_cli.methods.auto.outcome.stationary import diverged, graphs_found, status_of
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.shared.candidate import Data
from jhgsr_cli.methods.estimate import Estimate, side_by_side
from jhgsr_cli.observations.cleaning import Cleaned
from jhgsr_cli.solvers.problems import Status


@dataclass(frozen=True)
class CommutatorAlone(Auto):
    """The commutator's fit, without hidden nodes. Each switch takes away one more part."""

    share: bool = True
    weigh_noise: bool = True
    refine: bool = True

    def _estimate(self, inputs: Sequence[Cleaned], names: Sequence[str] = ()) -> Estimate:
        estimate = super()._estimate
        if self.share:
            return estimate(inputs, names)
        return side_by_side([estimate([one]) for one in inputs])

    def _choose(self, data: Data, fits: ConditionalFits) -> Estimate:
        likelihood = replace(data.as_given, weigh_noise=self.weigh_noise)
        if not self.refine:
            graphs = LONE_START.graphs(likelihood)
            return Estimate(graphs, np.zeros_like(graphs), np.nan, Status.OPTIMAL, 0)
        if not (fit := search.best_start((start, likelihood) for start in STARTS)):
            return diverged(data)
        graphs = graphs_found(fit.run, fits.cleaned)
        return Estimate(
            graphs, np.zeros_like(graphs), fit.length, status_of(fit.run), fit.run.steps
        )
