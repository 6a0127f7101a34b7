"""A filter's Gaussian likelihood around one graph, as normal equations in closed form.

A change E of the shift S = V diag(λ) Vᵀ changes its function g(S) by V (Γ ∘ VᵀEV) Vᵀ, where Γ holds
the divided differences of g (the Daleckii–Krein formula). For a smooth g that matrix has a low
rank. So an edge's row of the Jacobian is a few outer products, and the product of two rows needs
only the products of the nodes' vectors, however many nodes there are.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from jhgsr_cli.methods.auto.filters.responses import Response
from jhgsr_cli.methods.auto.filters.shifts import Derivative
from jhgsr_cli.methods.auto.shared.data import CELLS
from jhgsr_cli.methods.auto.shared.score import GUARD, RIDGE
from jhgsr_cli.solvers.gram import fill_gram
from jhgsr_cli.support.arrays import (
    TINY,
    Floats,
    Ints,
    diagonals,
    from_eigenpairs,
    outer,
    transposed,
)
from jhgsr_cli.support.pairs import edges_of, gaps

_NEGLIGIBLE = 3e-3  # of the largest term of Γ


class Spectrum(NamedTuple):
    """A shift's eigenpairs, and the response at them."""

    values: Floats
    vectors: Floats
    response: Response

    @property
    def covariance(self) -> Floats:
        """The covariance of all nodes."""
        return from_eigenpairs(self.response.variances(self.values).clip(0), self.vectors)

    def divided_differences(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Return scales s and rows f with Γ ≈ Σ_m s_m f_m f_mᵀ. The error is small beside the
        variances at both eigenvalues, to which the likelihood adds its ridge."""
        variances, distances = self.response.variances(self.values), gaps(self.values)
        apart = np.abs(distances) > GUARD  # otherwise the derivative stands for the difference
        tangents = (slopes[:, None] + slopes) / 2
        differences = np.divide(gaps(variances), distances, out=tangents, where=apart)
        deviations = np.sqrt(variances.clip(0) + RIDGE)
        scales, columns = np.linalg.eigh(differences / outer(deviations))
        kept = np.abs(scales) >= _NEGLIGIBLE * np.abs(scales).max() + TINY
        return scales[kept], columns[:, kept].T * deviations


class Linearisation(NamedTuple):
    """The residual log(W C Wᵀ) of one sample, and its derivatives. W whitens the model's covariance
    Σ of the O observed nodes, out of N. A change E of the shift changes W Σ Wᵀ by
    Σ_m scales[m] factors[m] E factors[m]ᵀ."""

    residual: Floats
    scales: Floats
    factors: Floats  # (M, O, N)
    derivative: Derivative
    others: Floats  # how W Σ Wᵀ changes with each unknown that is no edge
    pull: Floats  # (N, N): half the product of the residual with the change by each entry of E
    damping: float = 0.0  # the `step_precision` of the response, whose parameters lead the others
    scale_gradient: Floats | None = None  # of the measure of scale to hold, if not of the norm

    @classmethod
    def of(
        cls,
        spectrum: Spectrum,
        derivative: Derivative,
        whitening: Floats,
        data: Floats,
        by_node: Floats | None,
        offset: float,
    ) -> Self:
        """With `by_node`, each node a has a further unknown, which changes Σ by twice the symmetric
        part of e_a by_node[a]."""
        values, vectors = np.linalg.eigh(whitening @ data @ whitening.T)
        logarithms = np.log((values.clip(0) + offset) / (1 + offset))
        residual = from_eigenpairs((1 + offset) * logarithms, vectors)
        slopes, by_parameter = spectrum.response.derivatives(spectrum.values)
        scales, rows = spectrum.divided_differences(slopes)
        whitened = whitening @ spectrum.vectors[: len(data)]
        others = from_eigenpairs(by_parameter, whitened)
        if by_node is not None:
            halves = whitening.T[:, :, None] * (by_node @ whitening.T)[:, None]
            others = np.concatenate([others, halves + transposed(halves)])
        factors = whitened * rows[:, None] @ spectrum.vectors.T
        pull = np.tensordot(scales, transposed(factors) @ residual @ factors, 1)
        damping = spectrum.response.step_precision
        return cls(residual, scales, factors, derivative, others, pull, damping)

    @property
    def size(self) -> int:
        return int(self.factors.shape[2])

    @property
    def squares(self) -> float:
        return float((self.residual**2).sum() / 2)

    def gains(self) -> Floats:
        """Estimate by how much each pair, as an edge, would lower `squares`."""
        by_pair, descent = self.derivative.by_pair, self.derivative.by_edge(self.pull)
        own = np.einsum("mia,nia->amn", self.factors, self.factors).reshape(self.size, -1)
        curvature = by_pair**2 * (own * outer(self.scales).ravel() @ own.T)
        return edges_of(np.maximum(descent, 0) ** 2 / (np.abs(curvature) + TINY**0.5))

    def _of_entries(self, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        """Return the products of the Jacobian's rows for these entries of the shift: with each
        other, and with the rows of the other unknowns."""
        count, observed, size = self.factors.shape
        by_node = np.ascontiguousarray(self.factors.transpose(2, 0, 1))
        flat, gram = by_node.reshape(-1, observed), np.empty((len(a), len(a)))
        products = (flat @ flat.T).reshape(size, count, size, count).swapaxes(1, 2)
        fill_gram(products.reshape(size, size, -1), outer(self.scales).ravel(), a, b, gram)
        scaled = (by_node * self.scales[:, None]).reshape(size, -1)[b]
        batches = (
            [self.others] if scaled.size < CELLS or not self.others.size else self.others[:, None]
        )
        crossed = [
            np.einsum(
                "qei,ei->eq",
                (flat @ batch).reshape(len(batch), size, count * observed)[:, a],
                scaled,
            )
            for batch in batches
        ]
        return gram, np.hstack(crossed)

    def normal_equations(self, a: Ints, b: Ints) -> tuple[Floats, Floats]:
        """Return J Jᵀ and J residual, for the edges (a, b) followed by the other unknowns.

        An edge moves its own entry of the shift. Through the degrees it can also move the diagonal
        and the entries of the other edges at its ends.
        """
        (by_pair, by_node), edges = self.derivative, len(a)
        nodes = np.arange(self.size if by_node.any() else 0)
        rows, columns = np.r_[a, nodes], np.r_[b, nodes]
        gram, crossed = self._of_entries(rows, columns)
        crossed = np.column_stack([crossed, self.pull[rows, columns]])
        if len(nodes):
            entries = np.r_[np.arange(edges), np.arange(len(rows))]
            moves = np.r_[by_node[a, b], by_node[b, a], diagonals(by_node)]
            of_nodes = csr_array((moves, (np.r_[a, b, nodes], entries)), (self.size, len(rows)))

        def of_edges(of_entries: Floats) -> Floats:
            found = of_entries[:edges] * by_pair[a, b, None]
            if len(nodes):
                at_nodes = of_nodes @ of_entries
                found += at_nodes[a]
                found += at_nodes[b]
            return found

        crossed, others = of_edges(crossed), self.others.reshape(-1, self.residual.size)
        whole = np.empty((edges + len(others),) * 2)
        whole[:edges, :edges] = of_edges(np.ascontiguousarray(of_edges(gram).T))
        whole[:edges, edges:], whole[edges:, :edges] = crossed[:, :-1], crossed[:, :-1].T
        whole[edges:, edges:] = others @ others.T / 2
        return whole, np.r_[crossed[:, -1], others @ self.residual.ravel() / 2]
