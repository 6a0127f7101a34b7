"""The filter's propagation for large graphs, from normal equations in closed form.

The Jacobian has O²/2 columns, but an edge's row is a few outer products. So the product of two rows
needs only the products of the nodes' vectors, whatever O is.
"""

import numpy as np

from jhgsr_cli.methods.auto.polynomial.fit import Linearisation, PolynomialPropagation
from jhgsr_cli.methods.auto.shared.likelihood import Likelihood
from jhgsr_cli.methods.auto.shared.sites import NormalEquations
from jhgsr_cli.solvers.gram import fill_gram
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.pairs import pairs
from jhgsr_cli.support.progress import report

_MOST_ACTIVE, _MOST_ACTIVE_PER_NODE = 6000, 10  # they bound what a wrong, dense fit can cost
_MOST_COEFFICIENT_STEPS = 6
_SETTLED = 0.02  # the share of the squared residual that such a step removes


class LargePropagation(PolynomialPropagation):
    counts_hidden = False  # the noise of so many pairs can cover one
    _ACTIVE_PER_LIKELY = 1.3

    def __init__(self, likelihood: Likelihood, start: Floats, coefficients: Floats) -> None:
        """Fit the coefficients first. A start's graphs are nearly right, but its taps are not if
        the filter is indefinite, and the edges would be thrown far to make up for that."""
        super().__init__(likelihood, start, coefficients)
        for k in range(len(start)):
            for _ in range(_MOST_COEFFICIENT_STEPS):
                at, weights = self._linearise(k), self._weights[k]
                rows, residual = at.others * weights, at.residual[self._entries] * weights
                step = np.linalg.lstsq(rows @ rows.T, rows @ residual)[0]
                self.coefficients[k] += step
                if step @ rows @ residual < _SETTLED * residual @ residual:
                    break

    def _most_active(self) -> int:
        return min(_MOST_ACTIVE, _MOST_ACTIVE_PER_NODE * self.observed)

    def _least_squares(self, k: int, at: Linearisation) -> NormalEquations:
        """Return the normal equations of (22), in which the edge (a, b) changes WΣWᵀ by Σ_m scale_m
        (u_ma u_mbᵀ + u_mb u_maᵀ)."""
        report(f"stationary, filter, step {self.steps + 1}")
        (degree, observed, size), (i, j) = at.powers.shape, self._entries
        a, b = (ends[self._active] for ends in pairs(size))
        scales, rotation = np.linalg.eigh(at.coupling)
        by_node = rotation.T @ at.powers.transpose(2, 0, 1)
        flat = by_node.reshape(-1, observed)
        products = (flat @ flat.T).reshape(size, degree, size, degree).swapaxes(1, 2)
        samples, edges = self.likelihood.samples[k], len(a)

        def along_edges(entries: Floats) -> Floats:
            matrix = np.empty((observed, observed))
            matrix[i, j] = matrix[j, i] = entries
            mapped = (flat @ matrix).reshape(by_node.shape)
            return np.asarray(samples * np.einsum("emi,emi->em", mapped[a], by_node[b]) @ scales)

        gram = np.empty((edges + len(at.others),) * 2)
        weights = samples * np.outer(scales, scales).ravel()
        fill_gram(products.reshape(size, size, -1), weights, a, b, gram)
        others, residual = at.others * self._weights[k], at.residual[i, j] * self._weights[k]
        gram[edges:, :edges] = [along_edges(entries) for entries in at.others]
        gram[:edges, edges:], gram[edges:, edges:] = gram[edges:, :edges].T, others @ others.T

        point = np.pad(self._point[k, self._active], (0, len(others)))
        descent = np.concatenate([along_edges(at.residual[i, j]), others @ residual])
        moment = descent + gram @ point
        energy = float(residual @ residual + point @ (descent + moment))
        return NormalEquations(gram, moment, energy, len(residual), *self._regularisers(k, at))
