"""The matrices that the models are given, and a stationary fit to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from jhgsr_cli.methods.auto.shared.divergence import median_eigenvalues
from jhgsr_cli.methods.auto.shared.fits import Fit
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.methods.auto.shared.score import Score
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
    names: tuple[str, ...] = ()  # of the graphs, if a user has given any

    @classmethod
    def of(cls, views: Sequence[CleanedMatrix], names: Sequence[str] = ()) -> "MatrixStack":
        return cls(
            np.array([view.matrix for view in views]),
            np.array([min(view.samples or np.inf, MOST_SAMPLES) for view in views], dtype=float),
            all(view.samples for view in views),
            tuple(view.steps for view in views),
            2 * sum(view.ranked for view in views) > len(views),
            np.array([v.matrix if v.unrounded is None else v.unrounded for v in views]),
            float(np.mean([view.rounding for view in views])),
            tuple(names),
        )

    def graph(self, k: int) -> str:
        """Name a graph in a message."""
        numbered = f"graph {k + 1}"
        return (
            f"the graph {self.names[k]!r}" if self.names and self.names[k] != numbered else numbered
        )

    def after(self, step: str) -> "MatrixStack":
        return self._replace(steps=tuple((*steps, step) for steps in self.steps))

    def reordered(self, order: Ints) -> "MatrixStack":
        matrices, unrounded = (m[:, order][:, :, order] for m in (self.matrices, self.unrounded))
        return self._replace(matrices=matrices, unrounded=unrounded)


@dataclass(frozen=True)
class Data:
    covariances: MatrixStack
    correlations: MatrixStack
    lagged: float = 0.0  # the nats that the links across rows save, which a filter has to forgo

    @property
    def size(self) -> int:
        return int(self.covariances.matrices.shape[1])

    @cached_property
    def as_given(self) -> Likelihood:
        """The likelihood of the covariances in the nodes' own units, at median eigenvalue 1."""
        matrices = self.covariances.matrices
        return Likelihood(matrices / median_eigenvalues(matrices), self.covariances.samples)


class Candidate(NamedTuple):
    """A refined fit of any model."""

    score: Score
    fit: Fit | None  # None for the precision model, whose fits are `ConditionalFits`
    fitted_to: MatrixStack

    def agrees_with(self, other: "Candidate") -> bool:
        return bool(self.fit and other.fit and self.fit.agrees_with(other.fit))


class Model(Protocol):
    """A way to write the covariances with some parameters."""

    reach: float  # r of (18): the larger, the further its score may be behind the best
    cost: float  # of a refinement; of two models with equal scores, the cheaper goes first

    def first_score(self) -> Score | None:
        """Score a cheap first fit, or return None if the model does not apply to such data."""

    def refinements(self) -> Iterator[Candidate]:
        """Yield fits that each take more work. It is called after `first_score`."""
