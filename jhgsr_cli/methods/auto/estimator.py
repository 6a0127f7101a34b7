"""`Auto`: clean the data, choose among the models by one score, and report the best fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jhgsr_cli.methods.auto.dependent_nodes import fit_allowing_for_dependence
from jhgsr_cli.methods.auto.models import fits_of
from jhgsr_cli.methods.auto.outcome.report import estimate_of
from jhgsr_cli.methods.auto.precision.conditional_fits import ConditionalFits
from jhgsr_cli.methods.auto.shared.data import Data, MatrixStack
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.interface import Method
from jhgsr_cli.observations.cleaning import Cleaned, CleanedMatrix, cleaned
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Floats, canonical_order
from jhgsr_cli.support.errors import InputError


@dataclass(frozen=True)
class Auto(Method):
    """`model` forces one, and so do `lags`, which only the precision model has."""

    name = "auto"
    model: str | None = None
    lags: int | None = None

    @property
    def bytes_per_entry(self) -> int:
        return 560

    def memory_needed(self, nodes: int, graphs: int) -> float:
        """A filter's normal equations make a single graph need about as much as two."""
        return super().memory_needed(nodes, max(graphs, 2))

    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        counts = [None] * len(covariances) if samples is None else samples.tolist()
        return self._estimate(
            [Cleaned.as_is(view) for view in map(CleanedMatrix, covariances, counts)]
        )

    def fit(self, inputs: Mapping[str, Moments], solver: str) -> Estimate:
        if solver != "fast":
            raise InputError("method auto has no cvxpy model; leave the solver at fast")

        def fit_of(data: Sequence[Moments]) -> Estimate:
            lacking = (tuple(map(one.nodes.index, one.unmeasured)) for one in data)
            pairs = zip(map(cleaned, data), lacking, strict=True)
            return self._estimate([replace(one, unmeasured=own) for one, own in pairs], [*inputs])

        found = fit_allowing_for_dependence(fit_of, data := list(inputs.values()))
        if found.undecided is None:
            return found
        undecided = [data[0].nodes[n] for n in np.flatnonzero(found.undecided)]
        return replace(found, chosen={"hidden_undecided": undecided} | found.chosen)

    def _estimate(self, inputs: Sequence[Cleaned], names: Sequence[str] = ()) -> Estimate:
        covariances = MatrixStack.of([one.covariance for one in inputs], names)
        correlations = MatrixStack.of([one.correlation for one in inputs], names)
        order = canonical_order(correlations.matrices)  # the searches are sensitive to rounding
        covariances, correlations = covariances.reordered(order), correlations.reordered(order)
        rows = [one.rows.reordered(order) for one in inputs if one.rows]
        if len(rows) < len(inputs) and self.lags:
            raise InputError("lags need centred signals, and a covariance has no past")
        unmeasured = np.array([np.isin(order, one.unmeasured) for one in inputs])
        rows = rows if len(rows) == len(inputs) else []
        fits = ConditionalFits(correlations, rows, self.lags, unmeasured)
        data = Data(covariances, correlations, fits.past.saving if fits.past else 0.0)
        asked = "precision" if self.lags else self.model
        estimate = estimate_of(fits_of(data, fits, asked), data, fits, forced=asked is not None)
        return estimate.placed(order, len(order))
