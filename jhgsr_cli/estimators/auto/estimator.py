"""`Auto`: clean the data, look for a stationary fit if one has a chance, and else take the
precision model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from jhgsr_cli.arrays import Floats, canonical_order
from jhgsr_cli.errors import InputError
from jhgsr_cli.estimators.auto.choice import is_same_graph
from jhgsr_cli.estimators.auto.commutator.starts import LONE_START
from jhgsr_cli.estimators.auto.precision import model as precision
from jhgsr_cli.estimators.auto.precision.layers import Layers
from jhgsr_cli.estimators.auto.readings import Readings
from jhgsr_cli.estimators.auto.search import (
    Search,
    are_factors,
    has_a_chance,
    may_be_causes,
    may_be_factors,
)
from jhgsr_cli.estimators.auto.shared.candidate import Candidate, Data, Stack
from jhgsr_cli.estimators.auto.shared.diagnosis import no_dependence
from jhgsr_cli.estimators.auto.stationary import outcome as stationary
from jhgsr_cli.estimators.estimate import Estimate, side_by_side
from jhgsr_cli.observations.cleaning import Cleaned, View, cleaned
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.solvers.problems import Status

_CLEAR, _FAIR = 2.0, 1.25  # factors between the two models' misfits


def _choice(rival: Candidate | None, forced: bool) -> dict[str, Any]:
    ratio = rival and float(np.clip(rival.ratio, 1e-6, 1e6))
    factor = max(ratio, 1 / ratio) if ratio else np.inf
    clarity = "narrow" if factor < _FAIR else "fair" if factor < _CLEAR else "clear"
    return {"choice": "forced" if forced else clarity, "misfit_ratio": ratio}


def _worth_a_search(layers: Layers) -> bool:
    """Not where the nodes are correlated only by chance, nor where the past explains the rows, of
    which the stationary models know nothing."""
    matrices, samples = layers.data.matrices, layers.data.samples
    if len(no_dependence(matrices, samples)) == len(matrices):
        return False
    return not layers.past or has_a_chance(layers.given_past)


def _is_mimicry(winner: Candidate, data: Data, layers: Layers) -> bool:
    """Of common factors that hidden nodes explain, or of causes that a causal model does."""
    if may_be_factors(winner, layers.cleaned) and are_factors(winner, layers.given_all):
        return True
    return data.covariances.counted and may_be_causes(winner) and layers.is_causal


@dataclass(frozen=True)
class Auto:
    """`model` forces one. The switches exist for the ablation in `jhgsr synth --exp auto`."""

    name: ClassVar[str] = "auto"
    model: str | None = None
    lags: int | None = None
    model_hidden: bool = True
    share: bool = True
    weigh_noise: bool = True
    refine: bool = True

    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        counts = [None] * len(covariances) if samples is None else samples.tolist()
        return self._estimate([Cleaned.as_is(view) for view in map(View, covariances, counts)])

    def estimate_from(self, inputs: Sequence[Moments]) -> Estimate:
        """With the cleaning that their rows allow."""
        return self._estimate([cleaned(data) for data in inputs])

    def _estimate(self, inputs: Sequence[Cleaned]) -> Estimate:
        if not self.share:
            return side_by_side([replace(self, share=True)._estimate([one]) for one in inputs])
        covariances = Stack.of([one.covariance for one in inputs])
        correlations = Stack.of([one.correlation for one in inputs])
        order = canonical_order(correlations.matrices)  # the searches are sensitive to rounding
        data = Data(covariances.reordered(order), correlations.reordered(order))
        rows = [one.rows.reordered(order) for one in inputs if one.rows]
        if len(rows) < len(inputs) and self.lags:
            raise InputError("lags need centred signals, and a covariance has no past")
        layers = Layers(data.correlations, rows if len(rows) == len(inputs) else [], self.lags)
        return self._choose(data, layers).reordered(np.argsort(order))

    def _rival(self, data: Data, layers: Layers) -> Candidate | None:
        forced = self.model == "stationary"
        if not forced and (self.model or self.lags or not _worth_a_search(layers)):
            return None
        rival = Search(data, layers.cleaned, self.model_hidden, self.weigh_noise).best(forced)
        if not forced and rival and rival.ratio < 1 and _is_mimicry(rival, data, layers):
            return None
        return rival

    def _choose(self, data: Data, layers: Layers) -> Estimate:
        if not self.refine:
            graphs = LONE_START.graphs(Readings(data, self.weigh_noise).as_given)
            return Estimate(graphs, np.zeros_like(graphs), np.nan, Status.OPTIMAL, 0)
        rival = self._rival(data, layers)
        if rival and (self.model or rival.ratio < 1):
            estimate = stationary.estimate_of(rival, layers.cleaned)
        elif self.model == "stationary":
            nothing = np.full(data.covariances.matrices.shape, np.nan)
            warnings = ("the stationary model diverged from every start",)
            return Estimate(nothing, nothing, np.nan, Status.NOT_CONVERGED, 0, warnings=warnings)
        else:
            estimate = precision.estimate_of(layers)
            plain = rival and not (layers.past or layers.causes.believed.size)
            if rival and plain and is_same_graph(rival.fit.run, layers.cleaned):  # better weights
                estimate = replace(estimate, graphs=stationary.graphs_found(rival, layers.cleaned))
        chosen = stationary.account(rival) | precision.account(layers) | estimate.chosen
        checked = "rows" if layers.rows else "covariance" if data.covariances.counted else None
        choice = _choice(rival, forced=bool(self.model or self.lags))
        return replace(estimate, chosen=chosen | choice | {"tested_on": checked})
