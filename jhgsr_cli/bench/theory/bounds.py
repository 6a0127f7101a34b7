"""The conditions and bounds of Theorems 1 to 3 and Corollary 1, beside the errors measured."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from jhgsr_cli.bench.theory import vector_form as vf
from jhgsr_cli.bench.theory.instance import Instance
from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.stationary import Stationary
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Floats, transposed

Section = dict[str, Any]


@dataclass(frozen=True)
class Constants:
    """The constants that the paper's theorems leave open."""

    c1: float
    rho: float
    mu: float
    psi: float


def _condition(left: float, relation: str, right: float) -> Section:
    holds = {"<": left < right, "<=": left <= right, ">": left > right, "=": left == right}[
        relation
    ]
    return {"holds": bool(holds), "left": float(left), "relation": relation, "right": float(right)}


def _bound(value: float, fit: Estimate, truth: Floats) -> Section:
    """Put a bound on Σ‖Ŝ − S*‖₁ beside the measured error. `looseness` is their ratio."""
    if fit.status == Status.INFEASIBLE:
        return {"status": fit.status.value, "bound": value}
    error = float(np.abs(fit.graphs - truth).sum())
    return {
        "status": fit.status.value,
        "bound": value,
        "error": error,
        "looseness": value / error if error else math.inf,
        "error within the bound": _condition(error, "<=", value),
    }


class Evaluation:
    """The quantities that the theorems share, under the paper's symbols."""

    def __init__(self, instance: Instance, constants: Constants) -> None:
        self.instance, self.constants = instance, constants
        self.count, self.size, _ = count, size, _ = instance.graphs.shape
        alpha, beta = (
            np.full(count, instance.weights["alpha"]),
            np.full(math.comb(count, 2), instance.weights["beta"]),
        )
        self.psi, self.sigma = vf.psi_matrix(alpha, beta, size), vf.sigma_matrix(instance.sampled)
        self.m = vf.m_matrix(count, size)
        self.s, self.p = vf.vec_lower(instance.graphs), vf.vec(instance.hidden)
        self.support = np.abs(self.psi @ self.s) > 1e-12 * np.abs(self.psi).max()

        singular = np.linalg.svd(self.sigma, compute_uv=False)
        self.sigma_max, self.rank = float(singular[0]), int((singular > 1e-12 * singular[0]).sum())
        root = math.sqrt(self.support.sum())
        norms = np.linalg.norm(self.psi, 2) * np.linalg.norm(np.linalg.pinv(self.psi), 1)
        conditioning = float(norms / singular[-1]) if self.rank == len(self.s) else math.inf
        self.tau = 4 * root * (2 + root) * conditioning
        self.tau_prime = 2 * constants.rho * count * size * (size - 1) * (1 + root) * conditioning

        shifted = instance.graphs @ instance.exact @ instance.graphs
        self.omega = float(np.einsum("kii->ki", np.maximum(instance.exact, shifted)).max())
        self.epsilon_r = (
            constants.c1 * size * self.omega * math.sqrt(math.log(size) / instance.samples)
        )
        self.delta = float(np.linalg.norm(self.m @ self.p))
        self.fit, self.alpha, self.epsilon = self._consistent_fit()

    def _solve(self, method: str, epsilon: float) -> Estimate:
        weights: dict[str, Any] = self.instance.weights
        return Stationary(method, formulation="printed", epsilon=epsilon, **weights).estimate(
            self.instance.sampled, None, "fast"
        )

    def _consistent_fit(self) -> tuple[Estimate, float, float]:
        """Find the fit of Theorem 2, with its α and ε. The theorem solves with ε = ε_R + α, where α
        is that solution's own error in P, so ε is a fixed point."""

        def solved(epsilon: float) -> tuple[Estimate, float]:
            fit = self._solve("jh-gsr", epsilon)
            return fit, float(np.linalg.norm(self.m @ (vf.vec(fit.hidden) - self.p)))

        def excess(epsilon: float) -> float:
            return epsilon - self.epsilon_r - solved(epsilon)[1]

        high = self.epsilon_r + 2 * self.delta
        while excess(high) < 0:
            high *= 2
        epsilon = float(brentq(excess, self.epsilon_r, high, xtol=1e-300, rtol=1e-6, disp=False))
        return *solved(epsilon), epsilon

    @property
    def least_epsilon(self) -> float:
        """The least that Theorem 1's lower bound on ε can be, over all constants that it allows.

        The bound is σr′ + 2r̂ + √2 (σ + 2)(‖s‖ + ‖p‖ − r), for r < min(a, r′) / √2. Here a is ‖p‖
        plus the norm of s without the first column of graph 1. It is least as r̂ goes to 0, at
        r′ = a and the largest r.
        """
        norm_p = np.linalg.norm(self.p)
        whole, a = (np.linalg.norm(s) + norm_p for s in (self.s, self.s[self.size - 1 :]))
        return float(math.sqrt(2) * (self.sigma_max + 2) * whole - 2 * a)

    def theorem_1(self) -> Section:
        """Evaluate the conditions of Theorem 1. The true graphs stand in for the ℓ0 solution, which
        cannot be computed, and ε is that of Theorem 2."""
        first, used = vf.first_column(self.count, self.size), self.s != 0
        inside, outside = self.psi[self.support], self.psi[~self.support & self.psi.any(axis=1)]
        system = (
            self.sigma.T @ self.sigma + np.outer(first, first)
        ) / self.constants.psi**2 + outside.T @ outside
        certificate = (
            np.abs(outside @ np.linalg.lstsq(system, inside.T)[0]).sum(axis=1).max(initial=0)
        )
        return {
            "epsilon large enough": _condition(self.epsilon, ">", self.least_epsilon),
            "1) rank of Sigma on the support": _condition(
                np.linalg.matrix_rank(self.sigma[:, used]), "=", used.sum()
            ),
            "2) dual certificate": _condition(certificate, "<", 1),
        }

    def theorem_2(self) -> Section:
        total, log_size = self.count * self.instance.samples, math.log(self.size)
        product = (self.instance.sampled - self.instance.exact) @ self.instance.graphs
        share = total / self.count**7
        return {
            "1) K against log O (asymptotic)": _condition(self.count, "<", log_size),
            "3) log O against the samples (asymptotic)": _condition(
                log_size, "<", min(share / math.log(total) ** 2, share ** (1 / 3))
            ),
            "4) rank of Sigma": _condition(self.rank, "=", len(self.s)),
            "sampling error within epsilon_R": _condition(
                float(np.linalg.norm(product - transposed(product))), "<=", self.epsilon_r
            ),
            "omega": self.omega,
            "epsilon_R": self.epsilon_r,
            "alpha": self.alpha,
            "epsilon": self.epsilon,
            "tau": self.tau,
            **_bound(self.tau * (self.epsilon_r + self.alpha), self.fit, self.instance.graphs),
        }

    def corollary_1(self) -> Section:
        ratio = self.tau_prime / self.tau
        bound = (self.tau + self.tau_prime) * (self.epsilon_r + self.delta / 2)
        return {
            "delta": self.delta,
            "tau'": self.tau_prime,
            **_bound(bound, self._solve("j-gsr", self.epsilon_r), self.instance.graphs),
            "JH-GSR's bound is the lower": _condition(
                self.alpha**2,
                "<=",
                (ratio * self.epsilon_r) ** 2 + ((1 + ratio) / 2 * self.delta) ** 2,
            ),
        }

    def theorem_3(self) -> Section:
        tau, prime, sigma, mu, radius = (
            self.tau,
            self.tau_prime,
            self.sigma_max,
            self.constants.mu,
            self.epsilon_r,
        )
        count, size, gamma, eta = (
            self.count,
            self.size,
            self.instance.weights["gamma"],
            self.instance.weights["eta"],
        )
        singles, stacked = (norms.sum() for norms in vf.group_norms(self.instance.hidden))
        groups, etas = singles + stacked, [gamma, eta][: 1 + (count > 1)]
        kappa = math.sqrt((gamma * singles + eta * stacked) / (2 * mu * tau * sigma))
        offset = mu * radius * math.sqrt(size) * (2 * tau * sigma + 1)
        with np.errstate(divide="ignore", invalid="ignore"):  # without hidden nodes, groups = 0
            least = 128 * size / count**2 * mu * tau * sigma * groups + 16 * offset / count
            most = (count * min(etas) - 8 * offset) ** 2 / (128 * size * mu * tau * sigma * groups)
            most_to_gain = (
                2
                * mu
                * sigma
                / (tau * groups)
                * ((prime * radius) ** 2 + ((tau + prime) * self.delta / 2) ** 2)
            )
        return {
            "eta_min large enough": _condition(min(etas), ">", least),
            "eta_max small enough": _condition(max(etas), "<", most),
            "kappa": kappa,
            **_bound(tau * (radius + kappa), self.fit, self.instance.graphs),
            "alpha within kappa": _condition(self.alpha, "<=", kappa),
            "to beat J-GSR: group norms small enough": _condition(
                groups, "<", count * prime * radius / (8 * tau * math.sqrt(size))
            ),
            "to beat J-GSR: delta large enough": _condition(
                self.delta**2,
                ">",
                4 * prime * radius**2 * (2 * tau * sigma + 1) / (sigma * (tau + prime) ** 2),
            ),
            "to beat J-GSR: eta_max small enough": _condition(max(etas), "<", most_to_gain),
        }

    def sections(self) -> dict[str, Section]:
        return {
            "Theorem 1": self.theorem_1(),
            "Theorem 2": self.theorem_2(),
            "Corollary 1": self.corollary_1(),
            "Theorem 3": self.theorem_3(),
            "For scale": {"error of empty graphs": float(np.abs(self.instance.graphs).sum())},
        }
