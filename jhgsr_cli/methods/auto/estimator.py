"""`Auto`: clean the data, look for a stationary fit if one has a chance, and else take the
precision model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jhgsr_cli.methods.auto.choice import is_same_graph
from jhgsr_cli.methods.auto.commutator.starts import LONE_START
from jhgsr_cli.methods.auto.observation_models import ObservationModels
from jhgsr_cli.methods.auto.precision import model as precision
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.search import (
    Search,
    are_factors,
    has_a_chance,
    may_be_causes,
    may_be_factors,
)
from jhgsr_cli.methods.auto.shared.candidate import Candidate, Data, MatrixStack
from jhgsr_cli.methods.auto.shared.diagnosis import no_dependence
from jhgsr_cli.methods.auto.stationary import outcome as stationary
from jhgsr_cli.methods.estimate import Estimate, side_by_side
from jhgsr_cli.methods.interface import Method
from jhgsr_cli.observations.cleaning import Cleaned, CleanedMatrix, cleaned
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Floats, canonical_order
from jhgsr_cli.support.errors import InputError

_CLEAR, _FAIR = 2.0, 1.25  # factors between the two models' misfits


def _choice(rival: Candidate | None, forced: bool) -> dict[str, Any]:
    ratio = rival and float(np.clip(rival.ratio, 1e-6, 1e6))
    factor = max(ratio, 1 / ratio) if ratio else np.inf
    clarity = "narrow" if factor < _FAIR else "fair" if factor < _CLEAR else "clear"
    return {"choice": "forced" if forced else clarity, "misfit_ratio": ratio}


def _worth_a_search(fits: ConditionalFits) -> bool:
    """Not where the nodes are correlated only by chance, nor where the past explains the rows, of
    which the stationary models know nothing."""
    matrices, samples = fits.data.matrices, fits.data.samples
    if len(no_dependence(matrices, samples)) == len(matrices):
        return False
    return not fits.past or has_a_chance(fits.given_past)


def _is_mimicry(winner: Candidate, data: Data, fits: ConditionalFits) -> bool:
    """Of common factors that hidden nodes explain, or of causes that a causal model does."""
    if may_be_factors(winner, fits.cleaned) and are_factors(winner, fits.given_all):
        return True
    return data.covariances.has_sample_count and may_be_causes(winner) and fits.is_causal


@dataclass(frozen=True)
class Auto(Method):
    """`model` forces one. The switches exist for the ablation in `jhgsr synth --exp auto`."""

    name = "auto"
    model: str | None = None
    lags: int | None = None
    model_hidden: bool = True
    share: bool = True
    weigh_noise: bool = True
    refine: bool = True

    @property
    def bytes_per_entry(self) -> int:
        return 560

    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        counts = [None] * len(covariances) if samples is None else samples.tolist()
        return self._estimate(
            [Cleaned.as_is(view) for view in map(CleanedMatrix, covariances, counts)]
        )

    def fit(self, inputs: Mapping[str, Moments], solver: str) -> Estimate:
        if solver != "fast":
            raise InputError("method auto has no cvxpy model; leave the solver at fast")
        data = list(inputs.values())
        found = self._estimate([cleaned(one) for one in data])
        if found.undecided is None:
            return found
        undecided = [data[0].nodes[n] for n in np.flatnonzero(found.undecided)]
        return replace(found, chosen={"hidden_undecided": undecided} | found.chosen)

    def _estimate(self, inputs: Sequence[Cleaned]) -> Estimate:
        if not self.share:
            return side_by_side([replace(self, share=True)._estimate([one]) for one in inputs])
        covariances = MatrixStack.of([one.covariance for one in inputs])
        correlations = MatrixStack.of([one.correlation for one in inputs])
        order = canonical_order(correlations.matrices)  # the searches are sensitive to rounding
        data = Data(covariances.reordered(order), correlations.reordered(order))
        rows = [one.rows.reordered(order) for one in inputs if one.rows]
        if len(rows) < len(inputs) and self.lags:
            raise InputError("lags need centred signals, and a covariance has no past")
        fits = ConditionalFits(
            data.correlations, rows if len(rows) == len(inputs) else [], self.lags
        )
        return self._choose(data, fits).reordered(np.argsort(order))

    def _rival(self, data: Data, fits: ConditionalFits) -> Candidate | None:
        forced = self.model == "stationary"
        if not forced and (self.model or self.lags or not _worth_a_search(fits)):
            return None
        rival = Search(data, fits.cleaned, self.model_hidden, self.weigh_noise).best(forced)
        if not forced and rival and rival.ratio < 1 and _is_mimicry(rival, data, fits):
            return None
        return rival

    def _choose(self, data: Data, fits: ConditionalFits) -> Estimate:
        if not self.refine:
            graphs = LONE_START.graphs(ObservationModels(data, self.weigh_noise).as_given)
            return Estimate(graphs, np.zeros_like(graphs), np.nan, Status.OPTIMAL, 0)
        rival = self._rival(data, fits)
        if rival and (self.model or rival.ratio < 1):
            estimate = stationary.estimate_of(rival, fits.cleaned)
        elif self.model == "stationary":
            nothing = np.full(data.covariances.matrices.shape, np.nan)
            warnings = ("the stationary model diverged from every start",)
            return Estimate(nothing, nothing, np.nan, Status.NOT_CONVERGED, 0, warnings=warnings)
        else:
            estimate = precision.estimate_of(fits)
            plain = rival and not (fits.past or fits.hidden_nodes.supported.size)
            if rival and plain and is_same_graph(rival.fit.run, fits.cleaned):  # better weights
                estimate = replace(estimate, graphs=stationary.graphs_found(rival, fits.cleaned))
        chosen = stationary.reported(rival) | precision.reported(fits) | estimate.chosen
        checked = (
            "rows" if fits.rows else "covariance" if data.covariances.has_sample_count else None
        )
        choice = _choice(rival, forced=bool(self.model or self.lags))
        return replace(estimate, chosen=chosen | choice | {"tested_on": checked})
