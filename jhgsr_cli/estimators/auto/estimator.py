"""`Auto`: clean the data, fit the candidates, and return the one that the data support."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol

import numpy as np

from jhgsr_cli.arrays import Floats, Ints
from jhgsr_cli.estimators.auto.candidate import Candidate, Data, Stack
from jhgsr_cli.estimators.auto.divergence import median_eigenvalues
from jhgsr_cli.estimators.auto.precision import PrecisionFit
from jhgsr_cli.estimators.auto.stationary.model import StationaryModel
from jhgsr_cli.estimators.auto.stationary.outcome import KEYS
from jhgsr_cli.estimators.auto.stationary.starts import LONE_START
from jhgsr_cli.estimators.estimate import Estimate, side_by_side
from jhgsr_cli.observations.cleaning import Cleaned, View, cleaned
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.solvers.problems import Status

_CLEAR, _FAIR = 2.0, 1.25  # factors between the two models' misfits


class Rival(Protocol):
    name: ClassVar[str]

    def candidates(self, data: Data, baseline: PrecisionFit) -> Iterator[Candidate | None]:
        """Each computed only when asked for; None is a fit that diverged."""


def _best_of(rivals: Sequence[Rival], data: Data, baseline: PrecisionFit) -> Candidate | None:
    found = []
    for candidate in filter(
        None, (c for rival in rivals for c in rival.candidates(data, baseline))
    ):
        found.append(candidate)
        if candidate.decisive:
            break
    return min(found, key=lambda candidate: candidate.score, default=None)


def _reordered(estimate: Estimate, order: Ints) -> Estimate:
    def square(matrices: Floats | None) -> Any:
        return None if matrices is None else matrices[:, order][:, :, order]

    def by_node(array: Floats | None) -> Floats | None:
        return None if array is None else array[..., order]

    return replace(
        estimate,
        graphs=square(estimate.graphs),
        hidden=square(estimate.hidden),
        signs=square(estimate.signs),
        confidence=square(estimate.confidence),
        ties=by_node(estimate.ties),
        hidden_links=by_node(estimate.hidden_links),
    )


def _clarity(ratio: float) -> str:
    if 1 / _FAIR < ratio < _FAIR:
        return "narrow"
    return "fair" if 1 / _CLEAR < ratio < _CLEAR else "clear"


def _account(winner: Candidate, rival: Candidate | None, forced: bool) -> dict[str, Any]:
    ratio = None if rival is None else float(np.clip(rival.score, 1e-6, 1e6))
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
        return self._estimate([Cleaned.as_is(view) for view in map(View, covariances, counts)])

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

    def _rivals(self) -> list[Rival]:
        """The models that may challenge the precision model."""
        rivals: list[Rival] = [StationaryModel(self.model_hidden, self.weigh_noise)]
        return [rival for rival in rivals if self.model in (None, rival.name)]

    def _choose(self, data: Data) -> Estimate:
        if not self.refine:
            model, given = StationaryModel(weigh_noise=self.weigh_noise), data.covariances
            graphs = LONE_START.graphs(model.likelihood(given.matrices, given.samples))
            return Estimate(graphs, np.zeros_like(graphs), np.nan, Status.OPTIMAL, 0)
        baseline = PrecisionFit(data.correlations)
        precision = baseline.candidate()
        rival = _best_of(self._rivals(), data, baseline)

        eligible = [c for c in (precision, rival) if c and self.model in (None, c.model)]
        if not eligible:
            nothing = np.full(data.covariances.matrices.shape, np.nan)
            warnings = (f"the {self.model} model diverged from every start",)
            return Estimate(nothing, nothing, np.nan, Status.NOT_CONVERGED, 0, warnings=warnings)
        winner = min(eligible, key=lambda candidate: candidate.score)
        estimate = winner.estimate
        if winner is precision:
            estimate = replace(estimate, confidence=baseline.confidence(rival))
        chosen = dict.fromkeys(KEYS) | (rival.estimate.chosen if rival else {})
        chosen |= precision.estimate.chosen | estimate.chosen
        chosen |= _account(winner, rival, forced=bool(self.model))
        return replace(estimate, signs=baseline.signs, chosen=chosen)
