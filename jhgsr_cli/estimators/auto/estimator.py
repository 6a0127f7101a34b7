"""`Auto`: clean the data, fit the candidates, and return the one that the data support."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from jhgsr_cli.arrays import Floats, Ints
from jhgsr_cli.estimators.auto.candidate import Candidate, Data, Stack
from jhgsr_cli.estimators.auto.divergence import median_eigenvalues
from jhgsr_cli.estimators.auto.precision import PrecisionFit
from jhgsr_cli.estimators.auto.stationary.model import KEYS, StationaryModel
from jhgsr_cli.estimators.auto.stationary.starts import LONE_START
from jhgsr_cli.estimators.estimate import Estimate, side_by_side
from jhgsr_cli.observations.cleaning import Cleaned, View, cleaned
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.solvers.problems import Status

_CLEAR, _FAIR = 2.0, 1.25  # factors between the two models' misfits


def _reordered(estimate: Estimate, order: Ints) -> Estimate:
    def square(matrices: Floats | None) -> Any:
        return None if matrices is None else matrices[:, order][:, :, order]

    return replace(
        estimate,
        graphs=square(estimate.graphs),
        hidden=square(estimate.hidden),
        signs=square(estimate.signs),
        ties=None if estimate.ties is None else estimate.ties[:, order],
    )


def _clarity(ratio: float) -> str:
    if 1 / _FAIR < ratio < _FAIR:
        return "narrow"
    return "fair" if 1 / _CLEAR < ratio < _CLEAR else "clear"


def _account(winner: Candidate, stationary: Candidate | None, forced: bool) -> dict[str, Any]:
    ratio = None if stationary is None else float(np.clip(stationary.score, 1e-6, 1e6))
    return {
        "model": winner.model,
        "choice": "forced" if forced else "clear" if ratio is None else _clarity(ratio),
        "misfit_ratio": ratio,
        "samples": winner.fitted_to.samples.tolist(),
        "cleaning": [list(steps) for steps in winner.fitted_to.steps],
    }


@dataclass(frozen=True)
class Auto:
    """`model` forces one. The switches exist for the ablation in `jhgsr synth --exp auto`."""

    name: ClassVar[str] = "auto"
    model: str | None = None
    model_hidden: bool = True
    share: bool = True
    weigh_noise: bool = True
    refine: bool = True

    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        counts = [None] * len(covariances) if samples is None else samples.tolist()
        return self._estimate(
            [Cleaned.as_is(View(*pair)) for pair in zip(covariances, counts, strict=True)]
        )

    def estimate_from(self, inputs: Sequence[Moments]) -> Estimate:
        """With the cleaning that their rows allow."""
        return self._estimate([cleaned(data) for data in inputs])

    def _estimate(self, inputs: Sequence[Cleaned]) -> Estimate:
        if not self.share:
            return side_by_side([replace(self, share=True)._estimate([one]) for one in inputs])
        covariances = Stack.of([one.covariance for one in inputs])
        correlations = Stack.of([one.correlation for one in inputs])
        # The search is sensitive to rounding, so the data alone set the order of the nodes.
        scaled = covariances.matrices / median_eigenvalues(covariances.matrices)
        order = np.argsort((scaled**2).sum(axis=(0, 1)), kind="stable")
        data = Data(*(stack.reordered(order) for stack in (covariances, correlations)))
        return _reordered(self._choose(data), np.argsort(order))

    def _stationary(self, data: Data, baseline: PrecisionFit) -> list[Candidate]:
        found = []
        model = StationaryModel(self.model_hidden, self.weigh_noise)
        for candidate in filter(None, model.candidates(data, baseline)):
            found.append(candidate)
            if candidate.decisive:
                break
        return found

    def _choose(self, data: Data) -> Estimate:
        if not self.refine:
            model = StationaryModel(weigh_noise=self.weigh_noise)
            graphs = LONE_START.graphs(model.likelihood(*data.covariances[:2]))
            return Estimate(graphs, np.zeros_like(graphs), np.nan, Status.OPTIMAL, 0)
        baseline = PrecisionFit(data.correlations)
        precision = baseline.candidate()
        rivals = [] if self.model == "precision" else self._stationary(data, baseline)
        stationary = min(rivals, key=lambda candidate: candidate.score, default=None)

        eligible = [c for c in (precision, stationary) if c and self.model in (None, c.model)]
        if not eligible:
            nothing = np.full(data.covariances.matrices.shape, np.nan)
            warnings = ("the stationary model diverged from every start",)
            return Estimate(nothing, nothing, np.nan, Status.NOT_CONVERGED, 0, warnings=warnings)
        winner = min(eligible, key=lambda candidate: candidate.score)
        chosen = stationary.estimate.chosen if stationary else dict.fromkeys(KEYS)
        return replace(
            winner.estimate,
            signs=baseline.signs,
            chosen=chosen
            | precision.estimate.chosen
            | _account(winner, stationary, bool(self.model)),
        )
