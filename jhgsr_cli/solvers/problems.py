"""The two families of convex problems, as plain data with their objectives.

Inputs are validated by the estimators; solvers trust them. docs/reference/methods.md states the
maths.
"""

from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import combinations
from typing import Literal, Protocol

import numpy as np

from jhgsr_cli.support.arrays import (
    Floats,
    diagonals,
    laplacians,
    outer,
    transposed,
    without_diagonal,
)

HiddenPenalty = Literal["columns", "nuclear", "none"]


class Status(StrEnum):
    """How a solve ended. Members compare equal to their text."""

    OPTIMAL = "optimal"
    NOT_CONVERGED = "not-converged"
    INFEASIBLE = "infeasible"


@dataclass(frozen=True)
class Solution:
    """The two (K, O, O) blocks of variables, (S, P) or (Θ, L); NaN when there is no answer."""

    primary: Floats
    hidden: Floats
    objective: float
    status: Status
    iterations: int

    @classmethod
    def missing(cls, shape: tuple[int, ...], status: Status, iterations: int = 0) -> "Solution":
        return cls(np.full(shape, np.nan), np.full(shape, np.nan), np.nan, status, iterations)

    @classmethod
    def of_graph(cls, graph: Floats, objective: float, status: Status, steps: int) -> "Solution":
        """Make the solution of a problem that has one graph and no hidden term."""
        return cls(graph[None], np.zeros_like(graph[None]), objective, status, steps)


@dataclass(frozen=True)
class CommutatorProblem:
    """min Σ⟨W_k, |S_k|⟩ + Σ β_kl‖S_k − S_l‖₁ + penalty(P) + fit(R), R = CS − SC + P − Pᵀ.

    With `epsilon` None this is `penalised`: the fit is μ Σ‖R_k‖_F, and degrees are at least 1.
    Otherwise it is `printed`: Σ‖R_k‖_F² ≤ ε², and column 1 sums to 1 in each of the first
    `scaled_graphs` graphs. S ≥ 0 unless the problem is `signed`, which only `printed` may be. If it
    is `laplacian`, which only `penalised` may be, R has S − diag(S1) in place of S. That is minus
    the Laplacian.
    W is an argument of each solve, since reweighting changes nothing else.
    """

    covariances: Floats  # (K, O, O)
    beta: Floats  # (K, K), symmetric
    gamma: Floats  # (K,)
    eta: Floats  # (K, K), symmetric
    mu: float
    epsilon: float | None = None
    hidden: HiddenPenalty = "columns"
    first_column_only: bool = False
    signed: bool = False
    laplacian: bool = False
    scaled_graphs: int = 1

    def normalised(self) -> tuple["CommutatorProblem", float]:
        """The same problem with mean eigenvalue 1, and the unit by which its P is too small."""
        unit = float(np.einsum("kii->ki", self.covariances).mean())
        return replace(
            self,
            covariances=self.covariances / unit,
            gamma=self.gamma * unit,
            eta=self.eta * unit,
            mu=self.mu * unit,
            epsilon=None if self.epsilon is None else self.epsilon / unit,
        ), unit

    def residuals(self, graphs: Floats, hidden: Floats) -> Floats:
        half = self.covariances @ (-laplacians(graphs) if self.laplacian else graphs) + hidden
        return half - transposed(half)

    def hidden_cost(self, hidden: Floats) -> float:
        if self.hidden == "none":
            return 0.0
        if self.hidden == "nuclear":
            return float(self.gamma @ np.linalg.svd(hidden, compute_uv=False).sum(axis=1))
        squares = (hidden**2).sum(axis=1)
        stacked = np.sqrt(squares[:, None] + squares[None, :]).sum(axis=2)
        return float(
            self.gamma @ np.sqrt(squares).sum(axis=1) + np.triu(self.eta * stacked, 1).sum()
        )

    def objective(self, edge_costs: Floats, graphs: Floats, hidden: Floats) -> float:
        value = float((edge_costs * np.abs(graphs)).sum()) + self.hidden_cost(hidden)
        for k, other in combinations(range(len(graphs)), 2):
            value += self.beta[k, other] * np.abs(graphs[k] - graphs[other]).sum()
        if self.epsilon is None:
            value += self.mu * np.linalg.norm(self.residuals(graphs, hidden), axis=(1, 2)).sum()
        return float(value)


class CommutatorSolver(Protocol):
    """Solves one `CommutatorProblem` for a sequence of edge costs W."""

    def draft(self, edge_costs: Floats) -> Floats:
        """Return graphs that are good enough to set the next round's costs, or NaN if there are
        none."""

    def finish(self) -> Solution:
        """Solve the last draft's problem at full accuracy. The iterations include those of all
        drafts."""


@dataclass(frozen=True)
class GaussianProblem:
    """min Σ_k [−logdet(Θ_k − L_k) + tr C_k(Θ_k − L_k) + λ‖Θ_k‖₁,off + ν tr L_k]
    + Σ_{k<l} [λ₂‖Θ_k − Θ_l‖₁,off + ν₂‖L_k − L_l‖₁], with L ⪰ 0, or L = 0 unless `latent`.

    With `group`, which is for problems without L, the λ₂ term is that of the group graphical
    lasso, λ₂ Σ_{i≠j} √(Σ_k Θ_k,ij²).

    The last three fields give the forms in the authors' code. `positive` requires Θ ≥ 0. With
    `matrix_norm`, which is for problems without L, ‖·‖₁ is the largest column sum. With
    `penalise_diagonal`, which is for the entrywise norm, the λ term includes the diagonal of Θ.
    """

    covariances: Floats
    lam: float
    lam2: float
    nu: float
    nu2: float
    latent: bool
    group: bool = False
    positive: bool = False
    matrix_norm: bool = False
    penalise_diagonal: bool = False

    @property
    def units(self) -> Floats:
        """The unit of each entry, in which every node has variance 1 on average over the graphs."""
        return outer(np.sqrt(diagonals(self.covariances).mean(axis=0)))

    def _norm(self, matrix: Floats) -> float:
        sums = np.abs(matrix).sum(axis=0)
        return float(sums.max() if self.matrix_norm else sums.sum())

    def objective(self, precisions: Floats, low_rank: Floats) -> float:
        marginal = precisions - low_rank
        eigenvalues = np.linalg.eigvalsh(marginal)
        if eigenvalues.min() <= 0:
            return np.inf
        edges = without_diagonal(precisions)
        value = (self.covariances * marginal).sum() - np.log(eigenvalues).sum()
        value += self.lam * sum(map(self._norm, edges)) + self.nu * np.einsum("kii->", low_rank)
        value += self.lam * self.penalise_diagonal * diagonals(precisions).sum()
        if self.group:
            return float(value + self.lam2 * np.linalg.norm(edges, axis=0).sum())
        for k, other in combinations(range(len(edges)), 2):
            value += self.lam2 * self._norm(edges[k] - edges[other])
            value += self.nu2 * np.abs(low_rank[k] - low_rank[other]).sum()
        return float(value)

    def scale_gap(self, marginal: Floats, objective: float) -> float:
        """By what share the terms other than the log-det miss K O, their sum at the optimum."""
        target = marginal.shape[0] * marginal.shape[1]
        return float(abs(objective + np.linalg.slogdet(marginal)[1].sum() - target) / target)
