"""`Auto`: from covariances to the search and back."""

from dataclasses import asdict, dataclass, replace
from typing import ClassVar

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.estimators.auto.stationary.diagnosis import diagnose
from jhgsr_cli.estimators.auto.stationary.full import FullPropagation
from jhgsr_cli.estimators.auto.stationary.likelihood import Likelihood
from jhgsr_cli.estimators.auto.stationary.search import best_start, with_hidden_nodes
from jhgsr_cli.estimators.auto.stationary.starts import ConvexStart
from jhgsr_cli.estimators.estimate import Estimate, side_by_side
from jhgsr_cli.solvers.problems import Status

MOST_SAMPLES = 1e8  # and the count assumed if none is given: the noise is then read from the fit
_STILL_MOVING = 0.02  # a last squared relative change above this has not settled
_ZERO_EIGENVALUE = 1e-10  # of the largest
_LONE_START = ConvexStart(250, 2)  # for the ablation: the middle of the starts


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
        spectra = np.linalg.eigvalsh(covariances)
        units = np.array([np.median(v[v > _ZERO_EIGENVALUE * v[-1]]) for v in spectra])
        scaled = covariances / units[:, None, None]
        order = np.argsort((scaled**2).sum(axis=(0, 1)), kind="stable")
        back = np.argsort(order)
        found = self._search(
            Likelihood(scaled[:, order][:, :, order], counts, weigh_noise=self.weigh_noise)
        )
        return replace(
            found,
            graphs=found.graphs[:, back][:, :, back],
            hidden=found.hidden[:, back][:, :, back] * units[:, None, None],
            ties=None if found.ties is None else found.ties[:, back],
        )

    def _search(self, likelihood: Likelihood) -> Estimate:
        size = likelihood.covariances.shape[1]
        if not self.refine:
            graphs = _LONE_START.graphs(likelihood)
            return Estimate(graphs, np.zeros_like(graphs), np.nan, Status.OPTIMAL, 0)
        if (found := best_start(likelihood)) is None:
            nothing = np.full(likelihood.covariances.shape, np.nan)
            warnings = ("auto diverged from every start",)
            return Estimate(nothing, nothing, np.nan, Status.NOT_CONVERGED, 0, warnings=warnings)
        (start, run, score), confirmed, steps = (
            with_hidden_nodes(found) if self.model_hidden else found
        )
        graphs = run.graphs
        links, full = graphs[:, size:, :size], isinstance(run, FullPropagation)
        chosen = {
            "shift": "laplacian" if start.laplacian else "adjacency",
            "start": str(start),
            **asdict(run.posterior.prior),
            "hidden_nodes": links.shape[1] if full else None,
            "noise": run.dispersion.tolist(),
            "samples": likelihood.samples.tolist(),
        }
        return Estimate(
            graphs[:, :size, :size],
            run.likelihood.covariances[:, :size, size:] @ links,
            score.length,
            Status.OPTIMAL if run.change < _STILL_MOVING else Status.NOT_CONVERGED,
            steps,
            ties=links.sum(axis=1) if full else None,
            chosen=chosen,
            warnings=tuple(diagnose(likelihood, run, score, confirmed)),
        )
