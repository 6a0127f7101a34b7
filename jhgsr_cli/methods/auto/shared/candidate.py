"""The matrices that the models are given, and a stationary fit to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.shared.fits import Fit
from jhgsr_cli.observations.cleaning import CleanedMatrix
from jhgsr_cli.support.arrays import Floats, Ints

MOST_SAMPLES = 1e8  # and the count assumed if none is given: the noise is then read from the fit


class MatrixStack(NamedTuple):
    """The `CleanedMatrix` of one kind of every graph, stacked."""

    matrices: Floats
    samples: Floats
    has_sample_count: bool  # whether `samples` is more than an assumption
    steps: tuple[tuple[str, ...], ...]
    ranked: bool  # in most graphs, which leaves the nodes without units
    unrounded: Floats
    rounding: float

    @classmethod
    def of(cls, views: Sequence[CleanedMatrix]) -> "MatrixStack":
        return cls(
            np.array([view.matrix for view in views]),
            np.array([min(view.samples or np.inf, MOST_SAMPLES) for view in views], dtype=float),
            all(view.samples for view in views),
            tuple(view.steps for view in views),
            2 * sum(view.ranked for view in views) > len(views),
            np.array([v.matrix if v.unrounded is None else v.unrounded for v in views]),
            float(np.mean([view.rounding for view in views])),
        )

    def after(self, step: str) -> "MatrixStack":
        return self._replace(steps=tuple((*steps, step) for steps in self.steps))

    def reordered(self, order: Ints) -> "MatrixStack":
        matrices, unrounded = (m[:, order][:, :, order] for m in (self.matrices, self.unrounded))
        return self._replace(matrices=matrices, unrounded=unrounded)


class Data(NamedTuple):
    covariances: MatrixStack
    correlations: MatrixStack


class Candidate(NamedTuple):
    """A stationary fit, with how it compares to the precision model."""

    fit: Fit
    fitted_to: MatrixStack
    ratio: float  # (18): its misfit over the precision model's at as many parameters; below 1 wins
    reached_twice: bool = False  # by different steps of the search
