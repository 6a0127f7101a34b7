"""The graphical-lasso baselines, which read edges from the precision matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from jhgsr_cli.methods.estimate import Estimate, side_by_side
from jhgsr_cli.methods.penalised import STANDARDIZE, PenalisedMethod, scalar
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.solvers.gaussian import solve_gaussian
from jhgsr_cli.solvers.problems import GaussianProblem, Solution
from jhgsr_cli.support.arrays import Floats, without_diagonal
from jhgsr_cli.support.errors import InputError

_SCS_TOLERANCE = 1e-6
_VARIANCE_RATIO = 50  # the most by which two graphs that share one λ should differ
_DEFAULT_SHARES = {"lam": 0.02, "lam2": 0.02, "nu": 0.1, "nu2": 0.02}  # of the mean variance
_WEIGHTS_USED = {
    "lvgl": ("lam", "nu"),
    "fgl": ("lam", "lam2"),
    "j-lvgl": ("lam", "lam2", "nu", "nu2"),
    "ggl": ("lam", "lam2"),
}


def _solution(problem: GaussianProblem, solver: str) -> Solution:
    if solver == "fast":
        return solve_gaussian(problem)
    from jhgsr_cli.solvers.reference import solve_gaussian_reference

    if problem.positive or problem.matrix_norm:  # Clarabel breaks down on some of these
        return solve_gaussian_reference(problem, "SCS", eps=_SCS_TOLERANCE)
    return solve_gaussian_reference(problem)


def _estimate(problem: GaussianProblem, found: Solution) -> Estimate:
    return Estimate(
        np.abs(without_diagonal(found.primary)),
        found.hidden,
        found.objective,
        found.status,
        found.iterations,
        ties=np.sqrt(np.einsum("kii->ki", found.hidden).clip(0)) if problem.latent else None,
        precisions=found.primary,
        signs=np.sign(without_diagonal(-found.primary)),
    )


@dataclass(frozen=True)
class Gaussian(PenalisedMethod):
    """The latent-variable (LVGL), fused (FGL), joint latent-variable (J-LVGL) or group (GGL)
    graphical lasso.

    The weights have the units of a variance, and their defaults are shares of the mean variance.
    """

    name: str
    lam: float | None = None
    lam2: float | None = None
    nu: float | None = None
    nu2: float | None = None
    sparsity_options: ClassVar[str] = "--lam"

    @property
    def bytes_per_entry(self) -> int:
        return 240

    @property
    def tunable(self) -> dict[str, float]:
        weights = self._weights(1.0)
        return {name: weights[name] for name in _WEIGHTS_USED[self.name]}

    @property
    def joint_weights(self) -> tuple[str, ...]:
        return () if self.name == "ggl" else ("lam2", "nu2")

    def _weights(self, variance: float) -> dict[str, float]:
        given = {name: getattr(self, name) for name in _DEFAULT_SHARES}
        return {
            name: share * variance if given[name] is None else scalar(name, given[name])
            for name, share in _DEFAULT_SHARES.items()
        }

    def _scale_warnings(self, inputs: Sequence[Moments]) -> Iterator[str]:
        variances = {data.source: np.diag(data.covariance).mean() for data in inputs}
        low, high = (pick(variances, key=variances.__getitem__) for pick in (min, max))
        if (ratio := variances[high] / variances[low]) > _VARIANCE_RATIO:
            yield (
                f"{high} has {ratio:.2g} times the variance of {low}, so no one --lam suits both; "
                f"{STANDARDIZE}"
            )

    def _solve(self, problem: GaussianProblem, solver: str) -> Estimate:
        return _estimate(problem, _solution(problem, solver))

    def estimate(self, covariances: Floats, samples: Floats | None, solver: str) -> Estimate:
        variances = np.einsum("kii->ki", covariances)
        if variances.min() <= 0:
            raise InputError(f"{self.name} needs a positive variance at every node")
        weights = self._weights(float(variances.mean()))
        lam, lam2, nu, nu2 = weights.values()
        latent, group = "nu" in _WEIGHTS_USED[self.name], self.name == "ggl"
        problem = GaussianProblem(covariances, lam, lam2, nu, nu2, latent, group)
        if self.name == "lvgl":
            found = side_by_side(
                [self._solve(replace(problem, covariances=c[None]), solver) for c in covariances]
            )
        else:
            found = self._solve(problem, solver)
        return replace(found, chosen=weights)


@dataclass(frozen=True)
class AuthorsGaussian(Gaussian):
    """LVGL or FGL with those traits of the authors' code that are switched on.

    `GaussianProblem` explains the first three. With `keep_signs` an edge is Θ_ij and not |Θ_ij|.
    """

    positive: bool = False
    matrix_norm: bool = False
    penalise_diagonal: bool = False
    keep_signs: bool = False

    def _solve(self, problem: GaussianProblem, solver: str) -> Estimate:
        problem = replace(
            problem,
            positive=self.positive,
            matrix_norm=self.matrix_norm,
            penalise_diagonal=self.penalise_diagonal,
        )
        found = _solution(problem, solver)
        estimate = _estimate(problem, found)
        signed = without_diagonal(found.primary)
        return replace(estimate, graphs=signed) if self.keep_signs else estimate
