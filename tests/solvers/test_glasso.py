"""Coordinate ascent, against cvxpy and the conditions of optimality."""

import numpy as np
import pytest

from jhgsr_cli import fit
from jhgsr_cli.solvers import gaussian, glasso
from jhgsr_cli.solvers.problems import GaussianProblem
from jhgsr_cli.solvers.reference import solve_gaussian_reference
from jhgsr_cli.support.arrays import without_diagonal


def covariance(seed, size, samples):
    """With a common factor, and nodes in different units."""
    rng = np.random.default_rng(seed)
    signals = rng.standard_normal((samples, size)) + rng.standard_normal((samples, 1))
    return np.cov((signals + 0.7 * np.roll(signals, 1, axis=1)).T * rng.uniform(0.3, 3, (size, 1)))


@pytest.fixture
def no_admm(monkeypatch):
    monkeypatch.delattr(gaussian, "solve_by_admm")


@pytest.mark.parametrize("count", [1, 2])
def test_it_matches_cvxpy(count, no_admm):
    covariances = np.array([covariance(seed, 8, 30) for seed in range(count)])
    problem = GaussianProblem(covariances, 0.6, 0.0, 0.0, 0.0, latent=False)
    ours, theirs = gaussian.solve_gaussian(problem), solve_gaussian_reference(problem)
    assert ours.status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    np.testing.assert_allclose(ours.primary, theirs.primary, atol=1e-3 * theirs.primary.max())


@pytest.mark.parametrize("samples", [5, 40, 1000])
@pytest.mark.parametrize("share", [0.03, 0.3, 100])
def test_it_is_optimal_even_on_a_singular_covariance(samples, share, no_admm):
    given = covariance(samples, 60, samples)
    lam = share * np.diag(given).mean()
    problem = GaussianProblem(given[None], lam, 0.0, 0.0, 0.0, latent=False)
    theta = gaussian.solve_gaussian(problem).primary[0]
    subgradient, signs = (np.linalg.inv(theta) - given) / lam, without_diagonal(np.sign(theta))
    assert np.abs(subgradient).max() < 1.02
    assert np.abs(np.diag(subgradient)).max() < 0.02
    np.testing.assert_allclose(subgradient[signs != 0], signs[signs != 0], atol=0.02)
    assert signs.any() == (share < 100)


def test_admm_takes_over_when_it_does_not_settle(monkeypatch):
    arguments = {"covariances": [covariance(0, 10, 50)], "method": "fgl", "lam": 0.5}
    usual = fit(**arguments)
    monkeypatch.setattr(glasso, "_MOST_SWEEPS", 1)
    other = fit(**arguments)
    assert other.status == "optimal"
    assert other.iterations != usual.iterations
    np.testing.assert_allclose(other.graphs, usual.graphs, atol=2e-3 * usual.graphs.max())
