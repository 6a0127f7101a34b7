"""The families of responses. A filter's response is the variance of its signals at each eigenvalue
of the shift."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import softmax

from jhgsr_cli.methods.auto.shared.score import GUARD
from jhgsr_cli.support.arrays import Floats

_MOST_STEPS, _MOST_HALVINGS = 25, 6
_SETTLED = 1e-3  # twice the nats that a step saves in one sample
# Of a response of unknown form: enough for any smooth one, and for each eigenvalue to have its own.
_KNOTS, _CLOSE_KNOTS = 12, 60
# Bounds on the parameters: the logarithms of the peak and the rate, the tail, and the logarithms
# of the noise floor and of the variance in the null directions.
_LOWEST, _HIGHEST = np.array([-15, -4, -0.5, -12, -12]), np.array([15, 12, 1.5, 5, 15])
# The response's slope in the null directions. An edge between two components would give one of
# those a variance, so the data show that there is none.
_LEAK = 1.0
_LEAST_TAIL = 1e-4  # in place of 0, where the formula has only a limit
_NAMES = {"consensus": -1 / 6, "heat diffusion": 0, "Tikhonov": 1 / 2, "inverse": 1}  # by tail

# Guesses a response from a shift's eigenvalues, and the data's variances along its eigenvectors.
Family = Callable[[Floats, Floats], "Response"]


def unit_interval(eigenvalues: Floats, first: int = 0) -> tuple[Floats, float]:
    """Map ascending eigenvalues linearly, so that number `first` goes to 0 and the last to 1.
    Also returns the slope of that map."""
    slope = 1 / max(eigenvalues[-1] - eigenvalues[first], GUARD)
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

    @property
    def richer(self) -> Family | None:
        """The family to try if this response leaves more than noise."""
        return None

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


@dataclass(frozen=True)
class Polynomial(Response):
    """A polynomial, in the Chebyshev basis. A filter of order r has a response of degree 2r."""

    step_precision = 1e-9  # it only matters to a graph with few distinct eigenvalues
    shows_hidden = True

    @classmethod
    def through(cls, eigenvalues: Floats, powers: Floats, order: int = 2) -> Self:
        """Guess the polynomial from the data's positive variances along the eigenvectors."""
        rows = cls(np.zeros(2 * order + 1))._basis(eigenvalues) / powers[:, None]
        return cls(np.linalg.lstsq(rows, np.ones(len(powers)))[0])

    @property
    def order(self) -> int:
        return len(self.parameters) // 2

    @property
    def description(self) -> str:
        return f"polynomial of order {self.order}"

    @property
    def richer(self) -> Family | None:
        return partial(self.through, order=4) if self.order < 4 else None

    def _basis(self, eigenvalues: Floats) -> Floats:
        angles = np.arccos(np.clip(2 * unit_interval(eigenvalues)[0] - 1, -1, 1))
        return np.cos(np.outer(angles, np.arange(len(self.parameters))))

    def variances(self, eigenvalues: Floats) -> Floats:
        return self._basis(eigenvalues) @ self.parameters

    def derivatives(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        basis, slope = self._basis(eigenvalues), unit_interval(eigenvalues)[1]
        return basis[:, :-1] @ chebyshev.chebder(self.parameters, scl=2 * slope), basis.T


@dataclass(frozen=True)
class Flexible(Response):
    """A response of unknown form. Its logarithm is a smooth curve through evenly spaced knots, so
    that equal eigenvalues still have equal variances."""

    step_precision, shows_hidden = 1e-2, False

    @classmethod
    def through(cls, eigenvalues: Floats, powers: Floats, knots: int = _KNOTS) -> Self:
        """Give each knot the data's variance along the nearest eigenvectors."""
        return cls(
            np.interp(np.linspace(0, 1, knots), unit_interval(eigenvalues)[0], np.log(powers))
        )

    @classmethod
    def closely_through(cls, eigenvalues: Floats, powers: Floats) -> Self:
        return cls.through(eigenvalues, powers, _CLOSE_KNOTS)

    @property
    def description(self) -> str:
        return "any"

    @property
    def richer(self) -> Family | None:
        return self.closely_through if len(self.parameters) < _CLOSE_KNOTS else None

    def moved(self, step: Floats) -> Self:
        """The parameters are logarithms, so a step of more than 1 would overshoot."""
        return super().moved(step.clip(-1, 1))

    def _terms(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        """Return each knot's weight at each eigenvalue, and their distances in knots."""
        knots = len(self.parameters)
        distances = np.arange(knots) - (knots - 1) * unit_interval(eigenvalues)[0][:, None]
        return softmax(-(distances**2), axis=1), distances

    def variances(self, eigenvalues: Floats) -> Floats:
        return np.exp(self._terms(eigenvalues)[0] @ self.parameters)

    def derivatives(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        weights, distances = self._terms(eigenvalues)
        logs, scale = (
            weights @ self.parameters,
            (len(self.parameters) - 1) * unit_interval(eigenvalues)[1],
        )
        slopes = 2 * scale * (weights * distances * (self.parameters - logs[:, None])).sum(axis=1)
        return slopes * np.exp(logs), weights.T * np.exp(logs)


@dataclass(frozen=True)
class Decreasing(Response):
    """The response (4), peak · (1 + tail · rate · x)^(−1 / tail) + floor, where x runs from 0 to 1
    over the eigenvalues.

    The first `nulls` eigenvalues of a Laplacian are 0, one for each connected component. If the
    signals lack those directions, they have a variance of their own, and x starts after them.
    """

    step_precision, shows_hidden = 1e-3, False

    @classmethod
    def through(cls, eigenvalues: Floats, powers: Floats, tail: float, nulls: int) -> Self:
        """Join the largest and the smallest of the data's variances along the eigenvectors."""
        peak, least = powers[nulls:].max(), powers[nulls:].min()
        tail = tail or _LEAST_TAIL
        rate = np.expm1(tail * np.log(2 * peak / least)) / tail
        logs = np.log([peak, rate, np.exp(tail), least / 2, *powers[: min(nulls, 1)]])
        return cls(logs, nulls).moved(np.zeros(len(logs)))

    @property
    def description(self) -> str:
        nearest = min(_NAMES, key=lambda name: abs(_NAMES[name] - self.parameters[2]))
        nulls = f", with {self.nulls} null direction{'s' * (self.nulls > 1)}"
        return nearest + nulls * (self.nulls > 0)

    def moved(self, step: Floats) -> Self:
        moved = self.parameters + step.clip(-1, 1)
        return replace(self, parameters=moved.clip(_LOWEST[: len(step)], _HIGHEST[: len(step)]))

    def _terms(self, eigenvalues: Floats) -> tuple[float, Floats, Floats, Floats]:
        """Return the tail, rate · x, the base of the power, and the response above its floor."""
        log_peak, log_rate, tail = self.parameters[:3]
        tail = tail if abs(tail) > _LEAST_TAIL else _LEAST_TAIL
        decay = np.exp(log_rate) * np.maximum(unit_interval(eigenvalues, self.nulls)[0], 0)
        base = np.maximum(1 + tail * decay, GUARD)
        signal = np.exp(log_peak - np.log(base) / tail) * (base > GUARD)
        signal[: self.nulls] = 0
        return tail, decay, base, signal

    def variances(self, eigenvalues: Floats) -> Floats:
        variances = self._terms(eigenvalues)[-1] + np.exp(self.parameters[3])
        variances[: self.nulls] = np.exp(self.parameters[-1]) + _LEAK * eigenvalues[: self.nulls]
        return np.asarray(variances)

    def derivatives(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        (tail, decay, base, signal), nulls = self._terms(eigenvalues), self.nulls
        rows = np.zeros((len(self.parameters), len(signal)))
        rows[0], rows[1] = signal, -signal * decay / base
        rows[2] = (signal * np.log(base) / tail + rows[1]) / tail
        rows[3, nulls:], rows[-1, :nulls] = np.exp(self.parameters[[3, -1]])
        rate = np.exp(self.parameters[1]) * unit_interval(eigenvalues, nulls)[1]
        return np.where(np.arange(len(base)) < nulls, _LEAK, -signal * rate / base), rows
