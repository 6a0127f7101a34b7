"""What users would otherwise run to rank the pairs of nodes. They are the methods of public.toml.

Each gets every table standardised. The tables of a set are conditions of one system, so a method's
answers for them are averaged, which is its fair form beside a method that learns them jointly.
"""

import contextlib
import io
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from gglasso.problem import glasso_problem
from scipy.stats import rankdata
from sklearn.covariance import GraphicalLassoCV, LedoitWolf

from jhgsr_cli.support.arrays import (
    Floats,
    correlations_of,
    diagonals,
    from_eigenpairs,
    transposed,
    without_diagonal,
)

Tables = Sequence[Floats]
_FORMULAS = "correlation", "partial correlation", "logarithm", "pseudo-inverse"
CLOSED_FORMS = (*_FORMULAS, *(f"{name}, pooled" for name in _FORMULAS))
_FLOOR = 0.01  # for eigenvalues whose mean is 1; the pseudo-inverse takes it of the largest
_GRID = {"lambda1_range": np.geomspace(1, 0.01, 7), "mu1_range": np.geomspace(3, 0.03, 5)}


def standardised(table: Floats) -> Floats:
    return np.asarray((table - table.mean(axis=0)) / table.std(axis=0))


def _correlation(tables: Tables) -> Floats:
    return np.array([np.corrcoef(table, rowvar=False) for table in tables])


def _scikit_learn(tables: Tables, estimator: type) -> Floats:
    def precision(table: Floats) -> Floats:
        try:
            return np.asarray(estimator().fit(table).precision_)
        except FloatingPointError:  # the graphical lasso gives up on ill-conditioned data
            return np.asarray(LedoitWolf().fit(table).precision_)

    return correlations_of(np.array([precision(standardised(table)) for table in tables]))


def _formulas(covariances: Floats) -> list[Floats]:
    values, vectors = np.linalg.eigh(covariances)
    return [
        np.abs(correlations_of(covariances)),
        np.abs(correlations_of(from_eigenpairs(1 / (values + _FLOOR), vectors))),
        np.abs(from_eigenpairs(np.log(values + _FLOOR), vectors)),
        -np.linalg.pinv(covariances, _FLOOR, hermitian=True).clip(max=0),
    ]


def closed_forms(covariances: Floats, samples: Floats) -> dict[str, Floats]:
    """Return the graphs of each of the `CLOSED_FORMS`."""
    own = covariances / diagonals(covariances).mean(axis=1)[:, None, None]
    pooled = np.broadcast_to(np.average(own, axis=0, weights=samples), own.shape)
    found = map(without_diagonal, _formulas(own) + _formulas(pooled))
    return dict(zip(CLOSED_FORMS, found, strict=True))


def selected(matrix: Floats, samples: int, latent: bool) -> tuple[Floats, Floats]:
    """Return GGLasso's Θ and L, with the penalties that its extended BIC chooses."""
    problem = glasso_problem(matrix, samples, reg=None, latent=latent)
    grid = {key: value for key, value in _GRID.items() if latent or key != "mu1_range"}
    with contextlib.redirect_stdout(io.StringIO()):
        problem.model_selection(modelselect_params=grid, tol=1e-5, rtol=1e-4)
    return problem.solution.precision_, problem.solution.lowrank_


def _gglasso(tables: Tables, latent: bool) -> Floats:
    pairs = zip(_correlation(tables), map(len, tables), strict=True)
    return correlations_of(np.array([selected(*pair, latent)[0] for pair in pairs]))


def _clr(tables: Tables) -> Floats:
    """Faith and others' context likelihood: the Gaussian mutual information of the ranks,
    standardised within each node's row."""
    squares = without_diagonal(_correlation([rankdata(table, axis=0) for table in tables])) ** 2
    information = -np.log1p(-np.minimum(squares, 1 - 1e-12))
    scores = (information - information.mean(axis=2, keepdims=True)) / information.std(
        axis=2, keepdims=True
    )
    return np.hypot(np.maximum(scores, 0), np.maximum(transposed(scores), 0))


def _autoregression(tables: Tables) -> Floats:
    """Return the t values of a ridge regression of each row on the one before."""

    def t_values(table: Floats) -> Floats:
        before, after = table[:-1], table[1:]
        inverse = np.linalg.inv(before.T @ before + np.eye(table.shape[1]))
        slopes = inverse @ before.T @ after
        return np.asarray(
            np.abs(slopes)
            / np.sqrt(np.outer(np.diag(inverse), (after - before @ slopes).var(axis=0)))
        )

    values = np.array([t_values(standardised(table)) for table in tables])
    return np.maximum(values, transposed(values))


def _pooled(ranker: Callable[[Tables], Floats]) -> Callable[[Tables], Floats]:
    def method(signals: Tables) -> Floats:
        with warnings.catch_warnings(action="ignore"):
            sizes = np.abs(ranker(signals))
        return np.broadcast_to(sizes.mean(axis=0), sizes.shape)

    return method


correlation, clr, var = map(_pooled, (_correlation, _clr, _autoregression))
ledoit_wolf = _pooled(partial(_scikit_learn, estimator=LedoitWolf))
graphical_lasso_cv = _pooled(partial(_scikit_learn, estimator=GraphicalLassoCV))
gglasso = _pooled(partial(_gglasso, latent=False))
gglasso_latent = _pooled(partial(_gglasso, latent=True))
