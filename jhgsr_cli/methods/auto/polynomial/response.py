"""The response of a polynomial filter."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from jhgsr_cli.methods.auto.filters.response import Response, unit_interval
from jhgsr_cli.support.arrays import Floats


@dataclass(frozen=True)
class Polynomial(Response):
    """A polynomial, in the Chebyshev basis. A filter of order r has a response of degree 2r."""

    step_precision = 1e-9  # it only matters to a graph with few distinct eigenvalues
    shows_hidden = True

    @classmethod
    def through(cls, eigenvalues: Floats, powers: Floats, degree: int) -> Self:
        """Guess the polynomial from the data's positive variances along the eigenvectors."""
        rows = cls(np.zeros(degree + 1))._basis(eigenvalues) / powers[:, None]
        return cls(np.linalg.lstsq(rows, np.ones(len(powers)))[0])

    @property
    def description(self) -> str:
        return f"polynomial of order {len(self.parameters) // 2}"

    def _basis(self, eigenvalues: Floats) -> Floats:
        angles = np.arccos(np.clip(2 * unit_interval(eigenvalues)[0] - 1, -1, 1))
        return np.cos(np.outer(angles, np.arange(len(self.parameters))))

    def variances(self, eigenvalues: Floats) -> Floats:
        return self._basis(eigenvalues) @ self.parameters

    def derivatives(self, eigenvalues: Floats) -> tuple[Floats, Floats]:
        basis, slope = self._basis(eigenvalues), unit_interval(eigenvalues)[1]
        return basis[:, :-1] @ chebyshev.chebder(self.parameters, scl=2 * slope), basis.T
