"""A filter's response: the variance of the signals at each eigenvalue of the shift."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from jhgsr_cli.support.arrays import Floats

_MOST_STEPS, _MOST_HALVINGS = 25, 6
_SETTLED = 1e-4  # twice the nats that a step saves in one sample
_LEAST_RANGE = 1e-9  # of the eigenvalues, for an empty graph


def unit_interval(eigenvalues: Floats, first: int = 0) -> tuple[Floats, float]:
    """Map ascending eigenvalues linearly, so that number `first` goes to 0 and the last to 1.
    Also returns the slope of that map."""
    slope = 1 / max(eigenvalues[-1] - eigenvalues[first], _LEAST_RANGE)
    return (eigenvalues - eigenvalues[first]) * slope, float(slope)


@dataclass(frozen=True)
class Response(ABC):
    """A family of responses, and the `parameters` of one of them. It reads the eigenvalues
    relative to their range, so the scale of the graph does not matter to it."""

    parameters: Floats
    nulls: int = 0  # the number of first eigenvalues at which the signals have next to no variance
    step_precision: ClassVar[float]  # of a Gaussian prior on each parameter's step, per sample
    shows_hidden: ClassVar[bool]  # whether a hidden node would leave a misfit, and not bend weights

    @property
    @abstractmethod
    def description(self) -> str:
        """The response in words, for the summary of a fit."""

    @abstractmethod
    def variances(self, eigenvalues: Floats) -> Floats:
        """Return the response at the shift's eigenvalues, which ascend."""

    @abstractmethod
    def derivatives(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        """Return its derivative in the eigenvalue, and a row of derivatives for each parameter."""

    def moved(self, step: Floats) -> Self:
        return replace(self, parameters=self.parameters + step)

    def fitted(self, eigenvalues: Floats, powers: Floats, noise: Floats | float) -> Self:
        """Fit the parameters by Fisher scoring. `powers` are the data's variances along the shift's
        eigenvectors, and include `noise`."""

        def deviance(response: Self) -> tuple[float, Floats]:
            expected = np.maximum(response.variances(eigenvalues), 0) + noise
            return float((powers / expected + np.log(expected)).sum()), expected

        best, (least, expected) = self, deviance(self)
        damping = self.step_precision * np.eye(len(self.parameters))
        for _ in range(_MOST_STEPS):
            rows = best.derivatives(eigenvalues)[1] / expected
            step = np.linalg.solve(rows @ rows.T + damping, rows @ (powers / expected - 1))
            for halvings in range(_MOST_HALVINGS):
                found, after = deviance(moved := best.moved(step / 2**halvings))
                if found < least:
                    break
            else:
                break
            best, saved, least, expected = moved, least - found, found, after
            if saved < _SETTLED:
                break
        return best
