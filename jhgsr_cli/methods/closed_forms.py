"""The baselines that are one formula of the covariance. An edge is the magnitude of an entry."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.penalised import PenalisedMethod
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import (
    Floats,
    correlations_of,
    diagonals,
    from_eigenpairs,
    transposed,
    without_diagonal,
)
from jhgsr_cli.support.errors import InputError

_NEGLIGIBLE = 1e-12  # of the largest eigenvalue: what is smaller is zero but for rounding


def _on_range(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    """Apply a function to the eigenvalues that are not zero, as the pseudo-inverse does.

    They are first divided by their geometric mean, so that the data's units do not matter.
    """
    values, vectors = np.linalg.eigh(matrices)
    kept = values > _NEGLIGIBLE * values[:, -1:]
    logs = np.log(np.where(kept, values, 1.0))
    relative = np.exp(logs - logs.mean(axis=1, where=kept, keepdims=True))
    return from_eigenpairs(kept * function(relative), vectors)


def _partial_correlations(covariances: Floats) -> Floats:
    return -correlations_of(_on_range(np.reciprocal, correlations_of(covariances)))


_FORMULAS: dict[str, Callable[[Floats], Floats]] = {
    "correlation": correlations_of,
    "partial-correlation": _partial_correlations,
    "log-covariance": lambda covariances: _on_range(np.log, covariances),
}


@dataclass(frozen=True)
class ClosedForm(PenalisedMethod):
    """The correlations, the partial correlations, or the matrix logarithm of the covariance."""

    name: str
    sparsity_options: ClassVar[str] = "--method, since this one only ranks the pairs"

    @property
    def bytes_per_entry(self) -> int:
        return 80

    @property
    def reads_units(self) -> bool:
        return self.name == "log-covariance"

    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        if diagonals(covariances).min() <= 0:
            raise InputError(f"{self.name} needs a positive variance at every node")
        entries = without_diagonal(_FORMULAS[self.name](covariances))
        entries = (entries + transposed(entries)) / 2
        hidden = np.zeros_like(entries)
        return Estimate(np.abs(entries), hidden, np.nan, Status.OPTIMAL, 0, signs=np.sign(entries))
