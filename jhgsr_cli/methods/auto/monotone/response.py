"""One family of decreasing responses, from a polynomial through the exponential to a power law."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from jhgsr_cli.methods.auto.filters.response import Response, unit_interval
from jhgsr_cli.support.arrays import Floats

# Bounds on the parameters: the logarithms of the peak and the rate, the tail, and the logarithms
# of the noise floor and of the variance in the null directions.
_LOWEST, _HIGHEST = np.array([-15, -4, -0.5, -12, -12]), np.array([15, 12, 1.5, 5, 15])
_MOST_STEP = 1.0
# The response's slope in the null directions. An edge between two components would give one of
# those a variance, so the data show that there is none.
_LEAK = 1.0
_LEAST_TAIL, _LEAST_BASE = 1e-4, 1e-9  # they keep the formula finite where it has a limit
_NAMES = {"consensus": -1 / 6, "heat diffusion": 0, "Tikhonov": 1 / 2, "inverse": 1}  # by tail


@dataclass(frozen=True)
class Decreasing(Response):
    """The response (23), peak · (1 + tail · rate · x)^(−1 / tail) + floor, where x runs from 0 to 1
    over the eigenvalues.

    The first `nulls` eigenvalues of a Laplacian are 0, one for each connected component. If the
    signals lack those directions, they have a variance of their own, and x starts after them.
    """

    step_precision, shows_hidden = 1e-3, False

    @classmethod
    def guess(cls, powers: Floats, tail: float, nulls: int) -> Self:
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
        moved = self.parameters + step.clip(-_MOST_STEP, _MOST_STEP)
        return replace(self, parameters=moved.clip(_LOWEST[: len(step)], _HIGHEST[: len(step)]))

    def _terms(self, eigenvalues: Floats) -> tuple[float, Floats, Floats, Floats]:
        """Return the tail, rate · x, the base of the power, and the response above its floor."""
        log_peak, log_rate, tail = self.parameters[:3]
        tail = tail if abs(tail) > _LEAST_TAIL else _LEAST_TAIL
        decay = np.exp(log_rate) * unit_interval(eigenvalues, self.nulls)[0].clip(0)
        base = np.maximum(1 + tail * decay, _LEAST_BASE)
        signal = np.exp(log_peak - np.log(base) / tail) * (base > _LEAST_BASE)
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
